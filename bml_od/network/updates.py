"""Changing the settings of traffic that is under way."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bml_od.network.engine import Engine
from bml_od.network.kernel.ways import require_room_for_reports
from bml_od.network.scenario.notes import note_ignored_settings
from bml_od.network.scenario.settings import resolved
from bml_od.rules.compiling import call_of
from bml_od.traffic.drivers import SHARES, drivers_of
from bml_od.traffic.settings import check_drivers
from bml_od.traffic.signals import rules_in_use
from bml_od.traffic.updating import changed_settings


def update(engine: Engine, settings: Mapping[str, Any]) -> None:
    engine.check_answers()
    if not (changed := changed_settings(engine.scenario, settings, resolved(engine.scenario), {})):
        return
    scenario, converts = replace(engine.scenario, **changed), changed.keys() & SHARES
    check_drivers(scenario, () if converts else engine.drivers_present())
    for rule in rules_in_use(scenario):  # first, so that an error in a rule changes nothing
        call_of(rule)
    if scenario.informed_share and not engine.reports:
        require_room_for_reports(engine.ways)
    engine.find_lock_steps()
    before, _ = engine.tallies()
    if not scenario.signal_rule.is_like(engine.scenario.signal_rule):  # whatever its parameters
        engine.traffic.lights.memory[:] = 0
    engine.traffic.lights.changes[:] = 0
    engine.scenario, engine.changed_at = scenario, engine.time
    engine.progress["still"] = 0
    engine.link()
    if converts:
        by_id = np.argsort(engine.records["id"])
        engine.records["driver"][by_id] = drivers_of(scenario, len(by_id))
        engine.start_reports_if_needed(for_certain="informed" in engine.drivers_present())
        if engine.reports:
            engine.reports.follow(engine, has_new_drivers=True)
        after, _ = engine.tallies()
        for name in ("moves", "steps", "outside"):  # it stays with the kind that did it
            engine.traffic.finished[name] += before[name] - after[name]
    if (locks := engine.locks()).first_step is None:
        engine.lock_steps = [None, None]
    elif not locks.all_are_locked:
        engine.lock_steps[1] = None
    among = [name for name in changed if name not in SHARES]
    note_ignored_settings([scenario], among, engine.drivers_present(), engine.placed)
