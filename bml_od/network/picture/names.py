"""The names of the streets, beside them, by which a local finds their way."""

import math
from functools import cached_property

import numpy as np
import pygame
from pygame import Surface

from bml_od.network.bands import Floats
from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes
from bml_od.viewer import theme
from bml_od.viewer.pen import Pen, stamp

_SIZE, _LETTER = 10.5, 6.2  # in the pen's units: the font, and about a letter's width
_APART = 260  # between two labels of one street


class StreetNames:
    """For one scale. Where they stand does not depend on the view, so they hold still."""

    def __init__(self, lanes: Lanes, per_metre: float, unit: float) -> None:
        self._lanes, self._metres = lanes, unit / per_metre
        self.look = per_metre, unit

    def draw(self, surface: Surface, camera: MapCamera) -> None:
        names, points, degrees = self._labels
        for row, at in zip(*camera.in_sight(points, _APART), strict=True):
            stamp(surface, _label(names[row], degrees[row], self.look[1]), at)

    @cached_property
    def _labels(self) -> tuple[list[str], Floats, list[int]]:
        """The longest links get theirs first."""
        lanes, bands, names = (
            self._lanes,
            self._lanes.bands,
            self._lanes.bands.topology.links["name"],
        )
        widths = np.array([len(name) for name in names]) * _LETTER * self._metres
        links = np.flatnonzero((widths > 0) & (widths < lanes.end - lanes.start))
        links = links[np.argsort(-bands.lengths[links], kind="stable")]
        middle, aside = (lanes.start + lanes.end)[links] / 2, bands.outer[links] * lanes.width
        first, centre, last = (
            bands.at(links, middle + side * widths[links] / 2, aside + _SIZE * self._metres)
            for side in (-1, 0, 1)
        )
        is_straight = np.hypot(*(centre - (first + last) / 2).T) < 4 * self._metres
        taken, chosen = set[tuple[object, ...]](), []
        for row in np.flatnonzero(is_straight).tolist():
            name, squares = (
                names[links[row]],
                np.linspace(first[row], last[row], 9) // (16 * self._metres),
            )
            own = {
                (name, *(centre[row] // (_APART * self._metres)).tolist()),
                *map(tuple, squares.tolist()),
            }
            if ";" not in name and taken.isdisjoint(own):  # which joins the names of a link's parts
                taken |= own
                chosen.append(row)
        bearings = [math.degrees(math.atan2(y, x)) for x, y in (last - first)[chosen].tolist()]
        degrees = [round((bearing + 90) % 180 - 90) for bearing in bearings]  # never upside down
        return [names[link] for link in links[chosen]], centre[chosen], degrees


@theme.cached(512)
def _label(name: str, degrees: int, unit: float) -> Surface:
    """Drawn at twice the size, so that it stays sharp when it is turned."""
    name = " ".join("".join(filter(str.isprintable, name)).split())
    pen = Pen(Surface((1, 1)), 2 * unit)
    pen.surface = Surface(
        pen.rect(0, 0, pen.width_of(name, _SIZE) + 2, 1.6 * _SIZE).size, pygame.SRCALPHA
    )
    pen.surface.fill((*theme.MUTED, 0))
    pen.text(name, 1, 0.8 * _SIZE, theme.MUTED, _SIZE)
    turned = pygame.transform.rotozoom(pen.surface, degrees, 1)
    return pygame.transform.smoothscale(turned, [max(side // 2, 1) for side in turned.get_size()])
