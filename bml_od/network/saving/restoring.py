"""Puts the tables of a saved state into an empty engine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.network.constants import COST_OF_A_STEP, MAX_SPEED
from bml_od.network.engine import Engine
from bml_od.network.kernel.alone import START
from bml_od.network.kernel.ranking import restore_plans
from bml_od.network.kernel.state import (
    ARRIVES,
    FROM_A_SEAT,
    LONGEST_STANDSTILL,
    NO_TURN,
    NONE,
    PASSED,
    TRIP,
)
from bml_od.network.reports import Reports
from bml_od.network.saving.tables import MOST, OF_LIGHTS, OF_REPORTS, TABLES, Table
from bml_od.network.scenario.layout import ALL_GREEN
from bml_od.network.scenario.random_trips import MAX_VEHICLES
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.traffic.drivers import DRIVERS, INFORMED
from bml_od.traffic.settings import check_drivers


def restore(engine: Engine, tables: dict[str, Table]) -> None:
    vehicles, waiting, given, links = map(tables.__getitem__, TABLES)
    for table in (vehicles, waiting, given):
        table.check_trips()
    for table, least in (vehicles, 0), (waiting, NONE):
        table.within(id=(0, MOST), driver=(least, len(DRIVERS) - 1))
        may_be_informed = bool(engine.reports) or engine.scenario.turning is not None
        table.require("driver", may_be_informed | (table["driver"] != INFORMED))
        check_drivers(engine.scenario, [DRIVERS[k] for k in np.unique(table["driver"]) if k >= 0])
    _restore_vehicles(engine, vehicles)
    if engine.reports:
        _restore_reports(engine, engine.reports, *map(tables.__getitem__, OF_REPORTS))
    if len(engine.traffic.lights.signals):
        _restore_lights(engine, *map(tables.__getitem__, OF_LIGHTS))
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


def _restore_vehicles(engine: Engine, table: Table) -> None:
    links, time, count = engine.streets.links[table["link"]], engine.time, table.size
    arrives = engine.ways.first[table["destination"], table["link"]] == ARRIVES
    table.require("id", count <= MAX_VEHICLES and np.all(np.diff(table["id"]) > 0))
    table.require("id", not engine.has_random_trips or count <= engine.ways.starts[-1])
    table.within(lane=(0, links["lanes"] - 1), place=(0, links["cells"] - 1 - arrives))
    table.within(speed=(0, MAX_SPEED), standstill=(0, min(time, LONGEST_STANDSTILL)))
    table.within(**dict.fromkeys(("refused", "waited", "started", "due"), (0, time)))
    table.within(distance=(0, MAX_SPEED * time), free_time=(-MOST, MOST))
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


def _restore_reports(engine: Engine, reports: Reports, on_link: Table, table: Table) -> None:
    own = engine.streets.details["cost"]
    on_link.require("came", on_link.size == len(engine.records))
    on_link.within(came=(0, engine.time))
    table.require("cost", table.size == len(own))
    table.within(cost=(own, MOST), vehicles=(0, MOST), steps=(0, MOST // COST_OF_A_STEP))
    engine.records["came"], engine.traffic.advice.passed[:] = on_link["came"], table.records(PASSED)
    reports.set_costs(engine, table["cost"])
    reports.follow(engine, has_new_drivers=True)


def _restore_lights(engine: Engine, signals: Table, approaches: Table) -> None:
    lights = engine.traffic.lights
    signals.require("choice", signals.size == len(lights.signals))
    approaches.require("green", approaches.size == len(lights.greens) - 1)
    choices = 0, lights.signals["choices"] - 1
    signals.within(choice=choices, forced=choices, since=(0, MOST), counter=(0, MOST))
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


def _turns(engine: Engine, table: Table, column: str, arrives: NDArray[np.bool_]) -> NDArray[Any]:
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
