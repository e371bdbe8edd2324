"""A street plan in a step: new trips within the walls, and plans by the true shortest routes.

The kernel moves on its torus as usual. No plan names a closed link, so those simply stay empty.
"""

from typing import NamedTuple

import numpy as np

from bml_od.compiled.callbacks import borrow
from bml_od.compiled.jit import compiled, inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    count_nonzero,
    counting_from,
    gather,
    is_zero,
    less,
    load,
    look_up,
    lowest_bit,
    packed,
    select,
    splat,
    store,
)
from bml_od.compiled.memory import scratch, words_of
from bml_od.compiled.randomness import open_stream
from bml_od.lattice.kernel.arrivals import arrived_id
from bml_od.lattice.kernel.departures import enter_link, open_record
from bml_od.lattice.kernel.features.incidents import is_closed
from bml_od.lattice.kernel.features.informed import advise_drivers
from bml_od.lattice.kernel.features.state import Features, Streets
from bml_od.lattice.kernel.layout import (
    BLOCK,
    N,
    Topology,
    W,
    cell_of,
    crossing_and_heading,
    link_and_place,
    link_of,
)
from bml_od.lattice.kernel.neighbours import entrance_index, leading_to
from bml_od.lattice.kernel.plugins.trips import draw_trip_within
from bml_od.lattice.kernel.routing import (
    LEFT_BITS,
    PLAN_BITS,
    RIGHT_BITS,
    STRAIGHT_BITS,
    all_reranked,
    plans_for,
    turned,
)
from bml_od.lattice.kernel.state import (
    ID_SHIFT,
    LAST_LINK,
    Constants,
    Lent,
    Traffic,
    goals_of,
    offsets_of,
)
from bml_od.lattice.kernel.ways import (
    BACK,
    FORWARD,
    NO_WAY,
    choices,
    goal_at,
)
from bml_od.traffic.drivers import KINDS

AFTER_A_STEP, EVERYONE, NOBODY = range(3)
"""Who is to be given a plan, besides the trips that start."""

_DETOURS = np.resize([-kind.detours for kind in KINDS], LANES).astype(np.uint32)
_BATCH = 64
_ROOM = _BATCH + BLOCK + LANES


class _Unplanned(NamedTuple):
    """Vehicles that have just come onto a link."""

    words: Words
    links: Words
    cells: Words


@compiled
def follow_streets(lent: Lent, whom: int, new_trips: int, time: int) -> None:
    """Replaces the plans that were made as for a torus, and starts trips for so many `arrivals`."""
    constants, topology, traffic = borrow(lent)
    features, cells = traffic.features, traffic.cells
    assert features is not None
    streets = features.streets
    spacing = constants.spacing
    rows = features.sources.rows
    count = 0
    listed = _Unplanned(
        scratch(_ROOM, np.uint32), scratch(_ROOM, np.uint32), scratch(_ROOM, np.uint32)
    )
    # One loop over all that there is to do, so that `_make_plans` is compiled once.
    blocks = topology.blocks * (whom == AFTER_A_STEP)
    trips_from = blocks + (cells.size if whom == EVERYONE else rows.size)
    for job in range(trips_from + new_trips):
        if job < blocks:
            count = _list_entrants(topology, traffic, listed, count, job, spacing)
        else:
            if job >= trips_from:
                link, cell = _start_trip(
                    constants, traffic, features, arrived_id(traffic, job - trips_from), time
                )
            else:
                cell = job - blocks if whom == EVERYONE else rows[job - blocks]["cell"]
                link = link_and_place(cell, spacing)[0]
            if cells[np.uintp(cell)] and not cells[np.uintp(cell)] & LAST_LINK:
                _note_goal(streets, traffic, cells[np.uintp(cell)], link)
                listed.words[count] = cells[np.uintp(cell)]
                listed.links[count] = link
                listed.cells[count] = cell
                count += 1
        if count > _BATCH or job == trips_from + new_trips - 1:
            _make_plans(streets, traffic, listed, count)
            count = 0


@compiled
def advise_within_walls(lent: Lent) -> None:
    constants, topology, traffic = borrow(lent)
    features = traffic.features
    assert features is not None
    advise_drivers(constants, topology, traffic, features.information, features.streets)


@inlined
def _list_entrants(
    topology: Topology, traffic: Traffic, listed: _Unplanned, count: int, block: int, spacing: int
) -> int:
    """Those on an entrance that was free. One on its last link needs no plan, and is watched."""
    free = load(traffic.entrance_free, entrance_index(topology, block, 0))
    for heading in range(4):
        first = block * spacing * BLOCK + heading * LANES
        link = block * BLOCK + heading * LANES
        words = load(traffic.cells, first)
        is_new = words & ~is_zero(free & leading_to(heading))
        is_new = is_new & is_zero(words & splat(LAST_LINK))
        lanes = packed(counting_from(0), is_new)
        store(listed.words, count, look_up(words, lanes))
        store(listed.links, count, lanes + splat(link))
        store(listed.cells, count, lanes + splat(first))
        count += count_nonzero(is_new)
    return count


@inlined
def _note_goal(streets: Streets, traffic: Traffic, word: int, link: int) -> None:
    vehicle = traffic.vehicles[word >> ID_SHIFT]
    crossing, heading = crossing_and_heading(link)
    corner = streets.corners[crossing]
    dx, dy = turned(vehicle["ahead"], vehicle["left"], -heading & 3)
    vehicle["goal"], past = goal_at(streets, corner["x"] + dx, corner["y"] + dy)
    vehicle["nearer_end"] = FORWARD * (2 * past < streets.spacing) + BACK * (
        2 * past > streets.spacing
    )


@inlined
def _make_plans(streets: Streets, traffic: Traffic, listed: _Unplanned, count: int) -> None:
    plans = scratch(LANES, np.uint32)
    for at in range(0, count, LANES):
        is_listed = less(counting_from(at), splat(count))
        words = select(is_listed, load(listed.words, at), splat(listed.words[at]))
        links = select(is_listed, load(listed.links, at), splat(listed.links[at]))
        ahead, left = offsets_of(traffic, words)
        drivers, nearer, goals = goals_of(traffic, words)
        if streets.ways.size:
            store(plans, 0, _look_up_plans(streets, plans_for(ahead, left), links, nearer, goals))
        else:
            for i in range(min(LANES, count - at)):
                plans[i] = _work_out_plan(
                    streets, traffic, listed.words[at + i], listed.links[at + i]
                )
        dynamic = load(plans, 0)
        own = select(look_up(load(_DETOURS, 0), drivers), dynamic, lowest_bit(dynamic))
        store(plans, 0, words & splat(~PLAN_BITS) | own)
        for i in range(min(LANES, count - at)):
            traffic.cells[listed.cells[np.uintp(at + i)]] = plans[i]


@inlined
def _work_out_plan(streets: Streets, traffic: Traffic, word: int, link: int) -> int:
    vehicle = traffic.vehicles[word >> ID_SHIFT]
    crossing, heading = crossing_and_heading(np.int64(link))
    ahead, left = np.int64(vehicle["ahead"]), np.int64(vehicle["left"])
    return choices(streets, streets.spacing, crossing, heading, ahead, left)[0]


@inlined
def _look_up_plans(
    streets: Streets, usual: Lanes, links: Lanes, nearer: Lanes, goals: Lanes
) -> Lanes:
    """As `choices` does. Only the order of the routes matters, so the entries are enough,
    with one bit left: that of coming to the goal from its farther end.
    """
    crossings = links >> splat(2) & splat(-LANES) | links & splat(LANES - 1)
    at = goals * splat(streets.ways.shape[1] // 2) + crossings + crossings
    table = words_of(streets.ways, 0)
    nearer = nearer | nearer << splat(16)
    kept, low = splat(NO_WAY * 0x10001) | nearer, splat(0xFFFF)
    east_north = gather(table, at) & kept ^ nearer
    west_south = gather(table, at + splat(1)) & kept ^ nearer
    is_forward, runs_east = is_zero(links & splat(W)), is_zero(links & splat(N))
    own = select(is_forward, east_north, west_south)
    others = select(is_forward, west_south, east_north)
    straight = select(runs_east, own & low, own >> splat(16))
    left = select(runs_east, own >> splat(16), others & low)
    right = select(runs_east, others >> splat(16), own & low)
    closed = splat(NO_WAY)
    are_open = less(straight, closed) & splat(STRAIGHT_BITS) | less(left, closed) & splat(LEFT_BITS)
    return all_reranked(
        usual & (are_open | less(right, closed) & splat(RIGHT_BITS)), straight, left, right
    )


@inlined
def _start_trip(
    constants: Constants, traffic: Traffic, features: Features, id: int, time: int
) -> tuple[int, int]:
    """Returns its link and its cell."""
    stream = open_stream(constants.seed, time, id)
    progress = traffic.progress[0]
    while True:
        stream, crossing, heading, reach, ahead, left, way = draw_trip_within(
            constants, features.streets, stream
        )
        link = link_of(crossing, heading)
        cell = cell_of(link, constants.spacing - 1 - reach, constants.spacing)
        if not traffic.cells[np.uintp(cell)] and not is_closed(features, cell):
            break
    open_record(traffic, id, time, cell, reach, way)
    progress["watched"] = enter_link(traffic, progress["watched"], id, cell, reach, ahead, left)
    return link, cell
