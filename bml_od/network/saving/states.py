"""A simulation's state as a file. docs/reference/state-file.md gives the format.

It stores links, lanes and places, not the kernel's layout, so that the kernel can change.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bml_od.files.archive import read_arrays
from bml_od.messages.errors import blaming, require
from bml_od.network.engine import MAX_WAITING, Engine
from bml_od.network.free_speed import SAMPLE
from bml_od.network.kernel.state import (
    NONE,
    TALLY,
)
from bml_od.network.saving.restoring import restore
from bml_od.network.saving.tables import (
    COLUMNS,
    FLOATS,
    MOST,
    OF_A_RULE,
    OF_LIGHTS,
    OF_REPORTS,
    TABLES,
    Table,
    tables_of,
)
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario, resolved
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.measures import LOCK_STEPS
from bml_od.traffic.signals import rules_in_use
from bml_od.traffic.states import (
    A_STATE,
    is_an_earlier_state,
    read_header,
    reporting_damage,
    whole_number,
    write_state,
)
from bml_od.traffic.updating import with_code

_MODEL, FORMAT = "network", 2
_COUNTS = ("time", "last_arrival", "unroutable", "entered", "waited")
_OWN_COUNTS = ("placed", "block_id", "changed_at")


def save_state(engine: Engine, path: Path, overwrite: bool) -> None:
    engine.check_answers()
    engine.find_lock_steps()
    header = {
        "scenario": vars(engine.scenario),
        **{name: int(engine.progress[name]) for name in _COUNTS},
        **{name: getattr(engine, name) for name in _OWN_COUNTS},
        **dict(zip(LOCK_STEPS, engine.lock_steps, strict=True)),
        "destinations": None if engine.has_random_trips else engine.destinations,
        "reported_at": engine.reports.made_at if engine.reports else None,
        "finished": dict(zip(DRIVERS, engine.traffic.finished.tolist(), strict=True)),
    }
    arrays = {
        f"{table}.{name}": columns[name].astype("<f8" if name in FLOATS else "<i8")
        for table, columns in tables_of(engine).items()
        for name in COLUMNS[table].split()
    }
    replaces = overwrite or may_replace(path, engine.scenario, engine.time)
    write_state(path, _MODEL, FORMAT, header, arrays, replaces)


def may_replace(path: Path, scenario: Scenario, time: int) -> bool:
    def is_same(stored: Any) -> bool:
        return resolved(Scenario(**stored)) == resolved(scenario)

    return is_an_earlier_state(path, _MODEL, FORMAT, is_same, time)


def load_state(path: Path, rules: Mapping[str, Any]) -> Engine:
    """`rules` has the code for the rule that the state records, by its setting."""
    header = read_header(path, _MODEL, FORMAT)
    with reporting_damage(path):
        scenario = Scenario(**header["scenario"])
    with blaming(path):
        scenario = with_code(scenario, rules)
        for rule in rules_in_use(scenario):
            rule.require_code()
    with reporting_damage(path):
        engine = _empty_engine(scenario, header)
    # The scenario bounds every array, so a small file cannot unpack into a large one.
    most_rows = {"vehicles": engine.layout.lane_cells, "links": len(engine.layout.cells)}
    most_rows |= {"waiting": 2 * MAX_WAITING * is_scheduled(scenario), "given": SAMPLE}
    most_rows |= {"on_link": most_rows["vehicles"], "reports": most_rows["links"]}
    lights = engine.traffic.lights
    most_rows |= {"signals": len(lights.signals), "approaches": len(lights.greens) - 1}
    most_rows |= {"rule": len(lights.memory)}
    tables = TABLES | (OF_REPORTS if engine.reports else {})
    tables |= OF_LIGHTS if len(lights.signals) else {}
    tables |= OF_A_RULE if len(lights.memory) else {}
    sizes = {f"{t}.{name}": 8 * most_rows[t] for t in tables for name in tables[t].split()}
    arrays = read_arrays(path, sizes, A_STATE)
    with reporting_damage(path):
        restore(engine, {table: Table(engine, table, arrays) for table in tables})
    return engine


def _empty_engine(scenario: Scenario, header: dict[str, Any]) -> Engine:
    ends = header["destinations"]
    links, junctions = len(scenario.network.links), len(scenario.network.junctions)
    ends = ends and [whole_number("destination", end, -links, junctions - 1) for end in ends]
    engine = Engine(scenario, ends)
    for name in _COUNTS:
        engine.progress[name] = whole_number(name, header[name], 0, MOST)
    for name in _OWN_COUNTS:
        setattr(engine, name, whole_number(name, header[name], 0, MOST))
    steps = ((name, header[name]) for name in LOCK_STEPS)
    engine.lock_steps = [
        None if s is None else whole_number(n, s, 0, engine.time) for n, s in steps
    ]
    if (made_at := header.get("reported_at")) is not None:
        engine.start_reports_if_needed(for_certain=True)
        require(engine.reports, "it has reports, but no destinations")
        assert engine.reports
        engine.reports.made_at = whole_number("reported_at", made_at, NONE, engine.time)
    for kind, name in enumerate(DRIVERS):
        totals = header["finished"].get(name, np.zeros((), TALLY).item())
        engine.traffic.finished[kind] = tuple(whole_number("total", n, -MOST, MOST) for n in totals)
    return engine
