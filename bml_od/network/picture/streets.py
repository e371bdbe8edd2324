"""The streets from near: kerbs, asphalt, junctions and markings."""

from typing import Any

import numpy as np
import pygame
from pygame import Surface

from bml_od.network.bands import Floats, Links
from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes
from bml_od.network.picture.tiles import SIDE, Canvas, Tiles
from bml_od.viewer import theme
from bml_od.viewer.curves import unit_vectors

_KERB = 0.16  # lanes
_MARKED_FROM, _DASH = 8, 0.8  # a lane, in a canvas's pixels; in lanes
_CHEVRON = np.array([(-0.12, 0.22), (0.12, 0), (-0.12, -0.22)])  # in lanes


def closed_colour() -> theme.Colour:
    return theme.blend(theme.ROAD, theme.RED, 0.45)


class Streets:
    def __init__(self, lanes: Lanes, closed: Links) -> None:
        self._lanes, self._bands, self._closed = lanes, lanes.bands, closed
        self._tiles, self._gaps = Tiles(self._paint), lanes.bands.gaps()
        self._corners, self._owners = _corners_of(lanes)

    def draw(self, surface: Surface, camera: MapCamera) -> None:
        surface.blits(list(self._tiles.in_sight(camera)), False)

    def _paint(self, canvases: list[Canvas]) -> Surface:
        (large := canvases[0].surface).fill(theme.BLOCK)
        bands, kerb = self._bands, theme.blend(theme.ROAD, theme.MARKING, 0.55)
        nearby = [canvas.near(bands.boxes, 2 * bands.outer + 1) for canvas in canvases]
        for colour, beyond in (kerb, _KERB), (theme.ROAD, 0):
            for canvas, links in zip(canvases, nearby, strict=True):
                self._paint_roads(canvas, links, colour, beyond)
        for canvas, links in zip(canvases, nearby, strict=True):
            paint_bands(canvas, self._lanes, np.intersect1d(links, self._closed), closed_colour())
            if canvas.lane >= _MARKED_FROM:
                self._paint_markings(canvas, links)
        return pygame.transform.smoothscale(large, (SIDE, SIDE))

    def _paint_roads(self, canvas: Canvas, links: Links, colour: Any, beyond: float) -> None:
        lanes, surface, middles = self._lanes, canvas.surface, self._bands.junctions
        paint_bands(canvas, lanes, links, colour, beyond)
        for start, end in canvas.placed(self._gaps[canvas.near(self._gaps.swapaxes(0, 1), 1)]):
            pygame.draw.line(surface, colour, start, end, round(canvas.lane * (1 + 2 * beyond)))
        for junction in canvas.near((middles, middles), 2 * lanes.half_widths / lanes.width + 8):
            radius = canvas.per_metre * lanes.least_half_widths[junction] + beyond * canvas.lane
            if not lanes.is_a_crossing[junction]:  # a bend, or a dead end
                pygame.draw.circle(surface, colour, canvas.placed(middles[junction]), radius)
            if len(own := self._corners[slice(*self._owners[junction : junction + 2])]) > 2:
                line = max(round(2 * beyond * canvas.lane), 1) if beyond else 0
                pygame.draw.polygon(surface, colour, canvas.placed(own), line)

    def _paint_markings(self, canvas: Canvas, links: Links) -> None:
        """Dashes between the lanes, and a chevron in each lane of a one-way street."""
        lanes, bands, line = self._lanes, self._bands, max(1, round(canvas.lane / 18))
        owner, lane = _numbered(bands.lanes[links] - 1)
        period, link = 2.5 * _DASH * lanes.width, links[owner]
        divider, dash = _numbered(((lanes.end - lanes.start)[link] // period).astype(int))
        link, between = link[divider], lane[divider] + 0.5
        along = lanes.end[link] - dash * period
        ends = [lanes.points_at(link, along - back, between) for back in (0, _DASH * lanes.width)]
        for start, end in canvas.placed(np.stack(ends, axis=1)[canvas.near(ends, 0)]):
            pygame.draw.line(canvas.surface, theme.MARKING, start, end, line)

        links = links[
            (bands.twins[links] < 0) & ((lanes.end - lanes.start)[links] > 5 * lanes.width)
        ]
        owner, lane = _numbered(bands.lanes[links])
        points, headings = lanes.poses_at(
            links[owner], (lanes.start + lanes.end)[links[owner]] / 2, lane
        )
        axes = np.stack([unit_vectors(headings), unit_vectors(headings + np.pi / 2)], axis=1)
        for chevron in canvas.placed(points[:, None] + lanes.width * _CHEVRON @ axes):
            pygame.draw.lines(canvas.surface, theme.MARKING, False, chevron, 2 * line)


def paint_bands(canvas: Canvas, lanes: Lanes, links: Links, colours: Any, kerb: float = 0) -> None:
    """In one colour, or in a list of them."""
    corners, parts = lanes.bands.outlines(links, lanes.width, kerb)
    pixels = canvas.placed(corners)
    for part, colour in zip(
        parts, colours if isinstance(colours, list) else [colours] * len(parts), strict=True
    ):
        pygame.draw.polygon(canvas.surface, colour, pixels[part])


def _numbered(counts: Links) -> tuple[Links, Links]:
    """For so many parts of each row: whose each is, and which of them."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def _corners_of(lanes: Lanes) -> tuple[Floats, Links]:
    """The outline of each junction, through the ends of its lanes. And where each starts."""
    bands, links = lanes.bands, np.arange(len(lanes.source))
    sides = bands.inner * lanes.width, bands.outer * lanes.width
    points = np.concatenate(
        [bands.at(links, at, side) for at in (lanes.start, lanes.end) for side in sides]
    )
    owners = np.repeat([lanes.source, lanes.target], 2, axis=0).ravel()
    offsets = bands.shortest(points - bands.junctions[owners])
    order = np.lexsort((np.arctan2(*offsets.T), owners))
    starts = np.searchsorted(owners[order], np.arange(len(bands.junctions) + 1))
    return (bands.junctions[owners] + offsets)[order], starts
