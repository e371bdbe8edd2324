"""How far the values go that users' rules see in a scenario, so that they can be tried."""

from collections.abc import Collection, Sequence
from typing import Any

from bml_od.lattice.scenario.decisions import Extent
from bml_od.lattice.scenario.derived import grid_of, vehicle_count
from bml_od.lattice.scenario.grid import most_vehicles
from bml_od.rules.notes import note_findings
from bml_od.rules.rule import Rule
from bml_od.traffic.signals import rules_in_use


def note_on_rules(scenarios: Sequence[Any], among: Collection[str], trips: int = 0) -> None:
    """A rule is tried in plain Python if it or the signals are `among` these settings."""
    extents: dict[Rule, Extent] = {}
    for scenario in scenarios:
        for rule in rules_in_use(scenario):
            extent = _extent_of(scenario, trips)
            extents[rule] = max(extents.get(rule, extent), extent)
    note_findings(extents, among)


def _extent_of(scenario: Any, trips: int) -> Extent:
    grid = grid_of(scenario)
    listed = () if scenario.signalised == "all" else scenario.signalised
    offsets = (abs(cells) for row in scenario.demand for cells in (row.dx, row.dy))
    in_an_hour = sum(row.rate for row in scenario.demand) * scenario.demand_scale
    ids = min(int(in_an_hour) + (trips or vehicle_count(scenario)), most_vehicles(grid))
    return Extent(
        grid.columns,
        grid.rows,
        grid.spacing,
        vehicles=max(ids, 1),
        od_range=max(offsets, default=scenario.od_range or scenario.width),
        has_walls=grid.has_walls,
        min_green=scenario.min_green,
        signalised=tuple((row.x, row.y) for row in listed),
    )
