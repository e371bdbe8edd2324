"""The vehicles as users see them, and as users place them."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.messages.errors import InputError, require, show
from bml_od.network.engine import Engine
from bml_od.network.free_speed import SAMPLE
from bml_od.network.graph.network import topology_of
from bml_od.network.graph.rows import index_of
from bml_od.network.graph.topology import Topology
from bml_od.network.kernel.alone import START
from bml_od.network.kernel.state import NO_TURN, NONE
from bml_od.network.kernel.trips import start_trips
from bml_od.network.scenario.ends import closed_in
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.random_trips import MAX_VEHICLES
from bml_od.network.scenario.rows import Vehicle
from bml_od.network.scenario.settings import Scenario
from bml_od.network.shapes import shapes_of
from bml_od.settings.declaring import says
from bml_od.settings.tables import NO_ROWS, table_of
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.settings import check_drivers

_TABLE = table_of(Vehicle, most_rows=MAX_VEHICLES)(
    "vehicles", Annotated[Any, says("")], NO_ROWS, False
)


def started(scenario: Scenario, checkpoint: Checkpoint = carry_on) -> Engine:
    """With the scenario's own trips."""
    engine = Engine(scenario, None, checkpoint)
    if engine.has_random_trips:
        engine.start_random_trips()
    engine.checkpoint = carry_on
    return engine


def with_vehicles(scenario: Scenario, given: Any) -> Engine:
    def add(row: Vehicle) -> None:
        link = index_of(row.link, layout.topology.link_index, "link")
        require(link not in closed_in(scenario), f"the link {show(row.link)} is closed")
        for name, count in ("lane", layout.lanes[link]), ("place", layout.cells[link] - 1):
            value = f"{name} = {getattr(row, name)}"
            require(
                getattr(row, name) < count, f"{value} must be from 0 to {count - 1} on this link"
            )
        spot = link, row.lane, row.place
        require(spot not in ends, "an earlier row has this place")
        ends[spot] = _end_of(row, scenario)

    def check_way(row: Vehicle) -> None:
        has_a_way = next(first) != NO_TURN
        aim = "its destination" if scenario.turning is None else "drive on from there forever"
        require(has_a_way, f"there is no way from {show(row.link)} to {aim}")

    layout, rows = layout_of(scenario), _TABLE.check(given)
    ends: dict[tuple[int, int, int], int] = {}
    rows.check_each("vehicles", add)
    check_drivers(scenario, (row.driver for row in rows))
    engine = Engine(scenario, [] if scenario.turning is not None else [*ends.values()])
    engine.start_reports_if_needed(for_certain=any(row.driver == "informed" for row in rows))
    engine.make_room(len(rows))
    engine.placed, records = len(rows), engine.traffic.vehicles.records
    records["link"], records["lane"], places = np.array([*ends], np.int64).reshape(-1, 3).T
    records["destination"] = np.searchsorted(engine.destinations, [*ends.values()])
    records["id"], records["route"] = np.arange(len(rows)), NONE
    records["driver"] = [DRIVERS.index(row.driver) for row in rows]
    first = iter(engine.ways.first[records["destination"], records["link"]])
    rows.check_each("vehicles", check_way)

    sample = slice(None, None, len(rows) // SAMPLE + 1)
    engine.given = np.zeros(len(places[sample]), START)
    engine.given["place"], engine.given["route"] = places[sample], NONE
    for name in ("link", "destination"):
        engine.given[name] = records[name][sample]
    engine.call(start_trips, places.copy())
    return engine


def _end_of(row: Vehicle, scenario: Scenario) -> int:
    topology = topology_of(scenario.network)
    name = row.destination or row.destination_link
    if scenario.turning is not None:
        require(not name, "with turning, vehicles have no destination; leave it out")
        return 0
    if not name:
        raise InputError("destination is missing; give it, or destination_link")
    is_a_link = name in topology.link_index and name not in topology.junction_index
    if row.destination and not is_a_link:
        return index_of(name, topology.junction_index, "junction")
    link = index_of(name, topology.link_index, "link")
    return topology.source[link] if link in closed_in(scenario) else ~link


@lru_cache(maxsize=16)
def link_names(topology: Topology) -> NDArray[np.str_]:
    return np.array(topology.links["link"])


def vehicle_table(engine: Engine, slots: Any = None, **more: NDArray[Any]) -> NDArray[Any]:
    """Of these slots, or of all, in order of id. `more` has further fields."""
    slots = np.arange(len(engine.records)) if slots is None else slots
    records, places = engine.records[slots], engine.places[slots]
    x, y, angle = shapes_of(engine.layout).locate(records["link"], places)
    columns = {
        "id": records["id"],
        "driver": np.take(DRIVERS, records["driver"]),
        "link": link_names(engine.layout.topology)[records["link"]],
        "lane": records["lane"].astype(np.int64),
        "place": places,
        "speed": engine.traffic.vehicles.speed[slots].astype(np.int64),
        **{"x": x, "y": y, "angle": angle, **more},
    }
    table = np.empty(len(slots), [(name, column.dtype) for name, column in columns.items()])
    order = np.argsort(records["id"])
    for name, column in columns.items():
        table[name] = column[order]
    return table
