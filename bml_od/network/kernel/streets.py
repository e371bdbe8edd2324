"""A scenario's streets, as the kernel's arrays."""

from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.memory import own_copy
from bml_od.network.kernel.state import (
    FROM_A_SEAT,
    JUNCTION,
    LIMIT,
    LINK,
    NEVER,
    NONE,
    STREET,
    TURN,
    Streets,
)
from bml_od.network.scenario.choices import Choices, choices_for
from bml_od.network.scenario.decisions import turn_of
from bml_od.network.scenario.layout import (
    ALL_GREEN,
    Layout,
    Signal,
    Timing,
    layout_of,
    signals_for,
    timing_of,
)
from bml_od.settings.tables import Table
from bml_od.traffic.capacities import capacities_over_time
from bml_od.traffic.quantities import HOUR

NO_SIGNAL = ALL_GREEN | ALL_GREEN << FROM_A_SEAT


def streets_of(scenario: Any) -> Streets:
    return _streets(layout_of(scenario), timing_of(scenario), scenario.incidents)


@lru_cache(maxsize=32)
def _streets(layout: Layout, timing: Timing, incidents: Table) -> Streets:
    streets = _with_signals(bare_streets(layout), signals_for(layout, timing))
    if timing == "adaptive":
        streets = _with_choices(streets, choices_for(layout))
    return _with_incidents(streets, layout, incidents)


@lru_cache(maxsize=16)
def bare_streets(layout: Layout) -> Streets:
    """With no signals and no incidents."""
    topology = layout.topology
    links, details = np.zeros(len(layout.cells), LINK), np.zeros(len(layout.cells), STREET)
    for name in ("cells", "pace", "lanes", "axis"):
        links[name] = getattr(layout, name)
    links["exits"], links["junction"] = list(map(len, topology.exits)), topology.target
    links["start"] = _starts(links["cells"] * links["lanes"])[:-1]
    links["turns"], links["incident"] = _starts(links["exits"])[:-1], NONE
    links["priority"] = np.unique(topology.links["priority"], return_inverse=True)[1]
    bearings = np.radians(topology.first_bearing)
    details["east"], details["north"] = np.cos(bearings), np.sin(bearings)
    details["length"], details["speed"] = topology.links["length"], topology.links["speed"]
    details["cost"], details["first_lane"] = layout.cost, _starts(links["lanes"])[:-1]

    junctions = np.zeros(len(topology.leaving) + 1, JUNCTION)
    for name in "xy":
        junctions[name][:-1] = np.divide(topology.junctions[name], layout.metres_per_cell)
    for name in ("arriving", "leaving"):
        junctions[name] = _starts(list(map(len, getattr(topology, name))))
    width, height = topology.period or (0, 0)
    return Streets(
        links,
        details,
        _turns_of(layout),
        junctions,
        arriving=np.fromiter(chain(*topology.arriving), np.int32),
        leaving=np.fromiter(chain(*topology.leaving), np.int32),
        phase_ends=np.zeros(0, np.int64),
        greens=np.array([NO_SIGNAL], np.uint32),
        limits=np.zeros(0, LIMIT),
        width=width / layout.metres_per_cell,
        height=height / layout.metres_per_cell,
    )


def _turns_of(layout: Layout) -> NDArray[Any]:
    exits = list(chain(*layout.topology.exits))
    turns = np.zeros(len(exits), TURN)
    turns["exit"], turns["lanes"] = [exit.link for exit in exits], [exit.lanes for exit in exits]
    turns["side"] = [turn_of(exit.angle, layout.topology.side) for exit in exits]
    turns["angle"] = [exit.angle for exit in exits]
    return turns


def _with_signals(streets: Streets, signals: dict[int, Signal]) -> Streets:
    links, junctions = own_copy(streets.links), streets.junctions.copy()
    ends: list[int] = []
    greens = [NO_SIGNAL]
    for junction, signal in signals.items():
        cycle = signal.ends[-1]
        junctions[["cycle", "offset", "phases"]][junction] = cycle, signal.offset % cycle, len(ends)
        ends += signal.ends
        for link, by_phase in signal.greens.items():
            links["greens"][link] = len(greens)
            links["axis"][link] *= not signal.is_by_turn
            greens += greens_of(by_phase, signal.is_by_turn)
    plans: Any = {"phase_ends": np.array(ends, np.int64), "greens": np.array(greens, np.uint32)}
    return streets._replace(links=links, junctions=junctions, **plans)


def _with_choices(streets: Streets, signals: dict[int, Choices]) -> Streets:
    """Each link that goes on there gets a row of greens. A run's `Lights` have their own copy."""
    links = [link for choices in signals.values() for link in choices.greens]
    streets.links["greens"][links] = np.arange(len(links)) + 1
    by_turn = [junction for junction, choices in signals.items() if choices.is_by_turn]
    streets.links["axis"][np.isin(streets.links["junction"], by_turn)] = 0
    return streets._replace(greens=np.full(len(links) + 1, NO_SIGNAL, np.uint32))


def greens_of(turns: list[int], is_by_turn: bool) -> list[int]:
    """As in `Streets.greens`. Only `phases` hold back a vehicle that is in a seat."""
    return [green | (green if is_by_turn else ALL_GREEN) << FROM_A_SEAT for green in turns]


def _with_incidents(streets: Streets, layout: Layout, incidents: Table) -> Streets:
    by_link: dict[int, list[Any]] = {}
    for row in sorted(incidents, key=lambda row: row.start):
        by_link.setdefault(layout.topology.link_index[row.link], []).append(row)
    limits: list[tuple[float, float]] = []
    for link, rows in by_link.items():
        streets.links["incident"][link] = len(limits)
        for capacity, until in capacities_over_time(rows):
            per_step = capacity * layout.seconds_per_step
            limits.append((min(until, NEVER), HOUR / per_step if per_step else np.inf))
    return streets._replace(limits=np.array(limits, LIMIT))


def _starts(sizes: Any) -> NDArray[np.int64]:
    """Of lists that stand one after another, and then the end of the last."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
