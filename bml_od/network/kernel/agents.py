"""One decision of the agents: set the lights, advance, and observe."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.callbacks import call_at
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.references import by_reference
from bml_od.network.kernel.controllers import steer
from bml_od.network.kernel.sensors import queue_in, vehicles_in, vehicles_on
from bml_od.network.kernel.signals import may_change
from bml_od.network.kernel.state import NONE, Constants, Records, Streets, Traffic, Ways
from bml_od.network.kernel.step import add_trips_under_way
from bml_od.traffic.agents.exchange import (
    PRESSURE,
    QUEUE,
    WAITING,
    Exchange,
    begin_action,
    report,
    settle_action,
)

QUEUED, APPROACHING, BEYOND, GREEN, CHOICE, AGE, EXISTS, SERVED_BY = range(8)
"""Columns of a lane's observation. The last takes one for each choice."""
LANE = np.dtype([(name, np.int32) for name in ("signal", "row", "link", "lane")])
"""One that leads to a signal. `row` is its position among that signal's lanes."""


@by_reference
class Steering(NamedTuple):
    constants: Constants
    streets: Streets
    ways: Ways
    traffic: Traffic
    exchange: Exchange
    lanes: Records
    signal_after: NDArray[np.int64]
    """For each link, the signal at its end, or NONE."""
    advance: int
    """Its address, so that it is not compiled a second time."""
    until: int
    """The step from which only Python may advance."""
    last_departure: int
    tallies: Records
    """Scratch space."""


@compiled_quickly
def decide(steering: Steering, acts: int) -> None:
    traffic, exchange = steering.traffic, steering.exchange
    progress, reward = traffic.progress[0], exchange.task[0]["reward"]
    if acts:
        _act(steering)
    for signal in range(len(exchange.rewards)):
        exchange.rewards[signal] = 0
    for at in range(len(steering.lanes)):
        _observe(steering.streets, traffic, exchange, steering.lanes[at])
    if reward == PRESSURE:
        _charge_for_pressure(steering.streets, traffic, exchange)
    elif reward == WAITING:
        _charge_for_standing(traffic, steering.signal_after, exchange)
    _add_up_travel(steering)
    report(exchange, traffic.finished, progress["time"])
    status, present = exchange.status[0], progress["count"] + progress["queues"]
    status["may_be_locked"] = progress["still"] > 0 and progress["count"] > 0
    status["is_finished"] = present == 0 and progress["time"] > steering.last_departure


@inlined
def _act(steering: Steering) -> None:
    traffic, exchange = steering.traffic, steering.exchange
    lights, time = traffic.lights, traffic.progress[0]["time"]
    for number in range(len(lights.signals)):
        signal = lights.signals[number]
        settle_action(exchange, number, signal["choice"], may_change(lights, signal, time))
    steer(steering.constants, steering.streets, steering.ways, traffic, exchange.action)
    steps = begin_action(exchange, traffic.finished, time, steering.until)
    if steps > 0:
        state = steering.constants, steering.streets, steering.ways, traffic, steps
        call_at(steering.advance, state)


@inlined
def _observe(streets: Streets, traffic: Traffic, exchange: Exchange, lane: Any) -> None:
    """It also adds the lane's part to the reward."""
    link, seen, task = streets.links[lane["link"]], exchange.observation, exchange.task[0]
    number, row = lane["signal"], lane["row"]
    signal, lights = traffic.lights.signals[number], traffic.lights
    queued = queue_in(traffic.taken, link, lane["lane"])
    approaching = vehicles_in(traffic.taken, link, lane["lane"])
    seen[number, row, QUEUED], seen[number, row, APPROACHING] = queued, approaching
    if task["sees_beyond"]:
        seen[number, row, BEYOND] = _beyond(streets, traffic, link, lane["lane"])
    seen[number, row, GREEN] = seen[number, row, SERVED_BY + signal["choice"]]
    seen[number, row, CHOICE] = signal["choice"]
    age = traffic.progress[0]["time"] - signal["since"]
    seen[number, row, AGE] = min(age, lights.control.max_green)
    exchange.rewards[number] -= queued if task["reward"] == QUEUE else 0
    exchange.rewards[number] -= approaching if task["reward"] == PRESSURE else 0


@inlined
def _beyond(streets: Streets, traffic: Traffic, link: Any, lane: int) -> float:
    """The vehicles for each lane of the exits that are taken from this lane."""
    vehicles = lanes = 0
    for at in range(link["turns"], link["turns"] + link["exits"]):
        if streets.turns[at]["lanes"] >> lane & 1:
            exit = streets.links[streets.turns[at]["exit"]]
            vehicles, lanes = vehicles + vehicles_on(traffic.taken, exit), lanes + exit["lanes"]
    return vehicles / max(lanes, 1)


@inlined
def _charge_for_pressure(streets: Streets, traffic: Traffic, exchange: Exchange) -> None:
    """The rewards must have those that approach."""
    for number in range(len(exchange.rewards)):
        junction, leaving = traffic.lights.signals[number]["junction"], 0
        first, end = streets.junctions[junction], streets.junctions[junction + 1]
        for at in range(first["leaving"], end["leaving"]):
            leaving += vehicles_on(traffic.taken, streets.links[streets.leaving[at]])
        exchange.rewards[number] = 0.0 - abs(exchange.rewards[number] + leaving)


@inlined
def _charge_for_standing(
    traffic: Traffic, signal_after: NDArray[np.int64], exchange: Exchange
) -> None:
    """Real links can be short, so a queue counts wherever it stands, and also outside."""
    progress, vehicles, shared = traffic.progress[0], traffic.vehicles, 0
    for slot in range(progress["count"]):
        if vehicles.speed[slot] == 0:
            shared += _charge(exchange, signal_after[vehicles.records[slot]["link"]])
    for queue in range(progress["queues"]):
        link = traffic.queues[queue]
        trip = traffic.links[link]["first_trip"]
        while trip != NONE:
            shared += _charge(exchange, signal_after[link])
            trip = traffic.trips[trip]["next"]
    for signal in range(len(exchange.rewards)):
        exchange.rewards[signal] -= shared / len(exchange.rewards)


@inlined
def _charge(exchange: Exchange, signal: int) -> bool:
    """For one vehicle. True if all signals must share it."""
    if signal != NONE:
        exchange.rewards[signal] -= 1
    return signal == NONE


@inlined
def _add_up_travel(steering: Steering) -> None:
    """As `Engine.totals` does."""
    traffic, tallies, travel = steering.traffic, steering.tallies, steering.exchange.travel
    for kind in range(len(tallies)):
        tallies[kind] = traffic.finished[kind]
    add_trips_under_way(steering.constants, steering.streets, steering.ways, traffic, tallies)
    for kind in range(len(tallies)):
        tally = tallies[kind]
        travel[kind, 0], travel[kind, 1] = tally["door_to_door"], tally["trips"]
        travel[kind, 2], travel[kind, 3] = tally["steps"] + tally["outside"], tally["moves"]
