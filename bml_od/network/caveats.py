"""Notes on runs whose numbers are right, but easily misread."""

from collections.abc import Iterator

from bml_od.network.engine import Engine
from bml_od.network.measures import Result
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.traffic.caveats import (
    ALL_ENDED,
    NOT_GRIDLOCK,
    on_a_signal_rule,
    on_custom_drivers,
    on_the_wait_outside,
)
from bml_od.traffic.run_length import RunLength


def caveats_of(engine: Engine, length: RunLength, result: Result) -> Iterator[str]:
    """For the run that has just ended. Each reads alike whenever it applies."""
    scenario = engine.scenario
    if engine.progress["unroutable"]:
        yield (
            "Some trips have no route to their destination, or stay in a zone of one junction. "
            "They are not run, and only the measure unroutable counts them. The other measures "
            "therefore look better."
        )
    if is_scheduled(scenario):
        yield from on_the_wait_outside(scenario, engine.layout.lane_cells, length.steps, result)
    if result.phase is None and length.warmup and engine.census().arrived:
        yield "No vehicle drove in the measured steps." if is_scheduled(scenario) else ALL_ENDED
    if "custom" in engine.drivers_present():
        yield from on_custom_drivers(result)
    yield from on_a_signal_rule(engine.traffic.lights.changes[0])
    measured = range(engine.time - length.steps, engine.time)
    blocks = (row for row in scenario.incidents if not row.capacity and row.start < measured.stop)
    is_blocked = any(row.end is None or row.end > measured.start for row in blocks)
    if is_blocked and result.phase == "global-jam" and result.gridlock_step is None:
        yield f"Traffic stood while an incident blocked a link. {NOT_GRIDLOCK}"
