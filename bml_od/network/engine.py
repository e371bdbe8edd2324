"""Drives the compiled kernel from Python."""

from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.callbacks import address_for
from bml_od.compiled.jit import call_variant, require_compiler, types_of
from bml_od.compiled.memory import own_copy
from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.messages.errors import require
from bml_od.network.constants import PACE_OF_ONE
from bml_od.network.free_speed import free_speed
from bml_od.network.kernel import setup
from bml_od.network.kernel.alone import START
from bml_od.network.kernel.controllers import steer
from bml_od.network.kernel.departures import pick_first_links
from bml_od.network.kernel.own_rules import ask_drivers
from bml_od.network.kernel.state import AXIS_BITS, LONGEST_STANDSTILL, NONE, ONE, TRIP, Records
from bml_od.network.kernel.step import SETTLED, add_trips_under_way, advance
from bml_od.network.kernel.streets import streets_of
from bml_od.network.kernel.trips import AT_RANDOM, start_trips
from bml_od.network.kernel.ways import ways_for
from bml_od.network.locks import Locks
from bml_od.network.measures import Result
from bml_od.network.reports import Reports
from bml_od.network.scenario.checks import check_density, check_ways
from bml_od.network.scenario.ends import link_rows
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.needs import has_drivers
from bml_od.network.scenario.random_trips import MAX_VEHICLES, random_destinations, vehicle_count
from bml_od.network.scenario.schedule import is_scheduled, schedule_of
from bml_od.network.scenario.settings import Scenario
from bml_od.network.signals import checked_phases, link_lights
from bml_od.network.timetable import Timetable
from bml_od.rules.compiling import call_of
from bml_od.rules.trial import explain_failure
from bml_od.traffic.drivers import DRIVERS, drivers_of
from bml_od.traffic.measures import Census, Totals, measure
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.running import Observer, advance_observed
from bml_od.traffic.signals import check_manual
from bml_od.traffic.steering import Steered

MAX_WAITING = 20_000_000
_DRAWS_PER_CALL, _ASKED_AT_ONCE = 20_000, 32
_SORTED_FROM, _STEPS_PER_SORT = 100_000, 500  # vehicles; steps


class Listener(Protocol):
    """Takes what the kernel has logged, after each call of it."""

    def __call__(self, passages: Records, ended: Records) -> None: ...


class Engine(Steered):
    """The kernel's arrays for one scenario, and what can be done with them.

    It starts with empty streets. `ends` are the destinations of the vehicles that the caller will
    place; with None, the scenario's random trips are to start. `checkpoint` is called between calls
    of the kernel. It may raise, to stop a long run.
    """

    def __init__(
        self, scenario: Scenario, ends: Sequence[int] | None, checkpoint: Checkpoint = carry_on
    ) -> None:
        require_compiler()
        self.scenario, self.checkpoint = scenario, checkpoint
        self.has_random_trips = ends is None and not is_scheduled(scenario)
        if self.has_random_trips:
            check_density(scenario)
        wanted = random_destinations(scenario) if ends is None else ends
        self.destinations = tuple(sorted({*schedule_of(scenario).destinations, *wanted}))
        check_ways(scenario, len(self.destinations))
        self.placed = 0
        """How many vehicles there were at the start."""
        self.given = np.zeros(0, START)
        """Some of the vehicles that the user placed, for the free speed."""
        self.next_block = 0
        self.block_id = self.next_id = len(scenario.trips)
        """The ids, beyond those placed, at which the demand starts in this block and the next."""
        self.changed_at = 0
        """The step of the last update. No lock can have been the same before it."""
        self.lock_steps: list[int | None] = [None, None]
        """The LOCK_STEPS, once they have been found."""
        self._next_sort = 0
        self.reports: Reports | None = None
        self.traffic = setup.empty_traffic(layout_of(scenario))
        self.link()
        self.start_reports_if_needed()

    def link(self) -> None:
        """Looks up what follows from the scenario. Needed whenever that or the process is new."""
        scenario = self.scenario
        self._timetable: Timetable | None = None
        self.layout, self.streets = layout_of(scenario), streets_of(scenario)
        self.ways = ways_for(scenario, self.destinations, self.checkpoint)
        self.constants = setup.constants_of(scenario, self.has_random_trips)
        self.traffic.junctions["until"] = 0
        self.count_the_seated()
        state = self.constants, self.streets, self.ways, self.traffic
        self.types = types_of(state)
        if scenario.driver_rule:
            self.traffic = self.traffic._replace(asking=setup.asking_for(_ASKED_AT_ONCE))
            self.traffic.asking.call[0] = call_of(scenario.driver_rule)
            address = address_for(ask_drivers, self.types, *state, 0, 0)
            self.constants = self.constants._replace(ask_drivers=address)
        link_lights(self)
        if self.reports:
            self.reports.link(self)

    def start_reports_if_needed(self, for_certain: bool = False) -> None:
        is_needed = for_certain or has_drivers(self.scenario, "informed")
        if is_needed and not self.reports and self.scenario.turning is None:
            self.reports = Reports(self)
            self.reports.link(self)

    def count_the_seated(self) -> None:
        """By axis, which depends on the signals."""
        links, seated = self.streets.links[self.records["link"]], self.traffic.junctions["seated"]
        links, seated[:] = links[self.places == links["cells"] - 1], 0
        np.add.at(seated, links["junction"], 1 << AXIS_BITS * links["axis"].astype(np.int64))

    def __getstate__(self) -> dict[str, Any]:
        self.check_answers()
        shared = ("layout", "streets", "ways", "constants", "types", "_timetable")
        return {name: value for name, value in vars(self).items() if name not in shared}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.traffic, self.lock_steps = own_copy(self.traffic), list(self.lock_steps)
        if self.reports:
            self.reports = copy(self.reports)
            self.reports.rows = own_copy(self.reports.rows)
        self.link()

    def copy(self, with_controller: bool = True) -> "Engine":
        twin = object.__new__(Engine)
        twin.__setstate__(self.__getstate__())
        twin.controller = deepcopy(self.controller) if with_controller else None
        return twin

    @property
    def progress(self) -> Any:
        return self.traffic.progress[0]

    @property
    def time(self) -> int:
        return int(self.progress["time"])

    @property
    def records(self) -> Records:
        """Of the vehicles present, by slot."""
        return self.traffic.vehicles.records[: self.progress["count"]]

    @property
    def places(self) -> Any:
        """Of the vehicles present, by slot."""
        cells = self.traffic.vehicles.cell[: self.progress["count"]]
        return cells.astype(np.int64) - self.records["entrance"]

    @property
    def goals(self) -> Any:
        """Of the vehicles present, by slot: positions in `destinations`, also if informed."""
        return self.records["destination"] % max(self.ways.destinations, 1)

    @property
    def timetable(self) -> Timetable:
        """Kept, since looking up its tables can take longer than many steps."""
        if not self._timetable or self._timetable.placed != self.placed:
            self._timetable = Timetable(self.scenario, self.placed)
        return self._timetable

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """The `arguments` must have the same types in every call of this kernel."""
        state = self.constants, self.streets, self.ways, self.traffic
        return call_variant(kernel, self.types, *state, *arguments)

    def make_room(self, vehicles: int) -> None:
        room = min(vehicles, self.layout.lane_cells, MAX_VEHICLES)
        if room > len(self.traffic.vehicles.records):
            self.traffic = setup.with_room(self.traffic, room)

    def start_random_trips(self) -> None:
        self.make_room(count := vehicle_count(self.scenario))
        self.placed, records = count, self.traffic.vehicles.records
        records["id"], records["driver"] = np.arange(count), drivers_of(self.scenario, count)
        places = int(self.ways.starts[-1])
        while (done := int(self.progress["count"])) < count:
            self.checkpoint()
            # The fuller the streets, the more draws each vehicle needs.
            batch = min(count - done, max(1, _DRAWS_PER_CALL * (places - done) // places))
            self.call(start_trips, np.full(batch, AT_RANDOM, np.int64))

    def advance(self, steps: int, log: Listener | None = None) -> None:
        end = self.time + steps
        timetable = self.timetable if is_scheduled(self.scenario) else None
        while self.time < end:
            self.checkpoint()
            self.check_answers()
            stop = min(end, self.time + self.consult()) if self.controller else end
            stop = min(stop, self.reports.keep_up(self)) if self.reports else stop
            if timetable:
                if self.time >= self.next_block * timetable.block_steps:
                    self.load_block(timetable, self.waiting_trips())
                stop = min(stop, self.next_block * timetable.block_steps)
            elif self.progress["still"] >= SETTLED and self._nothing_can_move():
                self._stand(end - self.time)
                break
            self._keep_neighbours_together()
            self._advance(stop - self.time, log)

    def _keep_neighbours_together(self) -> None:
        """In a large city, a step then goes through the links' memory in order."""
        if self.progress["count"] >= _SORTED_FROM and self.time >= self._next_sort:
            vehicles, self._next_sort = self.traffic.vehicles, self.time + _STEPS_PER_SORT
            setup.reorder(vehicles, np.argsort(vehicles.cell[: self.progress["count"]]))

    def _advance(self, steps: int, log: Listener | None) -> None:
        if log:
            self.traffic = self.traffic._replace(log=setup.log_for(self.traffic))
        try:
            self.call(advance, steps)
            if log:
                lists, progress = self.traffic.log, self.progress
                log(lists.passages[: progress["passages"]], lists.ended[: progress["ended"]])
        finally:
            if log:
                self.traffic = self.traffic._replace(log=setup.NO_LOG)
                self.progress["passages"] = self.progress["ended"] = 0
        self.check_answers()

    def _nothing_can_move(self) -> bool:
        """Controllers and informed drivers go on even in a gridlock, so their steps are taken."""
        if len(self.traffic.lights.signals):
            return False
        return not self.progress["count"] or (
            not self.reports and self.find_lock_steps()[1] is not None
        )

    def _stand(self, steps: int) -> None:
        """Exactly what these steps of gridlock would do, but at no cost."""
        vehicles, records, count = self.traffic.vehicles, self.records, len(self.records)
        cells, pace = vehicles.cell[:count].astype(int), vehicles.pace[:count].astype(int)
        reach = vehicles.goal[:count] - cells
        slow = pace.clip(max=PACE_OF_ONE)  # such a link has steps in which nobody decides
        wishes = slow * (self.time + steps) // PACE_OF_ONE - slow * self.time // PACE_OF_ONE
        decisions = np.where(reach, wishes * (reach == 1) * ~np.isin(cells + 1, cells), steps)
        records["refused"] += decisions * (records["refused"] > 0)
        standstill = vehicles.standstill[:count].astype(int) + steps
        vehicles.standstill[:count] = standstill.clip(max=LONGEST_STANDSTILL)
        self.progress["time"] += steps

    def waiting_trips(self) -> Records:
        due = self.traffic.trips[: self.progress["due"]]
        waiting: Records = due[due["link"] != NONE]
        return waiting

    def load_block(self, timetable: Timetable, waiting: Records) -> None:
        """Those of its trips that are not due yet come after those that wait."""
        trips = timetable.block(self.next_block, self.placed + self.next_id)
        limit = f"over {MAX_WAITING:,} vehicles wait to enter; lower the demand, or run fewer steps"
        require(len(waiting) <= MAX_WAITING, f"at step {self.time:,}, {limit}")
        self.block_id, self.next_block = self.next_id, self.next_block + 1
        self.next_id = max(self.next_id, int(trips["id"].max(initial=-1)) + 1 - self.placed)
        coming = self.routed(trips[trips["depart"] >= self.time])
        self.traffic = self.traffic._replace(trips=np.concatenate([waiting, coming]).astype(TRIP))
        self.traffic.links["first_trip"] = NONE
        self.progress["due"] = self.progress["queues"] = 0
        self.make_room(self.progress["count"] + len(self.traffic.trips))
        self.call(advance, 0)  # which queues those that wait

    def routed(self, trips: Records) -> Records:
        """The timetable's trips, with their destinations and first links."""
        rows = np.searchsorted(self.destinations, trips["end"])
        trips["destination"] = np.where(trips["destination"] == NONE, NONE, rows)
        pick_first_links(self.streets, self.ways, trips)
        return trips

    def check_answers(self) -> None:
        """Once a rule has raised an error, the state is invalid, and further calls fail."""
        call, exits, drivers, *_ = self.traffic.asking
        if self.scenario.driver_rule and call[0]["has_failed"]:
            exit = exits[call[0]["at"]]
            raise explain_failure(self.scenario.driver_rule, exit, drivers[exit["_asker"]])
        if (lights := self.traffic.lights).call[0]["has_failed"]:
            raise explain_failure(self.scenario.signal_rule, lights.crossings[lights.call[0]["at"]])

    @property
    def needs_steering(self) -> bool:
        return self.scenario.signals == "manual"

    def set_phases(self, phases: ArrayLike, name: str = "phases") -> None:
        check_manual(self.scenario)
        self.call(steer, checked_phases(self, phases, name))

    def locks(self) -> Locks:
        return Locks(self.constants, self.streets, self.ways, self.traffic, self.call)

    def find_lock_steps(self) -> tuple[int | None, int | None]:
        first, last = self.lock_steps
        if last is None and (locks := self.locks()).first_step is not None:
            first = max(locks.first_step, self.changed_at) if first is None else first
            if locks.all_are_locked and not self._lets_in(locks):
                last = max(locks.last_step, self.changed_at, int(self.progress["last_arrival"]))
            self.lock_steps = [first, last]
        return first, last if last is not None and last < self.time else None

    def _lets_in(self, locks: Locks) -> bool:
        if not is_scheduled(self.scenario):
            return False
        return locks.lets_in(self.routed(self.timetable.possible_from(self.time)))

    def run(self, length: RunLength, observers: Sequence[Observer] = ()) -> Result:
        self.advance(length.warmup)
        before, unroutable = self.totals(), int(self.progress["unroutable"])
        if observers:
            advance_observed(self, observers, length.steps)
        else:
            self.advance(length.steps)
        alone = free_speed(self, range(self.time - length.steps, self.time))
        sizes = self.layout.lane_cells, length.steps
        shared = measure(
            self.scenario, *sizes, before, self.totals(), self.find_lock_steps(), alone
        )
        return Result(**vars(shared), unroutable=int(self.progress["unroutable"]) - unroutable)

    def tallies(self) -> tuple[Records, int]:
        """With the trips under way. And how many wait outside."""
        tallies = self.traffic.finished.copy()
        return tallies, self.call(add_trips_under_way, tallies)

    def totals(self) -> Totals:
        tallies, waiting = self.tallies()
        rows, progress = tallies.tolist(), self.progress
        return Totals(
            [(moves, steps, trips, time / ONE) for moves, steps, trips, time, _, _ in rows],
            [(door, trips, steps + out, moves) for moves, steps, trips, _, door, out in rows],
            waiting,
            int(progress["entered"]),
            int(progress["waited"]),
            self.detected(),
        )

    def on_links(self) -> NDArray[np.int64]:
        """Three rows: the vehicle-steps, the moves and the entries of each link so far."""
        counts, links = self.traffic.links, self.records["link"]
        present = np.bincount(links, minlength=len(counts))
        along = np.bincount(links, self.places, len(counts)).astype(np.int64)
        spent, moves = counts["steps"] + present * self.time, counts["moves"] + along
        return np.array([spent, moves, counts["entered"]])

    def detected(self) -> tuple[int, ...]:
        links = link_rows(self.scenario.network, "detectors", self.scenario.detectors)
        return tuple(self.traffic.links["entered"][list(links)].tolist())

    def census(self) -> Census:
        present, arrived = len(self.records), int(self.traffic.finished["trips"].sum())
        waiting = self.tallies()[1]
        return Census(waiting + present + arrived, waiting, present, arrived)

    def drivers_present(self) -> dict[str, int]:
        """How many there are of each kind that is on the streets."""
        counts = np.bincount(self.records["driver"]).tolist()
        return {name: count for name, count in zip(DRIVERS, counts, strict=False) if count}
