"""The model's tables, from a SUMO network."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any

from bml_od.messages.errors import InputError, blaming, show
from bml_od.messages.notes import counted
from bml_od.network.constants import MAX_EXITS, MAX_LANES
from bml_od.network.graph.columns import by_column
from bml_od.network.graph.geometry import Point, as_wkt
from bml_od.network.graph.network import Network, topology_of, with_programs
from bml_od.network.readers.reading import OSM_CREDIT, Reading, Report
from bml_od.network.readers.sumo import right_of_way
from bml_od.network.readers.sumo.config import Options
from bml_od.network.readers.sumo.net import Edge, Net
from bml_od.network.readers.sumo.projection import degrees_of, has_projection
from bml_od.network.readers.sumo.signals import Signals, Turns
from bml_od.network.readers.sumo.tally import add_counts
from bml_od.network.readers.sumo.values import on_one_line

DEAD_END = " (end)"
"""After a junction's id, it names where those edges end that have no way on. No id has a space."""
_SLOWEST, _FASTEST, _SHORTEST = 0.1, 400, 0.1


def reading_of(net: Net, side: str | None, options: Options) -> Reading:
    _check_references(net)
    report, signals = Report(), Signals(net, options)
    turns = _turns_of(net, signals, report)
    streets = _Streets(net, signals, turns)
    tables = (
        streets.junctions(report),
        by_column("link source target length lanes speed priority shape name", streets.links()),
        by_column("link exit lanes", streets.turns()),
        by_column("junction phase seconds link exit", signals.phases(turns)),
    )
    with blaming(net.path):
        chosen: Any = side or net.side
        network = Network(*tables, side=chosen, credit=OSM_CREDIT if net.is_from_osm else "")
    signals.report_to(report)
    net.unknown.report_to(report)
    _report_the_rest(net, network, report)
    return Reading(with_programs(network, signals.programs(topology_of(network))), report)


def _check_references(net: Net) -> None:
    for name, edge in net.edges.items():
        for end in {edge.source, edge.target} - net.junctions.keys():
            cause = f"the edge {show(name)} has the unknown junction {show(end)}"
            raise InputError(f"{net.path}: {cause}")
    for each in net.connections:
        if net.edges[each.edge].target != net.edges[each.exit].source:
            cause = f"{show(each.edge)} has a connection to {show(each.exit)}, but they do not meet"
            raise InputError(f"{net.path}: {cause}")


def _turns_of(net: Net, signals: Signals, report: Report) -> Turns:
    exits: dict[str, Turns] = {}
    for each in filter(signals.is_ever_green, net.connections):
        exits.setdefault(each.edge, {}).setdefault((each.edge, each.exit), []).append(each)
    turns = {turn: own[turn] for own in exits.values() for turn in list(own)[:MAX_EXITS]}
    every, green = {(c.edge, c.exit) for c in net.connections}, sum(map(len, exits.values()))
    reasons = {
        "with no green": len(every) - green,
        f"beyond the limit of {MAX_EXITS} for an edge": green - len(turns),
    }
    add_counts(report, "Dropped", "turn", reasons)
    return turns


class _Streets:
    def __init__(self, net: Net, signals: Signals, turns: Turns) -> None:
        self._net, self._signals, self._turns = net, signals, turns
        self._arrivals: dict[str, right_of_way.Arrivals] = {}
        """By junction, of the edges that have a way on."""
        for (edge, _), connections in turns.items():
            arrivals = self._arrivals.setdefault(net.edges[edge].target, {})
            arrivals.setdefault(edge, []).extend(connections)

    def junctions(self, report: Report) -> dict[str, list[Any]]:
        net, edges = self._net, self._net.edges
        sources = {edge.source for edge in edges.values()}
        targets = {edge.target for edge in edges.values()}
        ends = {self._target_of(name) for name in edges}
        rows = []
        for name, (position, type) in net.junctions.items():
            if name in self._arrivals:
                rows.append((name, *position, *self._control_of(name, type)))
            elif name in sources or name in targets:
                is_closed = name in sources and name in targets
                rows.append((name, *position, "zone" if is_closed else "priority", 0))
            if name + DEAD_END in ends:
                rows.append((name + DEAD_END, *position, "zone", 0))
        apart = sum(self._target_of(name) != edge.target for name, edge in edges.items())
        what = f"a dead end for {counted(apart, 'edge')} with no turn for cars at a junction"
        report.add("Kept", what, apart)
        table = by_column("junction x y control offset", rows)
        if net.location is not None and has_projection(net.location):
            degrees = degrees_of([row[1:3] for row in rows], net.location)
            table |= by_column("lon lat", degrees) if degrees else {}
            what = "longitude and latitude, since the projection is not understood"
            report.add("Dropped", what, not degrees)
        return table

    def links(self) -> Iterable[tuple[Any, ...]]:
        net, priorities = self._net, dict[str, int]()
        for junction, arrivals in self._arrivals.items():
            if not self._signals.plan_at(junction):
                type = net.junctions[junction].type
                priorities |= right_of_way.priorities(type, arrivals, net.edges)
        for name, edge in net.edges.items():
            connections = self._arrivals.get(edge.target, {}).get(name, ())
            inside = fmean(map(net.internal_length, connections)) if connections else 0
            yield (
                name,
                edge.source,
                self._target_of(name),
                max(round(edge.length + inside, 2), _SHORTEST),
                min(len(edge.lanes), MAX_LANES),
                min(max(round(edge.speed * 3.6, 1), _SLOWEST), _FASTEST),
                priorities.get(name, edge.priority),
                self._shape_of(edge),
                on_one_line(edge.name),
            )

    def turns(self) -> Iterable[tuple[str, str, str]]:
        for (edge, exit), connections in self._turns.items():
            numbers = self._net.edges[edge].lanes
            lanes = {min(numbers[each.lane], MAX_LANES - 1) for each in connections}
            yield edge, exit, " ".join(map(str, sorted(lanes)))

    def _target_of(self, name: str) -> str:
        """An edge with no way on needs its own end, or the model would give it every turn."""
        target = self._net.edges[name].target
        is_apart = target in self._arrivals and name not in self._arrivals[target]
        return target + DEAD_END * is_apart

    def _control_of(self, junction: str, type: str) -> tuple[str, float]:
        if plan := self._signals.plan_at(junction):
            return "signal", plan.offset
        return "free" if right_of_way.is_free(type, self._arrivals[junction]) else "priority", 0

    def _shape_of(self, edge: Edge) -> str:
        shape: list[Point] = edge.shape
        if self._net.junctions[edge.source].position == self._net.junctions[edge.target].position:
            shape = shape or edge.lane_shape
        return as_wkt(shape) if len(shape) > 1 else ""


def _report_the_rest(net: Net, network: Network, report: Report) -> None:
    edges = net.edges.values()
    wide = sum(len(edge.lanes) > MAX_LANES for edge in edges)
    report.add("Dropped", f"the lanes beyond {MAX_LANES} of {counted(wide, 'edge')}", wide)
    fast = sum(edge.speed * 3.6 > _FASTEST for edge in edges)
    report.add("Guessed", f"{_FASTEST} km/h for {counted(fast, 'faster edge')}", fast)
    parts = [counted(count, noun) for noun, count in sorted(net.left_out.items()) if count]
    report.add("Dropped", f"what cars may not use: {', '.join(parts)}", len(parts))
    what = f"the given side, {network.side}, although the network was built for the {net.side}"
    report.add("Kept", what, network.side != net.side)
