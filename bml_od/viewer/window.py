"""The window: turns the mouse and keys into actions, and draws sixty times a second."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from time import monotonic

import pygame
from pygame.event import Event

from bml_od.messages.errors import InputError
from bml_od.viewer import theme
from bml_od.viewer.background import BackgroundTasks
from bml_od.viewer.desktop import display as display
from bml_od.viewer.desktop import size_on
from bml_od.viewer.events import ARROWS, CLICK_PIXELS, Events, name_of
from bml_od.viewer.options import Options, frame_seconds
from bml_od.viewer.panel import overlays
from bml_od.viewer.panel.controls import Controls
from bml_od.viewer.panel.widgets import Button, Position, Rows, Slider
from bml_od.viewer.pen import Pen, forget_fonts
from bml_od.viewer.screen import Screen, unit_for
from bml_od.viewer.stage import Scene, Stage
from bml_od.viewer.studio import Studio

_FRAMES_PER_SECOND, _WHILE_BUSY = 60, 20  # which leaves the compiler most of the time
_NOTICE_SECONDS, _LETTERS_A_SECOND = 3, 20
_TIP_SECONDS = 0.5
_PAN_PIXELS, _ZOOM = 40, 1.5
_QUIT = "Press Q again to quit."
_KEYS = {
    "Tab": "Show or hide panels",
    "F5": "Show or hide only the controls",
    "F11": "Full screen (Esc leaves it)",
    "F2": "Light or dark",
    "Q": "Quit (press it twice)",
}
_MAP_KEYS = {"-  +": "Zoom (or wheel)", "←  ↑  ↓  →": "Pan (or drag)"}

MENU, HELP = "menu", "help"


class Window:
    """It opens at once. Until a scene is ready, it has no screen, controls or studio."""

    screen: Screen
    controls: Controls
    studio: Studio

    def __init__(
        self, options: Options, size: tuple[int, int] | None = None, menu: Sequence[Scene] = ()
    ) -> None:
        forget_fonts()
        self._size = size or size_on(pygame.display.get_desktop_sizes()[0])
        self._options, self._menu = options, menu
        pygame.display.set_caption("bml_od")
        self._set_mode()
        self.stage: Stage | None = None
        self.tasks, self.is_open, self.overlay = BackgroundTasks(), True, ""
        self.own_scene: Scene | None = None
        """From the command line, for the menu to offer again."""
        self._scene: Scene | None = None
        """The one that was asked for last."""
        self._is_in_use = False
        """Whether the user has done anything yet."""
        self._cards: dict[str, pygame.Rect] = {}
        self._still: pygame.Surface | None = None
        self._pointer: Position = (-1, -1)
        self._resting = -math.inf
        """For how many seconds the pointer has not moved. A click or a key stops the count."""
        self._events = Events()
        self._held_slider: Slider | None = None
        self._grip: Position | None = None
        """Where the map is held, while the button is down."""
        self._has_dragged, self._wants_controls = False, True
        self._notice, self._notice_until = "", 0.0

    def open(self, scene: Scene) -> None:
        """The scene before it goes at once, so that it takes no keys meant for this one."""

        def load() -> Stage | None:
            return scene.open() if scene is self._scene else None

        self._close_scene()
        self._scene, name = scene, f"“{scene.title}”" if scene.title else "the simulation"
        self.tasks.add(load, partial(self._show, scene), name)
        pygame.display.set_caption(f"bml_od: {scene.title}" if scene.title else "bml_od")

    def _close_scene(self) -> None:
        self._stop_filming()
        self.stage = self._scene = self._held_slider = self._grip = None
        self._say("")

    def _show(self, scene: Scene, stage: Stage | None) -> None:
        if not stage or self.stage or scene is not self._scene:  # the user has chosen again
            return
        stage.say = self._say
        stage.later = self.tasks.add
        stage.alone = self.tasks.add_alone
        self.stage, self.screen = stage, Screen(stage, self._options, scene)
        self.screen.wants_controls = self._wants_controls
        self.studio = Studio(self.screen)
        scenes = [Button("Scenes", "Home", partial(self._toggle, MENU))] * bool(self._menu)
        first: Rows = [[*scenes, Button("All keys", "?", partial(self._toggle, HELP))]]
        film = Button("Film GIF", "G", self.studio.toggle_filming, self.studio.is_filming)
        self.controls = Controls(
            stage, first, [[Button("Save PNG", "P", self.studio.save_picture), film]]
        )

    def run(self) -> None:
        clock, seconds = pygame.time.Clock(), 0.0
        try:
            while self.is_open:
                self.frame(seconds)
                if self.stage and self.studio.is_filming():  # the film sets the pace
                    seconds = frame_seconds(self.stage.speed)
                    clock.tick(1 / seconds)
                else:  # after a stall, continue from there, and do not skip ahead
                    rate = _WHILE_BUSY if self.tasks or self.overlay else _FRAMES_PER_SECOND
                    seconds = min(clock.tick(rate) / 1000, 0.1)
        finally:
            self._stop_filming()  # keep what was filmed, even after Ctrl-C

    def frame(self, seconds: float) -> None:
        was_filming = self.stage and self.studio.is_filming()
        with self._showing_errors():
            self.tasks.attend()
        self._events.collect(is_busy=bool(self.tasks))
        while self._events.waiting and not self.tasks.hold_the_stage:
            with self._showing_errors():
                self._handle(self._events.waiting.popleft())
        if self._held_slider and not self.tasks:  # once, however many motions came in
            with self._showing_errors():
                self._held_slider.click(self._pointer)
        if self.tasks.hold_the_stage:
            self._stand_still()
            return
        self._still = None
        self._resting += seconds
        if self.stage and not self.overlay:
            self._play(self.stage, seconds, bool(was_filming))
        self._draw()

    def _play(self, stage: Stage, seconds: float, was_filming: bool) -> None:
        try:
            (stage.play_a_films_frame if self.studio.is_filming() else stage.play)(seconds)
        except InputError as error:  # as when a slider makes a user's rule divide by zero
            self._give_up(error)
            return
        with self._showing_errors():
            self.studio.film(seconds if was_filming else frame_seconds(stage.speed))
        self.is_open &= not stage.finished

    def _give_up(self, error: InputError) -> None:
        """The scene cannot go on. A user who is at the window can choose again."""
        if not (self._menu and self._is_in_use):
            raise error
        self._close_scene()
        self.overlay = MENU
        self._say(str(error))

    def notice(self) -> str:
        if monotonic() < self._notice_until:
            return self._notice
        return self.stage.complaint() if self.stage and not self.screen.has_panel else ""

    def _stand_still(self) -> None:
        """Keys and clicks wait their turn."""
        surface = pygame.display.get_surface()
        assert surface
        self._still = self._still or surface.copy()
        surface.blit(self._still, (0, 0))
        self._draw_status(surface)
        pygame.display.flip()

    def _draw(self) -> None:
        surface = pygame.display.get_surface()
        assert surface
        theme.use(self._options.theme)
        pen = Pen(surface, unit_for(surface.get_size()))
        if self.stage:
            column = self.screen.draw(surface, is_live=True)
            if self.screen.has_controls:
                self.controls.draw(column, self._pointer)
                if self._resting >= _TIP_SECONDS and not (self._held_slider or self.overlay):
                    self.controls.explain(column, self._pointer)
        else:
            surface.fill(theme.BACKGROUND)
            if self._scene:
                overlays.draw_loading(pen, self._scene, self.tasks.status())
        if self.overlay == MENU:
            has_own = bool(self.own_scene)
            self._cards = overlays.draw_menu(surface, self._menu, has_own, self._pointer)
        elif self.overlay == HELP and self.stage:
            keys = self.controls.meanings | (_MAP_KEYS if self.stage.cameras else {})
            keys |= self.stage.HINTS | _KEYS
            overlays.draw_help(surface, keys, self.controls.tips(), self.stage, self._pointer)
        is_on_the_map = self.stage and not self.overlay
        if notice := self.notice():
            overlays.draw_notice(
                pen, self.screen.area if is_on_the_map else surface.get_rect(), notice
            )
        if is_on_the_map:
            self._draw_status(surface)
        pygame.display.flip()

    def _draw_status(self, surface: pygame.Surface) -> None:
        if self.stage and (status := self.tasks.status()):
            pen = Pen(surface, unit_for(surface.get_size()))
            overlays.draw_notice(pen, self.screen.area, status, at_the_top=True)

    def _handle(self, event: Event) -> None:
        self._is_in_use |= event.type in (pygame.KEYDOWN, pygame.MOUSEBUTTONDOWN)
        match event.type:
            case pygame.QUIT:
                self.is_open = False
            case pygame.KEYDOWN:
                self._press_key(name_of(event))
                self._resting = -math.inf
            case pygame.MOUSEMOTION:
                self._move(event.pos)
                self._resting = 0
            case pygame.WINDOWLEAVE:
                self._resting = -math.inf
            case pygame.MOUSEBUTTONDOWN if event.button == pygame.BUTTON_LEFT:
                self._press(event.pos)
            case _ if not self.stage or self.overlay:
                pass
            case pygame.MOUSEBUTTONDOWN if event.button == pygame.BUTTON_RIGHT:
                self.screen.stage.right_click(event.pos)
            case pygame.MOUSEBUTTONUP if event.button == pygame.BUTTON_LEFT:
                self._release(event.pos)
            case pygame.MOUSEWHEEL:
                self._zoom(1.2**event.y, self._pointer)

    def _press_key(self, name: str) -> None:
        is_asked_to_quit = self.notice() == _QUIT
        if is_asked_to_quit:
            self._say("")
        if name == "q":  # it lies beside W, so one press may be a slip
            self.is_open = not is_asked_to_quit
            self._say(_QUIT)
        elif name in ("f11", "f2", "tab"):
            self._change_look(name)
        elif self.overlay:
            self._leave_overlay(name)
        elif name == "escape":
            self._escape()
        elif not self.stage:
            self.overlay = MENU if name == "home" and self._menu else ""
        elif name == "f5":
            self.screen.wants_controls = self._wants_controls = not self._wants_controls
        elif name in self.controls.keys:
            self.controls.keys[name]()
        elif name in ARROWS:
            self._pan(*(_PAN_PIXELS * way for way in ARROWS[name]))
        elif name in ("+", "-"):
            self._zoom(_ZOOM if name == "+" else 1 / _ZOOM)

    def _escape(self) -> None:
        """It leaves one thing at a time."""
        if not (self.stage and self.stage.escape()) and self._options.fullscreen:
            self._change_look("f11")

    def _change_look(self, key: str) -> None:
        old = self._options
        self._options = replace(
            old,
            fullscreen=old.fullscreen ^ (key == "f11"),
            panel=old.panel ^ (key == "tab"),
            theme="light" if (old.theme == "light") ^ (key == "f2") else "dark",
        )
        if key == "f11":
            self._size = self._size if old.fullscreen else pygame.display.get_window_size()
            self._set_mode()
        if self.stage:
            self.screen.theme, self.screen.has_panel = self._options.theme, self._options.panel

    def _set_mode(self) -> None:
        if self._options.fullscreen:
            pygame.display.set_mode(pygame.display.get_desktop_sizes()[0], pygame.FULLSCREEN)
        elif pygame.display.set_mode(self._size, pygame.RESIZABLE).get_size() != self._size:
            # On leaving the full screen, some drivers take the size only on the second request.
            pygame.display.set_mode(self._size, pygame.RESIZABLE)

    def _toggle(self, overlay: str) -> None:
        self.overlay = overlay

    def _leave_overlay(self, key: str) -> None:
        scenes = {str(number): scene for number, scene in enumerate([self.own_scene, *self._menu])}
        if self.overlay == MENU and (scene := scenes.get(key)):
            self.open(scene)
        if self._scene:  # or there is nothing behind the menu
            self.overlay, self._cards = "", {}

    def _press(self, position: Position) -> None:
        self._pointer, self._resting, before = position, -math.inf, self.overlay
        if self._events.is_second_click(position):
            return
        if self.overlay:
            hits = (key for key, card in self._cards.items() if card.collidepoint(position))
            self._leave_overlay(next(hits, ""))
        elif self.stage:
            self._press_on(self.stage, position)
        if self.overlay != before:
            self._events.expect_second_click(position)

    def _press_on(self, stage: Stage, position: Position) -> None:
        is_on_a_control = self.screen.has_controls and self.controls.covers(position)
        widget = self.controls.at(position) if self.screen.has_controls else None
        if isinstance(widget, Slider):
            self._held_slider = widget
        elif widget:
            widget.click(position)
        elif self.screen.area.collidepoint(position):
            self._grip, self._has_dragged = position, False
        elif self.screen.has_panel and not is_on_a_control:
            stage.click_readout(position)

    def _move(self, position: Position) -> None:
        self._pointer = position
        if self._grip and (self._has_dragged or math.dist(position, self._grip) > CLICK_PIXELS):
            self._pan(position[0] - self._grip[0], position[1] - self._grip[1])
            self._grip, self._has_dragged = position, True

    def _release(self, position: Position) -> None:
        self._move(position)
        slider = self._held_slider
        is_a_click = self._grip and not self._has_dragged
        self._held_slider = self._grip = None
        if slider:
            slider.click(position)
        elif is_a_click:
            self.screen.stage.click(position)

    def _pan(self, across: float, down: float) -> None:
        for camera in self.screen.stage.cameras:
            camera.pan(across, down)

    def _zoom(self, factor: float, pointer: Position = (-1, -1)) -> None:
        """Cities side by side keep to the same view."""
        cameras = self.screen.stage.cameras
        under = next(
            (each.area.center for each in cameras if each.rect.collidepoint(pointer)), pointer
        )
        for camera in cameras:
            camera.zoom_by(factor, pointer[0] - under[0], pointer[1] - under[1])

    def _say(self, notice: str) -> None:
        seconds = _NOTICE_SECONDS + len(notice) / _LETTERS_A_SECOND
        self._notice = notice
        self._notice_until = monotonic() + seconds * bool(notice)

    def _stop_filming(self) -> None:
        if self.stage and self.studio.is_filming():
            self.studio.toggle_filming()

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        """A file that cannot be written is no reason to lose the run. But there must be one."""
        try:
            yield
        except InputError as error:
            if self.stage:
                self._say(str(error))
            else:
                self._give_up(error)


def show(
    scene: Scene,
    options: Options,
    size: tuple[int, int] | None,
    menu: Sequence[Scene] = (),
    starts_with_menu: bool = False,
) -> bool:
    """Until the window is closed. Returns whether its work in the background has ended too."""
    with display():
        window = Window(options, size, menu)
        window.overlay = MENU if starts_with_menu else ""
        window.own_scene = None if starts_with_menu else scene
        window.open(scene)
        window.run()
    return not window.tasks
