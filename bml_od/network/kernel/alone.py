"""A vehicle on empty streets. Its mean speed is the free speed, against which phases are judged."""

import math
from typing import Any, NamedTuple

import numpy as np

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.randomness import SLOWDOWN, draw_below, open_stream
from bml_od.compiled.references import by_reference
from bml_od.network.kernel.along import limit_of
from bml_od.network.kernel.ranking import exit_of, plan
from bml_od.network.kernel.signals import phase_at
from bml_od.network.kernel.state import (
    ARRIVES,
    MOST_ROOM,
    NONE,
    Constants,
    Records,
    Streets,
    Ways,
)
from bml_od.network.kernel.trips import AT_RANDOM, draw_trip

START = np.dtype([(name, np.int64) for name in ("link", "place", "destination", "route", "time")])
_ALL_STEPS, _LONGEST_TRIP, _LONGEST_TOUR = 1_000_000, 20_000, 2000


@by_reference
class Sample(NamedTuple):
    starts: Records
    vehicle: Records
    """Room for one record."""


@compiled_quickly
def lone_speed(constants: Constants, streets: Streets, ways: Ways, sample: Sample) -> float:
    """Over these trips, or as many as a fixed effort allows."""
    vehicle, cells, steps = sample.vehicle[0], 0, 0
    for id in range(len(sample.starts)):
        start = sample.starts[id]
        vehicle["id"], vehicle["link"], place = id, start["link"], start["place"]
        vehicle["destination"], vehicle["route"] = start["destination"], start["route"]
        time = start["time"]
        if place == AT_RANDOM:  # it starts as the last one ends, which is often just after a green
            place = draw_trip(streets, ways, vehicle, open_stream(constants.seed, 0, id))[1]
            time = steps
        distance, duration = _drive(constants, streets, ways, vehicle, place, time)
        cells, steps = cells + distance, steps + duration
        if steps > _ALL_STEPS:
            break
    return cells / steps if steps else math.nan


@inlined
def _drive(
    constants: Constants, streets: Streets, ways: Ways, vehicle: Any, place: int, start: int
) -> tuple[int, int]:
    """The cells and the steps of one trip. Of the rules of a step, only these few are left."""
    stream, speed, distance = open_stream(constants.seed, vehicle["id"], SLOWDOWN), 0, 0
    longest = _LONGEST_TRIP if constants.turning < 0 else _LONGEST_TOUR
    plan(constants, streets, ways, vehicle, start)
    for time in range(start, start + longest):
        link, turn = streets.links[vehicle["link"]], vehicle["first"]
        reach = link["cells"] - 1 - place
        speed = min(speed + 1, limit_of(link["pace"], time))
        if speed >= reach and (turn == ARRIVES or (reach and _is_red(streets, link, turn, time))):
            speed = reach - 1
        elif speed > reach:
            room = min(streets.links[exit_of(streets, link, turn)]["cells"] - 1, MOST_ROOM)
            speed = min(speed, reach + room)
        stream, draw = draw_below(stream, 1 << 31)
        speed -= speed > 0 and draw < constants.slowdown
        place, distance = place + speed, distance + speed
        if speed > reach:
            vehicle["link"], place = exit_of(streets, link, turn), place - link["cells"]
            vehicle["route"] += vehicle["route"] != NONE
            plan(constants, streets, ways, vehicle, time + 1)
        if vehicle["first"] == ARRIVES and place == streets.links[vehicle["link"]]["cells"] - 2:
            return distance, time + 1 - start
    return distance, longest


@inlined
def _is_red(streets: Streets, link: Any, turn: int, time: int) -> bool:
    phase = phase_at(streets, link["junction"], time)[0]
    return not streets.greens[link["greens"] + phase] >> turn & 1
