"""Observes the signals that react to the traffic, since no table tells what they showed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SignalLog:
    """Keeps what `read` gives for an engine, at the same steps as the trajectories."""

    shown: NDArray[Any]
    """A row for each sample."""

    def __init__(self, every: int, read: Callable[[Any], NDArray[Any]]) -> None:
        self._every, self._read = every, read

    def begin(self, engine: Any, steps: int) -> None:
        self._end, self._first = engine.time + steps, engine.time // self._every + 1
        samples, now = self._end // self._every - self._first + 1, self._read(engine)
        self.shown = np.zeros((samples, now.size), now.dtype)

    def due(self, engine: Any) -> float:
        return int(engine.time + self._every - engine.time % self._every)

    def look(self, engine: Any) -> None:
        if engine.time % self._every == 0:
            if engine.time < self._end:  # as the next step is about to do
                engine.consult()
            self.shown[engine.time // self._every - self._first] = self._read(engine).ravel()


def plan_of(states: NDArray[Any], recording: Any) -> tuple[int, NDArray[Any], NDArray[Any]]:
    """One signal's logged states, as the offset, the ends and the states of a replay's Timeline."""
    start, every = recording.steps[0], recording.every
    lasts = np.flatnonzero(np.diff(states, append=~states[-1:]))
    return start + -start % every, (lasts + 1) * every, states[lasts]
