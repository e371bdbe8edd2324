"""Notes on runs whose numbers are right, but easily misread."""

from collections.abc import Iterator

import numpy as np

from bml_od.lattice.engine import Cells, Engine
from bml_od.lattice.kernel.features.incidents import limits_in_force
from bml_od.lattice.kernel.features.state import BLOCKED, Features
from bml_od.lattice.kernel.layout import BLOCK, place_of
from bml_od.lattice.kernel.state import ID_SHIFT
from bml_od.lattice.waiting import NOBODY, blockers
from bml_od.traffic.caveats import (
    ALL_ENDED,
    NOT_GRIDLOCK,
    on_a_signal_rule,
    on_custom_drivers,
    on_the_wait_outside,
)
from bml_od.traffic.measures import Result
from bml_od.traffic.run_length import RunLength

# A vehicle circles once it has gone so many times its shortest way and once round a block.
# Dense traffic makes long detours too, so it takes far more while other trips still end.
_CIRCLING, _CIRCLING_AMONG_OTHERS = 2, 15


def caveats_of(engine: Engine, length: RunLength, result: Result) -> list[str]:
    """For the run that has just ended. Each reads alike whenever it applies."""
    texts = _on_the_phase(engine, length, result)
    if features := engine.traffic.features:
        texts += _on_the_demand(engine, features, length, result)
        texts += on_a_signal_rule(features.plugins[0])
    return texts


def _on_the_demand(
    engine: Engine, features: Features, length: RunLength, result: Result
) -> Iterator[str]:
    if engine.scenario.demand:
        yield from on_the_wait_outside(
            engine.scenario, engine.grid.lane_cells, length.steps, result
        )
    if features.sources.outside["untimed"].any():
        yield (
            "travel_time leaves out the trips that were under way when an earlier release saved "
            "this state, since it did not store how long they had waited outside."
        )


def _on_the_phase(engine: Engine, length: RunLength, result: Result) -> list[str]:
    scenario, features = engine.scenario, engine.traffic.features
    if result.phase is None and length.warmup and not scenario.demand and engine.census().arrived:
        return [ALL_ENDED]
    if "custom" in engine.kinds and (texts := list(on_custom_drivers(result))):
        return texts
    if features is None or not scenario.incidents or result.gridlock_step is not None:
        return []
    is_blocked = limits_in_force(features, engine.time - 1)["headway"] == BLOCKED
    if is_blocked.any():
        return list(_closures(engine, features.sites["cell"][is_blocked], result))
    ends = (row.end or 0 for row in scenario.incidents if not row.capacity)
    was_blocked = any(engine.time - length.steps < end <= engine.time for end in ends)
    if was_blocked and result.phase == "global-jam":
        return [f"Traffic stood while a closure was in force. {NOT_GRIDLOCK}"]
    return []


def _closures(engine: Engine, closed: Cells, result: Result) -> Iterator[str]:
    cells, spacing = engine.traffic.cells, engine.grid.spacing
    taken = np.flatnonzero(cells)
    if _all_stand(engine, taken, closed):
        yield f"At the end, a closure has stopped all traffic. {NOT_GRIDLOCK}"
    records = engine.traffic.vehicles[cells[taken] >> ID_SHIFT]
    times = _CIRCLING_AMONG_OTHERS if result.throughput else _CIRCLING
    is_circling = records["moves"] > times * (records["shortest_way"].astype(int) + 4 * spacing)
    if is_circling.any():
        yield (
            "Vehicles keep driving without arriving; a closure may cut off their destination. "
            "Speed and phase count them as moving, so check the throughput too."
        )


def _all_stand(engine: Engine, taken: Cells, closed: Cells) -> bool:
    """Whether each vehicle waits for a closure, or for another vehicle."""
    if not taken.size:
        assert engine.traffic.features
        rows = engine.traffic.features.sources.rows
        origins = rows["cell"][rows["generated"] > rows["entered"]]
        return bool(origins.size and np.isin(origins, closed).all())
    spacing, in_the_way = engine.grid.spacing, engine.traffic.cells.copy()
    in_the_way[closed[place_of(closed, spacing) < spacing - 1]] = 1
    before_a_closure = np.isin(taken + BLOCK, closed) & (place_of(taken, spacing) < spacing - 1)
    is_held = (blockers(engine, taken, in_the_way) != NOBODY).any(axis=1)
    return bool(np.all(before_a_closure | is_held))
