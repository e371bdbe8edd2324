"""What the viewer knows of a running simulation. Nothing here draws."""
