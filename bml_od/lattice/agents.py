"""What an agent that runs the lattice's signals sees and does.

There is a row for each crossing, from west to east and then from south to north.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.callbacks import address_for
from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.agents import Steering, decide
from bml_od.lattice.kernel.features.manual import AGE, AXIS, BEYOND, checked_phases
from bml_od.lattice.kernel.features.signals import NO_SIGNAL, offsets_of
from bml_od.lattice.kernel.locks import NOW_AND_THEN, SELDOM
from bml_od.lattice.kernel.state import outgrows_the_cache
from bml_od.lattice.kernel.step import advance
from bml_od.lattice.scenario.derived import east_west_steps, grid_of, resolved
from bml_od.lattice.scenario.notes import note_ignored_settings
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation
from bml_od.messages.notes import note
from bml_od.traffic.agents.exchange import Exchange
from bml_od.traffic.agents.view import AgentView, Call

_FOR_EVER = 2**62


class LatticeView(AgentView):
    ROWS, IS_BINARY = "crossings", True
    IN_THE_SPACES = ("width", "height", "spacing", "all_red", "max_green")
    IN_THE_AGENTS = ("signalised", "closed_streets")

    resolved = staticmethod(resolved)
    note_ignored_settings = staticmethod(note_ignored_settings)

    def __init__(self, scenario: Scenario, observe_beyond: bool) -> None:
        grid = grid_of(scenario)
        self.agents = {
            f"x{at % grid.columns * grid.spacing}_y{at // grid.columns * grid.spacing}": at
            for at in np.flatnonzero(offsets_of(scenario) != NO_SIGNAL).tolist()
        }
        self.choices = np.full(grid.crossings, 2)
        self.shapes = (grid.rows, grid.columns), (grid.crossings,)
        shape = grid.crossings, BEYOND + 4 * observe_beyond
        self.low, self.high, self.blank = np.zeros((3, *shape), np.float32)
        self.high[:], self.high[:, AXIS] = scenario.spacing - 1, 1
        self.low[:, AGE], self.high[:, AGE] = -scenario.all_red, scenario.max_green

    def lights_in(self, observation: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
        return observation[:, AXIS], observation[:, AGE]

    def checked(self, simulation: Simulation, action: ArrayLike) -> NDArray[Any]:
        return checked_phases(action, simulation._engine.grid, "action").ravel()

    def has_signal(self, simulation: Simulation) -> NDArray[np.bool_]:
        features = simulation._engine.traffic.features
        assert features
        found: NDArray[np.bool_] = features.lights.unsignalled[: len(self.choices)] == 0
        return found

    def call_for(self, simulation: Simulation, exchange: Exchange) -> Call:
        engine = simulation._engine
        state = engine.constants, engine.topology, engine.traffic, engine._earlier
        steering = Steering(
            advance=address_for(advance, engine._types, *state, 0, 0, None),
            looks=SELDOM if outgrows_the_cache(engine.traffic) else NOW_AND_THEN,
            until=0 if _needs_python(engine, exchange.task["steps"][0]) else _FOR_EVER,
            handed_over=tuple(engine.handed_over),
            tallies=engine.traffic.finished.copy(),
        )
        return decide, engine._types, (*state, steering, exchange)

    @staticmethod
    def fixed_timing(scenario: Scenario, every: int) -> dict[str, Any]:
        """Each axis's turn is rounded up to whole decisions, and to the shortest green."""
        given = [first := east_west_steps(scenario), scenario.cycle - first]
        least = scenario.min_green + scenario.all_red
        turns = [-(-max(turn, least, 2) // every) * every for turn in given]
        if turns != given:
            note(
                f"The fixed baseline has phases of {turns[0]:,} and {turns[1]:,} steps, not "
                f"{first:,} and {given[1]:,}, to fit steps_per_action = {every} and min_green. "
                "It may do better with its own timing."
            )
        return {"cycle": sum(turns), "split": turns[0] / sum(turns)}


def _needs_python(engine: Engine, steps: int) -> bool:
    """To ask a controller, explain a rule's error, start threads, or stay open to Ctrl-C."""
    is_long = steps > engine._steps_per_call
    return bool(engine.controller or engine._has_rules or engine.scenario.threads != 1 or is_long)
