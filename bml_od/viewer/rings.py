"""A ring of locked vehicles as one closed line, with arrows that say who waits for what."""

from typing import Any, NamedTuple

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Surface

from bml_od.viewer import theme
from bml_od.viewer.camera import Floats
from bml_od.viewer.curves import Line, Overlay, between, stroke, unit_vectors

_ALONG = np.linspace(0, 1, 13)[:, None]
_LEAST_FOR_ARROWS = 5  # pixels of width
_AHEAD = 0.3  # a cosine
_TINT = 55  # of 255, inside a ring that is yet to close


class Waits(NamedTuple):
    """On the screen, each vehicle of the rings and one that it waits for."""

    waiter: Floats
    holder: Floats
    waiter_heading: Floats
    holder_heading: Floats
    """In radians, anticlockwise from east."""
    is_at_the_front: NDArray[np.bool_]

    def curves(self, surface: Surface, margin: float) -> tuple[Floats, NDArray[np.bool_]]:
        """[wait, point, x or y] for those in sight, and which of them are at the front."""
        low, high = np.minimum(self.waiter, self.holder), np.maximum(self.waiter, self.holder)
        seen = ((high > -margin) & (low < np.add(surface.get_size(), margin))).all(axis=1)
        start, end = self.waiter[seen, None], self.holder[seen, None]
        out, onward = (
            unit_vectors(-h[seen, None]) for h in (self.waiter_heading, self.holder_heading)
        )
        # From the middle of a crossing, an exit may lie beside or behind the vehicle.
        chord = (end - start) / np.linalg.norm(end - start, axis=-1, keepdims=True).clip(1e-9)
        out = np.where((out * chord).sum(axis=-1, keepdims=True) < _AHEAD, chord, out)
        return between(start, out, end, onward, _ALONG), self.is_at_the_front[seen]


class RingPainter:
    def __init__(self) -> None:
        self._band, self._arrows = Overlay(), Overlay()

    def draw_band(self, surface: Surface, waits: Waits, width: float, is_to_come: bool) -> None:
        """Under the vehicles. A ring that is yet to close is only outlined."""

        def paint(large: Surface, lines: list[Line], zoom: int) -> None:
            stroke(large, colour, lines, width * zoom)
            if is_to_come:
                stroke(
                    large,
                    (*colour, _TINT),
                    lines,
                    (width - 2 * min(max(2, width / 10), width / 4)) * zoom,
                )

        curves, is_at_the_front = waits.curves(surface, width)
        lines = [
            c if bends else c[:: len(c) - 1]
            for c, bends in zip(curves, is_at_the_front, strict=True)
        ]
        colour = theme.RING
        self._band.draw(surface, lines, width, (colour, width, is_to_come), paint)

    def draw_arrows(self, surface: Surface, waits: Waits, width: float, length: float) -> None:
        """From the nose of each front vehicle to the place that it waits for.

        `length` is that of a vehicle.
        """

        def paint(large: Surface, lines: list[Line], zoom: int) -> None:
            for line in lines:
                _draw_arrow(large, colour, np.array(line), width * zoom, length * zoom / 2)

        if width >= _LEAST_FOR_ARROWS:
            curves, is_at_the_front = waits.curves(surface, width)
            colour = theme.BACKGROUND
            self._arrows.draw(
                surface, list(curves[is_at_the_front]), width, (colour, length), paint
            )


def _draw_arrow(surface: Surface, colour: Any, curve: Floats, width: float, clear: float) -> None:
    along = np.r_[0, np.hypot(*np.diff(curve, axis=0).T).cumsum()]
    clear = min(clear, along[-1] / 4)
    head = min(0.45 * width, along[-1] - 2 * clear)
    stops = [*np.linspace(clear, along[-1] - clear - head, 9), along[-1] - clear]
    *shaft, tip = np.transpose([np.interp(stops, along, part) for part in curve.T])
    aside = (tip - shaft[-1])[::-1] * (0.6, -0.6)
    stroke(surface, colour, [np.array(shaft).tolist()], max(2, width / 7))
    pygame.draw.polygon(
        surface, colour, np.array([tip, shaft[-1] + aside, shaft[-1] - aside]).tolist()
    )
