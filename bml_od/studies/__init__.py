"""Sweeps of the lattice: its measures' summary, the search for its transition, the paper."""
