"""What is watched. A subclass advances and draws a model, and this paces it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from pygame import Rect, Surface

from bml_od.viewer.options import FILE_SIZE, Options
from bml_od.viewer.panel.widgets import Position, Rows
from bml_od.viewer.pen import Pen

if TYPE_CHECKING:
    from bml_od.viewer.camera import Camera

FLAT_OUT = math.inf

# How long the engine may keep a frame waiting.
_SECONDS_PER_FRAME = 0.012
_SECONDS_FLAT_OUT = 0.05
_PIECES = 400

Legend = list[dict[str, Surface]]
"""Lines of symbols, by what they mean."""
Later = Callable[[Callable[[], Any] | None, Callable[[Any], None]], None]
"""Does slow work, if there is any, and then hands its outcome to the second function."""


class Scene(NamedTuple):
    open: Callable[[], "Stage"]
    """It may have to compile."""
    title: str = ""
    watch: str = ""
    then_try: str = ""


class Stage(ABC):
    HAS_READOUT: ClassVar = True
    films_every_step = True
    HINTS: ClassVar[dict[str, str]] = {}
    """What the mouse can do."""
    GLOSSARY: ClassVar[dict[str, str]] = {}
    """More on some words of the legend."""
    SPEED: ClassVar = "Steps", "{:,g} a second"

    def __init__(self, options: Options) -> None:
        self.speed, self.paused = options.speed, False
        self.steps_left = math.inf if options.steps is None else options.steps
        self.glide = 1.0
        """How far the picture has come through the last step, from 0 to 1."""
        self.file_size = FILE_SIZE
        self.config_tables: dict[str, Any] = {}
        """The [run] and [view] that it was opened with, for a config that is saved from it."""
        self.say: Callable[[str], None] = lambda notice: None
        self.later: Later = lambda work, then: then(work and work())
        self.alone: Callable[[Callable[[], None]], None] = lambda change: change()
        """Makes a slow change, while the picture stands still. A window replaces these three."""
        self._seconds_per_step = _SECONDS_PER_FRAME

    @property
    @abstractmethod
    def time(self) -> int: ...

    @abstractmethod
    def _advance(self, steps: int) -> None: ...

    @abstractmethod
    def restart(self) -> None: ...

    @abstractmethod
    def draw(self, pen: Pen, area: Rect) -> None: ...

    @abstractmethod
    def headline(self, is_live: bool) -> str:
        """What is going on, for someone who has read no manual."""

    @abstractmethod
    def legend(self, pen: Pen) -> Legend: ...

    @abstractmethod
    def controls(self) -> dict[str, Rows]:
        """Its own: under "playback", under "view", and under the name of each page of settings."""

    def draw_readout(self, pen: Pen, is_live: bool) -> None:  # noqa: B027
        pass

    def caption(self) -> str:
        """In place of the headline, where there is no readout."""
        return self.headline(False)

    def main_numbers(self) -> str:
        """In one line, for when the panels are hidden."""
        return self.caption()

    def complaint(self) -> str:
        """The readout's error message, to be shown when there is no readout."""
        return ""

    @property
    def cameras(self) -> Sequence["Camera"]:
        return ()

    def click(self, position: Position) -> None:  # noqa: B027
        pass

    def click_readout(self, position: Position) -> None:  # noqa: B027
        """A click that is neither on the map nor on a control."""

    def right_click(self, position: Position) -> None:  # noqa: B027
        pass

    def escape(self) -> bool:
        """Returns whether there was anything to leave."""
        return False

    def _take_stock(self) -> None:  # noqa: B027
        """Update whatever is not updated at every step."""

    @property
    def finished(self) -> bool:
        return self.steps_left == 0 and self.glide == 1

    def play(self, seconds: float, most_steps: float = math.inf) -> None:
        """Let this much time pass. When paused, the step under way still glides to its end."""
        if self.paused or not self.steps_left:
            self.glide = min(1, self.glide + seconds * max(self.speed, 4) + 1e-9)
            self._take_stock()
            return
        budget = _SECONDS_FLAT_OUT if self.speed == FLAT_OUT else _SECONDS_PER_FRAME
        most = min(most_steps, self.steps_left, max(1, int(budget / self._seconds_per_step)))
        reached = most + 1 if self.speed == FLAT_OUT else self.glide + seconds * self.speed
        due = math.ceil(reached - 1e-9) - 1
        self.advance(int(min(due, most)))
        self.glide = min(1, reached - min(due, most) + 1e-9)

    def play_a_films_frame(self, seconds: float) -> None:
        """However long that takes."""
        if (
            self.films_every_step
            or self.paused
            or self.speed == FLAT_OUT
            or self.speed * seconds <= 1
        ):
            self.play(seconds, most_steps=1 if self.films_every_step else math.inf)
        else:
            self.advance(int(min(round(self.speed * seconds), self.steps_left)))

    def step(self) -> None:
        """Pause, and glide on by one step."""
        self.paused = True
        if self.steps_left:
            self.advance(1)
            self.glide = 0

    def skip(self, steps: int) -> None:
        """Advance in enough pieces to fill the charts."""
        pieces = min(steps, _PIECES)
        for piece in range(pieces):
            self.advance((steps + piece) // pieces)
        self._take_stock()

    def advance(self, steps: int) -> None:
        if steps > 0:
            start = perf_counter()
            self._advance(steps)
            self._seconds_per_step = max((perf_counter() - start) / steps, 1e-7)
            self.steps_left -= steps

    def _start_afresh(self) -> None:
        """Steps may now take far longer than they did."""
        self.glide, self._seconds_per_step = 1.0, _SECONDS_PER_FRAME
