"""A simulation that is being watched: what it looks like now, and what it has just done."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.network.engine import Engine
from bml_od.network.graph.grid import grid
from bml_od.network.scenario.settings import Scenario
from bml_od.network.signals import green_turns
from bml_od.network.simulation import Simulation, begin, drivers_in
from bml_od.network.updates import update
from bml_od.network.vehicles import started
from bml_od.network.watching.journey import Journey, Trails, journey_of
from bml_od.network.watching.lights import LaneLights
from bml_od.network.watching.readings import Readings, window_of
from bml_od.network.watching.snapshot import Earlier, Rings, Snapshot, places_in, snapshot_of
from bml_od.settings.declaring import Trait, settings_of
from bml_od.traffic.measures import Result
from bml_od.traffic.past import Past

# A large city is surveyed only every few steps, and its rings are looked for less often still.
_VEHICLES_SURVEYED_PER_STEP, _LOCKED_VEHICLES_PER_STEP = 20_000, 60
_SIZE_OF_A_VEHICLE, _SIZE_OF_A_LINK = 8, 3  # in a copy, as so many cells of the lattice
_WAYS_IN_A_CELL = 20
_AT_THE_START = [name for name, s in settings_of(Scenario).items() if s.has(Trait.FIXED)]


class Moment(NamedTuple):
    engine: Engine
    readings: Readings
    """They average the steps before it, which the engine has forgotten."""
    passages: int
    """How many the trails had."""

    @property
    def time(self) -> int:
        return self.engine.time

    def copy(self) -> "Moment":
        return Moment(self.engine.copy(with_controller=False), self.readings.copy(), self.passages)


class Watch:
    """Advances a simulation just as `step` would. It is all that the viewer knows of one."""

    _snapshot: Snapshot | None
    _rings: Rings | None

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, engine = simulation, simulation._engine
        self.has_given_vehicles = bool(engine.placed) and not engine.has_random_trips
        """If so, the scenario alone cannot start it again."""
        self.topology, self.cells = engine.layout.topology, np.array(engine.layout.cells)
        self._lights = LaneLights(engine.streets)
        self._start = engine.copy(with_controller=False)
        self.begin(engine)

    def begin(self, engine: Engine) -> None:
        sizes = len(engine.traffic.vehicles.records), len(engine.traffic.links)
        own_ways = engine.ways.first.size // _WAYS_IN_A_CELL if engine.reports else 0
        size = _SIZE_OF_A_VEHICLE * sizes[0] + _SIZE_OF_A_LINK * sizes[1] + own_ways
        self._past = Past[Moment](size)
        self._trails = Trails()
        self.first_lock: int | None = None
        """Its step, even if the lock has been opened since."""
        self._attach(Moment(engine, Readings(engine), 0))

    def _attach(self, moment: Moment) -> None:
        self._past.keep(moment, follows_a_change=False)
        engine, self.readings, passages = moment
        engine.controller = self.simulation._engine.controller
        self._engine = self.simulation._engine = engine
        self._trails.go_back(passages)
        self._earlier: Earlier | None = None
        self._greens_before: NDArray[Any] | None = None
        self._surveyed_at = engine.time
        self._find_locks(afresh=True)

    @property
    def _now(self) -> Moment:
        return Moment(self._engine, self.readings, self._trails.count)

    @property
    def latest(self) -> Result | None:
        return self.readings.latest

    @property
    def vehicle_count(self) -> int:
        return len(self._engine.records)

    @property
    def has_static_drivers(self) -> bool:
        return bool(self.drivers["static"])

    @property
    def unroutable(self) -> int:
        return int(self._engine.progress["unroutable"])

    @property
    def lights(self) -> LaneLights:
        if self._lights.streets.links is not self._engine.streets.links:
            self._lights = LaneLights(self._engine.streets)
        return self._lights

    def shown(self, in_the_last_step: bool) -> NDArray[Any]:
        """The states of the `lights`: in the coming step, or in the last one."""
        before = self._greens_before if in_the_last_step else None
        return self.lights.under(green_turns(self._engine) if before is None else before)

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            locked = np.flatnonzero(np.isin(self._engine.records["id"], self._locked_ids))
            self._snapshot = snapshot_of(self._engine, self._earlier, locked)
        return self._snapshot

    @property
    def rings(self) -> Rings:
        """Under the same rules, a ring stays. So only a new one can be missed for a few steps."""
        engine = self._engine
        if self._rings is None:
            self._rings_at = engine.time, self.locked_count
            waiter, holder = map(places_in(engine).only, engine.locks().waits_in_rings())
            is_behind = (holder.link == waiter.link) & (holder.place == waiter.place + 1)
            self._rings = Rings(waiter, holder, ~is_behind)
        return self._rings

    def journey(self, id: int) -> Journey | None:
        """None if no vehicle has that id now."""
        slots = np.flatnonzero(self._engine.records["id"] == id)
        return journey_of(self._engine, self._trails, int(slots[0])) if len(slots) else None

    def advance(self, steps: int) -> None:
        engine = self._engine
        self._past.keep_if_due(self._now)
        engine.advance(steps - 1, self._trails.add)
        self._earlier = Earlier(engine.records["id"].copy(), places_in(engine))
        engine.consult()
        self._greens_before = green_turns(engine)
        engine.advance(1, self._trails.add)
        self._snapshot = None

    def survey(self, if_due: bool = False) -> None:
        """Take a reading, and look for locks."""
        engine = self._engine
        pause = self.vehicle_count // _VEHICLES_SURVEYED_PER_STEP if if_due else 0
        if engine.time - self._surveyed_at > pause:
            self._surveyed_at = engine.time
            self._find_locks()
            self.readings.take(engine, (self.first_lock, self.gridlock_step))
        if self._rings and self.locked_count != self._rings_at[1]:
            pause = self.locked_count // _LOCKED_VEHICLES_PER_STEP if if_due else 0
            self._rings = None if engine.time - self._rings_at[0] > pause else self._rings

    def _find_locks(self, afresh: bool = False) -> None:
        engine, locks = self._engine, self._engine.locks()
        self._locked_ids, self.locked_count = engine.records["id"][locks.slots], len(locks.slots)
        self._snapshot = None
        self._rings = None if afresh else self._rings
        self.drivers = drivers_in(self.simulation)
        if self.first_lock is None and locks.first_step is not None:
            self.first_lock = max(locks.first_step, engine.changed_at)
        is_stuck = self.locked_count and locks.all_are_locked
        self.gridlock_step = self.simulation.gridlock_step if is_stuck else None

    # Changes

    def update(self, **settings: Any) -> None:
        self.simulation.update(**settings)
        self._past.keep(self._now)
        self._find_locks(afresh=True)

    def switch_signal(self, junction: int) -> None:
        """Gives a manual one its next choice."""
        signals = self._engine.traffic.lights.signals
        wanted = signals["choice"] + (signals["junction"] == junction)
        self.simulation.set_phases(wanted % signals["choices"])
        self._past.keep(self._now)

    def restarted(self, **settings: Any) -> Engine:
        """At the step where watching began, with the present settings and these.

        The steps before that keep the drivers and signals that they had. It may be slow, so it
        changes nothing, and another thread can call it.
        """
        scenario, start = replace(self._engine.scenario, **settings), self._start
        fixed = {name: getattr(scenario, name) for name in _AT_THE_START}
        if all(value == getattr(start.scenario, name) for name, value in fixed.items()):
            engine = start.copy()
        else:
            (engine := started(replace(start.scenario, **fixed))).advance(start.time)
        update(engine, vars(scenario))
        return engine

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
        while (engine := self._engine).time < time:  # to the start of the last reading, and on
            self.advance(max(time - engine.time - window_of(engine), 0) or time - engine.time)
            self.survey()


def watched(engine: Engine) -> Simulation:
    return Simulation._of(engine)


@cache
def precompile() -> None:
    """A small town that locks, so that no later frame waits for the compiler."""
    watch = Watch(begin(Scenario(network=grid(3, 3), density=0.8)))
    watch.advance(300)
    watch.survey()
