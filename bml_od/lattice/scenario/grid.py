"""The geometry of the streets."""

import math
from typing import NamedTuple

from bml_od.messages.errors import InputError

MAX_SIDE = 100_000
MAX_OFFSET = 10**9
MAX_STEPS = 10**11

EAST, NORTH, WEST, SOUTH = range(4)
HEADING_NAMES = ("east", "north", "west", "south")
# One cell's step on each heading. They are also the cosine and sine of that many left turns.
STEP_X = (1, 0, -1, 0)
STEP_Y = (0, 1, 0, -1)
MAX_VEHICLES = 10_000_000
HOUR = 3600
MAX_ROAD_CELLS = 10_000_000


class Grid(NamedTuple):
    """A torus with a road along every x and every y that `spacing` divides."""

    width: int
    height: int
    spacing: int

    @property
    def columns(self) -> int:
        return self.width // self.spacing

    @property
    def rows(self) -> int:
        return self.height // self.spacing

    @property
    def crossings(self) -> int:
        return self.columns * self.rows

    @property
    def road_cells(self) -> int:
        return self.crossings * (2 * self.spacing - 1)

    @property
    def link_places(self) -> int:
        return self.crossings * 4 * (self.spacing - 1)


def portion(share: float, total: int) -> int:
    """That share of a total, with halves rounded up."""
    return math.floor(share * total + 0.5)


def most_vehicles(grid: Grid) -> int:
    """With every crossing full too."""
    return min(grid.link_places + 2 * grid.crossings, MAX_VEHICLES)


def check_grid(grid: Grid) -> None:
    for name, side in (("width", grid.width), ("height", grid.height)):
        if side % grid.spacing:
            below = side - side % grid.spacing
            nearest = " or ".join(str(n) for n in (below, below + grid.spacing) if n)
            raise InputError(
                f"{name} = {side} must be a multiple of spacing = {grid.spacing}, "
                f"such as {nearest}",
                name,
                "spacing",
            )
    if grid.road_cells > MAX_ROAD_CELLS:
        raise InputError(
            f"width = {grid.width}, height = {grid.height} and spacing = {grid.spacing} make "
            f"{grid.road_cells:,} road cells; the limit is {MAX_ROAD_CELLS:,}",
            "width",
            "height",
            "spacing",
        )
