"""The trips that are made every day, as one table."""

from dataclasses import replace
from typing import Any

import numpy as np

from bml_od.compiled.threads import Checkpoint
from bml_od.messages.errors import require
from bml_od.messages.notes import counted
from bml_od.network.graph.network import topology_of
from bml_od.network.graph.topology import Topology
from bml_od.network.kernel.state import NONE, Records
from bml_od.network.scenario.rows import MAX_TRIPS, Trip
from bml_od.network.scenario.schedule import schedule_of
from bml_od.network.scenario.settings import Scenario
from bml_od.network.timetable import Timetable
from bml_od.settings.tables import NO_ROWS, Table
from bml_od.traffic.drivers import DRIVERS


def trips_until(scenario: Scenario, steps: int) -> Records:
    """All given trips, and the demand's that depart in these steps. Ids are those of a run."""
    timetable, parts, next_id = Timetable(scenario, 0), [], len(scenario.trips)
    too_many = f"a day has over {MAX_TRIPS:,} trips; lower the demand, or use fewer steps"
    for number in range(-(-steps // timetable.block_steps) if scenario.demand else 0):
        block = timetable.block(number, next_id)
        parts.append(block[(block["id"] >= next_id) & (block["depart"] < steps)])
        next_id += len(parts[-1])
        require(next_id <= MAX_TRIPS, too_many)
    trips = np.concatenate([timetable.possible_from(0)[: len(scenario.trips)], *parts])
    return trips[np.argsort(trips["id"])]


def as_single_trips(
    scenario: Scenario, steps: int, checkpoint: Checkpoint
) -> tuple[Scenario, list[str]]:
    """The same run with neither demand nor zones, and notes on what that leaves out."""
    topology, rows = topology_of(scenario.network), []
    routes = schedule_of(scenario).route_links
    trips = trips_until(scenario, steps)
    stays = trips["destination"] == NONE  # as a row, such a trip would drive around the block
    fields = ["id", "depart", "origin", "end", "route", "driver"]
    for id, depart, origin, end, route, driver in trips[~stays][fields].tolist():
        checkpoint()
        cells: dict[str, Any] = {"depart": depart * scenario.seconds_per_step}
        if id < len(scenario.trips):
            given = scenario.trips[id]
            cells = {"depart": given.depart, "name": given.name}
            if route != NONE:
                cells["route"] = given.route
                if given.origin:  # free to start on another link
                    origin = topology.source[routes[route]]
        cells |= _cell(topology, "origin", origin) | _cell(topology, "destination", end)
        rows.append(Trip(**cells, driver=None if driver == NONE else DRIVERS[driver]))
    require(rows, f"no trip can be made in the {counted(steps, 'step')} of a day")
    notes = [f"Left out {counted(stays.sum(), 'trip')} within a zone of one junction."]
    unused = {name: getattr(Scenario, name) for name in ("demand_scale", "arrivals")}
    single = replace(scenario, trips=Table(rows), demand=NO_ROWS, zones=NO_ROWS, **unused)
    return single, notes if stays.any() else []


def _cell(topology: Topology, column: str, end: int) -> dict[str, str]:
    if end < 0:
        return {f"{column}_link": topology.links["link"][~end]}
    return {column: topology.junctions["junction"][end]}
