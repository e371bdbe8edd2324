"""What a controller can choose from at each signal."""

from functools import lru_cache
from typing import Any, NamedTuple

from bml_od.network.scenario.layout import Layout, Signal, layout_of, signals_for


class Choices(NamedTuple):
    """One signal's axes, or those of its phases whose turns are not all green in another too."""

    size: int
    """How many there are."""
    greens: dict[int, list[int]]
    """For each link that goes on at the junction and each choice, a bit for each green turn."""
    lanes: list[tuple[int, int]]
    """The lanes of those links, each as its link and its number."""
    is_by_turn: bool
    """Whether they come from the network's own `phases`."""
    of_phase: list[int]
    """For each phase of the fixed plan, the choice that has the same turns, or −1."""

    def turns(self, layout: Layout) -> list[list[tuple[str, str]]]:
        """For each choice, its green turns by the names of their links."""
        names, exits = layout.topology.links["link"], layout.topology.exits
        return [
            [
                (names[link], names[exit.link])
                for link, greens in self.greens.items()
                for turn, exit in enumerate(exits[link])
                if greens[choice] >> turn & 1
            ]
            for choice in range(self.size)
        ]


def choices_of(scenario: Any) -> dict[int, Choices]:
    return {} if scenario.signals == "none" else choices_for(layout_of(scenario))


@lru_cache(maxsize=16)
def choices_for(layout: Layout) -> dict[int, Choices]:
    """By junction, in the order of their table."""
    plans = signals_for(layout, (max(layout.axes), 0))  # any timing that serves every axis
    return {junction: _choices(layout, plan) for junction, plan in plans.items()}


def _choices(layout: Layout, plan: Signal) -> Choices:
    exits = layout.topology.exits
    turns = {link: (1 << len(exits[link])) - 1 for link in sorted(plan.greens) if exits[link]}
    phases = [
        tuple(plan.greens[link][phase] & turns[link] for link in turns)
        for phase in range(len(plan.ends))
    ]
    if plan.is_by_turn:
        kinds = dict.fromkeys(phases)
        chosen = [one for one in kinds if sum(_covers(other, one) for other in kinds) == 1]
        numbers = {choice: number for number, choice in enumerate(chosen)}
        of_phase = [numbers.get(phase, -1) for phase in phases]
    else:
        chosen = phases[::2]
        of_phase = [number for axis in range(len(chosen)) for number in (axis, -1)]
    greens = {link: [choice[at] for choice in chosen] for at, link in enumerate(turns)}
    lanes = [(link, lane) for link in turns for lane in range(layout.lanes[link])]
    return Choices(len(chosen), greens, lanes, plan.is_by_turn, of_phase)


def _covers(phase: tuple[int, ...], other: tuple[int, ...]) -> bool:
    return all(green | more == green for green, more in zip(phase, other, strict=True))
