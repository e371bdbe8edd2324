"""Where the cells of a city fall on the screen."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pygame import Rect

from bml_od.lattice.scenario.grid import STEP_X, STEP_Y, Grid
from bml_od.lattice.snapshot import Places

# A road is drawn wider than a cell is long, so that both its lanes show from afar.
_ROAD_IN_CELLS = 1.7
_CLOSEST = 110  # pixels a cell
_SPRITES_FROM = 6
_NEVER = 1 << 30

Floats = NDArray[np.floating[Any]]


def cell_length(spacing: int) -> float:
    """Along a link, in a world where crossings are `spacing` apart."""
    return spacing / (spacing - 1 + _ROAD_IN_CELLS)


def road_width(spacing: int) -> float:
    return _ROAD_IN_CELLS * cell_length(spacing)


def to_world(coordinate: Any, spacing: int) -> Any:
    """The centre of the cell with this x or y."""
    past = coordinate % spacing
    along = (road_width(spacing) / 2 + (past - 0.5) * cell_length(spacing)) * (past > 0)
    return coordinate - past + along


def lane_positions(places: Places, grid: Grid) -> tuple[Floats, Floats]:
    """The world's x and y of vehicles on these places."""
    return by_lane(places, *_lanes(grid))


def by_lane(places: Places, by_x: Any, by_y: Any) -> tuple[Any, Any]:
    """Looks them up in tables of [x or y, heading]. A city has far fewer lanes than vehicles."""
    return by_x.take(4 * places.x + places.heading), by_y.take(4 * places.y + places.heading)


@lru_cache(maxsize=1)
def _lanes(grid: Grid) -> tuple[Floats, Floats]:
    """[x or y, heading]. Traffic keeps left."""
    x, y = (to_world(np.arange(side), grid.spacing)[:, None] for side in grid[:2])
    aside = road_width(grid.spacing) * 0.24 * np.array([STEP_X, STEP_Y])
    return (x - aside[1]).astype(np.float32), (y + aside[0]).astype(np.float32)


class Camera:
    """Looks at one lap of the torus at most. Panning turns the torus, or ends at a wall."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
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
        return min(whole * self.zoom, _CLOSEST)

    @property
    def is_close(self) -> bool:
        """Whether a vehicle is large enough to have a shape."""
        return self.scale * cell_length(self.grid.spacing) >= _SPRITES_FROM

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

    def project_places(self, places: Places) -> tuple[Floats, Floats]:
        return by_lane(places, *self.project_lanes())

    def project_lanes(self) -> tuple[Floats, Floats]:
        return self.project(*_lanes(self.grid))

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


def around(offset: Any, lap: int) -> Any:
    """The same offset on the torus, the short way round."""
    return offset - lap * np.rint(offset / lap)
