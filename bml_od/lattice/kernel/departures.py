"""How a trip starts: one that the user specified, or one that is drawn at random."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import TRUE, keep_rolled
from bml_od.compiled.memory import scratch
from bml_od.compiled.randomness import draw_below, open_stream
from bml_od.lattice.kernel.arrivals import arrived_id
from bml_od.lattice.kernel.features.incidents import is_closed
from bml_od.lattice.kernel.layout import BLOCK, Topology, cell_at, first_cell
from bml_od.lattice.kernel.routing import ends_on_link, plan_for, turned, way
from bml_od.lattice.kernel.state import ID_SHIFT, LAST_LINK, Constants, Traffic
from bml_od.lattice.kernel.ways import streets_of, way_on
from bml_od.lattice.scenario.grid import Grid
from bml_od.lattice.scenario.places import Demand
from bml_od.lattice.scenario.trips import Trip, road_axis
from bml_od.messages.errors import InputError
from bml_od.traffic.drivers import DRIVERS

_BATCH = 32
_DRAW = np.dtype(
    [("stream", "u8"), ("cell", "u4"), ("reach", "i4"), ("ahead", "i4"), ("left", "i4")]
)


class Departure(NamedTuple):
    """The start of a trip, in the kernel's terms."""

    heading: int
    cell: int
    reach: int
    ahead: int
    left: int
    shortest_way: int


def departure_of(trip: Trip | Demand, grid: Grid) -> Departure:
    axis = road_axis(trip, grid)
    past = (trip.x + trip.y) % grid.spacing  # one of the two is a multiple of the spacing
    reaches = {axis: grid.spacing - past, axis + 2: past}
    ways = {}
    for heading in grid.open_lanes(trip.x, trip.y):
        ahead, left = map(int, turned(trip.dx, trip.dy, heading))
        reach = reaches[heading]
        ways[heading] = way(ahead, left, reach)
        if grid.has_walls:
            crossing = grid.link_at(trip.x, trip.y, heading) // 4
            ways[heading] = way_on(streets_of(grid), crossing, heading, reach, ahead, left)
    heading = min(ways, key=ways.__getitem__) if trip.heading is None else trip.heading
    cell, reach = map(int, cell_at(trip.x, trip.y, heading, grid))
    ahead, left = map(int, turned(trip.dx, trip.dy, heading))
    return Departure(heading, cell, reach, ahead, left, int(min(ways.values())))


def start_trip(grid: Grid, traffic: Traffic, id: int, trip: Trip) -> None:
    heading, cell, reach, ahead, left, shortest_way = departure_of(trip, grid)
    if traffic.cells[cell]:
        raise InputError(
            f"starts at {trip.x, trip.y} with heading {heading}, a place already taken by "
            f"trip {traffic.cells[cell] >> ID_SHIFT}"
        )
    traffic.vehicles["driver"][id] = DRIVERS.index(trip.driver)
    open_record(traffic, id, 0, cell, reach, shortest_way)
    progress = traffic.progress[0]
    progress["watched"] = enter_link(traffic, progress["watched"], id, cell, reach, ahead, left)


@inlined
def open_record(
    traffic: Traffic, id: int, time: int, cell: int, reach: int, shortest_way: int
) -> None:
    vehicle = traffic.vehicles[np.uintp(id)]
    vehicle["started"], vehicle["moves"], vehicle["shortest_way"] = time, reach, shortest_way
    traffic.origins[np.uintp(id)] = cell


@inlined
def enter_link(
    traffic: Traffic,
    watched: int,
    id: int,
    cell: int,
    reach: int,
    ahead: int,
    left: int,
) -> int:
    """Put a vehicle on a cell, `reach` before a crossing, with this offset still to go.

    Returns the new length of the watch list.
    """
    vehicle = traffic.vehicles[np.uintp(id)]
    vehicle["ahead"], vehicle["left"] = ahead - reach, left
    last = ends_on_link(ahead, left, reach)
    word = id << ID_SHIFT | last * LAST_LINK | plan_for(vehicle["driver"], ahead - reach, left)
    traffic.cells[np.uintp(cell)] = word
    traffic.watched.words[np.uintp(watched)] = word
    traffic.watched.cells[np.uintp(watched)] = cell + ahead * BLOCK & TRUE
    return watched + last


@inlined
def start_random_trips(
    constants: Constants, topology: Topology, traffic: Traffic, watched: int, count: int, time: int
) -> int:
    """For so many of `arrivals`, in turn, the first trip of its stream that starts on a free place.

    Returns the new length of the watch list.
    """
    draws = scratch(_BATCH, _DRAW)
    for first in range(0, count, _BATCH):
        size = min(count - first, _BATCH)
        for i in range(size):
            keep_rolled()
            draws[i]["stream"] = open_stream(constants.seed, time, arrived_id(traffic, first + i))
        placed, pending = 0, (1 << size) - 1
        while placed < size:
            _draw_until_free(constants, topology, traffic, draws, pending)
            while placed < size:
                draw = draws[np.uintp(placed)]
                if traffic.cells[draw["cell"]]:  # an earlier one of the batch has taken it
                    pending = 1 << placed
                    break
                id = arrived_id(traffic, first + placed)
                reach = draw["reach"]
                ahead, left = draw["ahead"], draw["left"]
                open_record(traffic, id, time, draw["cell"], reach, way(ahead, left, reach))
                watched = enter_link(traffic, watched, id, draw["cell"], reach, ahead, left)
                placed += 1
    return watched


@inlined
def _draw_until_free(
    constants: Constants, topology: Topology, traffic: Traffic, draws: Any, pending: int
) -> None:
    """`pending` has a bit for each draw that is wanted.

    Whether a place is free is unpredictable, so there is no branch on it: all draw in parallel,
    and those that failed go into another round.
    """
    while pending:
        this_round, pending = pending, 0
        while this_round:
            i = trailing_zeros(this_round)
            draw = draws[i]
            stream, heading, reach, draw["ahead"], draw["left"] = draw_trip(
                constants, draw["stream"]
            )
            draw["stream"], crossing = draw_below(stream, topology.crossings)
            place = constants.spacing - 1 - reach
            draw["cell"] = first_cell(crossing, heading, constants.spacing) + place * BLOCK
            draw["reach"] = reach
            is_taken = traffic.cells[draw["cell"]] != 0
            pending |= (is_taken | is_closed(traffic.features, draw["cell"])) << i
            this_round &= this_round - 1


@inlined
def draw_trip(constants: Constants, stream: np.uint64) -> tuple[np.uint64, int, int, int, int]:
    """A trip from a stretch of road between two crossings. All stretches are alike.

    Returns the stream, the heading, the cells to the next crossing, and the offset ahead and
    to the left.
    """
    stream, bits = draw_below(stream, 4 * (constants.spacing - 1))
    axis, coin, reach = bits & 1, bits >> 1 & 1, (bits >> 2) + 1
    stream, ahead, left = _draw_offset(constants, stream, reach)
    # So far, facing east or north. Turn around if that route is shorter; the coin breaks a tie.
    # To another road, the two routes are equal where the offset ahead is `reach - reach_back`.
    reach_back = constants.spacing - reach
    back = -int(ahead < (reach - reach_back + coin) * (left != 0))  # a mask
    reach += back & reach_back - reach
    return stream, axis | back & 2, reach, (ahead ^ back) - back, (left ^ back) - back


@inlined
def _draw_offset(constants: Constants, stream: np.uint64, reach: int) -> tuple[np.uint64, int, int]:
    """Uniform over the road cells in range: one of the roads in range, then a cell along it."""
    spacing, span, to_each_side = constants.spacing, constants.od_range, constants.roads_in_range
    cross_ahead = cross_behind = to_each_side
    rest = constants.two_dimensional * span - to_each_side * spacing
    if rest:
        cross_ahead += rest >= reach
        cross_behind += rest >= spacing - reach
    parallel = 2 * to_each_side + 1
    while True:
        stream, road = draw_below(stream, parallel + cross_behind + cross_ahead)
        stream, along = draw_below(stream, 2 * span + 1)
        along -= span
        # The kind of road is unpredictable, so it is chosen by arithmetic and not by a branch.
        is_cross = road >= parallel
        ahead = along + is_cross * (reach + (road - parallel - cross_behind) * spacing - along)
        left = (road - to_each_side) * spacing
        left += is_cross * (along - left)
        # A crossing already counts on its parallel road.
        is_doubled = is_cross & _is_multiple(abs(along), constants.inverse_spacing)
        if (ahead | left) * (1 - is_doubled):
            return stream, ahead, left


@inlined
def _is_multiple(number: int, inverse: int) -> bool:
    """Lemire's test, which needs no division. It holds below 2³²."""
    return bool(np.uint64(number) * (np.uint64(inverse) + np.uint64(1)) <= np.uint64(inverse))
