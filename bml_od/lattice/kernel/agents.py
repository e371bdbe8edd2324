"""One decision of the agents: set the lights, advance, and observe."""

from typing import NamedTuple

import numpy as np

from bml_od.compiled.callbacks import borrow, call_at
from bml_od.compiled.jit import compiled_quickly, inlined, passed_whole
from bml_od.lattice.kernel.features.manual import (
    AGE,
    APPROACHING,
    AXIS,
    BEYOND,
    QUEUES,
    read_links,
    steer,
)
from bml_od.lattice.kernel.features.state import Lights, Records, Sources
from bml_od.lattice.kernel.layout import Topology, crossing_and_heading, link_and_place, link_of
from bml_od.lattice.kernel.state import NEVER, Constants, Lent, Traffic
from bml_od.lattice.kernel.step import add_trips_under_way
from bml_od.traffic.agents.exchange import (
    PRESSURE,
    TRIPS,
    WAITING,
    Exchange,
    begin_action,
    report,
    settle_action,
)


@passed_whole
class Steering(NamedTuple):
    """What `decide` needs beside the arguments of `advance`."""

    advance: int
    """Its address, so that it is not compiled a second time."""
    looks: int
    until: int
    """The step from which only Python may advance."""
    handed_over: tuple[int, ...]
    tallies: Records
    """Scratch space."""


@compiled_quickly
def decide(lent: Lent, acts: int) -> None:
    constants, topology, traffic, earlier, steering, exchange = borrow(lent)
    lights, progress = traffic.features.lights, traffic.progress[0]
    if acts:
        for crossing in range(topology.crossings):
            may_change = np.int32(lights.age[crossing]) >= lights.min_green
            settle_action(exchange, crossing, lights.north_south[crossing] & 1, may_change)
        steer(lights.north_south, lights.age, exchange.action, constants.all_red)
        steps = begin_action(exchange, traffic.finished, progress["time"], steering.until)
        if steps > 0:
            state = constants, topology, traffic, earlier, steps, steering.looks, None
            call_at(steering.advance, state)
    read_links(constants.spacing, traffic.cells, exchange.observation)
    _observe_the_rest(topology, lights, exchange)
    for crossing in range(topology.crossings):
        exchange.rewards[crossing] = 0
    if exchange.task[0]["reward"] == WAITING:
        _charge_for_those_outside(constants, lights, traffic.features.sources, exchange)
    if exchange.task[0]["reward"] != TRIPS:
        _charge_for_the_links(topology, exchange)
    _add_up_travel(constants, traffic, traffic.features.sources, steering, exchange)
    report(exchange, traffic.finished, progress["time"])
    exchange.status[0]["may_be_locked"] = progress["gridlock_step"] != NEVER


@inlined
def _observe_the_rest(topology: Topology, lights: Lights, exchange: Exchange) -> None:
    seen = exchange.observation
    for crossing in range(topology.crossings):
        seen[crossing, AXIS] = lights.north_south[crossing] & 1
        seen[crossing, AGE] = np.int32(lights.age[crossing])
        for heading in range(4 * exchange.task[0]["sees_beyond"]):
            seen[crossing, BEYOND + heading] = _beyond(topology, exchange, crossing, heading)


@inlined
def _beyond(topology: Topology, exchange: Exchange, crossing: int, heading: int) -> float:
    """The vehicles on the link that leaves the crossing on this heading."""
    after, _ = crossing_and_heading(topology.straight_on[link_of(crossing, heading)])
    return float(exchange.observation[after, APPROACHING + heading])


@inlined
def _charge_for_the_links(topology: Topology, exchange: Exchange) -> None:
    seen, is_pressure = exchange.observation, exchange.task[0]["reward"] == PRESSURE
    for crossing in range(topology.crossings):
        cost = 0.0
        for heading in range(4):
            if is_pressure:
                cost += seen[crossing, APPROACHING + heading]
                cost -= _beyond(topology, exchange, crossing, heading)
            else:
                cost += seen[crossing, QUEUES + heading]
        exchange.rewards[crossing] -= abs(cost)


@inlined
def _charge_for_those_outside(
    constants: Constants, lights: Lights, sources: Sources, exchange: Exchange
) -> None:
    """A vehicle outside counts at its first crossing. If that has no signal, all share it."""
    shared = signals = 0
    for row in range(len(sources.rows)):
        source = sources.rows[row]
        crossing, _ = crossing_and_heading(link_and_place(source["cell"], constants.spacing)[0])
        if lights.unsignalled[crossing]:
            shared += source["generated"] - source["entered"]
        else:
            exchange.rewards[crossing] -= source["generated"] - source["entered"]
    for crossing in range(len(exchange.rewards)):
        signals += not lights.unsignalled[crossing]
    for crossing in range(len(exchange.rewards)):
        if not lights.unsignalled[crossing]:
            exchange.rewards[crossing] -= shared / signals


@inlined
def _add_up_travel(
    constants: Constants, traffic: Traffic, sources: Sources, steering: Steering, exchange: Exchange
) -> None:
    """As `Engine.travel` does."""
    tallies, travel = steering.tallies, exchange.travel
    for kind in range(len(tallies)):
        tallies[kind] = traffic.finished[kind]
    add_trips_under_way(constants, traffic, tallies)
    for kind in range(len(tallies)):
        finished, outside = traffic.finished[kind], sources.outside[kind]
        travel[kind, 0] = finished["steps"] - steering.handed_over[kind] + outside["delay"]
        travel[kind, 1] = finished["trips"] - outside["untimed"]
        travel[kind, 2] = tallies[kind]["steps"] + outside["steps"]
        travel[kind, 3] = tallies[kind]["moves"]
