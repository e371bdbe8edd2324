"""The free speed: estimated once for each setting, with a fixed seed."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.derived import grid_of
from bml_od.lattice.grid import Grid
from bml_od.lattice.kernel.free_speed import drive_alone
from bml_od.lattice.kernel.layout import locate
from bml_od.lattice.kernel.state import Rules
from bml_od.lattice.lights import offsets_of
from bml_od.lattice.scenario import Scenario
from bml_od.lattice.timetable import periods_of
from bml_od.tables import Table

_LINKS = 1_000_000
_CELLS_WITH_SLOWDOWN = 3_000_000  # each takes a draw
# Longer trips than this change the speed by less than the sampling error, and too few of them
# would fit into _LINKS.
_MAX_RANGE_IN_BLOCKS = 200
_TIMING = ("width", "height", "spacing", "cycle", "offsets", "signalised")
_TRIPS = 1000  # stand for the demand, in proportion to its vehicles


def free_speed(scenario: Scenario, rules: Rules, steps: range) -> float:
    """With demand, on the trips that it asks for in these steps."""
    if not rules.fixed_signals:  # a lone vehicle meets no red, or is taken to
        return 1 - scenario.slowdown
    timing: dict[str, Any] = {}
    if scenario.demand or scenario.offsets != "none" or scenario.signalised != "all":
        timing = {name: getattr(scenario, name) for name in _TIMING}
    if scenario.demand and scenario.offsets == "random":  # a few routes do not average them out
        timing["seed"] = scenario.seed
    demand = scenario.demand
    trips = _trips(demand, grid_of(scenario), scenario.arrivals, steps) if demand else b""
    od_range = min(rules.od_range, _MAX_RANGE_IN_BLOCKS * rules.spacing)
    alone = rules._replace(od_range=od_range, keep_clear=True, respawn=True, seed=0)
    return _estimate(alone, tuple(timing.items()), trips, scenario.slowdown)


@lru_cache(maxsize=1024)
def _estimate(
    rules: Rules, timing: tuple[tuple[str, Any], ...], trips: bytes, slowdown: float
) -> float:
    offsets = np.zeros((1, 1), np.int64)
    if timing:
        offsets = offsets_of(Scenario(density=0, **dict(timing)))
    links = min(_LINKS, _CELLS_WITH_SLOWDOWN // rules.spacing) if slowdown else _LINKS
    table = np.frombuffer(trips, np.int64).reshape(-1, 6).copy()
    return drive_alone(rules, offsets, table, slowdown, links)


@lru_cache(maxsize=256)
def _trips(demand: Table, grid: Grid, arrivals: str, steps: range) -> bytes:
    """The rows that `drive_alone` takes, in a form that a cache can know them by."""
    start, end, rate, trips = _periods(demand, grid, arrivals)
    if not rate.size:
        return b""
    # Where none comes in these steps, the traffic is what came last, or will come first.
    stop = max(min(steps.stop, end[start < steps.stop].max(initial=0)), start.min() + 1)
    first = steps.start if stop > steps.start else stop - len(steps)
    overlap = (np.minimum(end, stop) - np.maximum(start, first)).clip(0)
    vehicles = np.cumsum(rate * (overlap / overlap.max()))
    chosen = np.searchsorted(vehicles, (np.arange(_TRIPS) + 0.5) / _TRIPS * vehicles[-1])
    return bytes(trips[chosen])


@lru_cache(maxsize=16)
def _periods(demand: Table, grid: Grid, arrivals: str) -> tuple[NDArray[Any], ...]:
    periods, trips = [p for p in periods_of(demand, grid, arrivals) if p.rate], []
    for first in (period.departure for period in periods):
        crossing = divmod(locate(first.cell, grid.spacing)[0], grid.columns)
        trips.append((first.heading, first.reach, first.ahead, first.left, *crossing))
    columns = ([getattr(period, name) for period in periods] for name in ("start", "end", "rate"))
    return *map(np.array, columns), np.array(trips, np.int64)
