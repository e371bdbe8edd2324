"""Runs of many plans, on threads, without building a network for each."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.threads import Checkpoint, in_threads
from bml_od.network.constants import PACE_OF_ONE
from bml_od.network.kernel.state import Streets
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario
from bml_od.network.timing.areas import Areas
from bml_od.network.timing.signals import Plan, TimedSignal
from bml_od.network.vehicles import started
from bml_od.traffic.measures import travel_between
from bml_od.traffic.run_length import RunLength

HOURS, PER_TRIP, PER_KM = "vehicle-hours", "vehicle-hours per trip", "vehicle-hours per km"
_NEARLY_NOTHING = 0.001  # trips or km, for a run that stood still


class Outcome(NamedTuple):
    """Of one run."""

    among: float
    """What the objective divides the vehicle-hours by: 1, the finished trips or the km."""
    vehicle_hours: float
    finished: int
    waiting: int
    first_lock_step: int | None
    nearby: NDArray[np.float64]
    """For each signal, the cost of the streets around it, in vehicle-steps."""


def cost_of(*runs: Outcome) -> float:
    """The objective, from their totals. One run that stood still would swamp a mean of ratios."""
    among = sum(run.among for run in runs)
    return sum(run.vehicle_hours for run in runs) / (among or _NEARLY_NOTHING)


def objective_of(scenario: Scenario) -> str:
    """If the number of vehicles never changes, neither do their hours."""
    if scenario.turning is not None:
        return PER_KM
    return HOURS if is_scheduled(scenario) or not scenario.respawn else PER_TRIP


class Trials:
    """`phased` is the user's scenario with phases at all signals. `tell` gets the count of runs."""

    def __init__(
        self,
        given: Scenario,
        phased: Scenario,
        signals: list[TimedSignal],
        length: RunLength,
        workers: int,
        tell: Callable[[int], None],
    ) -> None:
        self._given, self._phased, self._signals = given, phased, signals
        self._length, self._workers, self._tell, self._done = length, workers, tell, 0
        self._objective, self._areas = objective_of(given), Areas(layout_of(phased), signals)

    def run(self, jobs: Iterable[tuple[Plan | None, int]]) -> list[Outcome]:
        """Each plan with its seed. None stands for the user's own network."""

        def work(job: tuple[int, tuple[Plan | None, int]], checkpoint: Checkpoint) -> None:
            outcomes[job[0]] = self._outcome_of(*job[1], checkpoint)

        outcomes: dict[int, Outcome] = {}
        in_threads(
            work, enumerate(jobs), self._workers, lambda: self._tell(self._done + len(outcomes))
        )
        self._done += len(outcomes)
        return [outcomes[number] for number in range(len(outcomes))]

    def _outcome_of(self, plan: Plan | None, seed: int, checkpoint: Checkpoint) -> Outcome:
        # The streets, the ways and the trips come from caches, since only the seed is new.
        engine = started(replace(self._phased if plan else self._given, seed=seed), checkpoint)
        engine.checkpoint = checkpoint
        if plan:
            engine.streets = _retimed(engine.streets, self._signals, plan)
        engine.advance(self._length.warmup)
        before, links_before = engine.totals(), engine.on_links()
        engine.advance(self._length.steps)
        after, (spent, moves, _) = engine.totals(), engine.on_links() - links_before

        travel = travel_between(engine.scenario, before.travel, after.travel)
        hours, finished = travel["vehicle_hours"], after.arrived - before.arrived
        among = {HOURS: 1, PER_TRIP: finished, PER_KM: travel["vehicle_km"]}[self._objective]
        steps = sum(now[2] - then[2] for now, then in zip(after.travel, before.travel, strict=True))
        outside = steps - spent.sum()
        if self._objective != HOURS:  # time saved here is then spent elsewhere, so count the delay
            spent = spent - moves * PACE_OF_ONE / engine.streets.links["pace"]
        return Outcome(
            among,
            hours,
            finished,
            after.waiting,
            engine.find_lock_steps()[0],
            self._areas.around_each(spent, outside),
        )


def _retimed(streets: Streets, signals: list[TimedSignal], plan: Plan) -> Streets:
    junctions, phase_ends = streets.junctions.copy(), streets.phase_ends.copy()
    cycles, offsets, firsts = junctions["cycle"], junctions["offset"], junctions["phases"]
    for signal, (offset, phases) in zip(signals, plan, strict=True):
        ends = list(accumulate(filter(None, phases)))  # the kernel has no phase of 0 steps
        for junction in signal.junctions:
            cycles[junction], offsets[junction] = ends[-1], offset
            phase_ends[firsts[junction] : firsts[junction] + len(ends)] = ends
    return streets._replace(junctions=junctions, phase_ends=phase_ends)
