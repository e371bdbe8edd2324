"""What an agent that runs "manual" signals sees and does, at the pace that learning needs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.lattice.kernel.features.controllers import AGE, AXIS, observe
from bml_od.lattice.scenario.settings import Scenario, grid_of
from bml_od.lattice.simulation import Simulation


def readings_of(simulation: Simulation) -> NDArray[np.float32]:
    """A row a crossing: its four queues, its four counts, the axis with green, and its age."""
    engine = simulation._engine
    assert engine.traffic.features
    cells, lights = engine.traffic.cells, engine.traffic.features.lights
    readings = np.empty((engine.network.crossings, AGE + 1), np.float32)
    observe(engine.rules.spacing, cells, lights.north_south, lights.age, readings)
    return readings


def range_of_readings(scenario: Scenario) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    low, high = np.zeros((2, grid_of(scenario).crossings, AGE + 1), np.float32)
    high[:, :AXIS], high[:, AXIS] = scenario.spacing - 1, 1
    low[:, AGE], high[:, AGE] = -scenario.all_red, scenario.max_green
    return low, high


def act(simulation: Simulation, action: ArrayLike, steps: int) -> int:
    """Set the phases and advance. Returns how many trips ended."""
    engine = simulation._engine
    engine.set_phases(action, "action")
    trips = engine.traffic.finished["trips"]
    before = sum(trips.tolist())
    engine.advance(steps)
    return int(sum(trips.tolist()) - before)
