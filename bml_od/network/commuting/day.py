"""One day's run, and how long each vehicle took on each link."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.threads import Checkpoint
from bml_od.network.caveats import caveats_of
from bml_od.network.commuting.options import last_step
from bml_od.network.commuting.search import OUTSIDE, THROUGH, TO_THE_END
from bml_od.network.engine import Engine
from bml_od.network.kernel.state import ENDED, PASSAGE, Records
from bml_od.network.measures import Result
from bml_od.network.scenario.settings import Scenario
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.running import advance_observed

STAY = np.dtype([("part", "i1"), ("link", "i4"), ("since", "i8"), ("until", "i8"), ("over", "?")])
"""A vehicle's time on a link, or outside it. Unless it is `over`, the day ended first."""
_STEPS_PER_CHECK = 60


class Day(NamedTuple):
    result: Result
    caveats: list[str]
    stays: Records
    stranded: NDArray[np.bool_]
    """For each commuter, whether it never arrived."""


def run_day(
    scenario: Scenario, length: RunLength, commuters: NDArray[np.int64], checkpoint: Checkpoint
) -> Day:
    """It goes on after the measured steps, since a trip that is cut off would look fast."""
    engine = Engine(scenario, None, checkpoint)
    clock, end = _Clock(engine), last_step(scenario, length)
    advance_observed(engine, [clock], length.warmup)
    result = engine.run(RunLength(warmup=0, steps=length.steps), [clock])
    caveats = list(caveats_of(engine, length, result))
    while (stranded := clock.arrivals()[commuters] == 0).any() and engine.time < end:
        advance_observed(engine, [clock], min(_STEPS_PER_CHECK, end - engine.time))
    return Day(result, caveats, clock.stays(), stranded)


class _Clock:
    """An observer that keeps the kernel's log."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._passages, self._ended = engine, bytearray(), bytearray()
        self._arrivals = np.zeros(len(engine.scenario.trips), np.int64)

    def begin(self, engine: Engine, steps: int) -> None: ...

    def look(self, engine: Engine) -> None: ...

    def due(self, engine: Engine) -> float:
        return math.inf

    def log(self, passages: Records, ended: Records) -> None:
        self._ended += ended.tobytes()
        self._passages += passages.tobytes()

    def arrivals(self) -> NDArray[np.int64]:
        """By id, or 0 for a trip that has not ended."""
        ended, self._ended = np.frombuffer(self._ended, ENDED), bytearray()
        self._arrivals[ended["id"]] = ended["ended"]
        return self._arrivals

    def stays(self) -> Records:
        engine, passages = self._engine, np.frombuffer(self._passages, PASSAGE)
        order = np.argsort(passages["id"], kind="stable")
        ids, links = passages["id"][order], passages["link"][order]
        since = passages["came"][order]
        is_first, is_last = np.diff(ids, prepend=-1) != 0, np.diff(ids, append=-1) != 0
        arrival = self.arrivals()[ids]
        arrives, goes_on = is_last & (arrival > 0), ~is_last
        until = np.select([goes_on, arrives], [np.roll(since, -1), arrival], engine.time)
        part = np.where(arrives, TO_THE_END, THROUGH)
        given, waiting = engine.timetable.possible_from(0), engine.waiting_trips()
        due = given["depart"][np.argsort(given["id"])] + 1
        return np.concatenate(
            [
                _stays(part, links, since, until, goes_on | arrives),
                _stays(OUTSIDE, links[is_first], due[ids[is_first]], since[is_first], True),
                _stays(OUTSIDE, waiting["link"], waiting["depart"] + 1, engine.time, False),
            ]
        )


def _stays(*columns: object) -> Records:
    return np.asarray(np.rec.fromarrays(np.broadcast_arrays(*columns), STAY))  # type: ignore
