"""Where the cells of a city fall on the screen."""

from functools import lru_cache
from typing import Any

import numpy as np

from bml_od.lattice.picture.rivers import River, rivers_of
from bml_od.lattice.scenario.grid import STEP_X, STEP_Y, Grid
from bml_od.lattice.snapshot import Places
from bml_od.viewer.camera import Camera, Floats

# A road is drawn wider than a cell is long, so that both its lanes show from afar.
_ROAD_IN_CELLS = 1.7
_SPRITES_FROM = 6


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


class GridCamera(Camera):
    grid: Grid
    _rivers: tuple[Grid | None, frozenset[River]] = None, frozenset()

    @property
    def rivers(self) -> frozenset[River]:
        """They depend on the plans that were shown before, too."""
        if self._rivers[0] != self.grid:
            self._rivers = self.grid, rivers_of(self.grid, self._rivers[1])
        return self._rivers[1]

    @property
    def is_close(self) -> bool:
        """Whether a vehicle is large enough to have a shape."""
        return self.scale * cell_length(self.grid.spacing) >= _SPRITES_FROM

    def project_places(self, places: Places) -> tuple[Floats, Floats]:
        return by_lane(places, *self.project_lanes())

    def project_lanes(self) -> tuple[Floats, Floats]:
        return self.project(*_lanes(self.grid))
