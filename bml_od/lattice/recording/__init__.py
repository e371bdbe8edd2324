"""Records of a run as it goes: its tables, one street over time, and live readings."""
