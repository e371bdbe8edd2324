"""What follows from a scenario's settings."""

from typing import Any

from bml_od.lattice.scenario.grid import Grid
from bml_od.lattice.scenario.streets import with_walls
from bml_od.traffic.quantities import portion


def implied(scenario: Any) -> dict[str, Any]:
    """What each optional setting means in this scenario when it is unset."""
    return {
        "height": scenario.width,
        "od_range": scenario.width,
        "keep_clear": scenario.signals != "none",
    }


def unused(scenario: Any) -> dict[str, Any]:
    """What demand puts in the place of these settings."""
    return {"density": 0.0, "respawn": False} if scenario.demand else {}


def resolved(scenario: Any) -> dict[str, Any]:
    """Every setting by name, with the unset ones filled in, as they take effect."""
    unset = implied(scenario)
    filled = {name: value for name, value in unset.items() if getattr(scenario, name) is None}
    return {**vars(scenario), **filled, **unused(scenario)}


def grid_of(scenario: Any) -> Grid:
    torus = torus_of(scenario)
    return with_walls(torus, scenario.closed_streets) if scenario.edges == "walls" else torus


def torus_of(scenario: Any) -> Grid:
    return Grid(scenario.width, scenario.height or scenario.width, scenario.spacing)


def vehicle_count(scenario: Any) -> int:
    return 0 if scenario.demand else portion(scenario.density, grid_of(scenario).lane_cells)


def east_west_steps(scenario: Any) -> int:
    """The east-west part of the fixed cycle, including the all-red time that ends it."""
    return int(scenario.split * scenario.cycle + 1e-6)  # 0.29 × 100 falls short of 29
