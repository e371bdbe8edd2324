"""One city of the lattice that is being watched. It draws nothing."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.journey import Journey
from bml_od.lattice.picture.camera import GridCamera
from bml_od.lattice.readings import KEPT, Reading
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation
from bml_od.lattice.watch import Watch
from bml_od.viewer.pane import CityPane

_HEAT_MEMORY_STEPS = 20


class Pane(CityPane):
    watch: Watch
    journey: Journey | None

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(Watch(simulation))
        self.camera: GridCamera = GridCamera(self.watch.grid)
        self.earlier: list[Reading] = []
        """Where the runs before this one ended."""

    def _forget(self) -> None:
        super()._forget()
        self._heat: tuple[int, NDArray[np.float32]] | None = None
        self._traced: Reading | None = None

    @property
    def scenario(self) -> Scenario:
        return self.watch.simulation.scenario

    @property
    def phases(self) -> NDArray[np.int8]:
        """While vehicles glide, the lights that let them go; at rest, those of the coming step."""
        return self.watch.phases_before if self.glide < 1 else self.watch.simulation.phases

    def survey(self, if_due: bool = False) -> None:
        self.watch.survey(if_due)
        if (recent := self.watch.readings.recent) and recent[-1] is not self._traced:
            self._traced = recent[-1]
            self.trace.add(recent[-1].time, vars(recent[-1].result))

    def restart(self, **settings: Any) -> None:
        recent, old = self.watch.readings.recent, self.watch.grid
        self.watch.restart(**settings)
        self.earlier = [*self.earlier[-KEPT:], *list(recent)[-1:]]
        self.camera.grid, self.trace = self.watch.grid, self.trace.restarted(self.simulation.time)
        if old.has_walls != self.watch.grid.has_walls:
            self.camera.fit()
        self._forget()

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
