"""What follows from a scenario's settings."""

import math
from functools import lru_cache
from typing import Any

from bml_od.lattice.declarations import Settings
from bml_od.lattice.grid import Grid
from bml_od.tables import NO_ROWS, Table

MAX_VEHICLES = 10_000_000
HOUR = 3600
TABLES = ("offsets", "signalised", "incidents", "demand", "detectors")


def implied(scenario: Settings) -> dict[str, Any]:
    """What each optional setting means in this scenario when it is unset."""
    return {
        "height": scenario.width,
        "od_range": scenario.width,
        "keep_clear": scenario.signals != "none",
    }


def unused(scenario: Settings) -> dict[str, Any]:
    """What demand puts in the place of these settings."""
    return {"density": 0.0, "respawn": False} if scenario.demand else {}


def resolved(scenario: Settings) -> dict[str, Any]:
    """Every setting by name, with the unset ones filled in, as they take effect."""
    unset = implied(scenario)
    filled = {name: value for name, value in unset.items() if getattr(scenario, name) is None}
    return vars(scenario) | filled | unused(scenario)


def grid_of(scenario: Settings) -> Grid:
    return Grid(scenario.width, scenario.height or scenario.width, scenario.spacing)


def portion(share: float, total: int) -> int:
    """That share of a total, with halves rounded up."""
    return math.floor(share * total + 0.5)


def vehicle_count(scenario: Settings) -> int:
    return 0 if scenario.demand else portion(scenario.density, 2 * grid_of(scenario).road_cells)


def east_west_steps(scenario: Settings) -> int:
    """Its part of the fixed cycle, with the red for all that ends it."""
    return math.floor(scenario.split * scenario.cycle + 1e-6)  # 0.29 × 100 falls short of 29


def most_vehicles(grid: Grid) -> int:
    """With every crossing full too."""
    return min(grid.link_places + 2 * grid.crossings, MAX_VEHICLES)


def highest_density(grid: Grid, incidents: Table = NO_ROWS) -> float:
    most = min(starting_places(grid, incidents), MAX_VEHICLES)
    return most * 10_000 // (2 * grid.road_cells) / 10_000


@lru_cache(maxsize=16)
def starting_places(grid: Grid, incidents: Table) -> int:
    """Those on links that no incident ever closes."""
    on_links = (row for row in incidents if (row.x + row.y) % grid.spacing)
    return grid.link_places - len({place for row in on_links for place in row.places(grid)})
