"""When the demand's vehicles come, and on which link a trip from a table starts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.randomness import DEMAND, draw_below, draw_fraction, open_stream
from bml_od.network.kernel.state import NO_WAY, NONE, Records, Streets, Ways
from bml_od.traffic.quantities import HOUR

FLOW = np.dtype([("start", "i8"), ("end", "i8"), ("rate", "f8"), ("lead", "f8")])
"""A period of the demand. Its `rate` is in vehicles per 3,600 steps."""
ARRIVAL = np.dtype([(name, np.int64) for name in ("depart", "row", "number")])
"""`number` counts a row's vehicles, so that a zone's junctions can take turns."""
_GOLDEN = 0x9E3779B9  # ÷ 2³². Its multiples spread evenly


class Groups(NamedTuple):
    """The ends of group g are ends[starts[g] : starts[g + 1]], in order."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]


@compiled_quickly
def list_arrivals(flows: Records, seed: int, begin: int, end: int, arrivals: Records) -> int:
    """Those in these steps, row by row. Returns how many, even if `arrivals` is too short.

    They are random if there is a `seed`, and even if it is NONE.
    """
    count = 0
    for row in range(len(flows)):
        flow = flows[row]
        since, until = max(begin, flow["start"]), min(end, flow["end"])
        stream, time = open_stream(seed, begin, DEMAND - row), float(since)
        number = max(int((since - flow["start"]) * flow["rate"] / HOUR) - 2, 0)
        if seed != NONE:  # a Poisson process has no memory, so each call can start afresh
            stream, number = draw_below(stream, 1 << 30)
        while since < until:
            if seed == NONE:
                time = flow["start"] + max(number + flow["lead"], 0.0) * HOUR / flow["rate"]
            else:
                stream, draw = draw_fraction(stream)
                time -= math.log(draw) * HOUR / flow["rate"]
            if time >= until:
                break
            if time >= since and count < len(arrivals):
                arrival = arrivals[count]
                arrival["depart"], arrival["row"], arrival["number"] = int(time), row, number
            count, number = count + (time >= since), number + 1
    return count


@compiled_quickly
def pick_ends(groups: Groups, trips: Records, numbers: NDArray[np.int64]) -> None:
    """Replaces the group in each trip's `origin` and `end` by one of its members.

    A trip whose origin has no member ends where it starts, and has NONE as its `destination`.
    """
    for index in range(len(trips)):
        trip = trips[index]
        first, number = groups.starts[trip["origin"]], numbers[index]
        origins = groups.starts[trip["origin"] + 1] - first
        last, own = groups.starts[trip["end"]], NONE
        choices = groups.starts[trip["end"] + 1] - last
        trip["origin"] = groups.ends[first + number % origins if origins else last]
        for at in range(choices * (choices > 1)):
            own = at if groups.ends[last + at] == trip["origin"] else own
        spread = (number // max(origins, 1) + 7 * (number % max(origins, 1))) * _GOLDEN & 0xFFFFFFFF
        chosen = spread * (choices - (own != NONE)) >> 32
        trip["end"] = groups.ends[last + chosen + (own != NONE and chosen >= own)]
        trip["destination"] = 0 if origins else NONE


@compiled_quickly
def pick_first_links(streets: Streets, ways: Ways, trips: Records) -> None:
    for trip in trips:
        origin, row = trip["origin"], trip["destination"]
        trip["link"] = first_link(streets, ways, origin, row) if row != NONE else NONE


@inlined
def first_link(streets: Streets, ways: Ways, origin: int, row: int) -> int:
    best, least = NONE, NO_WAY
    if origin < 0:
        return NONE if ways.way[row, -1 - origin] == NO_WAY else int(-1 - origin)
    for at in range(streets.junctions[origin]["leaving"], streets.junctions[origin + 1]["leaving"]):
        way = ways.way[row, streets.leaving[at]]
        if way < least:
            best, least = streets.leaving[at], way
    return best
