"""Marks the opposite edges of a torus as joined."""

from string import ascii_uppercase

import numpy as np
import pygame
from pygame import Surface

from bml_od.lattice.picture.camera import GridCamera, road_width
from bml_od.viewer import theme
from bml_od.viewer.pen import Pen

_DASH, _LINE = 7, 2  # pixels


def draw_joins(surface: Surface, camera: GridCamera) -> None:
    """Dashes along the edges, and the same letter at both ends of each street."""
    grid, size = camera.grid, surface.get_size()
    streets = camera.project(*(np.arange(0, side, grid.spacing) for side in camera.laps))
    for axis, lap in enumerate(camera.laps):
        if size[axis] < round(lap * camera.scale):  # zoomed in, these edges do not meet
            continue
        for edge in (0, size[axis] - _LINE):
            for along in range(0, size[1 - axis], 2 * _DASH):
                dash = (along, edge, _DASH, _LINE) if axis else (edge, along, _LINE, _DASH)
                surface.fill(theme.JOIN, dash)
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
    sprite = Surface(pen.rect(0, 0, 22, 16).size, pygame.SRCALPHA)
    own = Pen(sprite, pen.unit)
    for y in (0, 10):
        sprite.fill(theme.JOIN, own.rect(3, y, 2, 6))
    own.text("A", 14, 8, theme.JOIN, 12, "center", bold=True)
    return sprite
