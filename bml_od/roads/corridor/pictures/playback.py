"""Watching a run of the corridor: in a window, as a picture or as a film."""

import os
from dataclasses import replace
from pathlib import Path

import bml_od.viewer  # noqa: F401 - first, since it silences pygame's greeting

# isort: split
import numpy as np
import pygame

from bml_od.compiled.threads import in_background
from bml_od.files.output import atomic_file
from bml_od.messages.errors import require, show
from bml_od.roads.corridor.model import Corridor
from bml_od.roads.corridor.pictures.scene import Scene
from bml_od.roads.corridor.run import least_record_every, run_corridor
from bml_od.viewer.films import Film, write_png
from bml_od.viewer.options import (
    DEFAULT_SIZE,
    FASTEST_FILM,
    Options,
    check_files,
    check_size,
    frame_seconds,
)
from bml_od.viewer.window import display

_KEYS = "Space: pause     ← →: 10 s back or on     1, 2: slower, faster     R: restart     Q: quit"
_SKIP, _SLOWEST, _FASTEST = 10, 0.5, 1000


def play(
    corridor: Corridor,
    *,
    seconds: int | None = None,
    screenshot: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    size: tuple[int, int] | None = None,
    speed: float = Options.speed,
) -> None:
    """Run it, and play back what follows the warm-up, at `speed` times real time.

    With `screenshot` (a PNG after the `seconds`) or `record` (a GIF of them) it opens no window.

    >>> from bml_od.roads import Corridor, play
    >>> road = Corridor(signals=[{"position": 200}, {"position": 700}], demand=[{"rate": 900}])
    >>> play(road, seconds=30, screenshot="road.png")
    """
    require(isinstance(corridor, Corridor), f"corridor = {show(corridor)} must be a Corridor")
    options, size = Options(steps=seconds, speed=speed), check_size(size or DEFAULT_SIZE)
    path = check_files(screenshot, record, options)
    if path or seconds is not None:
        corridor = replace(corridor, duration=max(min(options.file_steps, corridor.duration), 1))

    def recorded() -> Scene:
        every = max(least_record_every(corridor), 1)
        return Scene(in_background(lambda checkpoint: run_corridor(corridor, every, checkpoint)))

    if path:
        _write(recorded(), options.speed, size, path, as_film=record is not None)
    else:
        with display():
            Window(recorded(), options.speed, size).run(closes=seconds is not None)


def _write(scene: Scene, speed: float, size: tuple[int, int], path: Path, as_film: bool) -> None:
    surface = pygame.Surface(size, depth=32)
    with atomic_file(path, replace=False) as file:
        if not as_film:
            scene.draw(surface, scene.duration)
            write_png(surface, file)
            return
        film, seconds = Film(file), frame_seconds(speed)
        for time in np.arange(
            0, scene.duration + 1e-9, min(speed, FASTEST_FILM) * seconds
        ).tolist():
            scene.draw(surface, min(time, scene.duration))
            film.add(surface, seconds)
        film.close()


class Window:
    def __init__(self, scene: Scene, speed: float, size: tuple[int, int]) -> None:
        pygame.display.set_caption("bml_od")
        pygame.display.set_mode(size, pygame.RESIZABLE)
        self.scene, self.speed = scene, speed
        self.time, self.paused, self.is_open = 0.0, False, True
        self._seeking = False

    def run(self, closes: bool) -> None:
        clock = pygame.time.Clock()
        while self.is_open and not (closes and self.time == self.scene.duration):
            self.frame(min(clock.tick(60) / 1000, 0.1))

    def frame(self, seconds: float) -> None:
        self.time += 0 if self.paused or self._seeking else seconds * self.speed
        for event in pygame.event.get():
            self._handle(event)
        self.time = min(max(self.time, 0), self.scene.duration)
        surface = pygame.display.get_surface()
        assert surface
        self.scene.draw(surface, self.time, "paused" if self.paused else f"× {self.speed:g}", _KEYS)
        pygame.display.flip()

    def _handle(self, event: pygame.event.Event) -> None:
        timeline = self.scene.timeline
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._seeking = timeline.inflate(20, 24).collidepoint(event.pos)
        if self._seeking and hasattr(event, "pos"):
            self.time = self.scene.duration * (event.pos[0] - timeline.left) / timeline.width
            self._seeking = event.type != pygame.MOUSEBUTTONUP
        key = pygame.key.name(event.key).strip("[]") if event.type == pygame.KEYDOWN else ""
        self.is_open &= event.type != pygame.QUIT and key != "q"
        self.paused ^= key == "space"
        self.time += {"left": -_SKIP, "right": _SKIP, "r": -self.time}.get(key, 0)
        if key in ("1", "2"):
            self.speed = min(max(self.speed * (0.5 if key == "1" else 2), _SLOWEST), _FASTEST)
