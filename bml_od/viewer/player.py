"""Paces an engine for watching, and keeps what the pictures need. It knows nothing of pygame."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.engine import Cells, Engine
from bml_od.lattice.journey import Journey, journey_of
from bml_od.lattice.kernel.features.setup import needs_features
from bml_od.lattice.kernel.features.trails import empty_trails
from bml_od.lattice.kernel.layout import BLOCK
from bml_od.lattice.kernel.state import ID_SHIFT, stayed
from bml_od.lattice.readings import KEPT, Reading, Readings
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.updates import change
from bml_od.lattice.waiting import in_a_ring

FLAT_OUT = math.inf
UNLOCKED, LOCKED, IN_RING = range(3)

# How long the engine may keep a frame waiting.
_SECONDS_PER_FRAME = 0.012
_SECONDS_FLAT_OUT = 0.05
# A large grid is measured and searched for locks only every few steps, in proportion to its size.
_CELLS_SURVEYED_PER_STEP = 100_000
_HEAT_MEMORY_STEPS = 20


class Player:
    def __init__(self, engine: Engine, speed: float, steps: int | None = None) -> None:
        self.speed, self.paused = speed, False
        self.steps_left = math.inf if steps is None else steps
        self.earlier: list[Reading] = []
        """Where the runs before this one ended."""
        self.before_features: Callable[[], None] = lambda: None
        """Called before a change needs the kernel with features, which may be uncompiled."""
        self._watch(engine)

    def _watch(self, engine: Engine) -> None:
        self.engine = engine
        self.readings = Readings(engine)
        self.before = engine.traffic.cells.copy()
        """The cells one step ago."""
        self._phases_before = engine.phases()
        self.glide = 1.0
        """How far the picture has come from `before` to the present, from 0 to 1."""
        self.has_stepped = False
        self.locks = np.zeros(engine.traffic.cells.size, np.uint8)
        """Per cell: UNLOCKED, LOCKED or IN_RING."""
        self.locked_count = 0
        self.journey: Journey | None = None
        self._trails = empty_trails(len(engine.traffic.vehicles))
        self._heat: tuple[int, NDArray[np.float32]] | None = None
        self._seconds_per_step, self._surveyed_at = _SECONDS_PER_FRAME, engine.time
        self._find_locks(afresh=True)

    @property
    def vehicle_count(self) -> int:
        return int(np.count_nonzero(self.engine.traffic.cells))

    @property
    def has_informed(self) -> bool:
        features = self.engine.traffic.features
        return bool(features and features.information.interval)

    @property
    def phases(self) -> NDArray[np.int8]:
        """While vehicles glide, the lights that let them go; at rest, those of the coming step."""
        return self._phases_before if self.glide < 1 else self.engine.phases()

    @property
    def finished(self) -> bool:
        return self.steps_left == 0 and self.glide == 1

    def play(self, seconds: float, most_steps: float = math.inf) -> None:
        """Let this much time pass. When paused, the step under way still glides to its end."""
        if self.paused or not self.steps_left:
            self.glide = min(1, self.glide + seconds * max(self.speed, 4) + 1e-9)
            self._survey()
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
        self._survey()

    def advance(self, steps: int) -> None:
        if steps < 1:
            return
        engine, start = self.engine, perf_counter()
        engine.advance(steps - 1, self._trails)
        np.copyto(self.before, engine.traffic.cells)
        engine.consult()
        self._phases_before = engine.phases()
        engine.advance(1, self._trails)
        self._seconds_per_step = max((perf_counter() - start) / steps, 1e-7)
        self.steps_left -= steps
        self.has_stepped = True
        if engine.time - self._surveyed_at > self.locks.size // _CELLS_SURVEYED_PER_STEP:
            self._survey()
        self._follow()

    def update(self, **settings: Any) -> None:
        if needs_features(replace(self.engine.scenario, **settings)):
            self.before_features()
        change(self.engine, settings)
        self._find_locks(afresh=True)
        self._follow()

    def restart(self, **settings: Any) -> None:
        """From step 0. A new density replaces any trips that the user gave."""
        trips = None if "density" in settings else self.engine.trips
        if self.readings.recent:
            self.earlier = [*self.earlier[-KEPT:], self.readings.recent[-1]]
        engine = Engine(replace(self.engine.scenario, **settings), trips)
        engine.controller = self.engine.controller
        self._watch(engine)

    def select(self, cell: int | None) -> None:
        self.journey = None if cell is None else journey_of(self.engine, self._trails, cell)

    def moved(self, cells: Cells) -> NDArray[np.bool_]:
        """Whether the vehicles in these cells came there in the last step."""
        return ~stayed(self.before[cells], self.engine.traffic.cells[cells]) | (
            not self.has_stepped
        )

    def heat(self) -> NDArray[np.float32]:
        """[row, column]: the share of the places that lead to a crossing where a vehicle stands."""
        engine = self.engine
        if self._heat and self._heat[0] == engine.time:
            return self._heat[1]
        grid, cells = engine.grid, engine.traffic.cells
        standing = stayed(self.before, cells) & self.has_stepped
        per_link = standing.view(np.uint8).reshape(-1, grid.spacing, BLOCK).sum(1, np.float32)
        per_crossing = per_link.reshape(len(per_link), 4, -1).sum(1).ravel()[: grid.crossings]
        heat: NDArray[np.float32] = per_crossing.reshape(grid.rows, -1) / (4 * grid.spacing - 4)
        if self._heat:
            then, old = self._heat
            heat += (old - heat) * math.exp((then - engine.time) / _HEAT_MEMORY_STEPS)
        self._heat = (engine.time, heat) if self.has_stepped else None
        return heat

    def _survey(self) -> None:
        if self._surveyed_at < self.engine.time:
            self._surveyed_at = self.engine.time
            self.readings.take(self.engine)
            self._find_locks()

    def _find_locks(self, afresh: bool = False) -> None:
        words = self.engine.locked()
        count = int(np.count_nonzero(words))
        if afresh or count != self.locked_count:  # under the same rules, locks only grow
            cells = np.flatnonzero(words)
            self.locks[:], self.locked_count = UNLOCKED, count
            self.locks[cells] = np.where(in_a_ring(self.engine, cells, words), IN_RING, LOCKED)

    def _follow(self) -> None:
        """Keep up with the selected vehicle until its trip ends."""
        if self.journey:
            id, traffic = self.journey.id, self.engine.traffic
            (found,) = np.nonzero((traffic.cells >> ID_SHIFT == id) & (traffic.cells != 0))
            same_trip = traffic.vehicles[id]["started"] == self.journey.started
            self.select(int(found[0]) if len(found) and same_trip else None)


@cache
def rehearse(with_features: bool = False) -> None:
    """Compile, or load, all the code that a player may call on."""
    scenario = Scenario(width=6, density=0.8, signals="fixed", yield_to_oncoming=with_features)
    player = Player(Engine(scenario), speed=1)
    player.update(dynamic_share=0.1)
    player.skip(100)
