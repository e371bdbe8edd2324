"""Notes on settings that have no effect on a run."""

from collections.abc import Collection, Sequence
from types import SimpleNamespace
from typing import Any

from bml_od.lattice.scenario.derived import grid_of, implied, unused
from bml_od.lattice.scenario.grid import closed_crossings
from bml_od.lattice.scenario.rule_notes import note_on_rules
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.trips import Trip
from bml_od.messages.notes import note
from bml_od.settings.declaring import are_ignored, ignored_settings, settings_of
from bml_od.traffic.drivers import SHARES

_SETTINGS = settings_of(Scenario)


def note_ignored_settings(
    scenarios: Sequence[Any], among: Collection[str] = _SETTINGS.keys(), trips: int = 0
) -> None:
    """Note the settings that are set in some of these scenarios but have an effect in none.

    `trips` counts any that the user gave.
    """

    def is_set(scenario: Any, name: str) -> bool:
        value, usual = getattr(scenario, name), _SETTINGS[name].default
        return bool(value != usual and value != (implied(scenario) | unused(scenario)).get(name))

    has_none = not any(scenario.signalised for scenario in scenarios)
    for text in ignored_settings(
        [s for name, s in _SETTINGS.items() if name in among], scenarios, is_set
    ):
        note(text + " No crossing is signalised." * (has_none and "signals" in text))
    for name in (name for name in ("detectors", "incidents") if name in among):
        rows = getattr(scenarios[0], name)
        if row := next((r for r in rows if all(_is_closed(r, each) for each in scenarios)), None):
            note(f"No vehicle can reach {row.x, row.y} of the {name}: that lane is closed.")
    if {"signals", "signalised"} & {*among} and any(map(_keeps_clear_with_no_signal, scenarios)):
        note(
            "keep_clear is on at every crossing, including those with no signal, as it follows "
            "`signals` unless you set it. It lowers a crossing's capacity; see docs/signals.md."
        )
    note_on_rules(scenarios, among, trips)


def _keeps_clear_with_no_signal(scenario: Any) -> bool:
    if scenario.signalised == "all" or scenario.keep_clear is not None:
        return False
    grid = grid_of(scenario)
    crossings = grid.crossings - len(closed_crossings(grid))
    return scenario.signals != "none" and len(set(scenario.signalised)) < crossings


def note_what_follows(scenarios: Sequence[Scenario]) -> None:
    """In a sweep, an unset setting that follows an axis changes a second thing."""

    def varies(name: str) -> bool:
        return len({implied(each)[name] for each in scenarios if getattr(each, name) is None}) > 1

    if varies("keep_clear"):
        note(
            "keep_clear changes with `signals` in this sweep: it is on with signals, and off with "
            "none. To compare the signals alone, set keep_clear."
        )
    if varies("od_range") and not all(scenario.demand for scenario in scenarios):
        note(
            "Trip lengths grow with the width in this sweep, as od_range is unset. To compare the "
            "size of the grid alone, set od_range."
        )


def _is_closed(row: Any, scenario: Any) -> bool:
    if not scenario.closed_streets or not (grid := grid_of(scenario)).holds(row.x, row.y):
        return False
    return not any(row.heading in (None, lane) for lane in grid.open_lanes(row.x, row.y))


def note_ignored_beside(scenario: Scenario, trips: Sequence[Trip]) -> None:
    """Note the ignored settings when the user's own trips replace the random initial ones."""
    replaced = ["density"] if scenario.density and not scenario.demand else []
    replaced += [] if scenario.demand else [*SHARES]
    if names := [name for name in replaced if getattr(scenario, name) != _SETTINGS[name].default]:
        note(f"{are_ignored(names)} when you give your own trips.")
    note_ignored_settings(
        [with_drivers(scenario, {trip.driver for trip in trips})], trips=len(trips)
    )


def with_drivers(scenario: Scenario, present: Collection[str]) -> Any:
    """A kind of driver may be on the streets though the scenario has no share of it."""
    beyond = (share for share, kind in SHARES.items() if kind in present and kind != "dynamic")
    shares = {share: 1.0 for share in beyond if not getattr(scenario, share)}
    return SimpleNamespace(**vars(scenario) | shares) if shares else scenario
