"""What a model hands over to be replayed. Every model's streets are links, with lanes of cells."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.traffic.capacities import capacities_over_time

Array = NDArray[Any]

# page/streets.js and page/run.js have these numbers too.
OPEN, CLOSED, ABSENT = range(3)
FREE, NARROWED, BLOCKED = range(3)
NONE = -1
FOR_EVER = 2**52
"""A step that does not come, and that JavaScript can still count to."""


class Streets(NamedTuple):
    """Lengths are in the model's own unit. The last cell of a lane is in the junction."""

    points: Array
    """[point, x or y] of all links, one link after another."""
    starts: Array
    """Where each link's points start, and then their number."""
    junctions: Array
    """[junction, x or y]"""
    source: Array
    target: Array
    lanes: Array
    cells: Array
    """In each lane."""
    outer: Array
    """How many lanes from the link's line to its kerb."""
    status: Array
    """OPEN, CLOSED or ABSENT."""
    side: str
    lane_widths: tuple[float, float]
    """From near, and from afar."""
    vehicle_length: float
    corners: Array
    """South-west and north-east. On a torus, they are one period apart."""
    is_torus: bool
    has_walls: bool = False
    names: Sequence[str] | None = None
    """Of the links, on a map in metres. A lattice has none, and names a place by its x and y."""
    credit: str = ""


class Trips(NamedTuple):
    """Each has an entry for each row of the recording's trips, which may be NONE."""

    origin: Array
    destination: Array
    """Both are from `cell_numbers`."""
    locked: Array
    """The step from which the vehicle is locked."""
    in_ring: Array


class Timeline(NamedTuple):
    """The states of a signal or an incident. They start at the `offset`, and then repeat."""

    link: int
    place: int
    offset: int
    ends: Any
    states: Any


class Track(NamedTuple):
    streets: Streets
    cells: Array
    """For each row of the recording's trajectories, from `cell_numbers`."""
    trips: Trips
    signals: list[Timeline]
    """A state has a bit for each lane that has green."""
    incidents: list[Timeline]
    """A state is FREE, NARROWED or BLOCKED."""
    speed_unit: tuple[str, float]
    """Its name, and one cell per step in it."""
    window: int
    """The steps over which the speed is averaged."""
    ages: list[tuple[int, str]]
    """For colouring by time: the step from which each colour holds, and its label."""
    seconds_per_step: float | None = None
    """If the page is to show a clock."""


def cell_numbers(streets: Streets, link: Any, lane: Any, place: Any) -> Array:
    """The cells are numbered through, link by link and lane by lane."""
    sizes = streets.lanes * streets.cells
    return np.asarray((sizes.cumsum() - sizes)[link] + lane * streets.cells[link] + place)


def incident_at(link: int, place: int, rows: list[Any]) -> Timeline:
    """From the rows of a scenario's incidents that affect this place, in order of their start."""
    capacities, ends = np.transpose(list(capacities_over_time(rows)))
    states = np.select([capacities == 0, capacities < np.inf], [BLOCKED, NARROWED], FREE)
    return Timeline(link, place, 0, ends.clip(max=FOR_EVER), states)
