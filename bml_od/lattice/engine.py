"""Drives the compiled kernel from Python."""

from collections.abc import Callable, Collection, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.jit import call_variant, require_compiler, types_of
from bml_od.compiled.lanes import Words
from bml_od.compiled.memory import own_copy
from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.lattice.kernel import layout, state
from bml_od.lattice.kernel.departures import start_trip
from bml_od.lattice.kernel.features.hooks import begin, follow_streets
from bml_od.lattice.kernel.features.incidents import detector_counts
from bml_od.lattice.kernel.features.manual import AXIS, read_links, set_phases
from bml_od.lattice.kernel.features.setup import carry_over, features_for
from bml_od.lattice.kernel.features.signals import phases_of
from bml_od.lattice.kernel.features.state import Records
from bml_od.lattice.kernel.free_speed import free_speed, sample_of, with_given_trips
from bml_od.lattice.kernel.layout import link_counts
from bml_od.lattice.kernel.locks import EVERY_STEP, NOW_AND_THEN, SELDOM, mark_locked
from bml_od.lattice.kernel.logs.recording import advance_with_log
from bml_od.lattice.kernel.logs.state import Log
from bml_od.lattice.kernel.logs.trails import Trails, advance_with_trails
from bml_od.lattice.kernel.plugins.linking import check_answers, link
from bml_od.lattice.kernel.plugins.streets import EVERYONE, NOBODY
from bml_od.lattice.kernel.routing import turned
from bml_od.lattice.kernel.step import add_trips_under_way, advance, populate
from bml_od.lattice.kernel.threads import team_of, useful_threads
from bml_od.lattice.scenario.checks import check_room_to_start
from bml_od.lattice.scenario.derived import grid_of, vehicle_count
from bml_od.lattice.scenario.grid import most_vehicles
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.trips import Trip
from bml_od.messages.errors import InputError
from bml_od.traffic.drivers import DRIVERS, drivers_of, kinds_in_use
from bml_od.traffic.measures import Census, Result, Totals, Travel, measure
from bml_od.traffic.quantities import HOUR
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.running import Observer, advance_observed
from bml_od.traffic.settings import check_drivers
from bml_od.traffic.signals import check_manual, rules_in_use
from bml_od.traffic.steering import Steered

# Ctrl-C cannot stop compiled code, so each call gets only some milliseconds of work.
_CELL_STEPS_PER_CALL = 30_000_000
_DRAWS_PER_CALL = 200_000

Cells = NDArray[np.intp]
"""Indices into the kernel's cells."""

_NOBODY_OUTSIDE = [(0, 0, 0, 0)] * len(DRIVERS)
_NAME = f"U{max(map(len, DRIVERS))}"
VEHICLE_TABLE = np.dtype(
    [*((name, np.int64) for name in ("id", "x", "y", "heading", "dx", "dy")), ("driver", _NAME)]
)


class Engine(Steered):
    """The kernel's arrays for one scenario, and what can be done with them.

    `checkpoint` is called between calls of the kernel. It may raise, to stop a long run.
    """

    def __init__(
        self,
        scenario: Scenario,
        trips: Sequence[Trip] | None = None,
        checkpoint: Checkpoint = carry_on,
    ) -> None:
        require_compiler()
        self.scenario, self.trips = scenario, trips
        self.given_trips = sample_of(trips or ())
        """Some of the user's `trips`, for the free speed. A saved state keeps only these."""
        self.grid = grid_of(scenario)
        self.constants = state.constants_of(scenario)
        self.topology = layout.build_topology(self.grid.torus)
        self.checkpoint = checkpoint
        self.placed = vehicle_count(scenario) if trips is None else len(trips)
        """How many vehicles there were at the start."""
        self.handed_over = [0] * len(DRIVERS)
        """Per kind: the steps in `finished` that are of no finished trip, since drivers changed."""
        self.make_room(self.placed)
        for id, trip in enumerate(trips or ()):
            try:
                start_trip(self.grid, self.traffic, id, trip)
            except InputError as error:
                raise InputError(f"trip {id} {error}") from None
        self.set_up_features({trip.driver for trip in trips or ()})
        if trips is None:
            self._start_random_trips()

    @property
    def time(self) -> int:
        return int(self.traffic.progress["time"][0])

    @property
    def gridlock_step(self) -> int | None:
        step = int(self.traffic.progress["gridlock_step"][0])
        return None if step == state.NEVER else step

    @property
    def first_lock_step(self) -> int | None:
        seen = self.traffic.progress["first_lock_step"]
        earlier = self._earlier
        if seen[0] == state.NEVER:
            self.look_for_lock()
            if seen[0] == state.NEVER:
                return None
        # The lock was seen some steps late, unless no earlier state is kept.
        replay = earlier.progress[0]
        while state.NEVER < replay["time"] < seen[0]:
            self.checkpoint()
            steps = min(int(seen[0] - replay["time"]), self._steps_per_call)
            self._call(advance, self.topology, earlier, earlier, steps, EVERY_STEP, None)
            if replay["first_lock_step"] != state.NEVER:
                seen[0] = replay["first_lock_step"]
        return int(seen[0])

    def may_move(self) -> bool:
        """False once no step can change anything but the clock."""
        return self.gridlock_step is None and bool(self.scenario.demand or self.traffic.cells.any())

    def look_for_lock(self) -> None:
        """Needed whenever the state has been set from outside the kernel."""
        self._call(advance, self.topology, self.traffic, self._earlier, 0, EVERY_STEP, None)

    def make_room(self, vehicles: int) -> None:
        """Start again from empty streets, which `set_up_features` must then complete."""
        room = most_vehicles(self.grid) if self.scenario.demand else vehicles
        self.traffic = state.empty_traffic(self.topology, self.grid.spacing, room)

    def set_up_features(self, present: Collection[str], earlier: Scenario | None = None) -> None:
        """Those that the scenario needs with these drivers, continuing from the `earlier` ones."""
        scenario, traffic = self.scenario, self.traffic
        if self.constants.respawn:
            check_room_to_start(scenario, len(traffic.vehicles))
        check_drivers(scenario, present)
        self.kinds = kinds_in_use(scenario, present)
        features = features_for(scenario, traffic, self.kinds)
        work = traffic.cells.size
        if features:
            begin(traffic.cells, features)
            if earlier and traffic.features:
                features = carry_over(traffic.features, features, earlier, scenario)
            rows = features.sources.rows
            per_step = len(features.sites) + len(rows) + int(rows["rate"].sum()) // HOUR
            work *= 1 + features.information.links * bool(features.information.interval)
            work = work * (1 + 4 * len(rules_in_use(scenario))) + 20 * per_step
        self.traffic = (
            traffic._replace(features=features) if features or traffic.features else traffic
        )
        self._earlier = state.spare_for(self.traffic)
        self._steps_per_call = max(1, _CELL_STEPS_PER_CALL // work)
        self._link()
        if self.grid.has_walls:
            self._follow_streets(EVERYONE, 0)

    def _follow_streets(self, whom: int, new_trips: int) -> None:
        self._call(follow_streets, self.topology, self.traffic, whom, new_trips)

    def _link(self) -> None:
        """Needed whenever the arrays are new."""
        self._types = types_of((self.constants, self.topology, self.traffic))
        self._has_rules = bool(rules_in_use(self.scenario))
        for traffic in (self.traffic, self._earlier) if self.traffic.features else ():
            link(self.scenario, self.constants, self.topology, traffic)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.topology = layout.build_topology(self.grid.torus)
        self.traffic, self._earlier = own_copy((self.traffic, self._earlier))
        self._link()

    def __getstate__(self) -> dict[str, Any]:
        self.check_answers()
        return vars(self)

    def check_answers(self) -> None:
        """Once a rule has raised an error, the state is invalid, and further calls fail."""
        if self._has_rules and self.traffic.features:
            check_answers(self.scenario, self.traffic.features)

    def advance(self, steps: int, log: Trails | Log | None = None) -> None:
        # A controller may change the rules at any step, and workers would not see that.
        wanted = 1 if log is not None or self.controller else self.scenario.threads
        work = steps * self.traffic.cells.size
        threads = 1 if wanted == 1 else useful_threads(self.topology, work, wanted)
        if log is not None:
            kernel: Any = advance_with_log if isinstance(log, Log) else advance_with_trails
            self._advance(steps, kernel, log)
        elif threads == 1:
            self._advance(steps, advance, None)
        else:
            with team_of(self.constants, self.topology, self.traffic, threads) as team:
                self._advance(steps, advance, team)

    def _advance(self, steps: int, kernel: Callable[..., bool], last_argument: Any) -> None:
        chunk = self._steps_per_call
        looks = SELDOM if state.outgrows_the_cache(self.traffic) else NOW_AND_THEN
        while steps > 0:
            self.checkpoint()
            now = min(steps, chunk, self.consult()) if self.controller else min(steps, chunk)
            steps -= now
            arrays = self.topology, self.traffic, self._earlier
            if not self._call(kernel, *arrays, now, looks, last_argument):
                chunk = steps  # nothing moves, so the rest costs nothing

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """The last argument may be a team, or None."""
        variant = self._types, arguments[-1] is None
        outcome = call_variant(kernel, variant, self.constants, *arguments)
        self.check_answers()
        return outcome

    @property
    def needs_steering(self) -> bool:
        return self.scenario.signals == "manual" and self.gridlock_step is None

    def run(self, length: RunLength, observers: Sequence[Observer] = ()) -> Result:
        self.advance(length.warmup)
        before = self.totals()
        if observers:
            advance_observed(self, observers, length.steps)
        else:
            self.advance(length.steps)
        return self.measure(before, self.totals(), length.steps)

    def totals(self) -> Totals:
        tallies, features = self.tallies().tolist(), self.traffic.features
        if features is None:
            return Totals(tallies, self.travel(tallies))
        rows = features.sources.rows
        came, entered, waited = (int(rows[n].sum()) for n in ("generated", "entered", "waited"))
        detected = detector_counts(self.scenario, features)
        return Totals(tallies, self.travel(tallies), came - entered, entered, waited, detected)

    def travel(self, tallies: list[tuple[Any, ...]]) -> Travel:
        features = self.traffic.features
        outside = features.sources.outside.tolist() if features else _NOBODY_OUTSIDE
        parts = zip(tallies, self.traffic.finished.tolist(), self.handed_over, outside, strict=True)
        return [
            (ended[1] - handed_over + delay, trips - untimed, steps + waited, moves)
            for (moves, steps, trips, _), ended, handed_over, (_, waited, delay, untimed) in parts
        ]

    def census(self) -> Census:
        totals = self.totals()
        present = int(np.count_nonzero(self.traffic.cells))
        arrived = int(self.traffic.finished["trips"].sum())
        if not self.scenario.demand:  # no counter is spent on the trips that respawn
            return Census(present + arrived, 0, present, arrived)
        generated = self.placed + totals.entered + totals.waiting
        return Census(generated, totals.waiting, present, arrived)

    def measure(self, before: Totals, after: Totals, steps: int) -> Result:
        """The measures of the last `steps`, given the totals from before and after them."""
        scenario = self.scenario
        locks = (self.first_lock_step, self.gridlock_step)
        alone = free_speed(
            scenario, self.constants, measured := range(self.time - steps, self.time)
        )
        if self.given_trips:
            pairs = zip(after.tallies, before.tallies, strict=True)
            spent = sum(now[1] - then[1] for now, then in pairs) / self.placed
            alone = with_given_trips(
                scenario, self.constants, self.given_trips, measured, spent, alone
            )
        return measure(scenario, self.grid.lane_cells, steps, before, after, locks, alone)

    def phases(self) -> NDArray[np.int8]:
        return phases_of(self.constants, self.traffic, self.grid)

    def set_phases(self, phases: ArrayLike, name: str = "phases") -> None:
        check_manual(self.scenario)
        set_phases(self.constants, self.traffic, self.grid, phases, name)

    def sensors(self) -> NDArray[np.int64]:
        """[crossing, QUEUES or APPROACHING + heading]"""
        readings = np.empty((self.topology.crossings, AXIS), np.int64)
        read_links(self.grid.spacing, self.traffic.cells, readings)
        return readings

    def copy(self, with_controller: bool = True) -> "Engine":
        twin = object.__new__(Engine)
        vars(twin).update(self.__getstate__())
        twin.controller = deepcopy(self.controller) if with_controller else None
        twin.traffic, twin._earlier = state.copy_of(self.traffic), state.copy_of(self._earlier)
        return twin

    def drivers_present(self) -> dict[str, int]:
        """How many there are of each kind that is on the streets."""
        ids = self.traffic.cells[self.traffic.cells != 0] >> state.ID_SHIFT
        counts = np.bincount(self.traffic.vehicles["driver"][ids]).tolist()
        return {name: count for name, count in zip(DRIVERS, counts, strict=False) if count}

    def locked(self) -> Words:
        """The cells, with only those vehicles in them that can never move again."""
        words = np.empty_like(self.traffic.cells)
        mark_locked(self.constants, self.topology, self.traffic, words)
        return words

    def taken(self, words: Words | None = None) -> Cells:
        """The cells that hold a vehicle, in order of its id."""
        words = self.traffic.cells if words is None else words
        cells = np.flatnonzero(words)
        return cells[np.argsort(words[cells])]

    def vehicle_table(self, cells: Cells, dtype: np.dtype[Any] = VEHICLE_TABLE) -> Records:
        """The vehicles in these cells."""
        table = np.zeros(len(cells), dtype)
        table["id"] = self.traffic.cells[cells] >> state.ID_SHIFT
        table["x"], table["y"], table["heading"] = layout.coordinates(cells, self.grid)
        records = self.traffic.vehicles[table["id"]]
        ahead = records["ahead"] + self.grid.spacing - 1 - layout.place_of(cells, self.grid.spacing)
        table["dx"], table["dy"] = turned(ahead, records["left"], -table["heading"] % 4)
        table["driver"] = np.take(DRIVERS, records["driver"])
        return table

    def tallies(self) -> Records:
        tallies = self.traffic.finished.copy()
        self._call(add_trips_under_way, self.traffic, tallies)
        return tallies

    def _start_random_trips(self) -> None:
        count, places, done = self.placed, self.grid.link_places, 0
        self.traffic.vehicles["driver"][:count] = drivers_of(self.scenario, count)
        while done < count:
            self.checkpoint()
            # The fuller the streets, the more draws each vehicle needs.
            stop = min(count, done + max(1, _DRAWS_PER_CALL * (places - done) // places))
            if self.grid.has_walls:
                self.traffic.arrivals.words[: stop - done] = np.arange(done, stop) << state.ID_SHIFT
                self._follow_streets(NOBODY, stop - done)
            else:
                self._call(populate, self.topology, self.traffic, done, stop)
            done = stop
        if (features := self.traffic.features) and features.information.interval:
            features.information.counts[:] = link_counts(self.traffic.cells, self.grid)
