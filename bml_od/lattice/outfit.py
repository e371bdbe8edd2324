"""Builds the kernel's extras from a scenario's settings."""

from functools import lru_cache
from typing import Any, get_args

import numpy as np

from bml_od.lattice.capacities import capacities_over_time, incidents_by_place
from bml_od.lattice.declarations import Signals
from bml_od.lattice.derived import HOUR, grid_of
from bml_od.lattice.grid import Grid
from bml_od.lattice.kernel import layout, state
from bml_od.lattice.kernel.extras import (
    BLOCKED,
    BY_THE_SHARES,
    FIXED,
    LIMIT,
    POST,
    SOURCE,
    UNLIMITED,
    Board,
    Extras,
    Lights,
    Records,
    Sources,
)
from bml_od.lattice.kernel.free_speed import NO_SIGNAL
from bml_od.lattice.kernel.lanes import LANES, TRUE
from bml_od.lattice.lights import link_counts, offsets_of
from bml_od.lattice.scenario import Scenario
from bml_od.lattice.timetable import leads_of, periods_of
from bml_od.lattice.trip import DRIVERS, INFORMED
from bml_od.tables import Table

_FOR_EVER = np.iinfo(np.int64).max


def needs_extras(scenario: Scenario) -> bool:
    is_uniform = scenario.offsets == "none" and scenario.signalised == "all"
    has_plain_signals = scenario.signals == "none" or (scenario.signals == "fixed" and is_uniform)
    drivers = scenario.informed_share or scenario.slowdown or scenario.yield_to_oncoming
    places = scenario.incidents or scenario.demand or scenario.detectors
    return bool(not has_plain_signals or drivers or places)


def extras_for(scenario: Scenario, traffic: state.Traffic, has_informed: bool) -> Extras | None:
    """For the vehicles that are there now. Its lights and counters start afresh."""
    if not (has_informed or needs_extras(scenario)):
        return None
    grid = grid_of(scenario)
    posts, limits = _posts(scenario.incidents, scenario.detectors, grid, scenario.seconds_per_step)
    has_informed |= scenario.informed_share > 0
    has_informed |= any(row.driver == DRIVERS[INFORMED] for row in scenario.demand)
    board = Board(
        interval=scenario.info_interval * has_informed,
        weight=scenario.info_weight,
        links=scenario.info_links,
        counts=link_counts(traffic.cells, grid) if has_informed else np.zeros(0, np.uint32),
    )
    return Extras(
        seed=scenario.seed,
        slowdown=int(scenario.slowdown * 2**31),
        yields=scenario.yield_to_oncoming,
        lights=_lights(scenario, grid),
        board=board,
        posts=posts.copy(),
        limits=limits,
        closed=np.zeros(traffic.cells.size if posts.size else 0, np.uint32),
        sources=_sources(scenario, grid, traffic),
    )


def carry_over(old: Extras, new: Extras, before: Scenario, after: Scenario) -> Extras:
    """The new extras, going on from the old ones wherever those had the same thing."""
    if old.lights.control > FIXED:
        for name in ("north_south", "age", "waited"):
            getattr(new.lights, name)[:] = getattr(old.lights, name)
    if old.board.interval and new.board.interval:
        new.board.counts[:] = old.board.counts
    known = dict(zip(_post_names(before), old.posts, strict=True))
    for post, name in zip(new.posts, _post_names(after), strict=True):
        for field in ("count", "due", "headway") if name in known else ():
            post[field] = known[name][field]
    shares = {"dynamic_share": after.dynamic_share, "informed_share": after.informed_share}
    return new._replace(sources=old.sources._replace(**shares))  # type: ignore[arg-type]


def detector_counts(scenario: Scenario, extras: Extras | None) -> tuple[int, ...]:
    if extras is None or not scenario.detectors:
        return ()
    starts = _detector_starts(scenario.detectors, grid_of(scenario))
    return tuple(np.add.reduceat(extras.posts["count"][-starts[-1] :], starts[:-1]).tolist())


@lru_cache(maxsize=16)
def _detector_starts(detectors: Table, grid: Grid) -> Any:
    """Where each one's posts start among those of all detectors, and then their number."""
    return np.cumsum([0, *(len(detector.places(grid)) for detector in detectors)])


def _lights(scenario: Scenario, grid: Grid) -> Lights:
    lanes, offsets = -(-grid.crossings // LANES) * LANES, offsets_of(scenario).ravel()
    offset, unsignalled, north_south, age, waited = np.zeros((5, lanes), np.uint32)
    offset[: grid.crossings] = np.maximum(offsets, 0)
    unsignalled[: grid.crossings][offsets == NO_SIGNAL] = TRUE
    return Lights(
        control=get_args(Signals).index(scenario.signals),
        min_green=scenario.min_green,
        max_green=scenario.max_green,
        sensor_range=scenario.sensor_range,
        patience=scenario.patience,
        platoon_tail=scenario.platoon_tail,
        offset=offset,
        unsignalled=unsignalled,
        north_south=north_south,
        age=age,
        waited=waited,
        counts=np.zeros(6 * lanes, np.uint32),
    )


def _post_names(scenario: Scenario) -> list[Any]:
    grid = grid_of(scenario)
    lanes = [(row, place) for row in scenario.detectors for place in row.places(grid)]
    return [*incidents_by_place(scenario.incidents, grid), *lanes]


@lru_cache(maxsize=16)
def _posts(
    incidents: Table, detectors: Table, grid: Grid, seconds_per_step: float
) -> tuple[Records, Records]:
    """The incidents' and then the detectors', and their limits."""
    by_place = incidents_by_place(incidents, grid)
    places = [*by_place, *(place for row in detectors for place in row.places(grid))]
    posts = np.zeros(len(places), POST)
    limits: list[tuple[float, float]] = [(_FOR_EVER, UNLIMITED)]
    if places:
        x, y, heading = np.transpose(places)
        posts["cell"] = layout.cell_at(x, y, heading, grid)[0]
    for post, rows in zip(posts, by_place.values(), strict=False):
        post["limit"] = len(limits)
        for capacity, until in capacities_over_time(rows):
            per_hour = capacity * seconds_per_step
            limits.append((min(until, _FOR_EVER), HOUR / per_hour if per_hour else BLOCKED))
    return posts, np.array(limits, LIMIT)


def _sources(scenario: Scenario, grid: Grid, traffic: state.Traffic) -> Sources:
    scale = scenario.demand_scale * scenario.seconds_per_step
    rows = _source_rows(scenario.demand, grid, scenario.arrivals, scale).copy()
    in_use = np.zeros(len(traffic.vehicles) if scenario.demand else 0, np.uint8)
    if scenario.demand:
        in_use[traffic.cells[traffic.cells != 0] >> state.ID_SHIFT] = 1
    return Sources(
        poisson=scenario.arrivals == "poisson",
        dynamic_share=scenario.dynamic_share,
        informed_share=scenario.informed_share,
        rows=rows,
        in_use=in_use,
        next_id=np.zeros(1, np.int64),
    )


@lru_cache(maxsize=16)
def _source_rows(demand: Table, grid: Grid, arrivals: str, scale: float) -> Records:
    """Origins come in the order of their first rows."""
    periods = periods_of(demand, grid, arrivals)
    rows = np.zeros(len(periods), SOURCE)
    rows["row"], rows["lead"] = range(len(rows)), leads_of(periods, scale)
    for name in ("cell", "reach", "ahead", "left", "shortest_way"):
        rows[name] = [getattr(period.departure, name) for period in periods]
    for name in ("start", "end", "rate"):
        rows[name] = [getattr(period, name) for period in periods]
    rows["rate"] *= scale
    rows["driver"] = [DRIVERS.index(p.driver) if p.driver else BY_THE_SHARES for p in periods]
    first_row = {cell: n for n, cell in enumerate(dict.fromkeys(rows["cell"].tolist()))}
    rows = rows[np.argsort([first_row[cell] for cell in rows["cell"].tolist()], kind="stable")]
    rows["ends_origin"] = np.diff(rows["cell"], append=-1) != 0
    return rows


def limits_in_force(extras: Extras, time: int) -> Records:
    """Each post's, in the step that starts at this time."""
    index = extras.posts["limit"].copy()
    while (are_over := extras.limits["until"][index] <= time).any():
        index += are_over
    limits: Records = extras.limits[index]
    return limits
