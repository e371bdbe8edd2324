"""What incidents leave of each place over time, and of the room for trips to start."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from bml_od.lattice.scenario.grid import MAX_VEHICLES, Grid
from bml_od.lattice.scenario.places import Incident
from bml_od.settings.tables import NO_ROWS, Table

Place = tuple[int, int, int]
"""x, y and heading."""


@lru_cache(maxsize=16)
def incidents_by_place(incidents: Table, grid: Grid) -> dict[Place, list[Incident]]:
    """Each place's come in order of their start."""
    places: dict[Place, list[Incident]] = defaultdict(list)
    for row in incidents:
        for place in row.places(grid):
            places[place].append(row)
    return {place: sorted(rows, key=lambda row: row.start) for place, rows in places.items()}


def capacities_over_time(rows: list[Incident]) -> Iterator[tuple[float, float]]:
    """For one place, from step 0 on: each capacity, and the step until which it holds."""
    steps = sorted({0, *(row.start for row in rows), *(row.end or 0 for row in rows)})
    in_force, coming = [(math.inf, math.inf)], rows[::-1]
    for step, until in zip(steps, [*steps[1:], math.inf], strict=True):
        while coming and coming[-1].start == step:
            row = coming.pop()
            heapq.heappush(in_force, (row.capacity, row.end or math.inf))
        while in_force[0][1] <= step:
            heapq.heappop(in_force)
        yield in_force[0][0], until


def highest_density(grid: Grid, incidents: Table = NO_ROWS) -> float:
    most = min(starting_places(grid, incidents), MAX_VEHICLES)
    return most * 10_000 // grid.lane_cells / 10_000


@lru_cache(maxsize=16)
def starting_places(grid: Grid, incidents: Table) -> int:
    """Those on links that no incident ever closes."""
    on_links = (row for row in incidents if (row.x + row.y) % grid.spacing)
    places = {place for row in on_links for place in row.places(grid)}
    return grid.link_places - sum(grid.is_open(grid.link_at(*place)) for place in places)
