"""Marks the opposite edges of a torus as joined."""

from string import ascii_uppercase

import numpy as np
from pygame import Surface

from bml_od.lattice.picture.camera import GridCamera, road_width
from bml_od.viewer import theme
from bml_od.viewer.joins import dash_sprite, draw_dashes, joined_axes
from bml_od.viewer.pen import Pen


def draw_joins(surface: Surface, camera: GridCamera) -> None:
    """Dashes along the edges, and the same letter at both ends of each street."""
    grid = camera.grid
    streets = camera.project(*(np.arange(0, side, grid.spacing) for side in camera.laps))
    draw_dashes(surface, camera, surface.get_rect())
    for axis in joined_axes(camera):
        if camera.is_close and grid.columns + grid.rows <= len(ascii_uppercase):
            names = ascii_uppercase[0 if axis else grid.columns :]
            _name_streets(surface, camera, axis, dict(zip(names, streets[1 - axis], strict=False)))


def _name_streets(
    surface: Surface, camera: GridCamera, axis: int, streets: dict[str, float]
) -> None:
    """Those that run along this axis, with the pixel of each one's middle."""
    pen, size = Pen(surface, 1), min(max(0.7 * camera.scale, 10), 22)
    kerb = road_width(camera.grid.spacing) * camera.scale / 2 + 0.7 * size
    for name, middle in streets.items():
        for end in (size, surface.get_size()[axis] - size):
            at = (middle + kerb, end) if axis else (end, middle - kerb)
            pen.text(name, *at, theme.JOIN, size, "center", bold=True)


def join_sprite(pen: Pen) -> Surface:
    sprite = dash_sprite(pen, 22)
    Pen(sprite, pen.unit).text("A", 14, 8, theme.JOIN, 12, "center", bold=True)
    return sprite
