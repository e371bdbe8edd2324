"""What users' rules see on the lattice, and seeded examples of it on which to try them."""

from functools import lru_cache
from random import Random
from typing import NamedTuple

from bml_od.lattice.scenario.grid import STEP_X, STEP_Y
from bml_od.rules.memory import FRESH, Memory

_COUNT = 300
_LATEST, _LONGEST_TRIP, _LONGEST_GREEN = 10_000, 600, 200


# Each has the name of the rule's argument, by which messages call it.
class exit(NamedTuple):
    rank: int
    turn: int
    heading: int
    way: int
    vehicles: int
    free: bool
    random: float
    random_once: float


class driver(NamedTuple):
    id: int
    x: int
    y: int
    dx: int
    dy: int
    waited: int
    time: int
    trip_time: int
    random: float


class crossing(NamedTuple):
    x: int
    y: int
    time: int
    axis: int
    age: int
    on_green: int
    on_red: int
    queued_green: int
    queued_red: int
    beyond_green: int
    beyond_red: int
    random: float
    memory: Memory


class Extent(NamedTuple):
    """How far the values go in a scenario. A rule's tables need go no further."""

    columns: int = 1000
    rows: int = 1000
    spacing: int = 6
    vehicles: int = 10_000_000
    od_range: int = 1000
    has_walls: bool = False
    min_green: int = 1
    signalised: tuple[tuple[int, int], ...] = ()
    """Where only some crossings have signals."""


@lru_cache(maxsize=16)
def driver_decisions(extent: Extent | None) -> list[tuple[exit, driver]]:
    rng, extent = Random(0), extent or Extent()
    spacing, decisions = extent.spacing, list[tuple[exit, driver]]()
    while len(decisions) < _COUNT:
        x, y = _crossing_in(extent, rng)
        dx, dy = _offset_from(x, y, extent, rng)
        time = _below(_LATEST, rng)
        trip_time = _below(min(time, _LONGEST_TRIP) + 1, rng)
        waited, id = _below(trip_time + 1, rng), _below(extent.vehicles, rng)
        asker = driver(id, x, y, dx, dy, waited, time, trip_time, rng.random())
        came = rng.randrange(4)
        exits = [(turn, (came + turn) % 4) for turn in (0, 1, -1)]
        exits.sort(key=lambda each: -(STEP_X[each[1]] * dx + STEP_Y[each[1]] * dy))
        for rank, (turn, heading) in enumerate(exits):
            is_free, others = rng.random() < 0.6, rng.randrange(spacing - 1)
            east, north = dx - spacing * STEP_X[heading], dy - spacing * STEP_Y[heading]
            is_ahead = not dx * dy and STEP_X[heading] * dx + STEP_Y[heading] * dy > 0
            way = abs(dx + dy) if is_ahead else spacing + abs(east) + abs(north)
            counts, draws = (way, others + (not is_free)), (rng.random(), rng.random())
            decisions.append((exit(rank, turn, heading, *counts, is_free, *draws), asker))
    return decisions


@lru_cache(maxsize=16)
def signal_decisions(extent: Extent | None) -> list[tuple[crossing]]:
    rng, extent, decisions = Random(0), extent or Extent(), []
    for _ in range(_COUNT):
        age = extent.min_green + _below(_LONGEST_GREEN, rng)
        when = age + _below(_LATEST, rng), rng.randrange(2), age
        on, beyond = ([rng.randrange(2 * extent.spacing - 1) for _ in "gr"] for _ in range(2))
        queued = [rng.randint(0, count) for count in on]
        place = rng.choice(extent.signalised) if extent.signalised else _crossing_in(extent, rng)
        values = *place, *when, *on, *queued, *beyond
        decisions.append((crossing._make([*values, rng.random(), FRESH]),))
    return decisions


def _below(stop: int, rng: Random) -> int:
    """Half are uniform, and half are as likely to have one digit as to have five."""
    return rng.randrange(stop) if rng.random() < 0.5 else int((stop + 1) ** rng.random()) - 1


def _crossing_in(extent: Extent, rng: Random) -> tuple[int, int]:
    return extent.spacing * _below(extent.columns, rng), extent.spacing * _below(extent.rows, rng)


def _offset_from(x: int, y: int, extent: Extent, rng: Random) -> tuple[int, int]:
    """To another cell on a road."""
    offset = [0, 0]
    while not any(offset):
        across = rng.randrange(2)
        for axis, (at, roads) in enumerate(((x, extent.columns), (y, extent.rows))):
            cells = rng.choice([-1, 1]) * _below(extent.od_range + 1, rng)
            if extent.has_walls:
                cells = min(max(cells, -at), (roads - 1) * extent.spacing - at)
            offset[axis] = int(cells / extent.spacing) * extent.spacing if axis == across else cells
    return offset[0], offset[1]
