"""Changing the settings of traffic that is under way."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel import state
from bml_od.lattice.kernel.step import replan
from bml_od.lattice.scenario.checks import check_room_to_start
from bml_od.lattice.scenario.derived import implied, resolved
from bml_od.lattice.scenario.notes import note_ignored_settings, with_drivers
from bml_od.lattice.scenario.settings import Scenario
from bml_od.rules.compiling import call_of
from bml_od.traffic.drivers import SHARES, drivers_of
from bml_od.traffic.settings import check_drivers
from bml_od.traffic.signals import rules_in_use
from bml_od.traffic.updating import changed_settings


def update(engine: Engine, settings: Mapping[str, Any]) -> None:
    """A `change`, with a note on what has no effect."""
    if not (changed := changes_to(engine.scenario, settings)):
        return
    change(engine, changed)
    # The shares convert the drivers who are there, whatever the demand says of those to come.
    among = [name for name in changed if name not in SHARES]
    note_ignored_settings([with_drivers(engine.scenario, engine.drivers_present())], among)


def change(engine: Engine, settings: Mapping[str, Any]) -> None:
    """Continue with other rules, or with other drivers."""
    engine.check_answers()
    earlier, had_lock = engine.scenario, engine.first_lock_step is not None
    changed = changes_to(earlier, settings)
    if not changed:
        return
    scenario = replace(earlier, **changed)
    if scenario.respawn:
        check_room_to_start(scenario, len(engine.traffic.vehicles))
    check_drivers(scenario, () if changed.keys() & SHARES else engine.drivers_present())
    for rule in rules_in_use(scenario):  # first, so that an error in a rule changes nothing
        call_of(rule)
    engine.scenario, engine.constants = scenario, state.constants_of(scenario)
    if changed.keys() & SHARES:
        _assign_drivers(engine)
    engine.set_up_features(engine.drivers_present(), earlier)
    if had_lock:
        locked, progress = engine.locked(), engine.traffic.progress
        if not locked.any():
            progress["first_lock_step"] = state.NEVER
        if not np.array_equal(locked, engine.traffic.cells):
            progress["gridlock_step"] = state.NEVER
    engine.look_for_lock()


def changes_to(scenario: Scenario, settings: Mapping[str, Any]) -> dict[str, Any]:
    return changed_settings(scenario, settings, resolved(scenario), implied(scenario))


def _assign_drivers(engine: Engine) -> None:
    traffic, before = engine.traffic, engine.tallies()
    ids = np.sort(traffic.cells[traffic.cells != 0]) >> state.ID_SHIFT
    traffic.vehicles["driver"][ids] = drivers_of(engine.scenario, len(ids))
    replan(engine.constants, traffic)
    # What a driver has done so far stays with the kind that did it.
    after = engine.tallies()
    for name in ("moves", "steps"):
        traffic.finished[name] += before[name] - after[name]
    engine.handed_over = (engine.handed_over + before["steps"] - after["steps"]).tolist()
