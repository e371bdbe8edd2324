"""The streets on which each signal has most of its effect."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from bml_od.network.scenario.layout import Layout
from bml_od.network.timing.signals import TimedSignal


class Areas:
    """A link is in the area of the first signal that its traffic can reach.

    One more area, the last, has the links that lead to no signal, and the wait outside.
    """

    def __init__(self, layout: Layout, signals: list[TimedSignal]) -> None:
        topology, rest = layout.topology, len(signals)
        turns = [(link, exit.link) for link, own in enumerate(topology.exits) for exit in own]
        links, exits = np.array(turns, np.int32).reshape(-1, 2).T
        owner = np.full(len(layout.cost), rest)
        for number, signal in enumerate(signals):
            for junction in signal.junctions:
                owner[topology.arriving[junction]] = number
        upstream = coo_array((np.take(layout.cost, exits), (exits, links)), (len(owner),) * 2)
        *_, nearest = dijkstra(
            upstream, indices=np.flatnonzero(owner < rest), min_only=True, return_predecessors=True
        )
        area = self._area = np.where(nearest < 0, rest, owner[nearest.clip(0)])
        own = np.arange(rest + 1)
        pairs = [area[links], area[exits]], [area[exits], area[links]], [own, own]
        ends = np.unique(np.hstack([*pairs, [own, np.full_like(own, rest)]]), axis=1)
        self._near = coo_array((np.ones(ends.shape[1]), tuple(ends))).tocsr()[:rest]

    def around_each(self, by_link: NDArray[np.float64], outside: float) -> NDArray[np.float64]:
        """For each signal, the sum over its area, those that touch it, and the last."""
        by_area = np.bincount(self._area, by_link, self._near.shape[1])
        by_area[-1] += outside
        return np.asarray(self._near @ by_area)
