"""Observes the signals that react to the traffic, since no table tells what they showed."""

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.engine import Engine
from bml_od.lattice.scenario.settings import Scenario


def are_adaptive(scenario: Scenario) -> bool:
    return scenario.signals not in ("none", "fixed")


class SignalLog:
    """Keeps the phases at the same steps as the trajectories."""

    phases: NDArray[np.int8]
    """[sample, crossing]"""

    def __init__(self, every: int) -> None:
        self._every = every

    def begin(self, engine: Engine, steps: int) -> None:
        self._end, self._first = engine.time + steps, engine.time // self._every + 1
        samples = self._end // self._every - self._first + 1
        self.phases = np.zeros((samples, engine.grid.crossings), np.int8)

    def due(self, engine: Engine) -> float:
        return engine.time + self._every - engine.time % self._every

    def look(self, engine: Engine) -> None:
        if engine.time % self._every == 0:
            if engine.time < self._end:  # as the next step is about to do
                engine.consult()
            self.phases[engine.time // self._every - self._first] = engine.phases().ravel()
