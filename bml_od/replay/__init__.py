"""A recorded run as one HTML file. docs/replays.md is its manual.

Each model turns its recording into a `Track`. The scripts in `page/` draw that, and know no model.
"""
