"""A recording on the lattice, as a replay's track. Links have the numbers that a Grid gives."""

from itertools import product
from typing import Any

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.features.signals import NO_SIGNAL, offsets_of
from bml_od.lattice.kernel.state import ID_SHIFT
from bml_od.lattice.scenario.derived import east_west_steps, grid_of, resolved
from bml_od.lattice.scenario.grid import EAST, NORTH, STEP_X, STEP_Y, Grid
from bml_od.lattice.scenario.incidents import incidents_by_place
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.snapshot import all_places
from bml_od.lattice.waiting import in_a_ring
from bml_od.replay.limits import Size
from bml_od.replay.track import (
    ABSENT,
    CLOSED,
    FOR_EVER,
    NONE,
    OPEN,
    Array,
    Streets,
    Timeline,
    Track,
    Trips,
    incident_at,
)
from bml_od.traffic.measures import whole_cycles
from bml_od.traffic.signal_log import plan_of
from bml_od.traffic.signals import are_adaptive

_LANE = 0.85  # of a cell's length. So both lanes of a road show from afar


def size_of(scenario: Scenario) -> Size:
    grid = grid_of(scenario)
    most = grid.lane_cells if scenario.demand else None
    return Size(4 * grid.crossings, grid.crossings * are_adaptive(scenario), most)


def track_of(recording: Any) -> Track:
    scenario, rows, trips = recording.scenario, recording.trajectories, recording.trips
    grid = grid_of(scenario)
    cells = _cells_at(grid, *(rows[name].to_numpy() for name in ("x", "y", "heading")))
    ends = (_on_a_road(grid, trips[f"{n}_x"], trips[f"{n}_y"]) for n in ("origin", "destination"))
    young = max(5, resolved(scenario)["od_range"] // 20 * 10)
    ages = [young << doublings for doublings in range(4)]
    return Track(
        streets=_streets_of(grid),
        cells=cells,
        trips=Trips(next(ends), next(ends), *_locks_of(recording, cells)),
        signals=_signals_of(recording),
        incidents=_incidents_of(scenario),
        speed_unit=("", 1.0),
        window=whole_cycles(30, scenario.cycle if scenario.signals == "fixed" else 1),
        ages=[(0, f"under {young:,} steps"), *((age, f"{age:,}+") for age in ages)],
    )


def _streets_of(grid: Grid) -> Streets:
    spacing, count = grid.spacing, 4 * grid.crossings
    junctions = np.transpose(np.divmod(np.arange(grid.crossings), grid.columns)[::-1]) * spacing
    target, heading = np.divmod(np.arange(count), 4)
    starts = junctions[target] - spacing * np.transpose([STEP_X, STEP_Y])[heading]
    column, row = (starts // spacing % (grid.columns, grid.rows)).T
    status = np.where(list(map(grid.is_open, range(count))), OPEN, ABSENT)
    status[list(grid.closed)] = CLOSED
    cell = spacing / (spacing - 1 + 2 * _LANE)
    if grid.has_walls:
        corners = np.array([(0, 0), grid.corner]) + np.array([[-2], [2]]) * _LANE * cell
    else:
        corners = np.array([(0, 0), (grid.width, grid.height)]) - spacing / 2
    return Streets(
        points=np.stack([starts, junctions[target]], axis=1).reshape(-1, 2),
        starts=np.arange(count + 1) * 2,
        junctions=junctions,
        source=row * grid.columns + column,
        target=target,
        lanes=np.ones(count, int),
        cells=np.full(count, spacing),
        outer=np.ones(count),
        status=status,
        side="left",
        lane_widths=(_LANE * cell, _LANE * cell),
        vehicle_length=0.86 * cell,
        corners=corners,
        is_torus=not grid.has_walls,
        has_walls=grid.has_walls,
    )


def _cells_at(grid: Grid, x: Any, y: Any, heading: Any) -> Array:
    cells = np.zeros(len(x), np.int64)
    for each, (east, north) in enumerate(zip(STEP_X, STEP_Y, strict=True)):
        own = heading == each
        place = (east * x[own] + north * y[own] - 1) % grid.spacing
        cells[own] = grid.link_at(x[own], y[own], each) * grid.spacing + place
    return cells


def _on_a_road(grid: Grid, x: Any, y: Any) -> Array:
    """In either lane, since a trip's ends have no heading. They may be missing."""
    across, up = (column.fillna(0).to_numpy(np.int64) for column in (x, y))
    cells = _cells_at(grid, across, up, np.where(up % grid.spacing, NORTH, EAST))
    return np.where(x.isna(), NONE, cells)


def _incidents_of(scenario: Scenario) -> list[Timeline]:
    grid = grid_of(scenario)
    by_place = incidents_by_place(scenario.incidents, grid)
    cells = _cells_at(grid, *np.array([*by_place], int).reshape(-1, 3).T).tolist()
    return [
        incident_at(cell // grid.spacing, cell % grid.spacing, rows)
        for cell, rows in zip(cells, by_place.values(), strict=True)
    ]


def _signals_of(recording: Any) -> list[Timeline]:
    scenario, phases = recording.scenario, recording._phases
    if scenario.signals == "none" or (are_adaptive(scenario) and phases is None):
        return []
    grid, offsets = grid_of(scenario), offsets_of(scenario).ravel().tolist()
    timelines: list[Timeline] = []
    switch, cycle, red = east_west_steps(scenario), scenario.cycle, scenario.all_red
    for crossing, axis in product(range(grid.crossings), (0, 1)):
        if offsets[crossing] == NO_SIGNAL:
            continue
        plan: Any = offsets[crossing], [switch - red, switch, cycle - red, cycle]
        plan += ([0, 0, 1, 0] if axis else [1, 0, 0, 0],)
        if phases is not None:
            plan = plan_of(phases[:, crossing] == axis, recording)
        links = filter(grid.is_open, (4 * crossing + axis, 4 * crossing + axis + 2))
        timelines += (Timeline(link, grid.spacing - 1, *plan) for link in links)
    return timelines


def _locks_of(recording: Any, cells: Array) -> tuple[Array, Array]:
    """For each trip, the step from which it is locked, and whether it is in a ring.

    A lock never opens. So the vehicles that are locked at the end are put on empty streets, in the
    order in which they came to rest, and the engine says which of them are locked by then.
    """
    trips, rows = recording.trips, recording.trajectories
    since, is_in_ring = np.full(len(trips), NONE), np.zeros(len(trips), bool)
    if recording.result.first_lock_step is None or recording._last_cells is None:
        return since, is_in_ring
    engine = Engine(recording.scenario, [])
    engine.traffic.cells[:] = recording._last_cells
    taken = engine.taken(words := engine.locked())
    unfinished = np.flatnonzero(trips["ended"].isna())
    unfinished = unfinished[np.argsort(trips["id"].to_numpy()[unfinished])]
    own = unfinished[np.isin(trips["id"].to_numpy()[unfinished], words[taken] >> ID_SHIFT)]
    is_in_ring[own] = in_a_ring(engine, taken, words)

    last_cells = _cells_at(engine.grid, *all_places(engine.grid).only(taken))
    at_rest = _resting_since(rows, cells, trips["trip"].to_numpy()[own], last_cells)
    engine.traffic.cells[:] = 0
    for step in np.unique(at_rest[at_rest < FOR_EVER]):
        engine.traffic.cells[taken[at_rest == step]] = words[taken[at_rest == step]]
        since[own[(engine.locked()[taken] != 0) & (since[own] == NONE)]] = step
    return since, is_in_ring


def _resting_since(rows: Any, cells: Array, trips: Array, last_cells: Array) -> Array:
    """The first sample from which each of these trips is always in its last cell, or FOR_EVER."""
    import pandas as pd

    which = pd.Index(trips).get_indexer(rows["trip"])
    which, steps, cells = (each[which >= 0] for each in (which, rows["step"].to_numpy(), cells))
    elsewhere, since = np.full(len(trips), NONE), np.full(len(trips), FOR_EVER)
    np.maximum.at(elsewhere, which, np.where(cells == last_cells[which], NONE, steps))
    np.minimum.at(since, which, np.where(steps > elsewhere[which], steps, FOR_EVER))
    return since
