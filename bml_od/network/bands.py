"""Where a map draws each link: as a band of lanes, on its own side of the street.

Lanes may be drawn far wider than in life, so distances across a street are counted in lanes.
"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bml_od.network.graph.topology import Topology

Floats = NDArray[np.float64]
Links = NDArray[np.intp]
"""Rows of the table of links."""

TRUE_LANE = 3.3  # metres
_LEAST_SIZE = 10  # metres, even if all junctions lie at one point
_MEDIAN = 0.14  # half the gap between a street's two directions, in lanes
_LEAST_GAP = 2  # metres


class Bands:
    def __init__(self, topology: Topology) -> None:
        self.topology, self.lanes = topology, np.array(topology.links["lanes"])
        lines = [topology.shape(link) for link in range(len(topology.source))]
        self.points = np.array([point for line in lines for point in line])
        """Those of all links, one link after another."""
        self.starts = np.cumsum([0, *map(len, lines)])
        self.boxes = [
            each.reduceat(self.points, self.starts[:-1]) for each in (np.minimum, np.maximum)
        ]
        """The south-west and the north-east corner of each link."""
        self.junctions: Floats = np.c_[topology.junctions["x"], topology.junctions["y"]]
        self.middles, self.headings, self.lengths = _halfway_along(self.points, self.starts)
        self._across = self.to_the_kerb(_mitres(self.points, self.starts))
        legs = np.hypot(*np.diff(self.points, axis=0).T)
        self._along = np.r_[0, legs.clip(1e-6).cumsum()]

        within = self.junctions if topology.period else self.points
        low, high = within.min(axis=0), within.max(axis=0)
        size = np.array(topology.period or (high - low).clip(_LEAST_SIZE))
        roomy = np.median(self.lengths / self.lanes) / 5
        widest = size.max() / min(60 + 6 * math.sqrt(len(lines)), 200)
        self.lane_width = float(np.clip(roomy, size.max() / 1500, widest))
        """In metres, as suits a map of the whole network."""
        if not topology.period:
            size = size.clip(size.max() / 4) + 2 * self.lane_width * (self.lanes.max() + 1)
        # A torus is cut off centre, or else the cut would go through its links' marks.
        before = (size - (high - low)) / (3 if topology.period else 2)
        self.corners: Floats = low - before + np.outer([0, 1], size)
        """South-west and north-east."""

        self.twins = self._find_twins()
        """The link that runs back along each one, or -1."""
        self.inner: Floats = np.where(self.twins < 0, -self.lanes / 2, _MEDIAN)
        """How far each band's inner edge lies from the link's line, toward the kerb."""
        self.outer: Floats = self.inner + self.lanes

    def beside(self, link: int, metres: float) -> Floats:
        """The link's line, moved toward the kerb."""
        own = slice(self.starts[link], self.starts[link + 1])
        return np.asarray(self.points[own] + metres * self._across[own])

    def at(self, links: Links, along: Floats, aside: Floats) -> Floats:
        """The points so many metres along these links, and so many toward the kerb."""
        first = self.starts[links]
        along = self._along[first] + along
        leg = (np.searchsorted(self._along, along) - 1).clip(first, self.starts[links + 1] - 2)
        share = ((along - self._along[leg]) / (self._along[leg + 1] - self._along[leg]))[:, None]
        start, end = (
            self.points.take(row, 0) + aside[:, None] * self._across.take(row, 0)
            for row in (leg, leg + 1)
        )
        return np.asarray(start + share * (end - start))

    def outlines(
        self, links: Links, lane_width: float, kerb: float = 0
    ) -> tuple[Floats, list[slice]]:
        """The corners of all these bands, and which are whose: out inside, and back outside.

        `kerb` widens each on both sides, by so many lanes.
        """
        counts = np.diff(self.starts)[links]
        ends = np.r_[0, 2 * counts.cumsum()]
        link, count = np.repeat(links, 2 * counts), np.repeat(counts, 2 * counts)
        nth = np.arange(ends[-1]) - np.repeat(ends[:-1], 2 * counts)
        rows = self.starts[link] + np.minimum(nth, 2 * count - 1 - nth)
        metres = (
            np.where(nth < count, self.inner[link] - kerb, self.outer[link] + kerb) * lane_width
        )
        corners = self.points[rows] + metres[:, None] * self._across[rows]
        return corners, [slice(*pair) for pair in pairwise(ends.tolist())]

    def dividers(self, link: int, lane_width: float) -> list[Floats]:
        """The lines between its lanes."""
        lanes = self.inner[link] + np.arange(1, self.lanes[link])
        return [self.beside(link, across * lane_width) for across in lanes]

    def gaps(self) -> Floats:
        """[line, end, x or y]: across each junction whose links stop short of its middle."""
        topology, ends = self.topology, self.points[np.r_[self.starts[:-1], self.starts[1:] - 1]]
        rest = self.shortest(self.junctions[topology.source + topology.target] - ends)
        return np.asarray(np.stack([ends, ends + rest], axis=1)[np.hypot(*rest.T) > _LEAST_GAP])

    def marks(self, links: Links, lane_width: float) -> Floats:
        """A point half way along each link's band. Twins among them share one."""
        lanes = (self.inner + self.lanes / 2)[links] * ~np.isin(self.twins[links], links)
        across = self.to_the_kerb(self.headings[links])
        return np.asarray(self.middles[links] + across * lanes[:, None] * lane_width)

    def to_the_kerb(self, ahead: Floats) -> Floats:
        return np.asarray(ahead[:, ::-1] * ([1, -1] if self.topology.side == "right" else [-1, 1]))

    def shortest(self, offsets: Floats) -> Floats:
        """On a torus, the same offsets the short way round."""
        period = self.topology.period
        return offsets - (offsets / period).round() * period if period else offsets

    def _find_twins(self) -> Links:
        """A ring's other half is no twin."""
        topology, between = self.topology, defaultdict(list)
        ends = list(zip(topology.source, topology.target, strict=True))
        for link, pair in enumerate(ends):
            between[pair].append(link)
        pairs = [(a, b) for a, pair in enumerate(ends) for b in between[pair[::-1]] if a != b]
        one, other = np.array(pairs, int).reshape(-1, 2).T
        apart = self.shortest(self.middles[one] - self.middles[other])
        is_close = np.hypot(*apart.T) < self.lane_width * self.lanes[one]
        twins = np.full(len(ends), -1)
        twins[one[is_close]] = other[is_close]
        return twins


def scale_bar(longest: float) -> tuple[float, str]:
    """A round number of metres, and its label."""
    decade = 10.0 ** math.floor(math.log10(longest))
    metres = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= longest)
    return metres, f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.hypot(*vectors.T).clip(1e-12)[:, None])


def _mitres(points: Floats, starts: Links) -> Floats:
    """The way ahead at each point. It is longer at a bend, to keep the width, up to a hairpin."""
    after = _unit(np.diff(points, axis=0, append=points[-1:]))
    after[starts[1:] - 1] = after[starts[1:] - 2]
    before = np.roll(after, 1, axis=0)
    before[starts[:-1]] = after[starts[:-1]]
    return np.asarray((before + after) / (1 + (before * after).sum(1, keepdims=True)).clip(0.5))


def _halfway_along(points: Floats, starts: Links) -> tuple[Floats, Floats, Floats]:
    """Each line's middle, its direction there, and its length."""
    legs = np.diff(points, axis=0)
    along = np.r_[0, np.hypot(*legs.T).cumsum()]
    first, last = along[starts[:-1]], along[starts[1:] - 1]
    middle = (first + last) / 2
    leg = (np.searchsorted(along, middle) - 1).clip(starts[:-1], starts[1:] - 2)
    ahead = _unit(legs[leg])
    return points[leg] + ahead * (middle - along[leg])[:, None], ahead, last - first
