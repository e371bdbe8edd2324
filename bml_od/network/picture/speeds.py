"""The streets from afar, in the colours of their speeds.

A tile remembers which link each of its pixels shows. So new speeds cost no drawing of shapes.
"""

from typing import Any, NamedTuple

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Surface

from bml_od.network.bands import Floats, Links
from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes
from bml_od.network.picture.streets import closed_colour, paint_bands
from bml_od.network.picture.tiles import OVERSAMPLING, SIDE, Canvas, Tiles
from bml_od.viewer import theme

_SHADES, _FADED = theme.SPEED_SHADES, 0.12  # an unused street is a little darker than from near
_FULL_SPEED = 0.8  # of the limit. The random slowdown keeps even a lone vehicle below 1
_PLAIN, _CLOSED = _SHADES, _SHADES + 1
_COVERS = OVERSAMPLING**2 + 1


class _Tile(NamedTuple):
    image: Surface
    pixels: NDArray[np.intp]
    """Those that show a street."""
    links: NDArray[np.intp]
    covers: NDArray[np.intp]
    """For each of those, its link (or one more, in a junction), and how much of it is street."""


class SpeedMap:
    def __init__(self, lanes: Lanes, closed: Links) -> None:
        self._lanes, self._closed = lanes, closed
        self._tiles, self._gaps = Tiles(self._paint), lanes.bands.gaps()

    def draw(
        self, surface: Surface, camera: MapCamera, speeds: Floats | None, is_dim: bool
    ) -> None:
        """`speeds` are shares of the limit, or NaN. Under vehicles, the colours are dim."""
        shades = np.full(len(self._lanes.source) + 1, _PLAIN)
        if speeds is not None:
            levels = (speeds / _FULL_SPEED).clip(0, 1) * (_SHADES - 1)
            shades[:-1] = np.where(np.isnan(levels), _PLAIN, levels.round())
        shades[self._closed] = _CLOSED
        rows, colours = shades * _COVERS, _palette(is_dim)
        for tile, corner in self._tiles.in_sight(camera):
            np.asarray(tile.image.get_view("1"))[tile.pixels] = colours[
                rows[tile.links] + tile.covers
            ]
            surface.blit(tile.image, corner)

    def _paint(self, canvases: list[Canvas]) -> _Tile:
        """With a link's number in place of a colour. Where links meet, the later one shows."""
        lanes, bands, large = self._lanes, self._lanes.bands, canvases[0].surface
        count, middles = len(lanes.source), bands.junctions
        for canvas in canvases:
            for start, end in canvas.placed(self._gaps[canvas.near(self._gaps.swapaxes(0, 1), 1)]):
                pygame.draw.line(large, 1, start, end, round(canvas.lane))
            near = canvas.near((middles, middles), lanes.half_widths / lanes.width)
            radii = (canvas.per_metre * lanes.half_widths[near]).tolist()
            for middle, radius in zip(canvas.placed(middles[near]), radii, strict=True):
                pygame.draw.circle(large, 1, middle, radius)
            links = canvas.near(bands.boxes, 2 * bands.outer)
            paint_bands(canvas, lanes, links, (links + 2).tolist())
        numbers = np.asarray(large.get_view("1")).reshape(-1, large.get_width())
        parts = [
            numbers[y::OVERSAMPLING, x::OVERSAMPLING].ravel()
            for y, x in np.ndindex(OVERSAMPLING, OVERSAMPLING)
        ]
        top = np.maximum.reduce(parts)
        pixels = np.flatnonzero(top)
        (image := Surface((SIDE, SIDE), depth=32)).fill(theme.BLOCK)
        covers: Any = sum((part[pixels] > 0).astype(np.intp) for part in parts)
        return _Tile(image, pixels, (top[pixels].astype(np.intp) - 2) % (count + 1), covers)


@theme.cached(2)
def _palette(is_dim: bool) -> NDArray[np.uint32]:
    """For each shade and cover."""
    plain = theme.blend(theme.ROAD, theme.BLOCK, _FADED)
    inks, surface = (
        [*theme.speeds(is_dim).tolist(), plain, closed_colour()],
        Surface((1, 1), depth=32),
    )
    shares = np.linspace(0, 1, _COVERS).tolist()
    blends = (theme.blend(theme.BLOCK, ink, share) for ink in inks for share in shares)
    return np.array([surface.map_rgb(colour) for colour in blends], np.uint32)
