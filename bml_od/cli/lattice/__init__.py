"""The lattice's commands."""
