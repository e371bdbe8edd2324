"""Where a network falls on the screen.

The *sheet* is the whole map at the camera's scale, in pixels from its north-west corner.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from pygame import Rect

from bml_od.network.bands import TRUE_LANE, Bands, Floats
from bml_od.viewer.camera import Camera, MapSize

_UNIT = 7.5  # metres. The camera's cells, which decide how near it can come
_CARS_FROM = 0.75  # pixels a metre
_THINNEST, _CLEAR = 0.6, 1 / 130  # a lane, in pixels and as a share of the area


class MapCamera(Camera):
    def __init__(self, bands: Bands) -> None:
        self.bands, period = bands, bands.topology.period
        width, height = (np.ptp(bands.corners, axis=0) / _UNIT).tolist()
        super().__init__(MapSize(width, height, spacing=0, has_walls=not period))
        laps = list(product((0, -1, 1), repeat=2))
        self.shifts: Floats = np.multiply(laps, period) if period else np.zeros((1, 2))
        """In metres. On a torus, what leaves by one edge comes in by the other."""

    @property
    def rect(self) -> Rect:
        """There is land all round a town, but a torus shows only one lap."""
        return self.area.copy() if self.grid.has_walls else super().rect

    def pan(self, across: float, down: float) -> None:
        super().pan(across, down)
        if self.grid.has_walls:  # a town that fits stays in the middle
            wide, high = (pixels / self.scale for pixels in self.rect.size)
            self.x = self.grid.width / 2 if wide >= self.grid.width else self.x
            self.y = self.grid.height / 2 if high >= self.grid.height else self.y

    @property
    def per_metre(self) -> float:
        return self.scale / _UNIT

    @property
    def is_close(self) -> bool:
        """Whether a vehicle is large enough to have a shape."""
        return self.per_metre >= _CARS_FROM

    @property
    def lane_pixels(self) -> float:
        return self.lane_width * self.per_metre

    @property
    def lane_width(self) -> float:
        """In metres. It is true from near, and wider from afar, so that the lanes show."""
        clear = min(
            self.bands.lane_width / self.zoom**0.4, _CLEAR * min(self.area.size) / self.per_metre
        )
        return max(TRUE_LANE, clear, _THINNEST / self.per_metre)

    @property
    def corner(self) -> tuple[int, int]:
        """Of the part of the sheet that is in sight."""
        across, down = self.x * self.scale, (self.grid.height - self.y) * self.scale
        return round(across - self.rect.width / 2), round(down - self.rect.height / 2)

    def on_the_sheet(self, points: Floats) -> Floats:
        (west, _), (_, north) = self.bands.corners
        return np.asarray((points - (west, north)) * (self.per_metre, -self.per_metre))

    def on_the_screen(self, points: Floats) -> Floats:
        """[lap, point, x or y], within `rect`. Only a torus has several laps."""
        return np.asarray(self.on_the_sheet(points + self.shifts[:, None]) - self.corner)

    def on_the_map(self, position: tuple[int, int]) -> Floats:
        """The point under a pixel of the window."""
        (west, _), (_, north) = self.bands.corners
        pixel = np.subtract(position, self.rect.topleft) + self.corner
        return np.asarray(pixel / (self.per_metre, -self.per_metre) + (west, north))

    def frame(self, points: Floats) -> None:
        """Come as close as still shows these points with room around them."""
        low, high = points.min(axis=0), points.max(axis=0)
        self.fit()
        self.zoom_by(float(min(self.area.size / (1.6 * (high - low) + 60)) / self.per_metre))
        self.x, self.y = (((low + high) / 2 - self.bands.corners[0]) / _UNIT).tolist()
        self.pan(0, 0)

    def in_sight(self, points: Floats, margin: float) -> tuple[NDArray[np.intp], Floats]:
        """The rows of the points that can be seen, and their pixels within `rect`."""
        pixels = self.on_the_screen(points)
        is_seen = self.sees(pixels[..., 0], pixels[..., 1], margin)
        return np.nonzero(is_seen)[1], pixels[is_seen]
