"""Driving along links. That is most vehicles in most steps, so it is done a vector at a time."""

from typing import Any

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    count_nonzero,
    counting_from,
    gather_bits,
    is_zero,
    less,
    load,
    lowest_bit,
    packed,
    position_of_bit,
    select,
    splat,
    store,
)
from bml_od.compiled.randomness import SLOWDOWN, hash_lanes, open_stream
from bml_od.network.kernel.cells import toggle
from bml_od.network.kernel.state import LONGEST_STANDSTILL, Constants, Traffic

SLOT_SHIFT, IS_SEATED, HESITATES, TOP_BITS = 6, 32, 16, 15
"""The entry of a vehicle at the end of its link: its slot, two flags, and the most it may move."""
BATCH = 4096
"""So many slots move and decide together, while they are in the processor's cache."""
NO_GOAL = 2**31 - 1
"""That of a spare slot, which has no pace and so stays where it is."""


@inlined
def limit_of(pace: Any, time: int) -> int:
    """The speed limit in this step."""
    return int(pace + (pace * (time & 15) & 15) >> 4)


@inlined
def drive_along_links(
    constants: Constants, traffic: Traffic, first: int, moves: int, time: int
) -> tuple[int, int]:
    """Moves a batch of slots, as if each vehicle had to stop just short of its goal.

    Adds to the list of `moves`, and lists the vehicles whose wish reaches their goal. Returns the
    lengths of both lists. The bitmap still shows the start of the step.
    """
    vehicles, lists, listed = traffic.vehicles, traffic.lists, 0
    key, one = np.int64(open_stream(constants.seed, time, SLOWDOWN)), splat(1)
    for at in range(first, min(first + BATCH, traffic.progress[0]["count"]), LANES):
        cell, pace = load(vehicles.cell, at), load(vehicles.pace, at)
        limit = pace + (pace * splat(time & 15) & splat(15)) >> splat(4)
        top, reach = _least(load(vehicles.speed, at) + one, limit), load(vehicles.goal, at) - cell
        # Past its goal these are the bits of another lane, but it stops before them.
        wish = position_of_bit(lowest_bit(gather_bits(traffic.taken, cell + one) | one << top))
        goes_on, is_seated = less(wish, reach), is_zero(reach)
        draw = hash_lanes(load(vehicles.tag, at), key) >> one
        hesitates = less(draw, splat(constants.slowdown))
        move = _least(wish, reach + ~is_seated)
        move = move + (hesitates & ~is_zero(move))

        standstill = load(vehicles.standstill, at)
        longer = standstill - less(standstill, splat(LONGEST_STANDSTILL))
        store(vehicles.cell, at, cell + move)
        store(vehicles.speed, at, move)
        store(vehicles.standstill, at, longer & is_zero(move))

        store(lists.left, moves, packed(cell, move))
        store(lists.reached, moves, packed(cell + move, move))
        moves += count_nonzero(move)
        flags = is_seated & splat(IS_SEATED) | hesitates & splat(HESITATES)
        entries = counting_from(at) << splat(SLOT_SHIFT) | flags | top
        store(lists.at_the_end, listed, packed(entries, ~goes_on))
        listed += count_nonzero(~goes_on)
    return moves, listed


@inlined
def _least(a: Lanes, b: Lanes) -> Lanes:
    return select(less(a, b), a, b)


@inlined
def earlier_standstill(traffic: Traffic, slot: int) -> int:
    """That at the start of the step, for a vehicle at the end of its link."""
    return int(max(traffic.vehicles.standstill[slot] - 1, 0))


@inlined
def mark_moves(traffic: Traffic, moves: int) -> None:
    """Brings the bitmap up to date."""
    for index in range(moves):
        toggle(traffic.taken, traffic.lists.left[index])
        toggle(traffic.taken, traffic.lists.reached[index])
