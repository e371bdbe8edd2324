"""Which vehicles can never move again.

Suppose that every vehicle is stuck, and release each that could move if only the stuck ones were
in its way, until none is left to release. A link's entrance stays shut only while the link is
full and its first vehicle is stuck, so it is enough to go over the crossings.

A lock never opens. So to find the step of the first, it is enough to look now and then, and to
keep a copy of the last state that had none. `Engine.first_lock_step` later runs that copy on.
"""

from typing import Any

from numpy.typing import NDArray

from bml_od.compiled.jit import compiled, inlined
from bml_od.compiled.lanes import LANES, Lanes, Words, is_zero, load, nonzero_bits, splat, store
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.layout import BLOCK, E, N, S, Topology, W
from bml_od.lattice.kernel.moves import exempt_bits, ready_to_enter
from bml_od.lattice.kernel.neighbours import (
    byte_of,
    entrance_index,
    leading_to,
    note_free_entrances,
    open_exits,
)
from bml_od.lattice.kernel.routing import LEADS_TO
from bml_od.lattice.kernel.state import Constants, Traffic
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, WEST

EVERY_STEP, NOW_AND_THEN, SELDOM = 0, 63, 511
"""When to look: at the steps that have none of these bits. The copy costs more on a large grid."""
_ALL_FREE = sum(LEADS_TO)


@compiled
def mark_locked(constants: Constants, topology: Topology, traffic: Traffic, locked: Words) -> None:
    """Fill `locked` like the cells, but with only the vehicles that can never move again."""
    has_lock(constants, topology, traffic)
    for block in range(topology.blocks):
        seated, at_the_line = _stuck(constants, topology, traffic, block)
        for heading in range(4):
            first = block * constants.spacing * BLOCK + heading * LANES
            store(locked, first + (constants.spacing - 1) * BLOCK, seated[heading])
            queue = at_the_line[heading]
            for place in range(constants.spacing - 2, -1, -1):
                queue = load(traffic.cells, first + place * BLOCK) & ~is_zero(queue)
                store(locked, first + place * BLOCK, queue)


@inlined
def has_lock(constants: Constants, topology: Topology, traffic: Traffic) -> bool:
    """Whether any vehicle is locked. Leaves in `entrance_free` which will ever be free."""
    for block in range(topology.blocks):
        free = splat(0)
        for heading in range(4):
            first = block * constants.spacing * BLOCK + heading * LANES
            for place in range(constants.spacing - 1):
                gap = is_zero(load(traffic.cells, first + place * BLOCK))
                free = free | gap & leading_to(heading)
        store(traffic.entrance_free, entrance_index(topology, block, 0), free)

    backwards = False
    while True:
        opened = shut = splat(0)
        for index in range(topology.blocks):
            block = topology.blocks - 1 - index if backwards else index
            at_the_line = _stuck(constants, topology, traffic, block)[1]
            at = entrance_index(topology, block, 0)
            free = was_free = load(traffic.entrance_free, at)
            for heading in range(4):
                free = free | is_zero(at_the_line[heading]) & leading_to(heading)
            store(traffic.entrance_free, at, free)
            opened, shut = opened | free ^ was_free, shut | free ^ splat(_ALL_FREE)
        if not nonzero_bits(opened) or not nonzero_bits(shut):
            return bool(nonzero_bits(shut))
        backwards = not backwards  # so that changes spread fast in every direction


@inlined
def stands_still(constants: Constants, topology: Topology, traffic: Traffic) -> bool:
    """Whether each vehicle, if there is any, is kept from moving by others alone.

    It runs at every step, so it first looks for a gap on a link: in flowing traffic that is quick.
    """
    cells = traffic.cells
    for block in range(topology.blocks):
        first, gaps = block * constants.spacing * BLOCK, splat(0)
        for at in range(first, first + (constants.spacing - 2) * BLOCK, BLOCK):
            for lane in range(at, at + BLOCK, LANES):
                gaps = gaps | load(cells, lane) & is_zero(load(cells, lane + BLOCK))
            if nonzero_bits(gaps):
                return False
    note_free_entrances(constants, topology, traffic, None, 0, topology.blocks)
    for block in range(topology.blocks):
        seated, at_the_line = _stuck(constants, topology, traffic, block)
        for heading in range(4):
            seat = ((block + 1) * constants.spacing - 1) * BLOCK + heading * LANES
            in_the_crossing = load(cells, seat)
            before_it = load(cells, seat - BLOCK)
            if nonzero_bits(in_the_crossing ^ seated[heading] | before_it ^ at_the_line[heading]):
                return False
    return True


@inlined
def _stuck(
    constants: Constants, topology: Topology, traffic: Traffic, block: int
) -> tuple[tuple[Lanes, ...], tuple[Lanes, ...]]:
    """By heading, the words that are still held: in the crossings, and at the stop lines."""
    cells, seat = traffic.cells, ((block + 1) * constants.spacing - 1) * BLOCK
    exits = open_exits(topology, traffic, block)
    admitting = exits | exempt_bits(constants)
    in_e = _seated(cells, seat + E, byte_of(EAST, exits))
    in_n = _seated(cells, seat + N, byte_of(NORTH, exits))
    in_w = _seated(cells, seat + W, byte_of(WEST, exits))
    in_s = _seated(cells, seat + S, byte_of(SOUTH, exits))
    return (in_e, in_n, in_w, in_s), (
        _at_the_line(cells, seat + E, byte_of(EAST, admitting), in_e | in_n | in_s),
        _at_the_line(cells, seat + N, byte_of(NORTH, admitting), in_n | in_e | in_w),
        _at_the_line(cells, seat + W, byte_of(WEST, admitting), in_w | in_n | in_s),
        _at_the_line(cells, seat + S, byte_of(SOUTH, admitting), in_s | in_e | in_w),
    )


@inlined
def _seated(cells: Words, seat: int, open_bits: Lanes) -> Lanes:
    words = load(cells, seat)
    return words & is_zero(words & open_bits)


@inlined
def _at_the_line(cells: Words, seat: int, admitting_bits: Lanes, in_the_way: Lanes) -> Lanes:
    words = load(cells, seat - BLOCK)
    return words ^ ready_to_enter(words, admitting_bits, in_the_way)


@inlined
def look_for_lock(
    constants: Constants, topology: Topology, traffic: Traffic, earlier: Traffic
) -> None:
    progress = traffic.progress[0]
    if has_lock(constants, topology, traffic):
        progress["first_lock_step"] = progress["time"]
        return
    if traffic.cells.ctypes.data == earlier.cells.ctypes.data:  # this is the replay
        return
    earlier.progress[0]["time"] = progress["time"]
    earlier.progress[0]["watched"] = progress["watched"]
    _copy(traffic.cells, earlier.cells)
    _copy(traffic.vehicles, earlier.vehicles)
    for i in range(progress["watched"]):
        earlier.watched.words[i] = traffic.watched.words[i]
        earlier.watched.cells[i] = traffic.watched.cells[i]
    _copy_features(traffic.features, earlier.features)


@inlined
def _copy_features(features: Features | None, earlier: Any) -> None:
    if features is not None:
        _copy(features.lights.north_south, earlier.lights.north_south)
        _copy(features.lights.age, earlier.lights.age)
        _copy(features.lights.waited, earlier.lights.waited)
        _copy(features.information.counts, earlier.information.counts)
        _copy(features.own_rules.standing_since, earlier.own_rules.standing_since)
        _copy(features.own_rules.memory, earlier.own_rules.memory)
        _copy(features.sites, earlier.sites)
        _copy(features.sources.rows, earlier.sources.rows)
        _copy(features.sources.in_use, earlier.sources.in_use)
        _copy(features.sources.next_id, earlier.sources.next_id)


@inlined
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for i in range(source.size):
        target[i] = source[i]
