"""The live readings: the measures of the last minute, and the speed on each link."""

import math
from collections import deque
from copy import copy

import numpy as np

from bml_od.network.bands import Floats
from bml_od.network.constants import PACE_OF_ONE
from bml_od.network.engine import Engine
from bml_od.network.free_speed import free_speed
from bml_od.traffic.measures import Result, measure, whole_cycles

_LEAST_WINDOW = 60
_ERA = 3600  # steps that share a free speed, which is too slow to find for every reading
_LINK_MEMORY_STEPS = 60
_FORGOTTEN = 0.3  # vehicle-steps


def window_of(engine: Engine) -> int:
    return whole_cycles(_LEAST_WINDOW, engine.scenario.cycle)


class Readings:
    def __init__(self, engine: Engine) -> None:
        self.latest: Result | None = None
        self._totals = deque([(engine.time, engine.totals())])
        self._found_for, self._free_speed = (-1, engine.scenario), math.nan
        self._on_links = engine.on_links()[:2]
        links, count = engine.records["link"], len(engine.traffic.links)
        moves = np.bincount(links, engine.traffic.vehicles.speed[: len(links)], count)
        self._recent = np.array([np.bincount(links, minlength=count), moves]) * bool(engine.time)
        """Each link's vehicle-steps and moves, with less weight for older ones."""
        self._limits = engine.streets.links["pace"] / PACE_OF_ONE

    @property
    def arrived(self) -> int:
        """The trips that had ended by the last one."""
        return self._totals[-1][1].arrived

    def copy(self) -> "Readings":
        twin = copy(self)
        twin._totals = self._totals.copy()
        return twin

    def take(self, engine: Engine, lock_steps: tuple[int | None, int | None]) -> None:
        totals, steps = self._totals, engine.time - self._totals[-1][0]
        while len(totals) > 1 and totals[1][0] <= engine.time - window_of(engine):
            totals.popleft()
        (then, before), now = totals[0], engine.totals()
        totals.append((engine.time, now))
        sizes, alone = (engine.layout.lane_cells, engine.time - then), self._free_speed_in(engine)
        self.latest = measure(engine.scenario, *sizes, before, now, lock_steps, alone)

        earlier, self._on_links = self._on_links, engine.on_links()[:2]
        self._recent = (
            self._recent * math.exp(-steps / _LINK_MEMORY_STEPS) + self._on_links - earlier
        )

    def link_speeds(self) -> Floats:
        """As a share of the speed limit. NaN where nobody has driven lately."""
        steps, moves = self._recent
        return np.asarray(moves / np.where(steps > _FORGOTTEN, steps, np.nan) / self._limits)

    def _free_speed_in(self, engine: Engine) -> float:
        era = engine.time // _ERA
        if (era, engine.scenario) != self._found_for:
            speed = free_speed(engine, range(era * _ERA, (era + 1) * _ERA))
            self._found_for = era, engine.scenario
            self._free_speed = self._free_speed if math.isnan(speed) else speed
        return self._free_speed
