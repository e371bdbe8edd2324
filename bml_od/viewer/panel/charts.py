"""The side panel's charts, and the parts that every readout has."""

import math
from collections.abc import Iterable, Mapping
from itertools import groupby

from bml_od.viewer import theme
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, Point
from bml_od.viewer.theme import Colour

LEFT, TOP = 28, 24
_HEIGHT = 108
_MOST_POINTS, _LEAST_STEPS = 400, 200


class Trace:
    """Readings over a whole run, however long. They are thinned as it grows."""

    def __init__(self, start: int) -> None:
        self.start, self._pause = start, 1
        self._points: list[tuple[int, Mapping[str, float]]] = []
        self.earlier: Trace | None = None
        """The run before a restart, or the steps that were undone by going back."""

    @property
    def end(self) -> int:
        """Of what a chart has to show."""
        own = self._points[-1][0] if self._points else self.start
        return max(own, self.earlier.end if self.earlier else 0)

    def restarted(self, start: int) -> "Trace":
        """With this one as the run before, unless that has hardly begun."""
        trace = Trace(start)
        trace.earlier = self._alone() if len(self._points) > 1 else self.earlier
        return trace

    def go_back(self, time: int) -> None:
        if not self.earlier or self.earlier.end < self._alone().end:
            self.earlier = self._alone()
        self.forget_from(time)

    def _alone(self) -> "Trace":
        twin = Trace(self.start)
        twin._points = self._points.copy()
        return twin

    def add(self, time: int, values: Mapping[str, float]) -> None:
        """It replaces any from that time on."""
        self.forget_from(time)
        points = self._points
        if len(points) > 1 and points[-1][0] - points[-2][0] < self._pause:
            points.pop()
        points.append((time, values))
        if len(points) > _MOST_POINTS:
            self._points, self._pause = points[::2], 2 * (time - self.start) // _MOST_POINTS

    def forget_from(self, time: int) -> None:
        while self._points and self._points[-1][0] >= time:
            self._points.pop()

    def of(self, name: str) -> list[Point]:
        return [(time, values[name]) for time, values in self._points]


class Chart:
    """Draws a titled frame, and then places data in it."""

    def __init__(self, pen: Pen, title: str, x: tuple[float, float], top: float) -> None:
        self._pen, self._x, self._top = pen, x, top
        self._rect = pen.rect(LEFT, TOP, WIDTH - LEFT, _HEIGHT)
        pen.text(title, 0, 8, theme.MUTED, 12)
        pen.surface.fill(theme.BACKGROUND, self._rect)
        for share in (0, 0.5, 1):
            y = TOP + _HEIGHT * (1 - share)
            pen.surface.fill(theme.CONTROL, (pen.point(LEFT, y), (self._rect.width, 1)))
            value = share * top
            label = f"{value / 1000:g}k" if top >= 1000 and value else f"{value:g}"
            pen.text(label, LEFT - 4, y, theme.MUTED, 11, "midright")
        for value, at, anchor in ((x[0], LEFT, "topleft"), (x[1], WIDTH, "topright")):
            pen.text(f"{value:,}", at, TOP + _HEIGHT + 3, theme.MUTED, 11, anchor)

    @classmethod
    def over_time(cls, pen: Pen, title: str, start: int, now: int, top: float = 1) -> "Chart":
        return cls(pen, title, (start, max(now, start + _LEAST_STEPS)), top)

    def at(self, x: float, y: float) -> Point:
        (start, end), rect = self._x, self._rect
        across = rect.left + (rect.width - 1) * (x - start) / (end - start)
        return across, rect.bottom - 1 - (rect.height - 1) * min(y / self._top, 1)

    def step_at(self, position: tuple[int, int]) -> int | None:
        """The x under a point of the screen, if that is on the chart."""
        (start, end), rect = self._x, self._rect
        if not rect.collidepoint(position):
            return None
        return round(start + (end - start) * (position[0] - rect.left) / max(rect.width - 1, 1))

    def plot_earlier(self, trace: Trace, name: str) -> None:
        if trace.earlier:
            self.plot((p for p in trace.earlier.of(name) if p[0] >= self._x[0]), theme.MARKING)

    def plot(self, data: Iterable[Point], colour: Colour) -> None:
        """Broken where nothing was observed."""
        for is_missing, stretch in groupby(data, key=lambda point: math.isnan(point[1])):
            if not is_missing:
                self._pen.curve([self.at(*point) for point in stretch], colour)

    def mark(self, x: float, label: str, line: int = 0, colour: Colour | None = None) -> None:
        """Unless it lies before the chart starts."""
        if x < self._x[0]:
            return
        pen, rect = self._pen, self._rect
        colour = colour or theme.PHASES["global-jam"]
        across = round(self.at(x, 0)[0])
        pen.surface.fill(colour, (across, rect.top, pen.pixels(1), rect.height))
        side, anchor = (1, "midleft") if across < rect.centerx else (-1, "midright")
        at = (across - pen.origin[0]) / pen.unit
        pen.text(label, at + 4 * side, TOP + 9 + 13 * line, colour, 11, anchor)


def draw_step(pen: Pen, time: int) -> None:
    pen.text(f"Step {time:,}", 0, 12, size=20 if time < 10**9 else 16, bold=True)


def draw_phase(
    pen: Pen, phase: str | None, is_gridlock: bool, right: float, width: float = 104
) -> None:
    if phase := "global-jam" if is_gridlock else phase:
        name = "gridlock" if is_gridlock else phase.replace("-", " ")
        pen.box(pen.rect(right - width, 33, width, 22), theme.PHASES[phase], 11)
        size = min(13, width / 7)
        pen.text(name, right - width / 2, 44, theme.BACKGROUND, size, "center", bold=True)


def draw_numbers(pen: Pen, rows: Mapping[str, str]) -> None:
    """Below the phase."""
    for index, (label, value) in enumerate(rows.items()):
        pen.text(label, 0, 70 + 22 * index, theme.MUTED)
        pen.text(value, WIDTH, 70 + 22 * index, size=14, anchor="midright", bold=True)


def spell(value: float | None) -> str:
    return "–" if value is None or value != value else f"{value:,.2f}"
