"""A network in cells and steps: its links' sizes and paces, its axes, and its signals' timing."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from bml_od.messages.errors import InputError
from bml_od.network.constants import COST_OF_A_STEP, MAX_SPEED, PACE_OF_ONE
from bml_od.network.graph.geometry import angle_between_lines, rounded
from bml_od.network.graph.network import Network, topology_of

MAX_CELLS, MAX_TOTAL_COST = 1_000_000_000, 2**32 - 2
ALL_GREEN = 0xFFFF
_SAME_AXIS = 45


class Layout:
    """Each list has an item for each link."""

    def __init__(self, network: Network, metres_per_cell: float, seconds_per_step: float) -> None:
        self.topology = topology = topology_of(network)
        self.metres_per_cell, self.seconds_per_step = metres_per_cell, seconds_per_step
        self.lanes: list[int] = topology.links["lanes"]
        self.cells = [max(rounded(m / metres_per_cell), 2) for m in topology.links["length"]]
        scale = PACE_OF_ONE * seconds_per_step / metres_per_cell / 3.6
        self.pace = [max(rounded(kmh * scale), 1) for kmh in topology.links["speed"]]
        sizes = zip(self.cells, self.pace, strict=True)
        self.cost = [cells * PACE_OF_ONE * COST_OF_A_STEP // pace for cells, pace in sizes]
        self.lane_cells = sum(map(math.prod, zip(self.cells, self.lanes, strict=True)))
        self._check_limits(MAX_SPEED * PACE_OF_ONE / scale)
        self.axis = [0] * len(self.cells)
        self.axes = [self._group_into_axes(junction) for junction in range(len(topology.leaving))]
        """How many each junction has."""

    def _check_limits(self, top_speed: float) -> None:
        keys = "network", "metres_per_cell", "seconds_per_step"
        if max(self.pace) > MAX_SPEED * PACE_OF_ONE:
            link = self.pace.index(max(self.pace))
            raise InputError(
                f"the link {self.topology.link_name(link)} has speed = "
                f"{self.topology.links['speed'][link]:g}, but the limit is {MAX_SPEED} cells per "
                f"step, or {top_speed:,.4g} km/h; use longer cells or shorter steps",
                *keys,
            )
        if self.lane_cells > MAX_CELLS:
            limit = f"the limit is {MAX_CELLS:,}"
            raise InputError(f"the network has {self.lane_cells:,} cells; {limit}", *keys)
        if sum(self.cost) > MAX_TOTAL_COST:
            steps, most = sum(self.cost) // COST_OF_A_STEP, MAX_TOTAL_COST // COST_OF_A_STEP
            raise InputError(
                f"driving along all links would take {steps:,} steps; the limit is {most:,}", *keys
            )

    def _group_into_axes(self, junction: int) -> int:
        topology, bearing = self.topology, self.topology.last_bearing
        if topology.junctions["control"][junction] in ("free", "zone"):
            return 1

        def precedence(link: int) -> tuple[int, ...]:
            capacity = self.lanes[link] * self.pace[link]
            return (
                -topology.links["priority"][link],
                -capacity,
                angle_between_lines(bearing[link], 0),
            )

        rest, axes = sorted(topology.arriving[junction], key=precedence), 0
        while rest:
            for link in rest:  # those that remain get a later one
                self.axis[link] = axes
            line, axes = bearing[rest[0]], axes + 1
            rest = [link for link in rest if angle_between_lines(bearing[link], line) >= _SAME_AXIS]
        return axes


_layout = lru_cache(maxsize=16)(Layout)


def layout_of(scenario: Any) -> Layout:
    return _layout(scenario.network, scenario.metres_per_cell, scenario.seconds_per_step)


class Signal(NamedTuple):
    """One junction's fixed plan, in steps. Equal turns for its axes are phases too."""

    offset: int
    ends: list[int]
    """Of each phase, within the cycle."""
    greens: dict[int, list[int]]
    """For each link into it and each phase, a bit for each exit that has green."""
    is_by_turn: bool
    """Whether it has the network's own `phases`."""


Timing = tuple[int, int] | Literal["none", "adaptive"]
"""The cycle and the all-red time of fixed signals, or what there is in their place."""


def timing_of(scenario: Any) -> Timing:
    if scenario.signals == "fixed":
        return scenario.cycle, scenario.all_red
    return "none" if scenario.signals == "none" else "adaptive"


def signals_of(scenario: Any) -> dict[int, Signal]:
    return signals_for(layout_of(scenario), timing_of(scenario))


def has_cycles_by_axis(scenario: Any) -> bool:
    return any(not signal.is_by_turn for signal in signals_of(scenario).values())


@lru_cache(maxsize=64)
def signals_for(layout: Layout, timing: Timing) -> dict[int, Signal]:
    """The fixed plans, by junction."""
    if isinstance(timing, str):
        return {}
    topology, signals = layout.topology, {}
    for junction, control in enumerate(topology.junctions["control"]):
        offset = rounded(topology.junctions["offset"][junction] / layout.seconds_per_step)
        if junction in topology.phases:
            signals[junction] = Signal(offset, *_by_turn(layout, junction), is_by_turn=True)
        elif control == "signal" and layout.axes[junction] > 1:
            plan = _by_axis(layout, junction, *timing)
            signals[junction] = Signal(offset, *plan, is_by_turn=False)
    return signals


def _by_turn(layout: Layout, junction: int) -> tuple[list[int], dict[int, list[int]]]:
    topology, seconds = layout.topology, layout.seconds_per_step
    phases = [each for each in topology.phases[junction] if rounded(each.seconds / seconds)]
    if never := topology.never_green(junction, phases) or ("" if phases else "no phase is left"):
        cause = f"with seconds_per_step = {seconds:g}, phases shorter than half a step are dropped"
        raise InputError(f"{cause}, and {never}", "seconds_per_step", "network")
    greens = {
        link: [
            sum(
                ((link, exit.link) in phase.green) << n
                for n, exit in enumerate(topology.exits[link])
            )
            for phase in phases
        ]
        for link in topology.arriving[junction]
    }
    return list(accumulate(rounded(phase.seconds / seconds) for phase in phases)), greens


def _by_axis(
    layout: Layout, junction: int, cycle: int, all_red: int
) -> tuple[list[int], dict[int, list[int]]]:
    """Phase 2a is the green of axis a, and the next one is the all-red time after it."""
    axes = layout.axes[junction]
    if cycle // axes <= all_red:
        raise InputError(
            f"cycle = {cycle} and all_red = {all_red} leave no green time for one of the {axes} "
            f"axes of the junction {layout.topology.junction_name(junction)}",
            "cycle",
            "all_red",
        )
    ends = [(axis + 1) * cycle // axes - red for axis in range(axes) for red in (all_red, 0)]
    greens = {
        link: [ALL_GREEN * (phase == 2 * layout.axis[link]) for phase in range(2 * axes)]
        for link in layout.topology.arriving[junction]
    }
    return ends, greens
