"""Declaring a setting once, settings that are tables, and finding a config file."""
