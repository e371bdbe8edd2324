"""The column of controls: those that every stage has, around the stage's own."""

from collections.abc import Callable
from functools import partial
from itertools import chain

from pygame import Rect

from bml_od.viewer import theme
from bml_od.viewer.panel.tips import draw_tip, tip_of
from bml_od.viewer.panel.widgets import (
    WIDTH,
    Button,
    Position,
    Rows,
    Slider,
    Switch,
    Widget,
    attribute,
    toggle,
)
from bml_od.viewer.pen import Pen
from bml_od.viewer.stage import FLAT_OUT, Stage

_SPEEDS = (0.5, 1, 2, 4, 8, 15, 30, 60, 120, 300, 1000, 3000, 10_000, FLAT_OUT)


class Controls:
    def __init__(self, stage: Stage, first: Rows, last: Rows) -> None:
        """`first` and `last` are the window's own."""
        self._stage, self._pages = stage, stage.controls()
        label, form = stage.SPEED

        def spell(speed: float) -> str:
            return "maximum" if speed == FLAT_OUT else form.format(speed)

        self._playback: Rows = [
            *first,
            [toggle("Pause", "Space", stage, "paused"), Button("One step", "S", stage.step)],
            [Button("Restart", "R", stage.restart), *chain(*self._pages.pop("restart", []))],
            *self._pages.pop("playback", []),
            [Slider(label, "12", _SPEEDS, *attribute(stage, "speed"), spell)],
        ]
        self._view: Rows = [*self._pages.pop("view", []), *last]
        self.page, names = next(iter(self._pages), ""), {name: name for name in self._pages}
        self._tabs: Rows = [[Switch("Traffic", "M", names, *attribute(self, "page"))]] * (
            len(names) > 1
        )
        self.by_label: dict[str, Widget] = {}
        self.keys: dict[str, Callable[[], None]] = {}
        self.meanings: dict[str, str] = {}
        """Of the keys, for the help. Two spaces stand between a control's keys."""
        self._cells: list[tuple[Rect, Widget]] = []
        """Where each was last drawn, with its label and its keys."""
        pages = [("", self._playback + self._tabs), *self._pages.items(), ("", self._view)]
        for page, rows in pages:
            for widget in chain(*rows):
                self.by_label[widget.label] = widget
                self.meanings["  ".join(widget.keys())] = widget.label
                for key, act in widget.keys().items():
                    self.keys[key.lower()] = partial(self._act_in_sight, page, widget, act)

    def at(self, position: Position) -> Widget | None:
        """The control there, if it can do anything."""
        shown = chain(*chain(*self._sections()))
        found = next((widget for widget in shown if widget.rect.collidepoint(position)), None)
        return found if found and self._can_act(found) else None

    def covers(self, position: Position) -> bool:
        return any(cell.collidepoint(position) for cell, _ in self._cells)

    def tips(self) -> dict[str, str]:
        """By the same keys as the meanings."""
        return {keys: tip_of(self.by_label[label]) for keys, label in self.meanings.items()}

    def explain(self, pen: Pen, pointer: Position) -> None:
        """Draw the tip of the control under the pointer."""
        for cell, widget in self._cells:
            if cell.collidepoint(pointer) and (tip := tip_of(widget)):
                draw_tip(pen, tip, cell)

    def draw(self, pen: Pen, pointer: Position) -> None:
        y, self._cells = 0.0, []
        for rows in filter(None, self._sections()):
            for row in rows:
                each = (WIDTH + 4) / len(row)
                for index, widget in enumerate(row):
                    own = pen.moved(index * each, y)
                    self._cells.append((own.rect(0, 0, each - 4, widget.height - 2), widget))
                    is_idle = widget.lacks()
                    widget.draw(own, each - 4, (-1, -1) if is_idle else pointer)
                    if is_idle:
                        own.veil(own.rect(-1, -1, each - 2, widget.height - 2), theme.PANEL, 0.72)
                y += row[0].height
            y += 12

    def _sections(self) -> list[Rows]:
        return [self._playback, self._tabs + self._pages.get(self.page, []), self._view]

    def _act_in_sight(self, page: str, widget: Widget, act: Callable[[], None]) -> None:
        self.page = page or self.page
        if self._can_act(widget):
            act()

    def _can_act(self, widget: Widget) -> bool:
        if lack := widget.lacks():
            self._stage.say(f"{widget.label}: this needs {lack}.")
        return not lack
