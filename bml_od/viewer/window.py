"""The window: turns the mouse and keys into actions, and draws sixty times a second."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import pygame
from pygame.event import Event

from bml_od.compiled.threads import in_background
from bml_od.lattice.scenario.drivers import STATIC
from bml_od.lattice.watch import rehearse
from bml_od.messages.errors import InputError
from bml_od.viewer.city import roadside
from bml_od.viewer.city.inspector import vehicle_at
from bml_od.viewer.options import DEFAULT_SIZE, frame_seconds
from bml_od.viewer.panel.controls import Controls
from bml_od.viewer.panel.widgets import Position, Slider
from bml_od.viewer.screen import Screen, size_without_controls
from bml_od.viewer.studio import Studio

_FRAMES_PER_SECOND = 60
_NOTICE_SECONDS = 4
_CLICK_PIXELS = 5  # a press that strays further is a drag
_PAN_PIXELS = 40
_ARROWS = {"left": (1, 0), "right": (-1, 0), "up": (0, 1), "down": (0, -1)}
_REPEATING = {*_ARROWS, *"1234567890jkzxs+-"}


@contextmanager
def display() -> Iterator[None]:
    """Starts the video system alone, so no audio."""
    try:
        pygame.display.init()
        # SDL falls back on a driver that shows nothing. That is fine only if it was asked for.
        driver = pygame.display.get_driver()
        found = driver not in ("dummy", "offscreen") or driver == os.environ.get("SDL_VIDEODRIVER")
    except pygame.error:
        found = False
    try:
        if not found:
            raise InputError(
                "there is no display to open a window on. Write a file instead, with "
                "--screenshot F.png or --record F.gif (in Python: screenshot= or record=)"
            )
        yield
    finally:
        pygame.display.quit()


class Window:
    def __init__(self, screen: Screen, size: tuple[int, int] | None) -> None:
        desktop = pygame.display.get_desktop_sizes()[0]
        fit = min(1, *(0.9 * room / side for room, side in zip(desktop, DEFAULT_SIZE, strict=True)))
        pygame.display.set_caption("bml_od")
        pygame.display.set_mode(size or [int(fit * n) for n in DEFAULT_SIZE], pygame.RESIZABLE)
        pygame.key.set_repeat(350, 60)
        self.screen = screen
        self.studio = Studio(screen, self._size_without_controls, self._say)
        self.controls = Controls(screen, self.studio)
        self.is_open = True
        self._pointer: Position = (-1, -1)
        self._held_keys: set[int] = set()
        self._held_slider: Slider | None = None
        self._grip: Position | None = None
        """Where the map is held, while the button is down."""
        self._has_dragged = False
        self._notice, self._notice_until = "", 0.0
        screen.player.watch.before_features = self._compile_features

    def run(self) -> None:
        clock, seconds = pygame.time.Clock(), 0.0
        try:
            while self.is_open:
                self.frame(seconds)
                if self.studio.is_filming():  # the film sets the pace, so that it misses no step
                    seconds = frame_seconds(self.screen.player.speed)
                    clock.tick(1 / seconds)
                else:  # after a stall, go on from where it was, and do not leap
                    seconds = min(clock.tick(_FRAMES_PER_SECOND) / 1000, 0.1)
        finally:
            if self.studio.is_filming():  # keep what was filmed, even after Ctrl-C
                self.studio.toggle_filming()

    def frame(self, seconds: float) -> None:
        player, was_filming = self.screen.player, self.studio.is_filming()
        for event in pygame.event.get():
            with self._showing_errors():
                self._handle(event)
        if self._held_slider:  # once a frame, however many motions came in
            with self._showing_errors():
                self._held_slider.click(self._pointer)
        player.play(seconds, most_steps=1 if self.studio.is_filming() else math.inf)
        with self._showing_errors():
            self.studio.film(seconds if was_filming else frame_seconds(player.speed))

        self._draw(self._headline())
        self.is_open &= not player.finished

    def _draw(self, notice: str) -> None:
        surface = pygame.display.get_surface()
        assert surface
        self.controls.draw(self.screen.draw(surface, columns=2, notice=notice), self._pointer)
        pygame.display.flip()

    def _compile_features(self) -> None:
        def tick() -> None:
            if monotonic() > start + 0.3:
                pygame.event.pump()  # or the desktop would think that we hang
                self._draw("Compiling the engine for this feature. It takes some seconds, once.")

        start = monotonic()
        in_background(lambda _: rehearse(True), tick)

    def _handle(self, event: Event) -> None:
        match event.type:
            case pygame.QUIT:
                self.is_open = False
            case pygame.KEYDOWN:
                name = _name_of(event)
                if name in _REPEATING or event.key not in self._held_keys:
                    self._held_keys.add(event.key)
                    self._press_key(name)
            case pygame.KEYUP:
                self._held_keys.discard(event.key)
            case pygame.MOUSEBUTTONDOWN if event.button == pygame.BUTTON_LEFT:
                self._press(event.pos)
            case pygame.MOUSEBUTTONDOWN if event.button == pygame.BUTTON_RIGHT:
                if spot := roadside.spot_at(self.screen.camera, event.pos):
                    self._say(roadside.block_or_free(self.screen.player, spot))
            case pygame.MOUSEMOTION:
                self._move(event.pos)
            case pygame.MOUSEBUTTONUP if event.button == pygame.BUTTON_LEFT:
                self._release(event.pos)
            case pygame.MOUSEWHEEL:
                camera = self.screen.camera
                over_the_map = camera.rect.collidepoint(self._pointer)
                camera.zoom_by(1.2**event.y, self._pointer if over_the_map else None)

    def _press_key(self, name: str) -> None:
        if name == "q":
            self.is_open = False
        elif name == "escape":
            self.screen.player.select(None)
        elif name in _ARROWS:
            self.screen.camera.pan(*(_PAN_PIXELS * way for way in _ARROWS[name]))
        elif name in self.controls.keys:
            self.controls.keys[name]()

    def _press(self, position: Position) -> None:
        self._pointer, widget = position, self.controls.at(position)
        if isinstance(widget, Slider):
            self._held_slider = widget
        elif widget:
            widget.click(position)
        elif self.screen.camera.area.collidepoint(position):
            self._grip, self._has_dragged = position, False

    def _move(self, position: Position) -> None:
        self._pointer = position
        if self._grip and (self._has_dragged or math.dist(position, self._grip) > _CLICK_PIXELS):
            self.screen.camera.pan(position[0] - self._grip[0], position[1] - self._grip[1])
            self._grip, self._has_dragged = position, True

    def _release(self, position: Position) -> None:
        self._move(position)
        slider, is_a_click = self._held_slider, self._grip and not self._has_dragged
        self._held_slider = self._grip = None
        if slider:
            slider.click(position)
        elif is_a_click:
            self._click_map(position)

    def _click_map(self, position: Position) -> None:
        """An incident comes first, then a manual signal, a vehicle, and last an empty place."""
        camera, player = self.screen.camera, self.screen.player
        spot, vehicle = roadside.spot_at(camera, position), vehicle_at(camera, player, position)
        is_empty = vehicle is None and camera.is_close and not player.journey
        is_manual = player.simulation.scenario.signals == "manual"
        if spot and roadside.incidents_at(player, spot):
            self._say(roadside.block_or_free(player, spot))
        elif spot and spot.heading is None and is_manual:
            player.watch.switch_signal(spot.x, spot.y)
        elif spot and is_empty:
            self._say(roadside.block_or_free(player, spot))
        else:
            player.select(vehicle)

    def _headline(self) -> str:
        if monotonic() < self._notice_until:
            return self._notice
        step, watch = self.screen.player.simulation.gridlock_step, self.screen.player.watch
        if step is not None and STATIC in watch.snapshot.driver:
            return f"Gridlock since step {step:,}. Press D to let drivers detour."
        return ""

    def _say(self, notice: str) -> None:
        self._notice, self._notice_until = notice, monotonic() + _NOTICE_SECONDS

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        """A file that cannot be written is no reason to lose the run."""
        try:
            yield
        except InputError as error:
            self._say(str(error))

    def _size_without_controls(self) -> tuple[int, int]:
        return size_without_controls(pygame.display.get_window_size())


def _name_of(event: Event) -> str:
    """The character that was typed, so that any keyboard layout works; or else the key's name."""
    typed = getattr(event, "unicode", "")
    name = typed.lower() if typed.strip() and typed.isprintable() else pygame.key.name(event.key)
    name = name.strip("[]")  # the keypad's
    return {"=": "+", "_": "-"}.get(name, name)
