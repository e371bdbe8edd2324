"""What a run measures. docs/model.md defines each measure."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from operator import sub
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar, get_args

from bml_od.messages.html import table
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.quantities import HOUR

Phase = Literal["free", "local-jam", "global-jam"]
PHASES: tuple[Phase, ...] = get_args(Phase)
FREE_THRESHOLD, JAM_THRESHOLD = 0.8, 0.1
"""The defaults, as shares of the free speed."""

ON_THE_STREETS = ("mean_speed", "flow", "throughput", "relative_trip_time")
DOOR_TO_DOOR = ("travel_time", "vehicle_hours", "vehicle_km")
PER_DRIVER = (*ON_THE_STREETS, *DOOR_TO_DOOR)
"""The measures that also come for each kind of driver."""
_SUFFIXES = ("", *(f"_{driver}" for driver in DRIVERS))


def _by_driver(names: tuple[str, ...]) -> tuple[str, ...]:
    # Interned, or Python would match each keyword of each Result letter by letter.
    return tuple(sys.intern(name + suffix) for name in names for suffix in _SUFFIXES)


PHYSICAL = ("mean_speed_kmh", "flow_veh_h", "throughput_veh_h")
AVERAGED = (*_by_driver(ON_THE_STREETS), *PHYSICAL)
"""The measures that are means over the steps."""
OF_TRAVEL = _by_driver(DOOR_TO_DOOR)
"""Those that count the time outside too, and the distance."""
TRIP_TIMES = ("relative_trip_time", "travel_time")
"""They cover only the trips that finish."""
_Class = TypeVar("_Class")
LOCK_STEPS = ("first_lock_step", "gridlock_step")


def _for_each_driver(cls: type[_Class]) -> type[_Class]:
    cls.__annotations__ = dict.fromkeys((*AVERAGED, *OF_TRAVEL), float) | cls.__annotations__
    for name in OF_TRAVEL:  # so that a Result can still be made of an earlier release's measures
        setattr(cls, name, math.nan)
    return cls


class Measured:
    """Two are equal if their values are, where NaN, for what was not observed, equals NaN."""

    def _observed(self) -> tuple[Any, ...]:
        return tuple(None if value != value else value for value in vars(self).values())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._observed() == other._observed()

    def __hash__(self) -> int:
        return hash(self._observed())


@dataclass(frozen=True, kw_only=True, eq=False)
@_for_each_driver
class Result(Measured):
    """The measures of one run. An unobserved measure is NaN, or None if it is not a float.

    The first seven are also given per kind of driver, as in `mean_speed_static` or `flow_dynamic`.

    >>> from bml_od import Scenario, Simulation
    >>> result = Simulation(Scenario(density=0.25)).run(2000, warmup=500)
    >>> result.phase, result.to_dict()["gridlock_step"]
    ('global-jam', 204)
    """

    mean_speed: float
    """The mean speed, in cells per step."""
    flow: float
    """The flow, in moves per step and lane cell."""
    throughput: float
    """Trips finished per step."""
    relative_trip_time: float
    """Steps taken ÷ the shortest route's length, averaged over the trips that finished."""
    travel_time: float = math.nan
    """Seconds from scheduled departure to arrival, averaged over the trips that finished."""
    vehicle_hours: float = math.nan
    """The total hours spent on the streets or waiting to enter, including unfinished trips."""
    vehicle_km: float = math.nan
    """The total distance driven, in km."""
    mean_speed_kmh: float
    """The mean speed in km/h."""
    flow_veh_h: float
    """The flow in vehicles per hour and lane."""
    throughput_veh_h: float
    """The throughput in trips per hour."""
    waiting: int
    """Vehicles of the demand that are still waiting to enter at the end."""
    entry_wait: float
    """Steps spent waiting to enter, averaged over the vehicles that entered."""
    detected: tuple[int, ...]
    """The vehicles that each detector counted."""
    first_lock_step: int | None
    """The step from which some vehicle can never move again."""
    gridlock_step: int | None
    """The step from which no vehicle can ever move again."""
    free_speed: float
    """The mean speed of a vehicle on empty streets, in cells per step."""
    phase: Phase | None
    """"free", "local-jam" or "global-jam", from the ratio of mean speed to free speed."""

    def to_dict(self) -> dict[str, Any]:
        """Return every measure by name, as in a row of a sweep."""
        return dict(vars(self))

    def _repr_html_(self) -> str:
        present = [""] + [
            s
            for s in _SUFFIXES[1:]
            if getattr(self, f"vehicle_hours{s}") > 0 or getattr(self, f"mean_speed{s}") >= 0
        ]
        rows = [[name, *(_spell(getattr(self, name + s)) for s in present)] for name in PER_DRIVER]
        others = [
            name for name in vars(self) if name not in (*AVERAGED, *OF_TRAVEL) or name in PHYSICAL
        ]
        if not self.waiting and math.isnan(self.entry_wait):  # as without demand
            others = [name for name in others if name not in ("waiting", "entry_wait")]
        rows += [[n, _spell(value)] for n in others if (value := getattr(self, n)) != ()]
        return table("Result", ["Measure", *(suffix[1:] or "all" for suffix in present)], rows)

    if TYPE_CHECKING:

        def __getattr__(self, by_driver: str) -> float: ...


def _spell(value: Any) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:,.4f}" if isinstance(value, float) else str(value)


MEASURES = tuple(field.name for field in fields(Result))


class Census(NamedTuple):
    """Vehicles since the start. The first number is the sum of the other three."""

    generated: int
    waiting: int
    """Those that wait outside for room at their origin."""
    present: int
    arrived: int


Travel = list[tuple[int, int, int, int]]
"""For each kind of driver: the steps of the finished trips from door to door, how many those trips
are, the vehicle-steps on the streets and outside, and the moves."""


class Totals(NamedTuple):
    """What has been done since the start. A measure is the difference between two of these."""

    tallies: list[tuple[int, int, int, float]]
    """For each kind of driver: moves, vehicle-steps, trips, and the sum of their relative times."""
    travel: Travel
    waiting: int = 0
    entered: int = 0
    steps_outside: int = 0
    """Of those that entered."""
    detected: tuple[int, ...] = ()

    @property
    def arrived(self) -> int:
        return sum(trips for _, _, trips, _ in self.tallies)


def measure(
    scenario: Any,
    lane_cells: int,
    steps: int,
    before: Totals,
    after: Totals,
    locks: tuple[int | None, int | None],
    free_speed: float,
) -> Result:
    """`locks` holds the LOCK_STEPS."""
    entered = after.entered - before.entered
    means = averages(scenario, lane_cells, steps, before.tallies, after.tallies, _ratio)
    thresholds = scenario.free_threshold, scenario.jam_threshold
    return Result(
        **means,
        **travel_between(scenario, before.travel, after.travel),
        waiting=after.waiting,
        entry_wait=_ratio(after.steps_outside - before.steps_outside, entered),
        detected=tuple(map(sub, after.detected, before.detected)),
        first_lock_step=locks[0],
        gridlock_step=locks[1],
        free_speed=free_speed,
        phase=phase_of(means["mean_speed"], free_speed, locks[1] is not None, thresholds),
    )


def averages(
    scenario: Any,
    lane_cells: int,
    steps: Any,
    before: Any,
    after: Any,
    ratio: Callable[[Any, Any], Any],
) -> dict[str, Any]:
    """The AVERAGED measures, from two Totals' tallies. Arrays in place of numbers give arrays."""
    kinds = [tuple(map(sub, now, then)) for now, then in zip(after, before, strict=True)]
    tallies = [tuple(map(sum, zip(*kinds, strict=True))), *kinds]
    lane_steps = float(lane_cells) * steps
    speeds = [ratio(moves, spent) for moves, spent, _, _ in tallies]
    flows = [tally[0] / lane_steps for tally in tallies]
    throughputs = [tally[2] / steps for tally in tallies]
    times = [ratio(time, trips) for _, _, trips, time in tallies]
    hour = HOUR / scenario.seconds_per_step
    kilometres = speeds[0] * scenario.metres_per_cell / 1000
    physical = kilometres * hour, flows[0] * hour, throughputs[0] * hour
    return dict(zip(AVERAGED, (*speeds, *flows, *throughputs, *times, *physical), strict=True))


def travel_between(scenario: Any, before: Travel, after: Travel) -> dict[str, float]:
    """The measures OF_TRAVEL."""
    kinds = [tuple(map(sub, now, then)) for now, then in zip(after, before, strict=True)]
    totals = [tuple(map(sum, zip(*kinds, strict=True))), *kinds]
    seconds, metres = scenario.seconds_per_step, scenario.metres_per_cell
    values = [steps * seconds / trips if trips else math.nan for steps, trips, _, _ in totals]
    values += [total[2] * seconds / HOUR for total in totals]
    values += [total[3] * metres / 1000 for total in totals]
    return dict(zip(OF_TRAVEL, values, strict=True))


def _ratio(amount: float, among: int) -> float:
    return amount / among if among else math.nan


def phase_of(
    speed: float,
    free_speed: float,
    gridlock: bool,
    thresholds: tuple[float, float] = (FREE_THRESHOLD, JAM_THRESHOLD),
) -> Phase | None:
    free_threshold, jam_threshold = thresholds
    if gridlock or speed < jam_threshold * free_speed:
        return "global-jam"
    if math.isnan(speed):
        return None
    return "free" if speed >= free_threshold * free_speed else "local-jam"


def whole_cycles(least: int, cycle: int) -> int:
    """A window of steps over which signals leave no ripple in a measure, unless that is long."""
    return min(-(-least // cycle) * cycle, 300)
