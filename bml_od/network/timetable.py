"""The trips of a scenario's tables, one block of steps at a time. The kernel knows only trips."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.network.kernel.departures import ARRIVAL, FLOW, Groups, list_arrivals, pick_ends
from bml_od.network.kernel.state import NONE, TRIP, Records
from bml_od.network.scenario.ends import step_of
from bml_od.network.scenario.schedule import Request, Schedule, schedule_of
from bml_od.settings.tables import Table
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.quantities import HOUR, MAX_STEPS
from bml_od.traffic.timetable import leads_of, periods_from

_LONGEST_BLOCK, _TRIPS_PER_BLOCK = 3600, 200_000
_GOLDEN = (5**0.5 - 1) / 2


class Timetable:
    """Its trips have an `origin` and an `end`, but no `link` or `destination` yet."""

    def __init__(self, scenario: Any, placed: int) -> None:
        schedule, self.placed = schedule_of(scenario), placed
        self._seed = scenario.seed if scenario.arrivals == "poisson" else NONE
        self._groups = _groups_of(schedule)
        self._given = _given_trips(schedule, scenario.trips, scenario.seconds_per_step)
        scale = scenario.demand_scale * scenario.seconds_per_step
        self._flows, self._patterns = _flows_of(schedule, scenario.arrivals, scale)
        per_step = self._flows["rate"].sum() / HOUR
        self.block_steps = int(_TRIPS_PER_BLOCK // max(per_step, _TRIPS_PER_BLOCK / _LONGEST_BLOCK))

    def block(self, number: int, first_id: int) -> Records:
        """In order of departure. The demand's vehicles are numbered from `first_id`."""
        begin, end = number * self.block_steps, (number + 1) * self.block_steps
        if not len(self._flows):
            return self._given_in(range(begin, end))
        arrivals = np.empty(0, ARRIVAL)
        while (needed := list_arrivals(self._flows, self._seed, begin, end, arrivals)) > len(
            arrivals
        ):
            arrivals = np.empty(needed, ARRIVAL)
        arrivals = arrivals[np.argsort(arrivals["depart"], kind="stable")]
        coming = self._of_the_demand(arrivals["row"], arrivals["number"], arrivals["depart"])
        coming["id"] = first_id + np.arange(len(coming))
        trips = np.concatenate([self._given_in(range(begin, end)), coming])
        return trips[np.argsort(trips["depart"], kind="stable")]

    def sample(self, steps: range, size: int) -> Records:
        """An even one of the trips in these steps, or if there are none, of all trips."""
        for window in (steps, range(max(self._ends(), default=0))):
            given, flows = self._given_in(window), self._flows
            since = np.maximum(flows["start"], window.start)
            lengths = (np.minimum(flows["end"], window.stop) - since).clip(0)
            bounds = np.cumsum([len(given), *(lengths * flows["rate"] / HOUR)])
            if bounds[-1]:
                break
        numbers = np.arange(size if bounds[-1] else 0)
        picks = (numbers + 0.5) / size * bounds[-1]
        given = given[picks[picks < len(given)].astype(int)]
        numbers = numbers[len(given) :]
        rows = np.searchsorted(bounds, picks[numbers], "right") - 1
        departs = since[rows] + (lengths[rows] * (numbers * _GOLDEN % 1)).astype(int)
        if self._seed == NONE:  # equal headways may keep in step with a signal
            start, rate, lead = (flows[name][rows] for name in ("start", "rate", "lead"))
            numbers = ((departs - start) * rate / HOUR).astype(np.int64)
            departs = (start + (numbers + lead) * HOUR / rate).clip(max=MAX_STEPS).astype(np.int64)
        trips = np.concatenate([given, self._of_the_demand(rows, numbers, departs)])
        return trips[np.argsort(np.arange(len(trips)) * _GOLDEN % 1)]  # so that any part is even

    def possible_from(self, time: int) -> Records:
        """The given trips from this step on, and one of each kind that the demand may yet send."""
        later, (starts, ends) = self._patterns[self._flows["end"] > time], self._groups
        parts = [self._given_in(range(time, max(self._ends(), default=0)))]
        for pair in set(later[["origin", "end"]].tolist()):
            origins, destinations = np.meshgrid(*(ends[starts[g] : starts[g + 1]] for g in pair))
            is_possible = (origins != destinations) | (len(destinations) == 1)
            trips = np.zeros(is_possible.sum(), TRIP)
            trips["origin"], trips["end"] = origins[is_possible], destinations[is_possible]
            trips["route"] = NONE
            parts.append(trips)
        return np.concatenate(parts)

    def most_trips(self, steps: range) -> float:
        """About as many as come in these steps, or more."""
        flows = self._flows
        lengths = np.minimum(flows["end"], steps.stop) - np.maximum(flows["start"], steps.start)
        return float(len(self._given) + (lengths.clip(0) * flows["rate"] / HOUR + 1).sum())

    def _ends(self) -> list[int]:
        return [*(self._given["depart"][-1:] + 1).tolist(), *self._flows["end"].tolist()]

    def _given_in(self, steps: range) -> Records:
        first, last = np.searchsorted(self._given["depart"], [steps.start, steps.stop])
        trips: Records = self._given[first:last].copy()
        pick_ends(self._groups, trips, trips["next"].astype(np.int64))
        trips["id"] += self.placed
        return trips

    def _of_the_demand(self, rows: NDArray[Any], numbers: NDArray[Any], departs: Any) -> Records:
        trips: Records = self._patterns[rows]
        trips["depart"] = departs
        pick_ends(self._groups, trips, numbers + rows)  # so that thin rows start at different ends
        return trips


@lru_cache(maxsize=16)
def _groups_of(schedule: Schedule) -> Groups:
    starts = np.cumsum([0, *map(len, schedule.groups)], dtype=np.int64)
    return Groups(starts, np.fromiter(chain(*schedule.groups), np.int64))


@lru_cache(maxsize=16)
def _given_trips(schedule: Schedule, rows: Table, seconds_per_step: float) -> Records:
    """`next` numbers the trips between the same ends, so that a zone's junctions take turns."""
    trips = _patterns_of(schedule.trips, [row.driver for row in rows])
    trips["id"] = range(len(rows))
    trips["depart"] = [step_of(row.depart, seconds_per_step) for row in rows]
    trips = trips[np.argsort(trips["depart"], kind="stable")]
    counters: dict[Any, Iterator[int]] = defaultdict(count)
    trips["next"] = [next(counters[pair]) for pair in trips[["origin", "end"]].tolist()]
    return trips


@lru_cache(maxsize=16)
def _flows_of(schedule: Schedule, arrivals: str, scale: float) -> tuple[Records, Records]:
    """And for each, a trip like those that it sends."""
    periods = periods_from([each for each in schedule.periods if each.rate * scale], arrivals)
    flows = np.zeros(len(periods), FLOW)
    flows["start"], flows["end"] = [p.start for p in periods], [p.end for p in periods]
    flows["rate"], flows["lead"] = [p.rate * scale for p in periods], leads_of(periods, scale)
    return flows, _patterns_of([p.departure for p in periods], [p.driver for p in periods])


def _patterns_of(requests: list[Request], drivers: list[str | None]) -> Records:
    """With groups in place of the ends."""
    trips = np.zeros(len(requests), TRIP)
    trips["origin"], trips["end"], trips["route"] = np.reshape(requests, (-1, 3)).T
    trips["driver"] = [DRIVERS.index(driver) if driver else NONE for driver in drivers]
    return trips
