"""Fills in rows of the table of ways."""

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled
from bml_od.network.kernel.heap import pop, push
from bml_od.network.kernel.ranking import best_turn
from bml_od.network.kernel.state import ARRIVES, NO_TURN, NO_WAY, Streets, Ways

LINK_BITS = 20
"""A key in the heap is a way, and below it a link."""


@compiled
def fill_ways(
    streets: Streets,
    ways: Ways,
    ends: NDArray[np.int64],
    is_open: NDArray[np.bool_],
    feeders: NDArray[np.int64],
    starts: NDArray[np.int64],
    heap: NDArray[np.int64],
    first_row: int,
    end_row: int,
) -> None:
    """Dijkstra's method, backwards. The cost lies on the links, so the first way found is final."""
    for row in range(first_row, end_row):
        size = 0
        for link in range(len(is_open)):
            ways.way[row, link], ways.first[row, link] = NO_WAY, NO_TURN
            is_an_end = ends[row] == ~link or ends[row] == streets.links[link]["junction"]
            if is_an_end and is_open[link]:
                ways.way[row, link], ways.first[row, link] = streets.details[link]["cost"], ARRIVES
                size = push(heap, size, streets.details[link]["cost"] << LINK_BITS | link)
        while size:
            way, link = heap[0] >> LINK_BITS, heap[0] & (1 << LINK_BITS) - 1
            size = pop(heap, size)
            for at in range(starts[link], starts[link + 1]):
                key = feeders[at] + (way << LINK_BITS)
                feeder = key & (1 << LINK_BITS) - 1
                if ways.way[row, feeder] == NO_WAY:
                    ways.way[row, feeder], size = key >> LINK_BITS, push(heap, size, key)
        for link in range(len(is_open)):
            if ways.way[row, link] != NO_WAY and ways.first[row, link] != ARRIVES:
                record = streets.links[link]
                turns = (1 << record["exits"]) - 1
                ways.first[row, link] = best_turn(streets, ways, row, record, turns)
