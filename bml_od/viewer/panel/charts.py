"""The side panel's two charts."""

import math
from collections.abc import Iterable
from itertools import groupby

import pygame

from bml_od.lattice.recording.readings import KEPT
from bml_od.viewer import theme
from bml_od.viewer.pen import Pen, Point
from bml_od.viewer.player import Player

_LEFT, _TOP, _WIDTH, _HEIGHT = 28, 24, 186, 108


class _Chart:
    """Draws a titled frame, and then places data in it."""

    def __init__(self, pen: Pen, title: str, x: tuple[float, float], top: float) -> None:
        self._rect, self._x, self._top = pen.rect(_LEFT, _TOP, _WIDTH, _HEIGHT), x, top
        pen.text(title, 0, 8, theme.MUTED, 12)
        pen.surface.fill(theme.BACKGROUND, self._rect)
        for share in (0, 0.5, 1):
            y = _TOP + _HEIGHT * (1 - share)
            pen.surface.fill(theme.CONTROL, (pen.point(_LEFT, y), (self._rect.width, 1)))
            pen.text(f"{share * top:g}", _LEFT - 4, y, theme.MUTED, 11, "midright")
        for value, at, anchor in ((x[0], _LEFT, "topleft"), (x[1], _LEFT + _WIDTH, "topright")):
            pen.text(f"{value:,}", at, _TOP + _HEIGHT + 3, theme.MUTED, 11, anchor)

    def at(self, x: float, y: float) -> Point:
        (start, end), rect = self._x, self._rect
        across = rect.left + (rect.width - 1) * (x - start) / (end - start)
        return across, rect.bottom - 1 - (rect.height - 1) * min(y / self._top, 1)

    def stretches(self, data: Iterable[Point]) -> list[list[Point]]:
        """The data's pixels, broken where nothing was observed."""
        runs = groupby(data, key=lambda point: math.isnan(point[1]))
        return [[self.at(*point) for point in run] for missing, run in runs if not missing]


def draw_speeds(pen: Pen, player: Player) -> None:
    recent = player.watch.readings.recent
    start = recent[0].time - 1 if recent else player.simulation.time
    chart = _Chart(
        pen, "Speed over the steps", (start, max(player.simulation.time, start + KEPT)), 1
    )
    for driver, colour in theme.DRIVERS.items():
        speeds = ((time, getattr(result, f"mean_speed_{driver}")) for time, _, result in recent)
        for stretch in chart.stretches(speeds):
            pen.curve(stretch, colour)


def draw_flow_and_density(pen: Pen, player: Player) -> None:
    recent = player.watch.readings.recent
    highest = max((reading.result.flow for reading in (*recent, *player.earlier)), default=0)
    top = max(0.3, math.ceil(highest * 10) / 10)
    chart = _Chart(pen, "Flow over density", (0, 1), top)
    if not recent:
        return
    now = recent[-1]
    free_speed = now.result.free_speed
    limit = min(1, top / free_speed)
    end = chart.at(limit, limit * free_speed)
    pygame.draw.aaline(pen.surface, theme.MARKING, chart.at(0, 0), end)
    if limit < 0.7:
        pen.text("free flow", _LEFT + _WIDTH * limit + 3, _TOP + 9, theme.MUTED, 11)

    pixels = Pen(pen.surface, 1)
    for _, density, result in player.earlier:
        pixels.dot(*chart.at(density, result.flow), 2.5 * pen.unit, theme.MUTED)
    trace = [chart.at(density, result.flow) for _, density, result in recent]
    if len(trace) > 1:
        pygame.draw.lines(pen.surface, theme.PATH, False, trace, pen.pixels(2))
    pixels.dot(*trace[-1], 4 * pen.unit, theme.TEXT)
