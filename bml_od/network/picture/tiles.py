"""The map is kept as tiles, so that panning paints only what comes into sight."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, Generic, TypeVar

import numpy as np
from pygame import Surface

from bml_od.network.bands import Floats, Links
from bml_od.network.picture.camera import MapCamera
from bml_od.viewer import theme

SIDE, OVERSAMPLING = 256, 2
_MOST_TILES = 200  # beyond those in sight

Tile = TypeVar("Tile")


class Canvas:
    """One lap of the map on one tile, at a multiple of its size."""

    def __init__(self, surface: Surface, camera: MapCamera, origin: Floats) -> None:
        """`origin` is the tile's pixel for x = y = 0."""
        self.surface, self._origin = surface, origin * OVERSAMPLING - 0.5
        self.per_metre = camera.per_metre * OVERSAMPLING
        self.lane = camera.lane_pixels * OVERSAMPLING

    def placed(self, points: Floats) -> Any:
        """As lists of pixels."""
        return self._pixels(points).tolist()

    def near(self, corners: Any, lanes: Any) -> Links:
        """Which boxes come within so many lanes of the tile. `corners` is a pair of arrays."""
        (one, other), reach = map(self._pixels, corners), np.c_[lanes] * self.lane + 2
        starts, ends = np.minimum(one, other) - reach, np.maximum(one, other) + reach
        return np.flatnonzero(((starts < self.surface.get_width()) & (ends > 0)).all(axis=1))

    def _pixels(self, points: Floats) -> Floats:
        return np.asarray(points * (self.per_metre, -self.per_metre) + self._origin)


class Tiles(Generic[Tile]):
    def __init__(self, paint: Callable[[list[Canvas]], Tile]) -> None:
        """`paint` gets a canvas for each lap, all on one black surface."""
        self._paint, self._tiles = paint, dict[tuple[int, int], Tile]()
        self._look: object = None

    def in_sight(self, camera: MapCamera) -> Iterator[tuple[Tile, tuple[int, int]]]:
        """Each with the pixel of its corner."""
        tiles, (left, top), (width, height) = self._tiles, camera.corner, camera.rect.size
        columns = range(left // SIDE, math.ceil((left + width) / SIDE))
        rows = range(top // SIDE, math.ceil((top + height) / SIDE))
        look = camera.scale, camera.lane_width, theme.NAME
        if look != self._look or len(tiles) > _MOST_TILES + len(columns) * len(rows):
            self._look = look
            tiles.clear()
        for tile in product(columns, rows):
            if tile not in tiles:
                large = Surface((SIDE * OVERSAMPLING,) * 2, depth=32)
                origins = camera.on_the_sheet(camera.shifts) - np.multiply(tile, SIDE)
                tiles[tile] = self._paint([Canvas(large, camera, origin) for origin in origins])
            yield tiles[tile], (tile[0] * SIDE - left, tile[1] * SIDE - top)
