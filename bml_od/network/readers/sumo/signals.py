"""The signals' plans, junction by junction."""

from collections import Counter
from typing import Any

from bml_od.messages.errors import InputError
from bml_od.messages.notes import counted
from bml_od.network.graph.programs import Program, greens_digest
from bml_od.network.graph.rows import MAX_TURNS
from bml_od.network.graph.topology import Topology
from bml_od.network.readers.reading import Report
from bml_od.network.readers.sumo.config import Options
from bml_od.network.readers.sumo.net import Connection, Net
from bml_od.network.readers.sumo.programs import Plan
from bml_od.network.readers.sumo.tally import add_counts

Turns = dict[tuple[str, str], list[Connection]]
"""The connections from a link to an exit, lane by lane."""


class Signals:
    def __init__(self, net: Net, options: Options) -> None:
        self._net, self._begin = net, options.begin
        self._signal_at: dict[str, str] = {}
        for each in net.connections:
            if each.signal:
                self._signal_at.setdefault(self._junction_of(each), each.signal)
        self._plans = {
            signal: plan
            for signal in dict.fromkeys(self._signal_at.values())
            if not options.are_signals_off and (plan := net.programs.plan_of(signal, options.begin))
        }
        self._greens: dict[tuple[str, int], list[int]] = {}
        self._rows = 0

    def plan_at(self, junction: str) -> Plan | None:
        return self._plans.get(self._signal_at.get(junction, ""))

    def is_ever_green(self, connection: Connection) -> bool:
        plan = self.plan_at(self._junction_of(connection))
        return plan is None or bool(self._green_phases(connection, plan))

    def phases(self, turns: Turns) -> list[tuple[Any, ...]]:
        """Rows of that table. A turn is green while any of its lanes is."""
        green: dict[str, dict[int, list[tuple[str, str]]]] = {}
        for turn, connections in turns.items():
            if plan := self.plan_at(junction := self._junction_of(connections[0])):
                for number in {n for each in connections for n in self._green_phases(each, plan)}:
                    green.setdefault(junction, {}).setdefault(number, []).append(turn)
                self._count_rows(len(plan.phases))
        return [
            (junction, str(number), phase.seconds, *turn)
            for junction, by_phase in green.items()
            for number, phase in enumerate(self._plans[self._signal_at[junction]].phases)
            for turn in by_phase.get(number, [("", "")])
        ]

    def programs(self, topology: Topology) -> tuple[Program, ...]:
        """For the network whose phases these are."""
        served: dict[str, list[str]] = {}
        for junction, signal in self._signal_at.items():
            if topology.junction_index.get(junction) in topology.phases:
                served.setdefault(signal, []).append(junction)
        return tuple(
            Program(
                signal,
                plan.logic.get("type", "static"),
                self._begin,
                tuple(junctions),
                tuple(phase.state for phase in plan.phases),
                tuple(phase.min_seconds for phase in plan.phases),
                greens_digest(topology, junctions),
            )
            for signal, plan in self._plans.items()
            if (junctions := served.get(signal))
        )

    def report_to(self, report: Report) -> None:
        plans = self._plans.values()
        adaptive = sum(plan.is_adaptive for plan in plans)
        report.add("Guessed", f"fixed times for {counted(adaptive, 'actuated program')}", adaptive)
        uneven = sum(any(phase.seconds % 1 for phase in plan.phases) for plan in plans)
        what = f"whole steps for the fractions of a second in {counted(uneven, 'signal program')}"
        report.add("Guessed", what, uneven)
        switched = len(self._net.programs.switched.keys() & self._plans)
        what = f"the later changes of program (WAUT) of {counted(switched, 'signal')}"
        report.add("Dropped", what, switched)
        add_counts(
            report, "Dropped", "signal program", self._net.programs.unused(self._net.signals)
        )
        strays = self._net.programs.unused_switches(self._net.signals)
        what = f"{counted(strays, 'wautJunction')} with an unknown signal or WAUT"
        report.add("Dropped", what, strays)
        off = Counter(
            "level crossing" if self._net.junctions[at].type.startswith("rail") else "junction"
            for at in self._signal_at
            if not self.plan_at(at)
        )
        places = " and ".join(counted(count, noun) for noun, count in off.items())
        report.add(
            "Guessed", f"priority rules at {places} with no signal program running", len(off)
        )

    def _junction_of(self, connection: Connection) -> str:
        return self._net.edges[connection.edge].target

    def _green_phases(self, connection: Connection, plan: Plan) -> list[int]:
        """A connection that this plan does not control is always green."""
        signal = self._signal_at[self._junction_of(connection)]
        index = connection.link_index if connection.signal == signal else -1
        if (signal, index) not in self._greens:
            if any(len(phase.state) <= index for phase in plan.phases):
                raise plan.logic.fault(f"a state is too short for linkIndex = {index}")
            self._greens[signal, index] = [
                n for n, phase in enumerate(plan.phases) if index < 0 or phase.is_green(index)
            ]
        return self._greens[signal, index]

    def _count_rows(self, rows: int) -> None:
        self._rows += rows
        if self._rows > MAX_TURNS:
            limit = f"the limit is {MAX_TURNS:,} turns × phases"
            raise InputError(f"{self._net.path}: the signal programs are too large; {limit}")
