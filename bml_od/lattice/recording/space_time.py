"""One street over time: watched step by step, or picked from a recording's trajectories."""

from typing import TYPE_CHECKING

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.layout import cell_at
from bml_od.lattice.kernel.state import stayed
from bml_od.lattice.recording.street import EMPTY, MOVING, STANDING, SpaceTime, street_named
from bml_od.lattice.scenario.grid import EAST, Grid
from bml_od.messages.errors import require

if TYPE_CHECKING:
    import pandas as pd


class StreetHistory:
    """Both lanes of one street, such as "y=6", after each of the measured steps."""

    def __init__(self, street: str) -> None:
        self._name = street

    def begin(self, engine: Engine, steps: int) -> None:
        street = street_named(self._name, engine.grid, steps)
        along = np.arange(street.cells)
        headings = np.array([[street.axis], [street.axis + 2]])
        x, y = (along, street.at) if street.axis == EAST else (street.at, along)
        self._cells = cell_at(x, y, headings, engine.grid)[0]
        self._words = engine.traffic.cells[self._cells]
        states = np.zeros((steps, 2, street.cells), np.uint8)
        self.seen = SpaceTime(street, range(engine.time + 1, engine.time + steps + 1), states)

    def due(self, engine: Engine) -> float:
        return engine.time + 1

    def look(self, engine: Engine) -> None:
        words = engine.traffic.cells[self._cells]
        state = np.where(stayed(self._words, words), STANDING, MOVING)
        self.seen.states[self.seen.steps.index(engine.time)] = np.where(words, state, EMPTY)
        self._words = words


def space_time_of(trajectories: "pd.DataFrame", sampled: range, name: str, grid: Grid) -> SpaceTime:
    """It starts at the second sample, since the first cannot tell who stood."""
    require(len(sampled) > 1, "a space-time diagram needs trajectories from two steps or more")
    street = street_named(name, grid, len(sampled))
    along, across = ("x", "y") if street.axis == EAST else ("y", "x")
    on_it = (trajectories[across] == street.at) & (trajectories["heading"] % 2 == street.axis)
    rows = trajectories[on_it]
    trips = np.full((len(sampled), 2, street.cells), -1)
    sample = (rows["step"] - sampled.start) // sampled.step
    trips[sample, rows["heading"] // 2, rows[along]] = rows["trip"]
    states = np.where(trips[1:] == trips[:-1], np.uint8(STANDING), np.uint8(MOVING))
    states[trips[1:] < 0] = EMPTY
    return SpaceTime(street, sampled[1:], states)
