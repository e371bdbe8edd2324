"""Commuters who learn their routes from day to day. docs/commuters.md is the manual."""
