"""Saved states, and what is needed to open those of earlier releases."""
