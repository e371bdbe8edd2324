"""A simulation that is being watched: what it looks like now, and what it has just done."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.threads import carry_on
from bml_od.lattice.engine import Engine
from bml_od.lattice.journey import Journey, journey_of
from bml_od.lattice.kernel.features.setup import needs_features
from bml_od.lattice.kernel.layout import BLOCK
from bml_od.lattice.kernel.logs.trails import empty_trails
from bml_od.lattice.kernel.state import ID_SHIFT, stayed
from bml_od.lattice.recording.readings import Readings
from bml_od.lattice.scenario.drivers import kinds_in_use
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation, begin
from bml_od.lattice.snapshot import IN_RING, LOCKED, UNLOCKED, Places, Snapshot, all_places
from bml_od.lattice.updates import change
from bml_od.lattice.waiting import in_a_ring

# A large grid is measured and searched for locks only every few steps, in proportion to its size.
_CELLS_SURVEYED_PER_STEP = 100_000


class Watch:
    """Advances a simulation just as `step` would. It is all that the viewer knows of one."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.before_features: Callable[[], None] = carry_on
        """Called before a change needs the kernel with features, which may be uncompiled."""
        self._attach(simulation._engine)

    def _attach(self, engine: Engine) -> None:
        self._engine = self.simulation._engine = engine
        self.grid, self.readings = engine.grid, Readings(engine)
        self.has_stepped, self.locked_count = False, 0
        self.phases_before = engine.phases()
        """The lights that the last step had."""
        self._before = np.zeros_like(engine.traffic.cells)
        self._locks = np.zeros(engine.traffic.cells.size, np.uint8)
        self._trails = empty_trails(len(engine.traffic.vehicles))
        self._surveyed_at = engine.time
        self._snapshot: Snapshot | None = None
        self._find_locks(afresh=True)

    @property
    def snapshot(self) -> Snapshot:
        self._snapshot = self._snapshot or Snapshot(self._engine, self._before, self._locks)
        return self._snapshot

    @property
    def vehicle_count(self) -> int:
        return int(np.count_nonzero(self._engine.traffic.cells))

    @property
    def kinds(self) -> tuple[str, ...]:
        """Of driver, in use."""
        return self._engine.kinds

    def came_from(self, ids: NDArray[np.intp]) -> Places:
        """Where the vehicles with these ids were one step ago."""
        earlier = np.flatnonzero(self._before != 0)
        cell_of = np.zeros(len(self._engine.traffic.vehicles), np.intp)
        cell_of[self._before[earlier] >> ID_SHIFT] = earlier
        return all_places(self.grid).only(cell_of[ids])

    def standing(self) -> NDArray[np.float32]:
        """[row, column]: the vehicles that stood in the last step, at or before each crossing."""
        grid, stood = self.grid, stayed(self._before, self._engine.traffic.cells)
        per_link = stood.view(np.uint8).reshape(-1, grid.spacing, BLOCK).sum(1, np.float32)
        counts: NDArray[np.float32] = per_link.reshape(len(per_link), 4, -1).sum(1).ravel()
        return counts[: grid.crossings].reshape(grid.rows, -1)

    def journey(self, id: int) -> Journey | None:
        """None if no vehicle has that id now."""
        cells = self._engine.traffic.cells
        (found,) = np.nonzero((cells >> ID_SHIFT == id) & (cells != 0))
        return journey_of(self._engine, self._trails, int(found[0])) if len(found) else None

    def advance(self, steps: int) -> None:
        engine = self._engine
        engine.advance(steps - 1, self._trails)
        np.copyto(self._before, engine.traffic.cells)
        engine.consult()
        self.phases_before = engine.phases()
        engine.advance(1, self._trails)
        self.has_stepped, self._snapshot = True, None

    def survey(self, if_due: bool = False) -> None:
        """Take a reading, and look for locks."""
        pause = self._locks.size // _CELLS_SURVEYED_PER_STEP if if_due else 0
        if self._engine.time - self._surveyed_at > pause:
            self._surveyed_at = self._engine.time
            self.readings.take(self._engine)
            self._find_locks()

    def update(self, **settings: Any) -> None:
        scenario = replace(self._engine.scenario, **settings)
        if needs_features(scenario, kinds_in_use(scenario, ())):
            self.before_features()
        change(self._engine, settings)
        self._find_locks(afresh=True)

    def restart(self, **settings: Any) -> None:
        """From step 0. A new density replaces any trips that the user gave."""
        trips = None if "density" in settings else self._engine.trips
        engine = Engine(replace(self._engine.scenario, **settings), trips)
        engine.controller = self._engine.controller
        self._attach(engine)

    def switch_signal(self, x: int, y: int) -> None:
        """Give the green of a manual signal to the other axis."""
        assert self._engine.traffic.features
        grid, lights = self.grid, self._engine.traffic.features.lights
        axes = lights.north_south[: grid.crossings] != 0
        axes[y // grid.spacing * grid.columns + x // grid.spacing] ^= True
        self._engine.set_phases(axes)

    def _find_locks(self, afresh: bool = False) -> None:
        words = self._engine.locked()
        count = int(np.count_nonzero(words))
        if afresh or count != self.locked_count:  # under the same rules, locks only grow
            cells = np.flatnonzero(words)
            self._locks[:], self.locked_count, self._snapshot = UNLOCKED, count, None
            self._locks[cells] = np.where(in_a_ring(self._engine, cells, words), IN_RING, LOCKED)


def has_features(simulation: Simulation) -> bool:
    return simulation._engine.traffic.features is not None


@cache
def rehearse(with_features: bool = False) -> None:
    """Compile, or load, all the code that a Watch may call on."""
    scenario = Scenario(width=6, density=0.8, signals="fixed", yield_to_oncoming=with_features)
    watch = Watch(begin(Simulation, scenario))
    watch.update(dynamic_share=0.1)
    watch.advance(100)
    watch.survey()
