"""A simulation's state as a file. docs/reference/state-file.md gives the format.

It stores links, lanes and places, not the kernel's layout, so that the kernel can change.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.files.archive import read_arrays
from bml_od.messages.errors import blaming, require
from bml_od.network.constants import COST_OF_A_STEP, MAX_SPEED
from bml_od.network.engine import MAX_WAITING, Engine
from bml_od.network.free_speed import SAMPLE
from bml_od.network.kernel.alone import START
from bml_od.network.kernel.ranking import restore_plans
from bml_od.network.kernel.state import (
    ARRIVES,
    FROM_A_SEAT,
    LONGEST_STANDSTILL,
    NO_TURN,
    NONE,
    PASSED,
    TALLY,
    TRIP,
)
from bml_od.network.reports import Reports
from bml_od.network.scenario.layout import ALL_GREEN
from bml_od.network.scenario.random_trips import MAX_VEHICLES
from bml_od.network.scenario.schedule import is_scheduled, schedule_of
from bml_od.network.scenario.settings import Scenario, resolved
from bml_od.traffic.drivers import DRIVERS, INFORMED
from bml_od.traffic.measures import LOCK_STEPS
from bml_od.traffic.settings import check_drivers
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
_MOST = 2**60
_COUNTS = ("time", "last_arrival", "unroutable", "entered", "waited")
_OWN_COUNTS = ("placed", "block_id", "changed_at")
_TABLES = {
    "vehicles": "id driver link lane place speed standstill end route exit admitted refused waited "
    "started due distance free_time",
    "waiting": "id depart link end route driver",
    "given": "link place end",
    "links": "steps moves entered last_slot",
}
_OF_REPORTS = {"on_link": "came", "reports": "cost vehicles steps"}
"""A state has these tables only if link times are reported. Format 1 never has."""
_OF_LIGHTS = {"signals": "choice since counter forced", "approaches": "green"}
"""Likewise, only if some signal has no fixed plan."""
_OF_A_RULE = {"rule": "memory"}
"""Likewise, only if the signal rule keeps numbers."""
_COLUMNS = _TABLES | _OF_REPORTS | _OF_LIGHTS | _OF_A_RULE
_FLOATS = ("free_time", "last_slot", "memory")

Columns = dict[str, NDArray[Any]]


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
        f"{table}.{name}": columns[name].astype("<f8" if name in _FLOATS else "<i8")
        for table, columns in _tables_of(engine).items()
        for name in _COLUMNS[table].split()
    }
    replaces = overwrite or may_replace(path, engine.scenario, engine.time)
    write_state(path, _MODEL, FORMAT, header, arrays, replaces)


def may_replace(path: Path, scenario: Scenario, time: int) -> bool:
    def is_same(stored: Any) -> bool:
        return resolved(Scenario(**stored)) == resolved(scenario)

    return is_an_earlier_state(path, _MODEL, FORMAT, is_same, time)


def _tables_of(engine: Engine) -> dict[str, Columns]:
    def columns_of(records: NDArray[Any]) -> Columns:
        columns = {name: records[name] for name in records.dtype.names or ()}
        if "destination" in columns:
            columns["end"] = np.array(engine.destinations or [0])[columns["destination"]]
        return columns

    def exits(turns: NDArray[Any]) -> NDArray[Any]:
        """A turn is stored as the link that it leads to."""
        rows = np.where(records["first"] == ARRIVES, NONE, links["turns"] + turns)
        return np.append(engine.streets.turns["exit"], NONE)[rows]

    order = np.argsort(engine.records["id"])
    records, places = engine.records[order], engine.places[order]
    records["destination"] = engine.goals[order]
    links, words = engine.streets.links[records["link"]], engine.traffic.vehicles
    vehicles = columns_of(records) | {"place": places, "distance": records["odometer"] + places}
    vehicles |= {"speed": words.speed[order], "standstill": words.standstill[order]}
    vehicles |= {"exit": exits(records["first"]), "admitted": exits(records["admitted"])}
    others = {
        "waiting": engine.waiting_trips(),
        "given": engine.given,
        "links": engine.traffic.links,
    }
    tables = {"vehicles": vehicles} | {name: columns_of(rows) for name, rows in others.items()}
    if engine.reports:
        reports = columns_of(engine.traffic.advice.passed) | {"cost": engine.reports.costs}
        tables |= {"on_link": vehicles, "reports": reports}
    if len((lights := engine.traffic.lights).signals):
        green = lights.greens[1:] & lights.lanes["turns"][lights.lanes["lane"] == 0]
        tables |= {"signals": columns_of(lights.signals), "approaches": {"green": green}}
    if len(lights.memory):
        tables |= {"rule": {"memory": lights.memory}}
    return tables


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
    tables = _TABLES | (_OF_REPORTS if engine.reports else {})
    tables |= _OF_LIGHTS if len(lights.signals) else {}
    tables |= _OF_A_RULE if len(lights.memory) else {}
    sizes = {f"{t}.{name}": 8 * most_rows[t] for t in tables for name in tables[t].split()}
    arrays = read_arrays(path, sizes, A_STATE)
    with reporting_damage(path):
        _restore(engine, {table: _Table(engine, table, arrays) for table in tables})
    return engine


def _empty_engine(scenario: Scenario, header: dict[str, Any]) -> Engine:
    ends = header["destinations"]
    links, junctions = len(scenario.network.links), len(scenario.network.junctions)
    ends = ends and [whole_number("destination", end, -links, junctions - 1) for end in ends]
    engine = Engine(scenario, ends)
    for name in _COUNTS:
        engine.progress[name] = whole_number(name, header[name], 0, _MOST)
    for name in _OWN_COUNTS:
        setattr(engine, name, whole_number(name, header[name], 0, _MOST))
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
        engine.traffic.finished[kind] = tuple(
            whole_number("total", n, -_MOST, _MOST) for n in totals
        )
    return engine


class _Table(dict[str, NDArray[Any]]):
    """The kernel checks no bounds, so nothing may reach it that a run could not have made."""

    def __init__(self, engine: Engine, name: str, arrays: Columns) -> None:
        columns = _COLUMNS[name].split()
        super().__init__({column: arrays[f"{name}.{column}"] for column in columns})
        self._engine, self._name, self.size = engine, name, next(iter(self.values())).size
        for column, values in self.items():
            kind = "<f8" if column in _FLOATS else "<i8"
            self.require(column, values.dtype == kind and values.shape == (self.size,))

    def require(self, column: str, condition: Any) -> None:
        require(np.all(condition), f"its {self._name}.{column} is impossible")

    def within(self, **limits: tuple[Any, Any]) -> None:
        for column, (least, most) in limits.items():
            self.require(column, (self[column] >= least) & (self[column] <= most))

    def check_trips(self) -> None:
        """Adds each row's `destination`."""
        engine = self._engine
        self.within(link=(0, len(engine.layout.cells) - 1))
        ends = np.array([0] if engine.scenario.turning is not None else engine.destinations, int)
        self.require("end", np.isin(self["end"], ends))
        self["destination"] = np.searchsorted(ends, self["end"])
        self.require("end", engine.ways.first[self["destination"], self["link"]] != NO_TURN)
        if "route" in self:
            schedule = schedule_of(engine.scenario)
            links, last_of = np.array(schedule.route_links, int), np.array(schedule.route_ends, int)
            self.within(route=(NONE, len(links) - 1))
            own = {name: column[self["route"] != NONE] for name, column in self.items()}
            last = links[last_of[np.searchsorted(last_of, own["route"])]]
            ends_well = engine.ways.first[own["destination"], last] == ARRIVES
            self.require("route", (links[own["route"]] == own["link"]) & ends_well)

    def records(self, kind: np.dtype[Any]) -> NDArray[Any]:
        records = np.zeros(self.size, kind)
        for name in self.keys() & {*(kind.names or ())}:
            records[name] = self[name]
        return records


def _restore(engine: Engine, tables: dict[str, _Table]) -> None:
    vehicles, waiting, given, links = map(tables.__getitem__, _TABLES)
    for table in (vehicles, waiting, given):
        table.check_trips()
    for table, least in (vehicles, 0), (waiting, NONE):
        table.within(id=(0, _MOST), driver=(least, len(DRIVERS) - 1))
        may_be_informed = bool(engine.reports) or engine.scenario.turning is not None
        table.require("driver", may_be_informed | (table["driver"] != INFORMED))
        check_drivers(engine.scenario, [DRIVERS[k] for k in np.unique(table["driver"]) if k >= 0])
    _restore_vehicles(engine, vehicles)
    if engine.reports:
        _restore_reports(engine, engine.reports, *map(tables.__getitem__, _OF_REPORTS))
    if len(engine.traffic.lights.signals):
        _restore_lights(engine, *map(tables.__getitem__, _OF_LIGHTS))
    if len(memory := engine.traffic.lights.memory):
        tables["rule"].require("memory", tables["rule"].size == len(memory))
        memory[:] = tables["rule"]["memory"]

    given.within(place=(0, engine.streets.links["cells"][given["link"]] - 2))
    engine.given = given.records(START)
    engine.given["route"] = NONE
    links.require("steps", links.size == len(engine.traffic.links))
    links.require("last_slot", links["last_slot"] < engine.time)
    for name, column in links.items():
        engine.traffic.links[name] = column
    waiting.within(depart=(0, engine.time - 1))
    waiting.require("depart", np.diff(waiting["depart"]) >= 0)
    engine.next_id = engine.block_id
    if is_scheduled(engine.scenario) and engine.time:
        engine.next_block = (engine.time - 1) // engine.timetable.block_steps
        engine.load_block(engine.timetable, waiting.records(TRIP))


def _restore_vehicles(engine: Engine, table: _Table) -> None:
    links, time, count = engine.streets.links[table["link"]], engine.time, table.size
    arrives = engine.ways.first[table["destination"], table["link"]] == ARRIVES
    table.require("id", count <= MAX_VEHICLES and np.all(np.diff(table["id"]) > 0))
    table.require("id", not engine.has_random_trips or count <= engine.ways.starts[-1])
    table.within(lane=(0, links["lanes"] - 1), place=(0, links["cells"] - 1 - arrives))
    table.within(speed=(0, MAX_SPEED), standstill=(0, min(time, LONGEST_STANDSTILL)))
    table.within(**dict.fromkeys(("refused", "waited", "started", "due"), (0, time)))
    table.within(distance=(0, MAX_SPEED * time), free_time=(-_MOST, _MOST))
    table["entrance"] = links["start"] + table["lane"] * links["cells"]
    table["odometer"], cells = (
        table["distance"] - table["place"],
        table["entrance"] + table["place"],
    )
    table.require("place", len(np.unique(cells)) == count)
    table["first"] = np.where(arrives, ARRIVES, _turns(engine, table, "exit", arrives))
    table["admitted"] = _turns(engine, table, "admitted", arrives)
    onward = engine.ways.first[table["destination"], table["exit"] * ~arrives]
    table.require("exit", arrives | (onward != NO_TURN))
    own = np.append(engine.ways.routes, 0)[table["route"]]
    table.require("exit", arrives | (table["route"] == NONE) | (table["first"] == own))

    engine.make_room(count)
    words = engine.traffic.vehicles
    words.records[:] = table.records(words.records.dtype)
    words.cell[:count], words.goal[:count] = cells, table["entrance"] + links["cells"] - 1 - arrives
    words.speed[:count], words.standstill[:count] = table["speed"], table["standstill"]
    words.pace[:count], words.tag[:count] = links["pace"], table["id"]
    engine.progress["count"] = count
    np.bitwise_or.at(engine.traffic.taken, cells >> 5, (1 << (cells & 31)).astype(np.uint32))
    engine.count_the_seated()
    engine.call(restore_plans)


def _restore_reports(engine: Engine, reports: Reports, on_link: _Table, table: _Table) -> None:
    own = engine.streets.details["cost"]
    on_link.require("came", on_link.size == len(engine.records))
    on_link.within(came=(0, engine.time))
    table.require("cost", table.size == len(own))
    table.within(cost=(own, _MOST), vehicles=(0, _MOST), steps=(0, _MOST // COST_OF_A_STEP))
    engine.records["came"], engine.traffic.advice.passed[:] = on_link["came"], table.records(PASSED)
    reports.set_costs(engine, table["cost"])
    reports.follow(engine, has_new_drivers=True)


def _restore_lights(engine: Engine, signals: _Table, approaches: _Table) -> None:
    lights = engine.traffic.lights
    signals.require("choice", signals.size == len(lights.signals))
    approaches.require("green", approaches.size == len(lights.greens) - 1)
    choices = 0, lights.signals["choices"] - 1
    signals.within(choice=choices, forced=choices, since=(0, _MOST), counter=(0, _MOST))
    for name, column in signals.items():
        lights.signals[name] = column
    lanes = lights.lanes
    own = np.repeat(lights.signals, lights.signals["after_lanes"] - lights.signals["lanes"])
    whole = lights.choices[lanes["greens"] + own["choice"]]
    lanes["green"], links = whole & lanes["turns"], engine.streets.links[lanes["link"]]
    green = approaches["green"][links["greens"] - 1]
    at_the_end = np.where(own["since"] > engine.time, green | lanes["green"], green)
    approaches.require("green", at_the_end == lanes["green"])
    from_a_seat = np.where(lanes["cells"] < links["cells"], ALL_GREEN, green)
    lights.greens[links["greens"]] = green | from_a_seat << FROM_A_SEAT


def _turns(engine: Engine, table: _Table, column: str, arrives: NDArray[np.bool_]) -> NDArray[Any]:
    """From the links that they lead to."""
    links, exits = (
        engine.streets.links[table["link"]],
        np.append(engine.streets.turns["exit"], NONE),
    )
    turns = np.where(arrives, 0, NONE)
    for turn in range(links["exits"].max(initial=0)):
        rows = np.where(turn < links["exits"], links["turns"] + turn, NONE)
        turns[(rows != NONE) & (exits[rows] == table[column])] = turn
    table.require(column, turns != NONE)
    return turns
