"""A corridor's figures, and its playback."""
