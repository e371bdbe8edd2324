"""The few vehicles that arrive or set out in a step, and the drawing of their random trips."""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import LANES, TRUE, counting_from, gather, is_zero, less, load, splat
from bml_od.compiled.memory import prefetch
from bml_od.compiled.randomness import draw_below, open_stream
from bml_od.lattice.kernel.features.incidents import is_closed
from bml_od.lattice.kernel.layout import BLOCK, Network, cell_of, link_of
from bml_od.lattice.kernel.routing import ends_on_link, plan_for, way
from bml_od.lattice.kernel.state import (
    ID_SHIFT,
    LAST_LINK,
    Listed,
    Rules,
    Traffic,
    append,
    outgrows_the_cache,
)

_DRAWS_FORESEEN = 2


@inlined
def enter_link(
    traffic: Traffic, watched: int, id: int, cell: int, reach: int, ahead: int, left: int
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
def collect_arrivals(traffic: Traffic, watched: int) -> tuple[int, int]:
    """Move the vehicles that stand on their destination from `watched` to `arrivals`.

    Returns the lengths of both lists.
    """
    watch, arrivals, kept, arrived = traffic.watched, traffic.arrivals, 0, 0
    for at in range(0, watched, LANES):
        listed = less(counting_from(at), splat(watched))
        words, cells = load(watch.words, at), load(watch.cells, at) & listed
        there = is_zero(gather(traffic.cells, cells) ^ words)
        kept = append(watch, kept, words, cells, listed & ~there)
        arrived = append(arrivals, arrived, words, cells, listed & there)
    # In order of id, so that no result depends on the order in which links lie in memory.
    _shell_sort(arrivals, arrived)
    return kept, arrived


@inlined
def _shell_sort(listed: Listed, count: int) -> None:
    """numpy's sort allocates, and takes seconds to compile. The usual count is about three."""
    (words, cells), gap = listed, np.uintp(count)
    while gap > 1:
        gap = np.uintp(gap >> 2 | 1)
        for i in range(gap, np.uintp(count)):
            word, cell, at = words[i], cells[i], np.uintp(i)
            while at >= gap and words[at - gap] > word:
                words[at], cells[at] = words[at - gap], cells[at - gap]
                at -= gap
            words[at], cells[at] = word, cell


@inlined
def arrived_id(traffic: Traffic, index: int) -> int:
    return int(traffic.arrivals.words[index] >> ID_SHIFT)


@inlined
def finish_trips(traffic: Traffic, arrived: int, time: int) -> None:
    for i in range(arrived if outgrows_the_cache(traffic) else 0):
        prefetch(traffic.vehicles, arrived_id(traffic, i))
    for i in range(arrived):
        traffic.cells[traffic.arrivals.cells[i]] = 0
        vehicle = traffic.vehicles[np.uintp(arrived_id(traffic, i))]
        steps = time - vehicle["started"]
        tally = traffic.finished[vehicle["driver"]]
        tally["trips"] += 1
        tally["steps"] += steps
        tally["moves"] += vehicle["moves"] + vehicle["ahead"]  # it stops short of the crossing
        tally["relative_time"] += steps / vehicle["shortest_way"]


@inlined
def respawn(
    rules: Rules, network: Network, traffic: Traffic, watched: int, arrived: int, time: int
) -> int:
    """Start a trip for each that has ended. Returns the new length of the watch list."""
    # Drawing twice is quicker than waiting for the places one after another.
    for i in range(arrived if outgrows_the_cache(traffic) else 0):
        stream = open_stream(rules.seed, time, arrived_id(traffic, i))
        for _ in range(_DRAWS_FORESEEN):
            stream, cell, _, _, _ = draw_start(rules, network, stream)
            prefetch(traffic.cells, cell)
    for i in range(arrived):
        watched = start_random_trip(rules, network, traffic, watched, arrived_id(traffic, i), time)
    return watched


@inlined
def start_random_trip(
    rules: Rules, network: Network, traffic: Traffic, watched: int, id: int, time: int
) -> int:
    """Draw trips until one starts on an empty place. Returns the new length of the watch list."""
    stream = open_stream(rules.seed, time, id)
    while True:
        stream, cell, reach, ahead, left = draw_start(rules, network, stream)
        if traffic.cells[np.uintp(cell)] == 0 and not is_closed(traffic.features, cell):
            break
    open_record(traffic, id, time, reach, way(ahead, left, reach))
    return enter_link(traffic, watched, id, cell, reach, ahead, left)


@inlined
def open_record(traffic: Traffic, id: int, time: int, reach: int, shortest_way: int) -> None:
    vehicle = traffic.vehicles[np.uintp(id)]
    vehicle["started"], vehicle["moves"], vehicle["shortest_way"] = time, reach, shortest_way


@inlined
def draw_start(
    rules: Rules, network: Network, stream: np.uint64
) -> tuple[np.uint64, int, int, int, int]:
    """Like `draw_trip`, but with a cell anywhere on the grid in place of the heading."""
    stream, heading, reach, ahead, left = draw_trip(rules, stream)
    stream, crossing = draw_below(stream, network.crossings)
    cell = cell_of(link_of(crossing, heading), rules.spacing - 1 - reach, rules.spacing)
    return stream, cell, reach, ahead, left


@inlined
def draw_trip(rules: Rules, stream: np.uint64) -> tuple[np.uint64, int, int, int, int]:
    """A trip from a stretch of road between two crossings. All stretches are alike.

    Returns the stream, the heading, the cells to the next crossing, and the offset ahead and
    to the left.
    """
    stream, bits = draw_below(stream, 4 * (rules.spacing - 1))
    axis, coin, reach = bits & 1, bits >> 1 & 1, (bits >> 2) + 1
    stream, ahead, left = _draw_offset(rules, stream, reach)
    # So far as seen facing east or north. Turn round if the way is shorter; the coin breaks a tie.
    # To another road, the two ways are equal where the offset ahead is `reach - reach_back`.
    reach_back = rules.spacing - reach
    back = int(ahead < (reach - reach_back + coin) * (left != 0))
    sign = 1 - 2 * back
    return stream, axis + 2 * back, reach + back * (reach_back - reach), sign * ahead, sign * left


@inlined
def _draw_offset(rules: Rules, stream: np.uint64, reach: int) -> tuple[np.uint64, int, int]:
    """Uniform over the road cells in range: one of the roads in range, then a cell along it."""
    spacing, span = rules.spacing, rules.od_range
    to_each_side = cross_ahead = cross_behind = 0
    if rules.two_dimensional:
        to_each_side, rest = divmod(span, spacing)
        cross_ahead = to_each_side + (rest >= reach)
        cross_behind = to_each_side + (rest >= spacing - reach)
    parallel = 2 * to_each_side + 1
    while True:
        stream, road = draw_below(stream, parallel + cross_behind + cross_ahead)
        stream, along = draw_below(stream, 2 * span + 1)
        along -= span
        # Which kind of road it is cannot be foreseen, so arithmetic chooses and not a branch.
        is_cross = road >= parallel
        ahead = along + is_cross * (reach + (road - parallel - cross_behind) * spacing - along)
        left = (road - to_each_side) * spacing
        left += is_cross * (along - left)
        # A crossing already counts on its parallel road.
        is_doubled = is_cross & (np.uint32(abs(along)) % np.uint32(spacing) == 0)
        if (ahead | left) * (1 - is_doubled):
            return stream, ahead, left
