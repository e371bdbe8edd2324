"""The controls of a network, with the keys that they have on the lattice."""

from collections.abc import Callable
from typing import Any

from bml_od.network.scenario.random_trips import highest_density
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario
from bml_od.settings.declaring import settings_of
from bml_od.viewer.panel.city_controls import (
    colour_switch,
    fit_button,
    going_back,
    share_slider,
    side_by_side,
    signal_controls,
)
from bml_od.viewer.panel.parameters import parameter_pages
from bml_od.viewer.panel.widgets import Access, Button, Rows, Slider, toggle

_SCALES = [n / 10 for n in range(31)]
_DENSITIES = [n / 1000 for n in (*range(0, 100, 5), *range(100, 300, 10), *range(300, 1001, 50))]
_CYCLES = [*range(20, 100, 10), *range(100, 181, 20)]
_TIPS = {
    "Signals": "Turns the signals on or off. Without them, the main street goes first.",
    "Informed drivers": "The share of drivers whose app gives them the fastest route now.",
    "Signal cycle": "The steps in which every direction has green once.",
    "Edit streets": "While this is on, a click closes a street, or opens it again.",
    "Link speeds": "When you zoom out, colours each link by its speed.",
}
"""By label. The viewer itself explains the controls that all models have."""


def controls_of(towns: Any) -> dict[str, Rows]:
    """For `stage.Towns`."""

    def new_seed() -> None:
        towns.restart(seed=(towns.scenario.seed + 1) % 2**63)

    def lacks_trips() -> str:
        return "a run whose vehicles were not given" * bool(towns.panes[0].watch.has_given_vehicles)

    pages: dict[str, Rows] = {
        "restart": [[Button("New seed", "N", new_seed, lacks=lacks_trips)]],
        "playback": [going_back(towns)],
        "main": _settings(towns, lacks_trips),
        **parameter_pages(lambda: towns.scenario, towns.update),
        "view": [
            [
                toggle("Edit streets", "E", towns, "is_editing", lacks_trips),
                side_by_side(towns, _lack_of(towns, "dynamic_share")),
            ],
            [toggle("Link speeds", "H", towns, "shows_speeds"), fit_button(towns)],
            [colour_switch(towns)],
        ],
    }
    for widget in (widget for rows in pages.values() for row in rows for widget in row):
        widget.tip = widget.tip or _TIPS.get(widget.label, "")
    return pages


def _lack_of(towns: Any, name: str) -> Callable[[], str]:
    """What the setting's declaration says that it needs, if no city has that."""
    needs = settings_of(Scenario)[name].needs
    assert needs
    return lambda: "" if any(needs.holds(pane.scenario) for pane in towns.panes) else needs.what


def _settings(towns: Any, lacks_trips: Callable[[], str]) -> Rows:
    def setting(name: str, apply: Any = towns.update) -> Access:
        return lambda: getattr(towns.scenario, name), lambda value: apply(**{name: value})

    def share(label: str, keys: str, name: str) -> Slider:
        return share_slider(towns, label, keys, name, _lack_of(towns, name))

    first, rows = towns.scenario, Rows()
    if first.demand:
        scale = setting("demand_scale", towns.restart)
        rows.append(
            [Slider("Demand (restarts)", "34", _SCALES, *scale, "× {:g}".format, lacks=lacks_trips)]
        )
    elif not is_scheduled(first):
        most, density = highest_density(first), setting("density", towns.restart)
        stops = [each for each in _DENSITIES if each <= most]
        rows.append(
            [
                Slider(
                    "Density (restarts)", "34", stops, *density, "{:.3g}".format, lacks=lacks_trips
                )
            ]
        )
    dynamic = share("Dynamic drivers", "56", "dynamic_share")
    rows += [[dynamic], [share("Informed drivers", "90", "informed_share")]]
    if first.driver_rule:
        rows.append([share("Custom drivers", "UI", "custom_share")])
    all_or_none = (lambda: dynamic.set(float(dynamic.get() < 1)), lambda: dynamic.get() == 1)
    cycle = Slider("Signal cycle", "78", _CYCLES, *setting("cycle"), "{:,} steps".format)
    cycle.lacks = _lack_of(towns, "cycle")
    return [
        *rows,
        [Button("All drivers dynamic", "D", *all_or_none, lacks=dynamic.lacks)],
        *([widget] for widget in signal_controls(towns)),
        [cycle],
    ]
