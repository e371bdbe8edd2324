"""What a run measures. docs/model.md defines each measure."""

import math
from dataclasses import dataclass, fields
from operator import sub
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar, get_args

from bml_od.lattice.scenario.drivers import DRIVERS
from bml_od.lattice.scenario.grid import HOUR
from bml_od.lattice.scenario.settings import Scenario, grid_of

Phase = Literal["free", "local-jam", "global-jam"]
PHASES: tuple[Phase, ...] = get_args(Phase)

PER_DRIVER = ("mean_speed", "flow", "throughput", "relative_trip_time")
"""The measures that also come for each kind of driver."""
_SUFFIXES = ("", *(f"_{driver}" for driver in DRIVERS))
PHYSICAL = ("mean_speed_kmh", "flow_veh_h", "throughput_veh_h")
AVERAGED = (*(name + suffix for name in PER_DRIVER for suffix in _SUFFIXES), *PHYSICAL)
"""The measures that are means over the steps."""
_Class = TypeVar("_Class")
LOCK_STEPS = ("first_lock_step", "gridlock_step")


def _for_each_driver(cls: type[_Class]) -> type[_Class]:
    by_driver = {name + suffix: float for name in PER_DRIVER for suffix in _SUFFIXES}
    cls.__annotations__ = by_driver | cls.__annotations__
    return cls


@dataclass(frozen=True, kw_only=True)
@_for_each_driver
class Result:
    """The measures of one run. What was not observed is NaN, or None if it is not a float.

    The first four also come for each kind of driver, as `mean_speed_static` or `flow_dynamic`.
    """

    mean_speed: float
    """Moves per vehicle and step."""
    flow: float
    """Moves per step and cell of lane."""
    throughput: float
    """Trips finished per step."""
    relative_trip_time: float
    """Steps taken ÷ shortest way, averaged over the trips that finished."""
    mean_speed_kmh: float
    flow_veh_h: float
    throughput_veh_h: float
    waiting: int
    """Vehicles of the demand that are still outside at the end."""
    entry_wait: float
    """Steps spent outside, averaged over the vehicles that entered."""
    detected: tuple[int, ...]
    """The vehicles that each detector counted."""
    first_lock_step: int | None
    """The step from which some vehicle can never move again."""
    gridlock_step: int | None
    """The step from which no vehicle can ever move again."""
    free_speed: float
    """A lone vehicle's mean speed."""
    phase: Phase | None

    if TYPE_CHECKING:

        def __getattr__(self, by_driver: str) -> float: ...


MEASURES = tuple(field.name for field in fields(Result))


class Census(NamedTuple):
    """Vehicles since the start. The first number is the sum of the other three."""

    generated: int
    waiting: int
    """Outside, for room at their origin."""
    present: int
    arrived: int


class Totals(NamedTuple):
    """What has been done since the start. A measure is the difference between two of these."""

    tallies: list[tuple[int, int, int, float]]
    """For each kind of driver: moves, vehicle-steps, trips, and the sum of their relative times."""
    waiting: int = 0
    entered: int = 0
    steps_outside: int = 0
    """Of those that entered."""
    detected: tuple[int, ...] = ()


def measure(
    scenario: Scenario,
    steps: int,
    before: Totals,
    after: Totals,
    locks: tuple[int | None, int | None],
    free_speed: float,
) -> Result:
    """`locks` holds the LOCK_STEPS."""
    kinds = [
        tuple(map(sub, now, then)) for now, then in zip(after.tallies, before.tallies, strict=True)
    ]
    tallies = [tuple(map(sum, zip(*kinds, strict=True))), *kinds]
    lane_steps, entered = 2 * grid_of(scenario).road_cells * steps, after.entered - before.entered
    speeds = [moves / spent if spent else math.nan for moves, spent, _, _ in tallies]
    flows = [tally[0] / lane_steps for tally in tallies]
    throughputs = [tally[2] / steps for tally in tallies]
    times = [time / trips if trips else math.nan for _, _, trips, time in tallies]
    steps_an_hour = HOUR / scenario.seconds_per_step
    by_driver = zip(AVERAGED, (*speeds, *flows, *throughputs, *times), strict=False)
    return Result(
        **dict(by_driver),
        mean_speed_kmh=speeds[0] * scenario.metres_per_cell / 1000 * steps_an_hour,
        flow_veh_h=flows[0] * steps_an_hour,
        throughput_veh_h=throughputs[0] * steps_an_hour,
        waiting=after.waiting,
        entry_wait=(after.steps_outside - before.steps_outside) / entered if entered else math.nan,
        detected=tuple(map(sub, after.detected, before.detected)),
        first_lock_step=locks[0],
        gridlock_step=locks[1],
        free_speed=free_speed,
        phase=phase_of(scenario, speeds[0], free_speed, locks[1] is not None),
    )


def phase_of(scenario: Scenario, speed: float, free_speed: float, gridlock: bool) -> Phase | None:
    if gridlock or speed < scenario.jam_threshold * free_speed:
        return "global-jam"
    if math.isnan(speed):
        return None
    return "free" if speed >= scenario.free_threshold * free_speed else "local-jam"
