"""The vehicles that leave a crossing: their new offsets, their next plans, and their places.

Their records lie anywhere in memory. Vectors gather a batch of them and do the arithmetic, and only
then is each put back. So no vector waits for the writes of the one before it.
"""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    counting_from,
    interleaved,
    is_zero,
    keep_rolled,
    less,
    load,
    lowest_bit,
    select,
    splat,
    store,
)
from bml_od.compiled.memory import prefetch, scratch
from bml_od.lattice.kernel.layout import BLOCK, Topology, exit_cells
from bml_od.lattice.kernel.routing import PLAN_BITS, plans_for, turned_by
from bml_od.lattice.kernel.state import (
    ID_SHIFT,
    LAST_LINK,
    LINK_SHIFT,
    LOOK_AHEAD,
    WRAPS,
    Constants,
    Listed,
    Traffic,
    append,
    offsets_of,
    outgrows_the_cache,
)

_BATCH = LOOK_AHEAD  # so that each prefetches the next
_WORD, _CELL, _OFFSET, _SCRATCH = 0, _BATCH, 2 * _BATCH, 4 * _BATCH


@inlined
def leave_crossings(
    constants: Constants,
    topology: Topology,
    traffic: Traffic,
    start: int,
    stop: int,
    watch: Listed,
    watched: int,
) -> int:
    """Put these of `traffic.leaving` on their exits.

    Those now on their last link go into `watch`, from `watched` on. Returns where they end.
    """
    batch = scratch(_SCRATCH, np.uint32)
    while start < stop:
        count, i = min(stop - start, _BATCH), 0
        while i < count:
            _fetch_ahead(traffic, start + i + LOOK_AHEAD)
            listed = less(counting_from(i), splat(count))
            words, goals, last = _turn(constants, topology, traffic, start + i, listed, batch, i)
            watched = append(watch, watched, words, goals, last & listed)
            i += LANES
        _put_back(constants, traffic, start, count, batch)
        start += count
    return watched


@inlined
def _fetch_ahead(traffic: Traffic, at: int) -> None:
    """The records of one vector. A whole batch at once would stall the processor."""
    for i in range(LANES if outgrows_the_cache(traffic) else 0):
        prefetch(traffic.vehicles, traffic.leaving.words[np.uintp(at + i)] >> ID_SHIFT)


@inlined
def _turn(
    constants: Constants,
    topology: Topology,
    traffic: Traffic,
    at: int,
    listed: Lanes,
    batch: Words,
    i: int,
) -> tuple[Lanes, Lanes, Lanes]:
    """Fill a vector of the batch.

    Returns the new words, the destination cells, and a mask of those on their last link. The
    cells are right only for those.
    """
    spacing = splat(constants.spacing)
    old, route = load(traffic.leaving.words, at) & listed, load(traffic.leaving.cells, at) & listed
    along, left, turn = turned_by(*offsets_of(traffic, old), route)
    wraps = ~is_zero(route & splat(WRAPS))
    cells = exit_cells(topology, route >> splat(LINK_SHIFT), turn, wraps, constants.spacing)
    last = is_zero(left) & less(splat(0), along) & ~less(spacing, along)
    words = _with_next_plan(old, route, along - spacing, left) | last & splat(LAST_LINK)
    offsets = interleaved(along - spacing, left)  # as in a record, which then takes one write
    store(batch, _WORD + i, words)
    store(batch, _CELL + i, cells)
    store(batch, _OFFSET + 2 * i, offsets[0])
    store(batch, _OFFSET + 2 * i + LANES, offsets[1])
    return words, cells + (along - splat(1)) * splat(BLOCK), last


@inlined
def _put_back(constants: Constants, traffic: Traffic, start: int, count: int, batch: Words) -> None:
    listed = traffic.leaving.words
    for i in range(count):
        keep_rolled()
        vehicle = traffic.vehicles[listed[np.uintp(start + i)] >> ID_SHIFT]
        vehicle["ahead"], vehicle["left"] = batch[_OFFSET + 2 * i], batch[_OFFSET + 2 * i + 1]
        vehicle["moves"] += constants.spacing
        traffic.cells[batch[_CELL + i]] = batch[_WORD + i]


@inlined
def _with_next_plan(words: Lanes, route: Lanes, ahead: Lanes, left: Lanes) -> Lanes:
    """A driver whose last plan had only one exit is static, so its next plan has one too."""
    plans = plans_for(ahead, left)
    is_static = is_zero((words ^ route) & splat(PLAN_BITS))
    return words & splat(~PLAN_BITS) | select(is_static, lowest_bit(plans), plans)
