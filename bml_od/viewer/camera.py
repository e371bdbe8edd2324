"""Which part of a map is on the screen: panning and zooming."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pygame import Rect

_CLOSEST = 110  # pixels a cell
_NEVER = 1 << 30
Floats = NDArray[np.floating[Any]]


class MapSize(NamedTuple):
    """A map's size in cells. A model may give any object that has these attributes."""

    width: float
    height: float
    spacing: int = 1
    """The picture's edges lie half of this before the first cell."""
    has_walls: bool = False
    """Otherwise it is a torus."""


class Camera:
    """Looks at one lap of the torus at most. Panning turns the torus, or ends at a wall."""

    def __init__(self, grid: Any) -> None:
        self.grid = grid
        """A MapSize."""
        self.area = Rect(0, 0, 1, 1)
        """The part of the screen that the map may fill."""
        self.fit()

    def fit(self) -> None:
        self.zoom = 1.0
        # So that the edges of the picture run through the middle of the blocks.
        self.x = (self.grid.width - self.grid.spacing) / 2
        self.y = (self.grid.height - self.grid.spacing) / 2

    @property
    def laps(self) -> tuple[int, int]:
        """After how many cells the picture repeats."""
        return (_NEVER, _NEVER) if self.grid.has_walls else (self.grid.width, self.grid.height)

    @property
    def scale(self) -> float:
        """Pixels a cell."""
        whole = min(self.area.width / self.grid.width, self.area.height / self.grid.height)
        return float(min(whole * self.zoom, _CLOSEST))

    @property
    def rect(self) -> Rect:
        """The part of the area that the map does fill."""
        width = min(self.area.width, round(self.grid.width * self.scale))
        height = min(self.area.height, round(self.grid.height * self.scale))
        rect = Rect(0, 0, max(width, 1), max(height, 1))
        rect.center = self.area.center
        return rect

    @property
    def view(self) -> tuple[object, ...]:
        """Equal for as long as the streets look the same."""
        return self.grid, self.rect.size, self.scale, self.x, self.y

    def project(self, x: Any, y: Any) -> tuple[Any, Any]:
        """From the world to pixels within `rect`."""
        rect, scale = self.rect, self.scale
        across = around(x - self.x, self.laps[0]) * scale + rect.width / 2
        return across, rect.height / 2 - around(y - self.y, self.laps[1]) * scale

    def unproject(self, across: Any, down: Any) -> tuple[Any, Any]:
        rect, scale = self.rect, self.scale
        return self.x + (across - rect.width / 2) / scale, self.y - (down - rect.height / 2) / scale

    def sees(self, across: Floats, down: Floats, margin: float = 0) -> NDArray[np.bool_]:
        width, height = self.rect.size
        within_width = (across >= -margin) & (across < width + margin)
        return within_width & (down >= -margin) & (down < height + margin)

    def pan(self, across: float, down: float) -> None:
        """Drag the map by so many pixels."""
        self.x, self.y = self.x - across / self.scale, self.y + down / self.scale
        grid = self.grid
        wide, high = (pixels / self.scale for pixels in self.rect.size)
        if grid.has_walls:
            self.x = min(
                max(self.x, (wide - grid.spacing) / 2), grid.width - (wide + grid.spacing) / 2
            )
            self.y = min(
                max(self.y, (high - grid.spacing) / 2), grid.height - (high + grid.spacing) / 2
            )
        else:
            self.x, self.y = self.x % grid.width, self.y % grid.height

    def zoom_by(self, factor: float, across: float = 0, down: float = 0) -> None:
        """What lies so many pixels from the middle stays there."""
        before = self.scale
        self.zoom = max(1, self.zoom * min(factor, _CLOSEST / before))
        growth = self.scale / before - 1
        self.pan(-across * growth, -down * growth)


def around(offset: Any, lap: Any) -> Any:
    """The same offset on the torus, the short way round."""
    return offset - lap * np.rint(offset / lap)
