"""Buttons, switches and sliders. Each knows its keys, and shows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pygame import Rect

from bml_od.viewer import theme
from bml_od.viewer.pen import Pen

WIDTH = 214
"""Of a column of the panel, in the pen's units."""

Position = tuple[int, int]
Access = tuple[Callable[[], Any], Callable[[Any], None]]


@dataclass
class Widget:
    label: str
    rect: Rect = field(default_factory=lambda: Rect(0, 0, 0, 0), init=False)
    """Where it answers the mouse, as last drawn."""
    lacks: Callable[[], str] = field(default=lambda: "", kw_only=True)
    """If it can do nothing just now, words to follow "needs"."""
    tip: str = field(default="", kw_only=True)
    """What it does, in a sentence or two."""
    height = 31.0

    def draw(self, pen: Pen, width: float, pointer: Position) -> None:
        raise NotImplementedError

    def click(self, position: Position) -> None:
        raise NotImplementedError

    def keys(self) -> dict[str, Callable[[], None]]:
        """What each of its keys does, by the key's name."""
        raise NotImplementedError


Rows = list[list[Widget]]


def attribute(owner: object, name: str) -> Access:
    return lambda: getattr(owner, name), lambda value: setattr(owner, name, value)


def toggle(
    label: str, key: str, owner: object, name: str, lacks: Callable[[], str] = str
) -> "Button":
    get, set = attribute(owner, name)
    return Button(label, key, lambda: set(not get()), get, lacks=lacks)


def _face(pen: Pen, rect: Rect, pointer: Position, on: bool) -> theme.Colour:
    """Draws a button's face, and returns the colour for its lettering."""
    off = theme.CONTROL_HOVERED if rect.collidepoint(pointer) else theme.CONTROL
    pen.box(rect, theme.TEXT if on else off)
    return theme.BACKGROUND if on else theme.TEXT


def draw_key(pen: Pen, key: str, right: float, y: float) -> float:
    """A key cap that ends at `right`. Returns where it starts."""
    width = max(17, pen.width_of(key, 10.5) + 9)
    pen.box(pen.rect(right - width, y - 9, width, 19), theme.MARKING, 4)  # its rim, deeper below
    pen.box(pen.rect(right - width + 1, y - 8, width - 2, 15), theme.BACKGROUND, 3)
    pen.text(key, right - width / 2, y - 0.5, size=10.5, anchor="center")
    return right - width


@dataclass
class Button(Widget):
    key: str
    action: Callable[[], None]
    is_on: Callable[[], bool] = lambda: False

    def draw(self, pen: Pen, width: float, pointer: Position) -> None:
        self.rect = pen.rect(0, 0, width, 26)
        ink = _face(pen, self.rect, pointer, self.is_on())
        room = draw_key(pen, self.key, width - 4, 13) - 8
        pen.text(self.label, 6, 13, ink, pen.size_to_fit(self.label, room, 12))

    def click(self, position: Position) -> None:
        self.action()

    def keys(self) -> dict[str, Callable[[], None]]:
        return {self.key: self.action}


@dataclass
class Switch(Widget):
    key: str
    choices: dict[str, Any]
    get: Callable[[], Any]
    set: Callable[[Any], None]

    def draw(self, pen: Pen, width: float, pointer: Position) -> None:
        left, right = 50, draw_key(pen, self.key, width, 13) - 4
        pen.text(self.label, 0, 13, theme.MUTED, 12)
        self.rect = pen.rect(left, 0, right - left, 26)
        each = (right - left) / len(self.choices)
        for index, (name, value) in enumerate(self.choices.items()):
            x = left + index * each
            ink = _face(pen, pen.rect(x, 0, each - 2, 26), pointer, value == self.get())
            pen.text(name, x + each / 2 - 1, 13, ink, 12, "center")

    def click(self, position: Position) -> None:
        index = (position[0] - self.rect.left) * len(self.choices) // self.rect.width
        self.set(list(self.choices.values())[index])

    def keys(self) -> dict[str, Callable[[], None]]:
        values = list(self.choices.values())
        return {self.key: lambda: self.set(values[(values.index(self.get()) + 1) % len(values)])}


@dataclass
class Chooser(Switch):
    """For choices too long to stand side by side. It shows one, and a click goes on to the next."""

    def draw(self, pen: Pen, width: float, pointer: Position) -> None:
        left, right = 68, draw_key(pen, self.key, width, 13) - 6
        pen.text(self.label, 0, 13, theme.MUTED, 12)
        self.rect = pen.rect(left, 0, right - left, 26)
        name = next(name for name, value in self.choices.items() if value == self.get())
        ink, size = _face(pen, self.rect, pointer, False), pen.size_to_fit(name, right - left, 12)
        pen.text(name, (left + right) / 2, 13, ink, size, "center")

    def click(self, position: Position) -> None:
        self.keys()[self.key]()


@dataclass
class Slider(Widget):
    less_and_more: Sequence[str]
    """Its two keys."""
    stops: Sequence[float]
    get: Callable[[], float]
    set: Callable[[Any], None]
    spell: Callable[[float], str]
    height = 45.0

    def draw(self, pen: Pen, width: float, pointer: Position) -> None:
        pen.text(self.label, 0, 8, theme.MUTED, 12)
        pen.text(self.spell(self.get()), width, 8, size=12, anchor="midright", bold=True)
        # Side by side, and with signs, so that nobody takes them for the ends of its range.
        right = width
        for key, sign in zip(self.less_and_more[::-1], "+−", strict=True):
            right = draw_key(pen, key, right, 27) - 2
            right -= pen.text(sign, right, 27, theme.MUTED, 11, "midright") + 4
        left, right = 7, right - 11
        self._track = pen.rect(left, 25, right - left, 4)
        self.rect = self._track.inflate(pen.pixels(16), pen.pixels(20))
        pen.box(self._track, theme.CONTROL_HOVERED, 2)
        passed = min(sum(stop < self.get() for stop in self.stops), len(self.stops) - 1)
        knob = left + (right - left) * passed / max(len(self.stops) - 1, 1)
        pen.dot(knob, 27, 8 if self.rect.collidepoint(pointer) else 7, theme.TEXT)

    def click(self, position: Position) -> None:
        share = min(max((position[0] - self._track.left) / self._track.width, 0), 1)
        self._move_to([self.stops[round(share * (len(self.stops) - 1))]])

    def keys(self) -> dict[str, Callable[[], None]]:
        less, more = tuple(self.less_and_more)
        return {
            less: lambda: self._move_to([stop for stop in self.stops if stop < self.get()][-1:]),
            more: lambda: self._move_to([stop for stop in self.stops if stop > self.get()]),
        }

    def _move_to(self, stops: list[float]) -> None:
        if stops and stops[0] != self.get():
            self.set(stops[0])
