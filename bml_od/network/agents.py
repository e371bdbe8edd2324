"""What an agent that runs a network's signals sees and does.

There is a row for each signal. Its observation is a table, with a row for each of its lanes.
"""

from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.callbacks import address_for
from bml_od.messages.errors import require
from bml_od.network.engine import Engine
from bml_od.network.kernel.agents import (
    AGE,
    CHOICE,
    EXISTS,
    GREEN,
    LANE,
    SERVED_BY,
    Steering,
    decide,
)
from bml_od.network.kernel.state import NEVER, NONE
from bml_od.network.kernel.step import advance
from bml_od.network.scenario.choices import Choices, choices_of
from bml_od.network.scenario.ends import step_of
from bml_od.network.scenario.layout import Layout, layout_of
from bml_od.network.scenario.notes import note_ignored_settings
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario, resolved
from bml_od.network.signals import checked_phases
from bml_od.network.simulation import Simulation
from bml_od.traffic.agents.exchange import Exchange
from bml_od.traffic.agents.view import AgentView, Call
from bml_od.traffic.quantities import MAX_STEPS


class NetworkView(AgentView):
    ROWS = "signals"
    IN_THE_SPACES = ("network", "metres_per_cell", "seconds_per_step", "all_red", "max_green")

    resolved = staticmethod(resolved)
    note_ignored_settings = staticmethod(note_ignored_settings)

    def __init__(self, scenario: Scenario, observe_beyond: bool) -> None:
        layout, by_junction = layout_of(scenario), choices_of(scenario)
        require(by_junction, "no junction of this network has a signal, so there is nothing to set")
        names, signals = layout.topology.junctions["junction"], list(by_junction.values())
        self.agents = {names[junction]: row for row, junction in enumerate(by_junction)}
        self.choices = np.array([signal.size for signal in signals])
        self.shapes = ((len(signals),),)
        self._lane_counts = [max(len(signal.lanes), 1) for signal in signals]
        self._lanes = np.array(
            [
                (number, row, *lane)
                for number, signal in enumerate(signals)
                for row, lane in enumerate(signal.lanes)
            ],
            LANE,
        )
        self._signal_after = np.full(len(layout.cells), NONE)
        self._signal_after[self._lanes["link"]] = self._lanes["signal"]

        shape = len(signals), max(self._lane_counts), SERVED_BY + self.choices.max()
        self.low, self.high, self.blank = np.zeros((3, *shape), np.float32)
        for number, row, link, lane in self._lanes.tolist():
            shares = _green_shares(layout, signals[number], link, lane)
            self.blank[number, row, EXISTS : SERVED_BY + len(shares)] = 1, *shares
        # All lanes have the same bounds, so that agents can share a policy.
        self.high[:], self.high[..., :GREEN] = 1, max(layout.cells) - 1
        self.high[..., CHOICE] = max(self.choices.max() - 1, 1)
        self.low[..., AGE], self.high[..., AGE] = -scenario.all_red, scenario.max_green

    def own_part(self, row: int) -> Any:
        return np.s_[row, : self._lane_counts[row], : SERVED_BY + self.choices[row]]

    def lights_in(self, observation: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
        return observation[:, 0, CHOICE], observation[:, 0, AGE]

    def checked(self, simulation: Simulation, action: ArrayLike) -> NDArray[Any]:
        return checked_phases(simulation._engine, action, "action")

    def call_for(self, simulation: Simulation, exchange: Exchange) -> Call:
        engine = simulation._engine
        state = engine.constants, engine.streets, engine.ways, engine.traffic
        steering = Steering(
            *state,
            exchange,
            lanes=self._lanes.copy(),  # since that of a pickle may be read-only
            signal_after=self._signal_after.copy(),
            advance=address_for(advance, engine.types, *state, 0),
            until=_next_call_for_python(engine),
            last_departure=_last_departure(engine.scenario),
            tallies=engine.traffic.finished.copy(),
        )
        return decide, engine.types, steering

    @staticmethod
    def last_departure(scenario: Scenario) -> int:
        return last if (last := _last_departure(scenario)) < MAX_STEPS else 0


def _green_shares(layout: Layout, signal: Choices, link: int, lane: int) -> list[float]:
    """For each choice, the share of the lane's turns that have green."""
    exits = layout.topology.exits[link]
    turns = sum(1 << turn for turn, exit in enumerate(exits) if exit.lanes >> lane & 1)
    return [
        (green & turns).bit_count() / max(turns.bit_count(), 1) for green in signal.greens[link]
    ]


def _next_call_for_python(engine: Engine) -> int:
    """The step at which it must ask a controller, explain a rule's error, report or load trips."""
    if engine.controller or engine.scenario.driver_rule or engine.reports:
        return 0
    if is_scheduled(engine.scenario):
        return engine.next_block and engine.next_block * engine.timetable.block_steps
    return NEVER


def _last_departure(scenario: Scenario) -> int:
    """The step after which no trip of the tables departs. It is MAX_STEPS if they never end."""
    last_trip = max(map(attrgetter("depart"), scenario.trips), default=0)
    ends = [row.end or MAX_STEPS for row in scenario.demand if row.rate]
    return int(max([step_of(last_trip, scenario.seconds_per_step), *ends]))
