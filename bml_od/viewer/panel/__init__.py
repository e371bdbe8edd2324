"""Beside the map: measures, charts and controls."""
