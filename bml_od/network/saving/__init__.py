"""Saved states of a network."""
