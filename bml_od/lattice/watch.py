"""A simulation that is being watched: what it looks like now, and what it has just done."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.engine import Engine
from bml_od.lattice.journey import Journey, journey_of
from bml_od.lattice.kernel.layout import BLOCK, place_of
from bml_od.lattice.kernel.logs.trails import empty_trails
from bml_od.lattice.kernel.state import ID_SHIFT, stayed
from bml_od.lattice.readings import Readings, window_of
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation
from bml_od.lattice.snapshot import IN_RING, LOCKED, UNLOCKED, Places, Snapshot, all_places
from bml_od.lattice.updates import change
from bml_od.lattice.waiting import NOBODY, blockers, in_a_ring
from bml_od.settings.declaring import Trait, settings_of
from bml_od.traffic.drivers import STATIC
from bml_od.traffic.measures import Result
from bml_od.traffic.past import Past

# A large grid is measured and searched for locks only every few steps, in proportion to its size.
_CELLS_SURVEYED_PER_STEP = 100_000
_AT_THE_START = [name for name, s in settings_of(Scenario).items() if s.has(Trait.FIXED)]


class Moment(NamedTuple):
    engine: Engine
    readings: Readings
    """They average the steps before it, which the engine has forgotten."""

    @property
    def time(self) -> int:
        return self.engine.time

    def copy(self) -> "Moment":
        return Moment(self.engine.copy(with_controller=False), self.readings.copy())


class Rings(NamedTuple):
    """Each vehicle of the rings, and one that it waits for."""

    waiter: Places
    holder: Places
    is_at_the_front: NDArray[np.bool_]


class Watch:
    """Advances a simulation just as `step` would. It is all that the viewer knows of one."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, engine = simulation, simulation._engine
        self._incidents = engine.scenario.incidents
        self._start = engine.copy(with_controller=False) if engine.time else None
        self._begin(engine)

    def _begin(self, engine: Engine) -> None:
        self._past = Past[Moment](engine.traffic.cells.size)
        self.first_lock: int | None = None
        """Its step, even if the lock has been opened since."""
        self._attach(Moment(engine, Readings(engine)))

    def _attach(self, moment: Moment) -> None:
        self._past.keep(moment, follows_a_change=False)
        engine, self.readings = moment
        engine.controller = self.simulation._engine.controller
        self._engine = self.simulation._engine = engine
        self.grid = engine.grid
        self.has_stepped, self.locked_count = False, 0
        self.phases_before = engine.phases()
        """The lights that the last step had."""
        self._before = np.zeros_like(engine.traffic.cells)
        self._locks = np.zeros(engine.traffic.cells.size, np.uint8)
        self._trails = empty_trails(len(engine.traffic.vehicles))
        self._surveyed_at = engine.time
        self._snapshot: Snapshot | None = None
        self._rings: Rings | None = None
        self._find_locks(afresh=True)

    @property
    def _now(self) -> Moment:
        return Moment(self._engine, self.readings)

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

    @property
    def arrived(self) -> int:
        """As of the last reading."""
        return self.readings.arrived

    @property
    def latest(self) -> Result | None:
        return self.readings.latest

    @property
    def has_static_drivers(self) -> bool:
        return STATIC in self.snapshot.driver

    @property
    def gridlock_step(self) -> int | None:
        return self.simulation.gridlock_step

    @property
    def rings(self) -> Rings:
        if self._rings is None:
            is_in_a_ring = self._locks == IN_RING
            cells, places = np.flatnonzero(is_in_a_ring), all_places(self.grid)
            held_by = blockers(self._engine, cells, is_in_a_ring.astype(np.uint32))
            waiter, holder = cells[np.nonzero(held_by != NOBODY)[0]], held_by[held_by != NOBODY]
            is_seated = place_of(waiter, self.grid.spacing) == self.grid.spacing - 1
            is_at_the_front = is_seated | (holder != waiter + BLOCK)
            self._rings = Rings(places.only(waiter), places.only(holder), is_at_the_front)
        return self._rings

    def came_from(self, ids: NDArray[np.intp]) -> Places:
        """Where the vehicles with these ids were one step ago."""
        earlier = np.flatnonzero(self._before != 0)
        cell_of = np.zeros(len(self._engine.traffic.vehicles), np.intp)
        cell_of[self._before[earlier] >> ID_SHIFT] = earlier
        return all_places(self.grid).only(cell_of[ids])

    def standing(self) -> NDArray[np.float32]:
        """[row, column]: the vehicles that stood in the last step, at or before each crossing."""
        grid = self.grid
        stood = stayed(self._before, self._engine.traffic.cells)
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
        self._past.keep_if_due(self._now)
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
        change(self._engine, settings)
        self._past.keep(self._now)
        self._find_locks(afresh=True)

    def restarted(self, **settings: Any) -> Scenario:
        """The scenario of a restart, which has none of the incidents that were added since."""
        return replace(self._engine.scenario, **{"incidents": self._incidents, **settings})

    def restart(self, from_nothing: bool = False, **settings: Any) -> None:
        """From where watching began, if the settings allow. A new density replaces given trips."""
        self._start = None if from_nothing else self._start
        scenario, start = self.restarted(**settings), self._start
        if start and all(getattr(scenario, n) == getattr(start.scenario, n) for n in _AT_THE_START):
            change(engine := start.copy(), vars(scenario))
        else:
            engine = Engine(
                scenario, None if from_nothing or "density" in settings else self._engine.trips
            )
        self._begin(engine)

    def pin(self, time: int) -> None:
        """So that one can always go back to this step, if one can now."""
        self._past.pin(time)

    def can_go_back(self, time: int) -> bool:
        return self._past.before(time) is not None

    def go_back(self, time: int) -> None:
        """With the settings that held then."""
        kept, lock = self._past.before(time), self.first_lock
        assert kept
        self.first_lock = lock if lock is not None and lock <= time else None
        self._attach(kept.copy())
        while (engine := self._engine).time < time:  # step by step through the reading's window
            self.advance(max(time - engine.time - window_of(engine), 1))
            self.survey(if_due=True)
        self.survey()

    def switch_signal(self, x: int, y: int) -> None:
        """Give the green of a manual signal to the other axis."""
        assert self._engine.traffic.features
        grid, lights = self.grid, self._engine.traffic.features.lights
        axes = lights.north_south[: grid.crossings] != 0
        axes[y // grid.spacing * grid.columns + x // grid.spacing] ^= True
        self._engine.set_phases(axes)
        self._past.keep(self._now)

    def _find_locks(self, afresh: bool = False) -> None:
        words = self._engine.locked()
        count = int(np.count_nonzero(words))
        if count and self.first_lock is None:
            # On a large grid the exact step would take a while, and this one is near enough.
            is_small = self._locks.size <= _CELLS_SURVEYED_PER_STEP
            self.first_lock = (is_small and self._engine.first_lock_step) or self._engine.time
        if afresh or count != self.locked_count:  # under the same rules, locks only grow
            cells = np.flatnonzero(words)
            self._locks[:] = UNLOCKED
            self.locked_count = count
            self._snapshot = self._rings = None
            self._locks[cells] = np.where(in_a_ring(self._engine, cells, words), IN_RING, LOCKED)
