"""The viewer's live readings."""

from collections import deque
from copy import copy
from typing import NamedTuple

from bml_od.lattice.engine import Engine
from bml_od.traffic.measures import Result, Totals, whole_cycles

KEPT = 400
_LEAST_WINDOW = 30


class Reading(NamedTuple):
    time: int
    density: float
    result: Result


def window_of(engine: Engine) -> int:
    cycle = engine.constants.cycle if engine.constants.fixed_signals else 1
    return whole_cycles(_LEAST_WINDOW, cycle)


class Readings:
    """Each reading averages the last few dozen steps: whole cycles, to avoid oscillation."""

    def __init__(self, engine: Engine) -> None:
        self.recent: deque[Reading] = deque(maxlen=KEPT)
        self._totals: deque[tuple[int, Totals]] = deque([(engine.time, engine.totals())])

    @property
    def latest(self) -> Result | None:
        return self.recent[-1].result if self.recent else None

    @property
    def arrived(self) -> int:
        """The trips that had ended by the last one."""
        return self._totals[-1][1].arrived

    def copy(self) -> "Readings":
        twin = copy(self)
        twin.recent, twin._totals = self.recent.copy(), self._totals.copy()
        return twin

    def take(self, engine: Engine) -> None:
        window = window_of(engine)
        while len(self._totals) > 1 and self._totals[1][0] <= engine.time - window:
            self._totals.popleft()
        then, before = self._totals[0]
        now = engine.totals()
        self._totals.append((engine.time, now))
        steps = engine.time - then
        pairs = zip(now.tallies, before.tallies, strict=True)
        vehicles = sum(new[1] - old[1] for new, old in pairs) / steps
        density = vehicles / engine.grid.lane_cells
        self.recent.append(Reading(engine.time, density, engine.measure(before, now, steps)))
