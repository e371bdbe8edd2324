"""Notes on settings that have no effect on a run, on doubtful input, and on users' rules."""

from collections.abc import Collection, Sequence
from typing import Any

from bml_od.messages.notes import note
from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.decisions import Extent
from bml_od.network.scenario.doubts import doubts_on
from bml_od.network.scenario.ends import closed_in, link_rows
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.random_trips import vehicle_count
from bml_od.network.scenario.settings import Scenario, resolved
from bml_od.rules.notes import note_findings
from bml_od.settings.declaring import are_ignored, ignored_settings, settings_of
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.signals import are_adaptive, rules_in_use

_SETTINGS = settings_of(Scenario)
_OF_A_KIND = {
    "detour_after": {"dynamic", "informed"},
    "info_interval": {"informed"},
    "driver_rule": {"custom"},
}


def note_ignored_settings(
    scenarios: Sequence[Scenario],
    among: Collection[str] = _SETTINGS.keys(),
    present: Collection[str] = (),
    placed: int = 0,
) -> None:
    """Note the settings that are set in some of these scenarios but have an effect in none.

    Kinds of driver may be `present` though the scenario has no share of them.
    """

    def is_set(scenario: Scenario, name: str) -> bool:
        value = getattr(scenario, name)
        is_implied = name in ("density", "respawn") and not value and not resolved(scenario)[name]
        return bool(value != _SETTINGS[name].default and not is_implied)

    settings = [
        s
        for n, s in _SETTINGS.items()
        if n in among and _OF_A_KIND.get(n, set()).isdisjoint(present)
    ]
    for text in ignored_settings(settings, scenarios, is_set):
        note(text)
    for name in (name for name in ("detectors", "incidents") if name in among):
        if link := set.intersection(*(_closed_among(each, name) for each in scenarios)):
            note(f'No vehicle can reach "{min(link)}" of the {name}: that link is closed.')
    adaptive = list(filter(are_adaptive, scenarios)) if "signals" in among else []
    if adaptive and not any(map(choices_of, adaptive)):
        note(f'signals = "{adaptive[0].signals}" has no effect, since no junction has a signal.')
    if {"network", "incidents"} & {*among}:
        for text in dict.fromkeys(text for each in scenarios for text in doubts_on(each)):
            note(text)
    extents = {rule: _extent_of(each, placed) for each in scenarios for rule in rules_in_use(each)}
    note_findings(extents, among)


def note_ignored_beside(scenario: Scenario, present: Collection[str], placed: int) -> None:
    """When the user's own vehicles replace the random ones."""
    replaced = [] if scenario.demand or scenario.trips else ["density", "max_destinations", *SHARES]
    own = [
        n
        for n in replaced
        if n in _SETTINGS and getattr(scenario, n) not in (0, _SETTINGS[n].default)
    ]
    if own:
        note(f"{are_ignored(own)} when you give your own vehicles.")
    note_ignored_settings([scenario], _SETTINGS.keys() - replaced, present, placed)


def _closed_among(scenario: Any, name: str) -> set[str]:
    links = closed_in(scenario).intersection(
        link_rows(scenario.network, name, getattr(scenario, name))
    )
    return {layout_of(scenario).topology.links["link"][link] for link in links}


def _extent_of(scenario: Scenario, placed: int) -> Extent:
    in_an_hour = sum(row.rate for row in scenario.demand) * scenario.demand_scale
    ids = (placed or vehicle_count(scenario)) + len(scenario.trips) + int(in_an_hour)
    return Extent(layout_of(scenario), max(ids, 1), scenario.min_green)
