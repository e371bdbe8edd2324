"""Paces a simulation for watching, and follows one vehicle. It knows nothing of pygame."""

import math
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.journey import Journey
from bml_od.lattice.recording.readings import KEPT, Reading
from bml_od.lattice.simulation import Simulation
from bml_od.lattice.watch import Watch

FLAT_OUT = math.inf

# How long the engine may keep a frame waiting.
_SECONDS_PER_FRAME = 0.012
_SECONDS_FLAT_OUT = 0.05
_HEAT_MEMORY_STEPS = 20


class Player:
    def __init__(self, simulation: Simulation, speed: float, steps: int | None = None) -> None:
        self.simulation, self.watch = simulation, Watch(simulation)
        self.speed, self.paused = speed, False
        self.steps_left = math.inf if steps is None else steps
        self.earlier: list[Reading] = []
        """Where the runs before this one ended."""
        self._rewind()

    def _rewind(self) -> None:
        self.glide = 1.0
        """How far the picture has come through the last step, from 0 to 1."""
        self.journey: Journey | None = None
        self._heat: tuple[int, NDArray[np.float32]] | None = None
        self._seconds_per_step = _SECONDS_PER_FRAME

    @property
    def phases(self) -> NDArray[np.int8]:
        """While vehicles glide, the lights that let them go; at rest, those of the coming step."""
        return self.watch.phases_before if self.glide < 1 else self.simulation.phases

    @property
    def finished(self) -> bool:
        return self.steps_left == 0 and self.glide == 1

    def play(self, seconds: float, most_steps: float = math.inf) -> None:
        """Let this much time pass. When paused, the step under way still glides to its end."""
        if self.paused or not self.steps_left:
            self.glide = min(1, self.glide + seconds * max(self.speed, 4) + 1e-9)
            self.watch.survey()
            return
        budget = _SECONDS_FLAT_OUT if self.speed == FLAT_OUT else _SECONDS_PER_FRAME
        most = min(most_steps, self.steps_left, max(1, int(budget / self._seconds_per_step)))
        reached = most + 1 if self.speed == FLAT_OUT else self.glide + seconds * self.speed
        due = math.ceil(reached - 1e-9) - 1
        self.advance(int(min(due, most)))
        self.glide = min(1, reached - min(due, most) + 1e-9)

    def step(self) -> None:
        """Pause, and glide on by one step."""
        self.paused = True
        if self.steps_left:
            self.advance(1)
            self.glide = 0

    def skip(self, steps: int) -> None:
        """Advance in enough pieces to fill the charts."""
        pieces = min(steps, KEPT)
        for piece in range(pieces):
            self.advance((steps + piece) // pieces)
            self.heat()
        self.watch.survey()

    def advance(self, steps: int) -> None:
        if steps < 1:
            return
        start = perf_counter()
        self.watch.advance(steps)
        self._seconds_per_step = max((perf_counter() - start) / steps, 1e-7)
        self.steps_left -= steps
        self.watch.survey(if_due=True)
        self._follow()

    def update(self, **settings: Any) -> None:
        self.watch.update(**settings)
        self._follow()

    def restart(self, **settings: Any) -> None:
        if recent := self.watch.readings.recent:
            self.earlier = [*self.earlier[-KEPT:], recent[-1]]
        self.watch.restart(**settings)
        self._rewind()

    def select(self, id: int | None) -> None:
        self.journey = None if id is None else self.watch.journey(id)

    def heat(self) -> NDArray[np.float32]:
        """[row, column]: the share of the places that lead to a crossing where a vehicle stands."""
        time = self.simulation.time
        if self._heat and self._heat[0] == time:
            return self._heat[1]
        heat = self.watch.standing()
        heat /= 4 * self.watch.grid.spacing - 4
        if self._heat:
            then, old = self._heat
            heat += (old - heat) * math.exp((then - time) / _HEAT_MEMORY_STEPS)
        self._heat = (time, heat) if self.watch.has_stepped else None
        return heat

    def _follow(self) -> None:
        """Keep up with the selected vehicle until its trip ends."""
        if self.journey:
            now = self.watch.journey(self.journey.id)
            self.journey = now if now and now.started == self.journey.started else None
