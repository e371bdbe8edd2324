"""Fills in rows of the table of ways."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly
from bml_od.network.kernel.heap import pop, push
from bml_od.network.kernel.ranking import best_turn
from bml_od.network.kernel.state import ARRIVES, NO_TURN, NO_WAY, NONE, Search, Streets, Ways

_LINK_BITS = 20
_LINK = (1 << _LINK_BITS) - 1
_LONGEST_WAY = NO_WAY - 1
"""Only the reported costs of a long gridlock can add up to it."""


def search_for(streets: Streets, ends: Any, closed: frozenset[int]) -> Search:
    """Under the links' own costs."""
    links = np.arange(len(streets.links))
    is_open, owner = ~np.isin(links, list(closed)), np.repeat(links, streets.links["exits"])
    exits, owner = streets.turns["exit"][is_open[owner]], owner[is_open[owner]]
    order = np.argsort(exits, kind="stable")
    starts = np.searchsorted(exits[order], np.arange(len(links) + 1))
    heap = np.empty(len(links) + 1, np.int64)
    search = Search(
        np.array(ends, np.int64), np.where(is_open, 0, NONE), owner[order], starts, heap
    )
    set_costs(search, streets.details["cost"])
    return search


def set_costs(search: Search, costs: NDArray[np.int64]) -> None:
    keys = costs.clip(max=_LONGEST_WAY) << _LINK_BITS | np.arange(len(costs))
    search.keys[:] = np.where(search.keys == NONE, NONE, keys)
    search.feeders[:] = keys[search.feeders & _LINK]


@compiled_quickly
def fill_ways(streets: Streets, ways: Ways, search: Search, first_row: int, end_row: int) -> None:
    """Dijkstra's method, backwards. The cost lies on the links, so the first way found is final."""
    for row in range(first_row, end_row):
        end, heap, size = search.ends[row], search.heap, 0
        for link in range(len(streets.links)):
            ways.way[row, link], ways.first[row, link] = NO_WAY, NO_TURN
            if (end == ~link or end == streets.links[link]["junction"]) and search.keys[
                link
            ] != NONE:
                ways.way[row, link], ways.first[row, link] = (
                    search.keys[link] >> _LINK_BITS,
                    ARRIVES,
                )
                size = push(heap, size, search.keys[link])
        while size:
            way, link = heap[0] & ~_LINK, heap[0] & _LINK
            size = pop(heap, size)
            for at in range(search.starts[link], search.starts[link + 1]):
                key = way + search.feeders[at]
                if ways.way[row, key & _LINK] == NO_WAY:
                    key = min(key, _LONGEST_WAY << _LINK_BITS | key & _LINK)
                    ways.way[row, key & _LINK], size = key >> _LINK_BITS, push(heap, size, key)
        for link in range(len(streets.links)):
            if ways.way[row, link] != NO_WAY and ways.first[row, link] != ARRIVES:
                record = streets.links[link]
                turns = (1 << record["exits"]) - 1
                ways.first[row, link] = best_turn(streets, ways, row, record, turns)
