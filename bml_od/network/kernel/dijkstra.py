"""Fills in rows of the table of ways."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly
from bml_od.compiled.references import by_reference
from bml_od.network.kernel.heap import pop, push
from bml_od.network.kernel.ranking import best_turn
from bml_od.network.kernel.state import ARRIVES, NO_TURN, NO_WAY, Streets, Ways

_LINK_BITS = 20
_LINK = (1 << _LINK_BITS) - 1


@by_reference
class Search(NamedTuple):
    """A key is a cost, and below it a link."""

    ends: NDArray[np.int64]
    """For each row."""
    is_open: NDArray[np.bool_]
    feeders: NDArray[np.int64]
    """The keys of the open links that lead onto each link."""
    starts: NDArray[np.int64]
    """Where each link's feeders start."""
    heap: NDArray[np.int64]


def search_for(streets: Streets, ends: tuple[int, ...], is_open: NDArray[np.bool_]) -> Search:
    owner = np.repeat(np.arange(len(is_open)), streets.links["exits"])
    exits, owner = streets.turns["exit"][is_open[owner]], owner[is_open[owner]]
    order = np.argsort(exits, kind="stable")
    keys = streets.details["cost"][owner] << _LINK_BITS | owner
    starts = np.searchsorted(exits[order], np.arange(len(is_open) + 1))
    heap = np.empty(len(is_open) + 1, np.int64)
    return Search(np.array(ends, np.int64), is_open, keys[order], starts, heap)


@compiled_quickly
def fill_ways(streets: Streets, ways: Ways, search: Search, first_row: int, end_row: int) -> None:
    """Dijkstra's method, backwards. The cost lies on the links, so the first way found is final."""
    for row in range(first_row, end_row):
        end, heap, size = search.ends[row], search.heap, 0
        for link in range(len(streets.links)):
            ways.way[row, link], ways.first[row, link] = NO_WAY, NO_TURN
            if (end == ~link or end == streets.links[link]["junction"]) and search.is_open[link]:
                ways.way[row, link], ways.first[row, link] = streets.details[link]["cost"], ARRIVES
                size = push(heap, size, streets.details[link]["cost"] << _LINK_BITS | link)
        while size:
            way, link = heap[0] & ~_LINK, heap[0] & _LINK
            size = pop(heap, size)
            for at in range(search.starts[link], search.starts[link + 1]):
                key = way + search.feeders[at]
                if ways.way[row, key & _LINK] == NO_WAY:
                    ways.way[row, key & _LINK], size = key >> _LINK_BITS, push(heap, size, key)
        for link in range(len(streets.links)):
            if ways.way[row, link] != NO_WAY and ways.first[row, link] != ARRIVES:
                record = streets.links[link]
                turns = (1 << record["exits"]) - 1
                ways.first[row, link] = best_turn(streets, ways, row, record, turns)
