"""A stage for one city of drivers, or two side by side: going back, locks and following."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

from pygame import Rect, Surface

from bml_od.traffic.drivers import SHARES
from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.pane import CityPane
from bml_od.viewer.panel.charts import Chart
from bml_od.viewer.panel.widgets import Position
from bml_od.viewer.pen import Pen
from bml_od.viewer.stage import Stage
from bml_od.viewer.titles import differences_between, titles_of

_TITLE, _GAP = 26, 12
_LEAD_UP = 20  # the steps before the first lock that are played again
_SLOW_MOTION = 2  # steps a second
_QUICK_JUMP = 300  # steps
_SIDE_BY_SIDE = (1320, 660)

Pane = TypeVar("Pane", bound=CityPane)


class CityStage(Stage, Generic[Pane]):
    def __init__(self, panes: list[Pane], options: Options) -> None:
        super().__init__(options)
        self.panes, self.colouring = panes, options.colour
        self._note_differences()
        self.file_size = _SIDE_BY_SIDE if panes[1:] else self.file_size
        self.charts: Sequence[Chart] = ()
        """Those over time, as last drawn in a window."""

    def _note_differences(self) -> None:
        self.differences = differences_between(self.panes[0].scenario, self.scenario)
        """A control of one of these settings changes the second city alone."""

    def _share_out(self, settings: dict[str, Any]) -> list[tuple[Pane, dict[str, Any]]]:
        """What a change means for each city."""

        def is_shared(name: str) -> bool:
            alike = SHARES if name in SHARES else [name]
            return not any(each in self.differences for each in alike)

        shared = {name: value for name, value in settings.items() if is_shared(name)}
        return [(pane, settings if pane is self.panes[-1] else shared) for pane in self.panes]

    def _other_drivers(self) -> dict[str, Any]:
        """The shares for a second city, which has the drivers that the first lacks."""
        shares = dict.fromkeys(SHARES, 0.0)
        return shares | {"dynamic_share": float(self.scenario.dynamic_share < 1)}

    @property
    def time(self) -> int:
        return int(self.panes[0].simulation.time)

    @property
    def scenario(self) -> Any:
        """The scenario that the controls show."""
        return self.panes[-1].scenario

    @property
    def cameras(self) -> list[Any]:
        return [pane.camera for pane in self.panes]

    def fit(self) -> None:
        for camera in self.cameras:
            camera.fit()

    # Time

    def play(self, seconds: float, most_steps: float = math.inf) -> None:
        """It pauses as a ring that was outlined closes."""
        is_closing = any(pane.ring_to_come is not None for pane in self.panes)
        if not is_closing or any(pane.watch.locked_count for pane in self.panes):
            return super().play(seconds, most_steps)
        super().play(seconds, most_steps=1)
        self.paused |= any(pane.watch.locked_count for pane in self.panes)

    def _advance(self, steps: int) -> None:
        for pane in self.panes:
            pane.advance(steps)
        self._pin_the_lock()

    def _take_stock(self) -> None:
        for pane in self.panes:
            pane.survey()
        self._pin_the_lock()

    def _pin_the_lock(self) -> None:
        time = self.before_the_lock()
        for pane in self.panes:
            pane.watch.pin(time)

    def step_back(self) -> None:
        self.paused = True
        self._go_back(self.time - 1)

    def replay_the_lock(self) -> None:
        """Slowly, from just before it, and with its ring outlined."""
        lock = self._first_lock()
        self._go_back(self.before_the_lock())
        before = self.time
        self.advance(lock - before)
        self._take_stock()
        rings = [pane.watch.rings if pane.watch.locked_count else None for pane in self.panes]
        self._go_back(before)
        for pane, ring in zip(self.panes, rings, strict=True):
            pane.ring_to_come = ring
        self.paused, self.speed = False, min(self.speed, _SLOW_MOTION)

    def _first_lock(self) -> int:
        """-1 if none has formed since watching began."""
        locks = (pane.watch.first_lock or 0 for pane in self.panes)
        return min((step for step in locks if step > self.panes[0].trace.start), default=-1)

    def before_the_lock(self) -> int:
        """-1 likewise."""
        lock = self._first_lock()
        return -1 if lock < 0 else max(lock - _LEAD_UP, self.panes[0].trace.start)

    def can_go_back(self, time: int) -> bool:
        return time < self.time and all(pane.watch.can_go_back(time) for pane in self.panes)

    def _go_back(self, time: int) -> None:
        self.steps_left += self.time - time
        for pane in self.panes:
            pane.go_back(time)
        self._start_afresh()

    def go_to(self, time: int) -> None:
        """And pause there."""
        if time < self.time and not self.can_go_back(time):
            return self.say(f"Step {time:,} is no longer kept.")
        jump: Callable[[], None] = partial(self._go_back, time)
        if time >= self.time:
            jump = partial(self.skip, int(min(time - self.time, self.steps_left)))
        self.paused, self.glide = True, 1.0
        return jump() if abs(time - self.time) <= _QUICK_JUMP else self.alone(jump)

    # The mouse

    def click_readout(self, position: Position) -> None:
        for chart in self.charts:
            if (time := chart.step_at(position)) is not None:
                self.go_to(time)

    def escape(self) -> bool:
        was_following = any(pane.journey for pane in self.panes)
        for pane in self.panes:
            pane.select(None)
        return was_following

    # Drawing

    @abstractmethod
    def _draw_city(self, surface: Surface, pane: Pane, unit: float) -> None: ...

    @abstractmethod
    def _commentary(self, pane: Pane) -> str: ...

    def draw(self, pen: Pen, area: Rect) -> None:
        pen = Pen(pen.surface, pen.unit)
        for pane, own in zip(self.panes, self._areas(pen, area), strict=True):
            pane.glide, pane.camera.area = self.glide, own
            self._draw_city(surface := Surface(pane.camera.rect.size, depth=32), pane, pen.unit)
            pen.surface.blit(surface, pane.camera.rect)
        for pane, (title, colour) in zip(self.panes, self.titles(), strict=False):
            x, y = (at / pen.unit for at in pane.camera.rect.midtop)
            size = pen.size_to_fit(title, 0.85 * pane.camera.area.width / pen.unit, 15)
            pen.text(title, x, y - _TITLE / 2, colour, size, "center", bold=True)

    def titles(self) -> list[tuple[str, theme.Colour]]:
        """None for one city."""
        scenarios = [pane.scenario for pane in self.panes]
        return titles_of(scenarios, self.differences) if self.panes[1:] else []

    def _areas(self, pen: Pen, area: Rect) -> list[Rect]:
        if len(self.panes) == 1:
            return [area]
        title, gap = pen.pixels(_TITLE), pen.pixels(_GAP)
        if area.width >= area.height:
            width = max((area.width - gap) // 2, 1)
            first = Rect(area.left, area.top + title, width, max(area.height - title, 1))
            return [first, first.move(width + gap, 0)]
        first = Rect(area.left, area.top + title, area.width, max(area.height // 2 - title, 1))
        return [first, first.move(0, area.height // 2)]

    def headline(self, is_live: bool) -> str:
        pane = max(self.panes, key=lambda pane: pane.watch.locked_count)
        words, step = self._commentary(pane), pane.watch.gridlock_step
        if any(each.ring_shown[1] for each in self.panes if each.ring_to_come is not None):
            return "The outlined ring is about to close."
        if pane.ring_to_come is not None:
            words = "The ring has closed. Each arrow points to the place that a vehicle waits for."
        elif is_live and pane.watch.locked_count:
            offers = ["W to watch the ring close"] * self.can_go_back(self.before_the_lock())
            if pane.watch.has_static_drivers and not self.panes[1:]:
                offers.append("D to let drivers detour")
            if offers and step is not None:
                words = f"Gridlock since step {step:,}. Press {', or '.join(offers)}."
        if self.panes[1:] and pane.watch.locked_count:
            title, _ = self.titles()[self.panes.index(pane)]
            return f"{title}. {words}"
        return words

    def caption(self) -> str:
        return f"Step {self.time:,}, {self.panes[0].watch.vehicle_count:,} vehicles"

    def main_numbers(self) -> str:
        def of(pane: Pane) -> str:
            parts = [f"{pane.watch.vehicle_count:,} vehicles", *self._speed_in_words(pane)]
            return ", ".join([*parts, f"{pane.watch.locked_count:,} locked"])

        return f"Step {self.time:,}: {'  |  '.join(map(of, self.panes))}"

    @abstractmethod
    def _speed_in_words(self, pane: Pane) -> list[str]:
        """Empty until there is a reading."""
