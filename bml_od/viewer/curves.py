"""Smooth paths between poses, and thick smooth lines along them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pygame
from pygame import Rect, Surface

from bml_od.viewer.camera import Floats

_OVERSAMPLING = 2
_PULL = 0.42  # of the distance: a quarter turn is then nearly a circle

Line = Sequence[Sequence[float]]


def unit_vectors(radians: Any) -> Floats:
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1)


def between(start: Floats, out: Floats, end: Floats, onward: Floats, share: Any) -> Floats:
    """So far along the curve that leaves `start` along `out` and reaches `end` along `onward`."""
    pull, rest = _PULL * np.linalg.norm(end - start, axis=-1, keepdims=True), 1 - share
    bends = 3 * share * rest * (rest * (start + pull * out) + share * (end - pull * onward))
    return np.asarray(rest**3 * start + bends + share**3 * end)


def stroke(surface: Surface, colour: Any, lines: Iterable[Line], width: float) -> None:
    """With round ends and joints. pygame's own thick lines get thinner as they slant."""
    for line in lines:
        for one, other in pairwise(map(pygame.Vector2, line)):
            if one != other:
                aside = (other - one).rotate(90).normalize() * (width - 1) / 2
                corners = [one + aside, other + aside, other - aside, one - aside]
                pygame.draw.polygon(surface, colour, corners)
        for point in line:
            pygame.draw.circle(surface, colour, (point[0] + 0.5, point[1] + 0.5), width / 2)


class Overlay:
    """Something smooth over a map. It is painted again only when it changes."""

    def __init__(self) -> None:
        self._key: object = None
        self._image, self._rect = Surface((0, 0)), Rect(0, 0, 0, 0)

    def draw(
        self,
        surface: Surface,
        lines: Sequence[Floats],
        reach: float,
        look: tuple[Any, ...],
        paint: Callable[[Surface, list[Line], int], None],
    ) -> None:
        """`paint` gets a larger surface, the lines on it, and how much larger it is.

        It stays within `reach` of the lines. `look` is all else that it depends on, and starts
        with the colour from which its edges fade.
        """
        if not len(lines):
            return
        points = np.concatenate(lines)
        if self._key != (key := (points.tobytes(), reach, look, surface.get_size())):
            low = np.maximum(points.min(axis=0) - reach - 1, 0).astype(int)
            high = np.minimum(points.max(axis=0) + reach + 2, surface.get_size()).astype(int)
            self._key, self._rect = key, Rect(*low.tolist(), *(high - low).clip(1).tolist())
            large = Surface([side * _OVERSAMPLING for side in self._rect.size], pygame.SRCALPHA)
            large.fill((*look[0], 0))
            paint(large, [((line - low) * _OVERSAMPLING).tolist() for line in lines], _OVERSAMPLING)
            self._image = pygame.transform.smoothscale(large, self._rect.size)
        surface.blit(self._image, self._rect)
