"""The tables of a saved state: their columns, their values in an engine, and checks on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.messages.errors import require
from bml_od.network.engine import Engine
from bml_od.network.kernel.state import (
    ARRIVES,
    NO_TURN,
    NONE,
)
from bml_od.network.scenario.schedule import schedule_of

MOST = 2**60
TABLES = {
    "vehicles": "id driver link lane place speed standstill end route exit admitted refused waited "
    "started due distance free_time",
    "waiting": "id depart link end route driver",
    "given": "link place end",
    "links": "steps moves entered last_slot",
}
OF_REPORTS = {"on_link": "came", "reports": "cost vehicles steps"}
"""A state has these tables only if link times are reported. Format 1 never has."""
OF_LIGHTS = {"signals": "choice since counter forced", "approaches": "green"}
"""Likewise, only if some signal has no fixed plan."""
OF_A_RULE = {"rule": "memory"}
"""Likewise, only if the signal rule keeps numbers."""
COLUMNS = TABLES | OF_REPORTS | OF_LIGHTS | OF_A_RULE
FLOATS = ("free_time", "last_slot", "memory")

Columns = dict[str, NDArray[Any]]


def tables_of(engine: Engine) -> dict[str, Columns]:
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


class Table(dict[str, NDArray[Any]]):
    """The kernel checks no bounds, so nothing may reach it that a run could not have made."""

    def __init__(self, engine: Engine, name: str, arrays: Columns) -> None:
        columns = COLUMNS[name].split()
        super().__init__({column: arrays[f"{name}.{column}"] for column in columns})
        self._engine, self._name, self.size = engine, name, next(iter(self.values())).size
        for column, values in self.items():
            kind = "<f8" if column in FLOATS else "<i8"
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
