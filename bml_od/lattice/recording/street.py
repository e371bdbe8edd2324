"""The street of a space-time diagram: as a user names it, and what was on it."""

import re
from typing import Any, NamedTuple

from bml_od.lattice.scenario.grid import EAST, NORTH, Grid
from bml_od.messages.errors import InputError, show

MAX_STREET_CELLS = 20_000_000
EMPTY, MOVING, STANDING = range(3)


class Street(NamedTuple):
    name: str
    axis: int
    at: int
    cells: int
    spacing: int
    closed: tuple[list[int], list[int]]
    """For each lane, the crossings with which a closed stretch begins."""


class SpaceTime(NamedTuple):
    street: Street
    steps: range
    states: Any
    """[step, lane, position]: EMPTY, MOVING or STANDING, after each of those steps."""


def street_named(street: str, grid: Grid, steps: int) -> Street:
    """Such as "y=6", if it can be watched for so many steps."""
    named = re.fullmatch(r"\s*([xy])\s*=\s*(\d{1,9})\s*", street.lower())
    runs_east = bool(named and named[1] == "y")
    cells, across = (last + 1 for last in grid.corner[:: 1 if runs_east else -1])
    if not named or int(named[2]) % grid.spacing or int(named[2]) >= across:
        raise InputError(
            f"street = {show(street)} must be like y=0 or x={grid.width - grid.spacing}: "
            f"a multiple of spacing = {grid.spacing}, within the grid"
        )
    if cells * steps > MAX_STREET_CELLS:
        raise InputError(
            f"steps = {steps} is too many for a space-time diagram; on a street of "
            f"{cells:,} cells the limit is {MAX_STREET_CELLS // cells:,}"
        )
    at, axis = int(named[2]), EAST if runs_east else NORTH

    def closed(heading: int) -> list[int]:
        places = {
            n: (n + 1, at) if runs_east else (at, n + 1) for n in range(0, cells - 1, grid.spacing)
        }
        return [n for n, place in places.items() if grid.link_at(*place, heading) in grid.closed]

    lanes = closed(axis), closed(axis + 2)
    return Street(f"{named[1]} = {at}", axis, at, cells, grid.spacing, lanes)
