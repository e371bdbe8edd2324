"""Which phases of a signal the search may change."""

from typing import Literal

from bml_od.network.graph.geometry import turn_angle
from bml_od.network.graph.topology import SignalPhase, Topology

Kind = Literal["green", "protected", "clearance"]
"""A green may change freely, a protected turn may only grow, and a clearance keeps its time."""

_AMBERS = "yYu"
_ACROSS, _ONCOMING = -30, 135  # degrees


def kinds_of(topology: Topology, junctions: list[int], states: tuple[str, ...]) -> list[Kind]:
    """For junctions that share a plan. `states` are SUMO's, or empty if they are not known."""
    phases = [
        SignalPhase(parts[0].seconds, set().union(*(part.green for part in parts)))
        for parts in zip(*(topology.phases[junction] for junction in junctions), strict=True)
    ]

    def kind_of(number: int, phase: SignalPhase) -> Kind:
        if not phase.green or (states and _is_amber(states[number])):
            return "clearance"
        if states and _gives_priority(states[number], states):
            return "protected"
        if _is_part_of(phase, phases[number - 1]):  # some turns have stopped, and none has started
            return "clearance"
        return "protected" if not states and _seems_protected(topology, phase, phases) else "green"

    return [kind_of(number, phase) for number, phase in enumerate(phases)]


def _is_amber(state: str) -> bool:
    return any(light in state for light in _AMBERS)


def _gives_priority(state: str, states: tuple[str, ...]) -> bool:
    """Whether a turn has the right of way in this state, and must yield in another."""
    return any(("G", "g") in zip(state, other, strict=False) for other in set(states))


def _is_part_of(phase: SignalPhase, other: SignalPhase) -> bool:
    is_shorter = phase.seconds < other.seconds
    return phase.green < other.green or (phase.green == other.green and is_shorter)


def _seems_protected(topology: Topology, phase: SignalPhase, phases: list[SignalPhase]) -> bool:
    """Tables do not say who yields. So this goes by what else has green, and by the bearings."""
    unopposed = phase.green - _opposed(topology, phase)
    return any(
        phase.green < other.green or unopposed & _opposed(topology, other) for other in phases
    )


def _opposed(topology: Topology, phase: SignalPhase) -> set[tuple[int, int]]:
    """Its turns across the path of oncoming traffic that has green too."""
    angles = {turn: topology.exits[turn[0]][topology.turn_to(*turn)].angle for turn in phase.green}
    ahead = {link for (link, _), angle in angles.items() if abs(angle) < -_ACROSS}

    def faces(link: int, other: int) -> bool:
        bearings = topology.last_bearing[link], topology.last_bearing[other]
        return abs(turn_angle(*bearings, topology.side)) > _ONCOMING

    across = (turn for turn, angle in angles.items() if angle <= _ACROSS)
    return {turn for turn in across if any(faces(turn[0], other) for other in ahead)}
