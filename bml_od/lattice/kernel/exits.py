"""The vehicles that leave a crossing: their new offsets, their next plans, and their places.

Their records lie anywhere in memory. So one short loop fetches them, which lets the processor
wait for many at once; vectors do the arithmetic; and another short loop puts them back.
"""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    counting_from,
    is_zero,
    less,
    load,
    lowest_bit,
    select,
    splat,
    store,
)
from bml_od.compiled.memory import prefetch, scratch_words
from bml_od.lattice.kernel.layout import BLOCK
from bml_od.lattice.kernel.routing import PLAN_BITS, plans_for, turned_by
from bml_od.lattice.kernel.state import (
    DETOURS,
    ID_SHIFT,
    LAST_LINK,
    LOOK_AHEAD,
    Listed,
    Rules,
    Traffic,
    append,
    outgrows_the_cache,
)

_BATCH = 256  # their records must still be in the nearest cache when they are put back
_AHEAD, _LEFT, _WORD, _SCRATCH = range(0, 4 * _BATCH, _BATCH)


@inlined
def leave_crossings(
    rules: Rules, traffic: Traffic, start: int, stop: int, watch: Listed, watched: int
) -> int:
    """Put these of `traffic.leaving` on their exits.

    Those now on their last link go into `watch`, from `watched` on. Returns where they end.
    """
    leaving, batch = traffic.leaving, scratch_words(_SCRATCH)
    while start < stop:
        count = min(stop - start, _BATCH)
        for i in range(count):
            vehicle = traffic.vehicles[leaving.words[np.uintp(start + i)] >> ID_SHIFT]
            batch[_AHEAD + i], batch[_LEFT + i] = vehicle["ahead"], vehicle["left"]
            vehicle["moves"] += rules.spacing
            if outgrows_the_cache(traffic):
                later = np.uintp(start + i + LOOK_AHEAD)
                prefetch(traffic.vehicles, leaving.words[later] >> ID_SHIFT)
                prefetch(traffic.cells, leaving.cells[later])
        for i in range(0, count, LANES):
            words, destinations = _turn(rules, leaving, start + i, batch, i)
            last = words & splat(LAST_LINK) & less(counting_from(i), splat(count))
            watched = append(watch, watched, words, destinations, last)
        for i in range(count):
            word = batch[_WORD + i]
            vehicle = traffic.vehicles[word >> ID_SHIFT]
            vehicle["ahead"], vehicle["left"] = batch[_AHEAD + i], batch[_LEFT + i]
            traffic.cells[leaving.cells[np.uintp(start + i)]] = word
        start += count
    return watched


@inlined
def _turn(rules: Rules, leaving: Listed, at: int, batch: Words, i: int) -> tuple[Lanes, Lanes]:
    """Returns the new words, and the destination cells of those that are on their last link."""
    old, spacing = load(leaving.words, at), splat(rules.spacing)
    along, left = turned_by(load(batch, _AHEAD + i), load(batch, _LEFT + i), old)
    plans = plans_for(along - spacing, left)
    plans = select(is_zero(old & splat(DETOURS)), lowest_bit(plans), plans)
    last = is_zero(left) & less(splat(0), along) & ~less(spacing, along)
    words = old & splat(~(DETOURS | PLAN_BITS)) | last & splat(LAST_LINK) | plans
    store(batch, _AHEAD + i, along - spacing)
    store(batch, _LEFT + i, left)
    store(batch, _WORD + i, words)
    return words, load(leaving.cells, at) + (along - splat(1)) * splat(BLOCK)
