"""The small pictures on a map, and how many of them are put there at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pygame
from pygame import Surface

from bml_od.network.bands import Floats
from bml_od.network.watching.lights import GREEN, RED
from bml_od.viewer import theme
from bml_od.viewer.pen import smooth

_ANGLES = 96
_WINDOWS_FROM = 11  # pixels of length


def _mirrored(*half: tuple[float, float]) -> list[tuple[float, float]]:
    return [*half, *((x, -y) for x, y in half[::-1])]


# Outlines in lengths and widths, facing east.
_BODY = _mirrored((-0.5, 0.3), (-0.45, 0.5), (0.28, 0.5), (0.43, 0.4), (0.5, 0.16))
_WINDOWS = (
    _mirrored((0.08, 0.33), (0.22, 0.41), (0.27, 0.15)),
    _mirrored((-0.38, 0.35), (-0.27, 0.31)),
)
_BAR = _mirrored((-0.14, 0.48), (0.14, 0.48))
_ARROWHEAD = _mirrored((-0.14, 0.44), (0.5, 0))
_HOLLOW = _mirrored((-0.02, 0.2), (0.28, 0))


def stamp_all(
    surface: Surface, sprite: Callable[[int, int], Surface], kinds: Any, headings: Any, at: Floats
) -> None:
    """`sprite` takes a kind and an angle. All sprites must have one size."""
    angles = np.rint(headings * _ANGLES / math.tau).astype(int) % _ANGLES
    looks, rows = np.unique(kinds.astype(int) * _ANGLES + angles, return_inverse=True)
    if sprites := [sprite(*divmod(look, _ANGLES)) for look in looks.tolist()]:
        corners = np.rint(at - sprites[0].get_width() / 2).astype(int).tolist()
        surface.blits(zip(map(sprites.__getitem__, rows.tolist()), corners, strict=True), False)  # type: ignore[arg-type]


def _turned(size: tuple[float, float], angle: int, *layers: tuple[theme.Colour, Any]) -> Surface:
    side, radians = math.ceil(1.1 * math.hypot(*size)), angle / _ANGLES * math.tau
    cosine, sine = math.cos(radians), math.sin(radians)

    def draw(large: Surface, zoom: int) -> None:
        for colour, outline in layers:
            corners = np.multiply(outline, size) @ [[cosine, -sine], [-sine, -cosine]] + side / 2
            pygame.draw.polygon(large, colour, (corners * zoom - 0.5).tolist())

    return smooth((side, side), layers[0][0], draw)


@theme.cached(4096)
def vehicle_sprite(length: int, width: int, colour: theme.Colour, angle: int = 0) -> Surface:
    glass, rim = theme.blend(colour, (10, 14, 22), 0.62), theme.blend(colour, theme.BLOCK, 0.85)
    windows = [(glass, each) for each in _WINDOWS] * (length >= _WINDOWS_FROM)
    outline = np.multiply(_BODY, (1 + 1.4 / length, 1 + 1.4 / width))
    return _turned((length, width), angle, (rim, outline), (colour, _BODY), *windows)


@theme.cached(1024)
def light_sprite(lane: int, state: int, angle: int = 0) -> Surface:
    """Red is a bar across the lane, and green an arrowhead. So shape tells them apart."""
    if state == RED:
        return _turned((lane, lane), angle, (theme.RED, _BAR))
    hollow = [(theme.ROAD, _HOLLOW)] * (state != GREEN)
    return _turned((lane, lane), angle, (theme.GREEN, _ARROWHEAD), *hollow)


@theme.cached(8)
def closure_sprite(side: int) -> Surface:
    """The road sign for "no entry"."""

    def draw(large: Surface, zoom: int) -> None:
        whole = large.get_rect()
        pygame.draw.ellipse(large, theme.RED, whole)
        large.fill("white", whole.inflate(-0.3 * whole.width, -0.78 * whole.height))

    return smooth((side, side), theme.RED, draw)
