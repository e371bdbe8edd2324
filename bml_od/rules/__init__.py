"""Functions that users write: as settings, as text in files, and as machine code."""
