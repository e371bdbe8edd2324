"""The controls of a city, with their keys, in the order of the panel."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from bml_od.files.output import unused_name
from bml_od.lattice.picture.editor import fits_within_walls
from bml_od.lattice.scenario.grid import MAX_VEHICLES
from bml_od.lattice.scenario.notes import with_drivers
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.writing import save_config
from bml_od.settings.declaring import settings_of
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.quantities import portion
from bml_od.viewer.panel.city_controls import (
    colour_switch,
    fit_button,
    going_back,
    share_slider,
    side_by_side,
    signal_controls,
)
from bml_od.viewer.panel.parameters import parameter_pages
from bml_od.viewer.panel.widgets import (
    Access,
    Button,
    Chooser,
    Rows,
    Slider,
    Switch,
    toggle,
)

_CYCLES = (*range(4, 21), *range(22, 41, 2), 50, 60)
_SHARES = tuple(n / 20 for n in range(21))
_SCALES = tuple(n / 10 for n in range(31))
_INTERVALS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_PLAIN, _PERCENT = "{:g}".format, "{:.0%}".format
_TIPS = {
    "Signals": "Turns the signals on or off. Without them, east-west traffic has priority.",
    "Signal cycle": "The steps from the start of one green to the start of the next.",
    "Trips": "1D: a new trip ends on the street where it starts. 2D: it can end on any street.",
    "Offsets": "When each signal starts its cycle: all together, in a green wave, or at random.",
    "Informed drivers": "The share of drivers who see the queues ahead, and avoid them.",
    "Informed every": "How often informed drivers get new traffic information.",
    "Slowdown": "The probability that a vehicle which could move stays still for a step.",
    "Right turns yield": "Traffic keeps left, so a right turn crosses the oncoming lane. "
    "With this on, it waits for a gap.",
    "Edit streets": "While this is on, a click makes a street one-way, closed or open again.",
    "Save config": "Saves these settings and streets as a config, in the current folder.",
    "Heat map": "Colours the city by how many vehicles stand still there.",
}
"""By label. The viewer itself explains the controls that all models have."""


def controls_of(cities: Any) -> dict[str, Rows]:
    """For `stage.Cities`."""

    def new_seed() -> None:
        cities.restart(seed=(cities.scenario.seed + 1) % 2**63)

    def lacks_chance() -> str:
        return (
            "" if any(_has_chance(pane.scenario) for pane in cities.panes) else "a random setting"
        )

    def lacks_room() -> str:
        fits = cities.editor.is_on or fits_within_walls(cities.scenario)
        return "" if fits else "a city whose traffic would fit within walls"

    def save() -> None:
        scenarios = [pane.watch.restarted() for pane in cities.panes]
        tables = _tables_beside(scenarios, cities.config_tables)
        files = save_config(scenarios[-1], unused_name(Path("bml-od-scenario.toml")), tables)
        cities.say(f"Saved {' and '.join(map(str, files))}")

    pages: dict[str, Rows] = {
        "restart": [[Button("New seed", "N", new_seed, lacks=lacks_chance)]],
        "playback": [going_back(cities)],
        **_settings(cities),
        **parameter_pages(lambda: cities.scenario, cities.update),
        "view": [
            [
                toggle("Edit streets", "E", cities.editor, "is_on", lacks_room),
                Button("Save config", "F3", save),
            ],
            [
                side_by_side(cities, _lack_of(cities, "dynamic_share")),
                toggle("Heat map", "H", cities, "heat_map"),
            ],
            [colour_switch(cities)],
            [fit_button(cities)],
        ],
    }
    for widget in chain(*chain(*pages.values())):
        widget.tip = _TIPS.get(widget.label, widget.tip)
    return pages


def _tables_beside(scenarios: list[Scenario], tables: dict[str, Any]) -> dict[str, Any]:
    """The config's [run] and [view]. Two cities stay two, if one plain setting tells them apart."""
    first, last = vars(scenarios[0]), vars(scenarios[-1])
    pairs = {name: [first[name], last[name]] for name in first if first[name] != last[name]}
    if len(pairs) == 1 and all(isinstance(v, str | int | float) for v in chain(*pairs.values())):
        tables = tables | {"view": tables.get("view", {}) | {"side_by_side": pairs}}
    return {name: table for name, table in tables.items() if table}


def _has_chance(scenario: Scenario) -> bool:
    is_mixed = any(0 < getattr(scenario, share) < 1 for share in SHARES)
    has_draws = is_mixed and any(row.driver is None for row in scenario.demand)
    has_draws = has_draws or scenario.arrivals == "poisson" or scenario.offsets == "random"
    rules = (rule.code for rule in (scenario.driver_rule, scenario.signal_rule))
    return bool(
        not scenario.demand
        or has_draws
        or scenario.slowdown
        or any(code and "random" in code.words for code in rules)
    )


def _lack_of(cities: Any, name: str) -> Callable[[], str]:
    """What the setting's declaration says that it needs, if no city has that."""
    needs = settings_of(Scenario)[name].needs
    assert needs

    def lacks() -> str:
        scenarios = (with_drivers(pane.scenario, pane.watch.kinds) for pane in cities.panes)
        return "" if any(map(needs.holds, scenarios)) else needs.what

    return lacks


def _spell_steps(steps: float) -> str:
    return "1 step" if steps == 1 else f"{steps:,} steps"


def _settings(cities: Any) -> dict[str, Rows]:
    """The paper's on one page, and those beyond it on another."""
    first, grid = cities.scenario, cities.panes[-1].watch.grid

    def setting(name: str, apply: Callable[..., None] = cities.update) -> Access:
        return lambda: getattr(cities.scenario, name), lambda value: apply(**{name: value})

    def share(label: str, keys: str, name: str) -> Slider:
        return share_slider(cities, label, keys, name, _lack_of(cities, name))

    def steps(label: str, keys: str, stops: tuple[int, ...], name: str) -> Slider:
        return Slider(
            label, keys, stops, *setting(name), _spell_steps, lacks=_lack_of(cities, name)
        )

    signals, control = signal_controls(cities)
    most = min(grid.link_places, MAX_VEHICLES)
    densities = [n / 100 for n in range(101) if portion(n / 100, grid.lane_cells) <= most]
    load = Slider(
        "Density (restarts)", "34", densities, *setting("density", cities.restart), _PLAIN
    )
    if first.demand:
        scale = setting("demand_scale", cities.restart)
        load = Slider("Demand (restarts)", "34", _SCALES, *scale, "× {:g}".format)
    dynamic = share("Dynamic drivers", "56", "dynamic_share")
    all_dynamic = (lambda: dynamic.set(float(dynamic.get() < 1)), lambda: dynamic.get() == 1)
    offsets = {name: name for name in ("none", "green-wave", "random")}
    offsets |= {} if first.offsets in offsets else {"as given": first.offsets}
    yields, set_yields = setting("yield_to_oncoming")
    custom: Rows = [[share("Custom drivers", "UI", "custom_share")]]
    return {
        "main": [
            [load],
            [dynamic],
            *(custom if first.driver_rule else []),
            [Button("All drivers dynamic", "D", *all_dynamic, lacks=dynamic.lacks)],
            [signals],
            [steps("Signal cycle", "78", _CYCLES, "cycle")],
            [
                Switch(
                    "Trips",
                    "T",
                    {"1D": "1d", "2D": "2d"},
                    *setting("od"),
                    lacks=_lack_of(cities, "od"),
                )
            ],
        ],
        "more": [
            [control],
            [
                Chooser(
                    "Offsets", "O", offsets, *setting("offsets"), lacks=_lack_of(cities, "offsets")
                )
            ],
            [share("Informed drivers", "90", "informed_share")],
            [steps("Informed every", "JK", _INTERVALS, "info_interval")],
            [Slider("Slowdown", "ZX", _SHARES[:-1], *setting("slowdown"), _PERCENT)],
            [Button("Right turns yield", "Y", lambda: set_yields(not yields()), yields)],
        ],
    }
