"""Where the lanes' places lie on the map. They stop short of the junctions, as real lanes do."""

from typing import Any, NamedTuple

import numpy as np

from bml_od.network.bands import Bands, Floats, Links
from bml_od.network.watching.snapshot import Places
from bml_od.viewer.curves import between, unit_vectors

_CORNER = 0.7  # lanes, between the widest street of a junction and its stop lines
_MOST_SQUEEZED = 0.68  # of a cell, on a link that is too short for its junctions
_WHEELBASE = 0.4  # cells


class Poses(NamedTuple):
    point: Floats
    heading: Floats
    """In radians, anticlockwise from east."""


class Lanes:
    """For one width of a lane, in metres."""

    def __init__(self, bands: Bands, cells: Links, width: float) -> None:
        self.bands, self.width, topology = bands, width, bands.topology
        self.source, self.target = np.array(topology.source), np.array(topology.target)
        self.half_widths = np.zeros(len(bands.junctions))
        """Of each junction's widest street, in metres."""
        self.least_half_widths = np.full(len(bands.junctions), bands.outer.max() * width)
        for ends in self.source, self.target:
            np.maximum.at(self.half_widths, ends, bands.outer * width)
            np.minimum.at(self.least_half_widths, ends, bands.outer * width)
        pairs = np.unique(np.sort(np.c_[self.source, self.target]), axis=0)
        self.is_a_crossing = np.bincount(pairs.ravel(), minlength=len(bands.junctions)) > 2
        """Otherwise a street only goes on, or ends."""
        radii = (self.half_widths + _CORNER * width) * self.is_a_crossing
        # The links of some maps stop short of the junction's middle already.
        tips = bands.points[bands.starts[:-1]], bands.points[bands.starts[1:] - 1]
        before, after = (
            (radii[ends] - np.hypot(*bands.shortest(bands.junctions[ends] - tip).T)).clip(0)
            for ends, tip in zip((self.source, self.target), tips, strict=True)
        )
        spare = bands.lengths * (1 - _MOST_SQUEEZED * (cells - 1) / cells)
        share = (spare / (before + after).clip(1e-9)).clip(max=1)
        self.start, self.end = before * share, bands.lengths - after * share
        """Metres along each link. The end is its stop line."""
        self._pitch = (self.end - self.start) / np.where(after > 0, cells - 1, cells)
        self.end = self.start + self._pitch * (cells - 1)

    def points_at(self, links: Links, along: Floats, lanes: Any) -> Floats:
        """So many metres along, in the middle of these lanes. Lane −0.5 is the kerb."""
        return self.bands.at(links, along, (self.bands.outer[links] - lanes - 0.5) * self.width)

    def poses_at(self, links: Links, along: Floats, lanes: Any) -> Poses:
        half = _WHEELBASE / 2 * self._pitch[links].clip(1)
        rear, front = (self.points_at(links, along + ahead, lanes) for ahead in (-half, half))
        return Poses((rear + front) / 2, np.arctan2(*(front - rear).T[::-1]))

    def along(self, places: Places) -> Floats:
        return np.asarray(self.start[places.link] + (places.place + 0.5) * self._pitch[places.link])

    def poses(self, places: Places) -> Poses:
        return self.poses_at(places.link, self.along(places), places.lane)

    def gliding(self, before: Places, now: Places, share: float) -> Poses:
        """So far through a step. A vehicle that changes its link swings through the junction."""
        turns = np.flatnonzero((before.link != now.link) | (before.place > now.place))
        poses = self.poses(now._replace(place=before.place + share * (now.place - before.place)))
        (start, out), (end, onward) = (self.poses(each.only(turns)) for each in (before, now))
        curve = end - self.bands.shortest(end - start), unit_vectors(out), end, unit_vectors(onward)
        rear, front = (between(*curve, share + ahead) for ahead in (-0.01, 0.01))
        poses.point[turns], poses.heading[turns] = (
            (rear + front) / 2,
            np.arctan2(*(front - rear).T[::-1]),
        )
        return poses

    def line(self, link: int, start: float, end: float, lane: float) -> Floats:
        """Along a link, from and to so many metres."""
        along = np.linspace(start, end, 2 * (self.bands.starts[link + 1] - self.bands.starts[link]))
        return self.points_at(np.full(len(along), link), along, lane)
