"""Every control of the window, with its key, in the order of the panel."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, get_args

from bml_od.lattice.scenario.drivers import SHARES
from bml_od.lattice.scenario.grid import MAX_VEHICLES, portion
from bml_od.lattice.scenario.settings import Signals
from bml_od.viewer import theme
from bml_od.viewer.panel import readout
from bml_od.viewer.panel.widgets import Button, Chooser, Position, Slider, Switch, Widget, draw_key
from bml_od.viewer.pen import Pen
from bml_od.viewer.player import FLAT_OUT, Player
from bml_od.viewer.screen import Screen
from bml_od.viewer.studio import Studio

_SPEEDS = (0.5, 1, 2, 4, 8, 15, 30, 60, 120, 300, 1000, 10_000, FLAT_OUT)
_CYCLES = (*range(4, 21), *range(22, 41, 2), 50, 60)
_SHARES = tuple(n / 20 for n in range(21))
_SCALES = tuple(n / 10 for n in range(31))
_INTERVALS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_PLAIN, _PERCENT = "{:g}".format, "{:.0%}".format
_ZOOM = 1.5
_HINTS = (
    ("Pan: drag, or", "← ↑ ↓ →"),
    ("Zoom at the pointer", "wheel"),
    ("Block or free a place", "right click"),
    ("Drop the selection", "Esc"),
    ("Quit", "Q"),
)


Rows = list[list[Widget]]
Access = tuple[Callable[[], Any], Callable[[Any], None]]


class Controls:
    def __init__(self, screen: Screen, studio: Studio) -> None:
        self.page = "main"
        self._pages = _settings(screen.player)
        self._playback, self._view = _playback(screen), _view(screen, studio)
        names = {name: name for name in self._pages}
        self._tabs = Switch("Traffic", "M", names, *_attribute(self, "page"))
        self.by_label: dict[str, Any] = {}
        self.keys: dict[str, Callable[[], None]] = {}
        always: Rows = [*self._playback, [self._tabs], *self._view]
        for page, rows in ({"": always} | self._pages).items():
            for widget in chain(*rows):
                self.by_label[widget.label] = widget
                for key, act in widget.keys().items():
                    self.keys[key.lower()] = partial(self._act_in_sight, page, act)

    def at(self, position: Position) -> Widget | None:
        shown = chain(*chain(*self._sections().values()))
        return next((widget for widget in shown if widget.rect.collidepoint(position)), None)

    def draw(self, pen: Pen, pointer: Position) -> None:
        y = 0.0
        for title, rows in self._sections().items():
            if title:
                pen.text(title, 0, y + 8, bold=True)
                y += 21
            for row in rows:
                each = (readout.WIDTH + 4) / len(row)
                for index, widget in enumerate(row):
                    widget.draw(pen.moved(index * each, y), each - 4, pointer)
                y += row[0].height
            y += 6
        for hint, key in _HINTS:
            pen.text(hint, 0, y + 4, theme.MUTED, 12)
            draw_key(pen, key, readout.WIDTH, y + 4)
            y += 19

    def _sections(self) -> dict[str, Rows]:
        settings: Rows = [[self._tabs], *self._pages[self.page]]
        return {"Playback": self._playback, "": settings, "View": self._view}

    def _act_in_sight(self, page: str, act: Callable[[], None]) -> None:
        self.page = page or self.page
        act()


def _attribute(owner: object, name: str) -> Access:
    return lambda: getattr(owner, name), lambda value: setattr(owner, name, value)


def _spell_steps(steps: float) -> str:
    return "1 step" if steps == 1 else f"{steps:,} steps"


def _toggle(label: str, key: str, owner: object, name: str) -> Button:
    get, set = _attribute(owner, name)
    return Button(label, key, lambda: set(not get()), get)


def _playback(screen: Screen) -> Rows:
    player = screen.player

    def new_seed() -> None:
        player.restart(seed=(player.simulation.scenario.seed + 1) % 2**63)

    def spell(speed: float) -> str:
        return "flat out" if speed == FLAT_OUT else f"{speed:,g} a second"

    return [
        [_toggle("Pause", "Space", player, "paused"), Button("One step", "S", player.step)],
        [Button("Restart", "R", player.restart), Button("New seed", "N", new_seed)],
        [Slider("Steps", "12", _SPEEDS, *_attribute(player, "speed"), spell)],
    ]


def _settings(player: Player) -> dict[str, Rows]:
    """The paper's on one page, and those beyond it on another."""
    first, grid = player.simulation.scenario, player.watch.grid

    def setting(name: str, apply: Callable[..., None] = player.update) -> Access:
        return lambda: getattr(player.simulation.scenario, name), lambda value: apply(
            **{name: value}
        )

    def share(name: str) -> Access:
        """It takes from the other shares what the static drivers cannot give."""

        def set(value: float) -> None:
            shares = {name: value}
            for other in (other for other in SHARES if other != name):
                rest = round(1 - sum(shares.values()), 9)
                shares[other] = min(getattr(player.simulation.scenario, other), rest)
            player.update(**shares)

        return setting(name)[0], set

    signals, set_signals = setting("signals")
    controller: str = "fixed" if first.signals == "none" else first.signals

    def set_controller(name: str) -> None:
        nonlocal controller
        set_signals(name)
        controller = name

    most = min(grid.link_places, MAX_VEHICLES)
    densities = [n / 100 for n in range(101) if portion(n / 100, 2 * grid.road_cells) <= most]
    load = Slider(
        "Density (restarts)", "34", densities, *setting("density", player.restart), _PLAIN
    )
    if first.demand:
        scale = setting("demand_scale", player.restart)
        load = Slider("Demand (restarts)", "34", _SCALES, *scale, "× {:g}".format)
    dynamic, set_dynamic = share("dynamic_share")
    informed = share("informed_share")
    all_dynamic = (lambda: set_dynamic(float(dynamic() < 1)), lambda: dynamic() == 1)
    lit = (lambda: signals() != "none", lambda on: set_signals(controller if on else "none"))
    controllers = {name: name for name in get_args(Signals)[1:]}
    offsets = {name: name for name in ("none", "green-wave", "random")}
    offsets |= {} if first.offsets in offsets else {"as given": first.offsets}
    yields, set_yields = setting("yield_to_oncoming")
    return {
        "main": [
            [load],
            [Slider("Dynamic drivers", "56", _SHARES, dynamic, set_dynamic, _PERCENT)],
            [Button("All drivers dynamic", "D", *all_dynamic)],
            [Switch("Signals", "L", {"off": False, "on": True}, *lit)],
            [Slider("Signal cycle", "78", _CYCLES, *setting("cycle"), _spell_steps)],
            [Switch("Trips", "T", {"1D": "1d", "2D": "2d"}, *setting("od"))],
        ],
        "more": [
            [Chooser("Control", "A", controllers, lambda: controller, set_controller)],
            [Chooser("Offsets", "O", offsets, *setting("offsets"))],
            [Slider("Informed drivers", "90", _SHARES, *informed, _PERCENT)],
            [Slider("Informed every", "JK", _INTERVALS, *setting("info_interval"), _spell_steps)],
            [Slider("Slowdown", "ZX", _SHARES[:-1], *setting("slowdown"), _PERCENT)],
            [Button("Right turns yield", "Y", lambda: set_yields(not yields()), yields)],
        ],
    }


def _view(screen: Screen, studio: Studio) -> Rows:
    camera = screen.camera
    colourings = {name: name for name in ("driver", "motion", "time")}
    return [
        [Switch("Colour", "C", colourings, *_attribute(screen, "colouring"))],
        [_toggle("Heat map", "H", screen, "heat_map"), Button("Fit", "F", camera.fit)],
        [
            Button("Zoom out", "-", lambda: camera.zoom_by(1 / _ZOOM)),
            Button("Zoom in", "+", lambda: camera.zoom_by(_ZOOM)),
        ],
        [
            Button("Save PNG", "P", studio.save_picture),
            Button("Film GIF", "G", studio.toggle_filming, studio.is_filming),
        ],
    ]
