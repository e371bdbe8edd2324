"""A scenario's signals as the search sees them, and the network that a plan gives."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from bml_od.network.graph.columns import by_column
from bml_od.network.graph.geometry import rounded
from bml_od.network.graph.network import Network, programs_of, topology_of, with_programs
from bml_od.network.graph.programs import Program, fits
from bml_od.network.graph.rows import index_of
from bml_od.network.scenario.ends import step_of
from bml_od.network.scenario.layout import signals_of
from bml_od.network.scenario.settings import Scenario
from bml_od.network.timing.phases import Kind, kinds_of


class Timing(NamedTuple):
    """Of one signal, in steps."""

    offset: int
    phases: tuple[int, ...]


Plan = tuple[Timing, ...]
"""For each signal."""


class TimedSignal(NamedTuple):
    """One signal. A program of SUMO can serve several junctions."""

    name: str
    junctions: list[int]
    given: Timing
    kinds: list[Kind]
    least: list[int]
    """The shortest that each phase may be, in steps."""
    program: Program | None


def with_phases(scenario: Scenario) -> Scenario:
    """With equal turns for axes written out as phases, since only those can have their own times.

    That changes who waits for whom in such a junction, so the two scenarios do not run alike.
    """
    topology, rows = topology_of(scenario.network), list[tuple[Any, ...]]()
    names = topology.links["link"]
    for junction, signal in signals_of(scenario).items():
        for number, (start, end) in enumerate(
            () if signal.is_by_turn else pairwise([0, *signal.ends])
        ):
            phase = f"{'all-red' if number % 2 else 'green'} {number // 2 + 1}"
            seconds = _seconds(end - start, scenario)
            links = [link for link, greens in signal.greens.items() if greens[number]]
            turns = [(names[link], names[e.link]) for link in links for e in topology.exits[link]]
            row = topology.junctions["junction"][junction], phase, seconds
            rows += [(*row, *turn) for turn in turns or [("", "")] if seconds]
    if not rows:
        return scenario
    given = topology.tables["phases"]
    phases = by_column(" ".join(given), [*zip(*given.values(), strict=True), *rows])
    return replace(scenario, network=_changed(scenario.network, phases=phases))


def timed_signals_of(scenario: Scenario, min_green: float) -> list[TimedSignal]:
    """All its signals must have phases."""
    topology, step = topology_of(scenario.network), scenario.seconds_per_step
    programs = (each for each in programs_of(scenario.network) if fits(each, topology))
    program_at = {name: program for program in programs for name in program.junctions}
    served: dict[Program | str, list[int]] = {}
    for junction in sorted(topology.phases):
        name = topology.junctions["junction"][junction]
        served.setdefault(program_at.get(name, name), []).append(junction)

    def signal(key: Program | str, junctions: list[int]) -> TimedSignal:
        name, program = (key, None) if isinstance(key, str) else (key.id, key)
        steps = tuple(rounded(phase.seconds / step) for phase in topology.phases[junctions[0]])
        offset = rounded(topology.junctions["offset"][junctions[0]] / step) % sum(steps)
        # The states of a NEMA program are made up by the reader, and do not say who yields.
        states = program.states if program and program.type != "NEMA" else ()
        kinds = kinds_of(topology, junctions, states)
        floors = program.min_seconds if program else [0] * len(steps)
        least = [
            min(own, max(step_of(max(min_green, floor), step), 1)) if kind == "green" else own
            for own, kind, floor in zip(steps, kinds, floors, strict=True)
        ]
        kinds = [kind if own else "clearance" for kind, own in zip(kinds, steps, strict=True)]
        return TimedSignal(name, junctions, Timing(offset, steps), kinds, least, program)

    return [signal(*each) for each in served.items()]


def network_with(plan: Plan, signals: list[TimedSignal], scenario: Scenario) -> Network:
    """A time that has not changed in steps keeps its seconds, with any fraction."""
    topology = topology_of(scenario.network)
    junctions, phases = dict(topology.junctions), dict(topology.tables["phases"])
    offsets, changes, names = list(junctions["offset"]), {}, phase_names(scenario.network)
    for timing, signal in zip(plan, signals, strict=True):
        for row in signal.junctions if timing != signal.given else ():
            offsets[row] = _seconds(timing.offset, scenario)
            for name, new, old in zip(names[row], timing.phases, signal.given.phases, strict=True):
                if new != old:
                    changes[row, name] = _seconds(new, scenario)
    keys = zip(_rows_of_phases(scenario.network), phases["phase"], strict=True)
    phases["seconds"] = list(map(changes.get, keys, phases["seconds"]))
    return _changed(scenario.network, junctions=junctions | {"offset": offsets}, phases=phases)


def phase_names(network: Network) -> dict[int, list[str]]:
    """In order, by junction."""
    names: dict[int, list[str]] = {}
    phases = topology_of(network).tables["phases"]["phase"]
    for row, name in dict.fromkeys(zip(_rows_of_phases(network), phases, strict=True)):
        names.setdefault(row, []).append(name)
    return names


def _rows_of_phases(network: Network) -> list[int]:
    """The junction of each row of that table."""
    topology = topology_of(network)
    names = topology.tables["phases"]["junction"]
    return [index_of(name, topology.junction_index, "junction") for name in names]


def _seconds(steps: int, scenario: Scenario) -> float:
    return round(steps * scenario.seconds_per_step, 9)


def _changed(network: Network, **tables: Any) -> Network:
    own = {name: dict(table) for name, table in topology_of(network).tables.items()}
    new = Network(**own | tables, side=network.side, period=network.period, credit=network.credit)  # type: ignore[arg-type]
    return with_programs(new, programs_of(network))
