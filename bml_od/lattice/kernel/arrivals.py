"""The few vehicles that arrive in a step."""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    count_nonzero,
    counting_from,
    gather,
    is_zero,
    keep_rolled,
    less,
    load,
    splat,
    store,
)
from bml_od.compiled.memory import prefetch, scratch
from bml_od.lattice.kernel.state import ID_SHIFT, Listed, Traffic, append, outgrows_the_cache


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
    if arrived <= LANES:
        _sort_by_rank(arrivals, arrived)
    else:
        _shell_sort(arrivals, arrived)
    return kept, arrived


@inlined
def _sort_by_rank(listed: Listed, count: int) -> None:
    """The usual count is about three. This has no branch on their order."""
    words, cells = scratch(LANES, np.uint32), scratch(LANES, np.uint32)
    store(words, 0, load(listed.words, 0))
    store(cells, 0, load(listed.cells, 0))
    ids = (load(words, 0) | ~less(counting_from(0), splat(count))) >> splat(ID_SHIFT)
    for i in range(count):
        keep_rolled()
        rank = count_nonzero(less(ids, splat(words[i] >> ID_SHIFT)))
        listed.words[rank], listed.cells[rank] = words[i], cells[i]


@inlined
def _shell_sort(listed: Listed, count: int) -> None:
    """numpy's sort allocates, and takes seconds to compile."""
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
    return int(traffic.arrivals.words[np.uintp(index)] >> ID_SHIFT)


@inlined
def finish_trips(traffic: Traffic, arrived: int, time: int) -> None:
    for i in range(arrived if outgrows_the_cache(traffic) else 0):
        prefetch(traffic.vehicles, arrived_id(traffic, i))
    for i in range(arrived):
        keep_rolled()
        traffic.cells[traffic.arrivals.cells[i]] = 0
        vehicle = traffic.vehicles[np.uintp(arrived_id(traffic, i))]
        steps = time - vehicle["started"]
        tally = traffic.finished[vehicle["driver"]]
        tally["trips"] += 1
        tally["steps"] += steps
        tally["moves"] += vehicle["moves"] + vehicle["ahead"]  # it stops short of the crossing
        tally["relative_time"] += steps / vehicle["shortest_way"]
