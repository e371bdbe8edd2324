"""What users' rules see on a network, and seeded examples of it on which to try them."""

from functools import lru_cache
from random import Random
from typing import NamedTuple

from bml_od.network.constants import COST_OF_A_STEP
from bml_od.network.scenario.choices import choices_for
from bml_od.network.scenario.layout import Layout
from bml_od.rules.memory import FRESH, Memory
from bml_od.rules.rule import Role

_COUNT, _LATEST, _LONGEST_TRIP, _LONGEST_WAY, _LONGEST_GREEN = 300, 10_000, 3000, 1000, 200
_STRAIGHT_ON = 45


# Each has the name of the rule's argument, by which messages call it.
class exit(NamedTuple):
    rank: int
    turn: int
    way: int
    vehicles: int
    free: bool
    random: float
    random_once: float
    link: int
    length: float
    lanes: int
    speed: float


class driver(NamedTuple):
    id: int
    link: int
    waited: int
    time: int
    trip_time: int
    random: float


class crossing(NamedTuple):
    junction: int
    x: float
    y: float
    time: int
    axis: int
    choices: int
    age: int
    on_green: int
    on_red: int
    queued_green: int
    queued_red: int
    beyond_green: int
    beyond_red: int
    random: float
    memory: Memory


def turn_of(angle: int, side: str) -> int:
    """0 for straight on, 1 for left and −1 for right."""
    return 0 if abs(angle) < _STRAIGHT_ON else 1 if (angle > 0) == (side == "left") else -1


class Extent(NamedTuple):
    """How far the values go in a scenario. A rule's tables need go no further."""

    layout: Layout
    vehicles: int
    min_green: int = 1


def _any_extent() -> Extent:
    from bml_od.network.graph.grid import grid

    return Extent(Layout(grid(6, 6), 7.5, 1.0), 10_000_000)


@lru_cache(maxsize=16)
def _driver_decisions(extent: Extent | None) -> list[tuple[exit, driver]]:
    rng, decisions = Random(0), list[tuple[exit, driver]]()
    layout, vehicles, _ = extent or _any_extent()
    topology, table = layout.topology, layout.topology.links
    approaches = [link for link, exits in enumerate(topology.exits) if exits]
    while approaches and len(decisions) < _COUNT:
        link, time, way = (
            rng.choice(approaches),
            rng.randrange(_LATEST),
            rng.randrange(_LONGEST_WAY),
        )
        trip_time = rng.randint(0, min(time, _LONGEST_TRIP))
        waited = int((trip_time + 1) ** rng.random()) - 1
        asker = driver(rng.randrange(vehicles), link, waited, time, trip_time, rng.random())
        for rank, (onto, angle, _) in enumerate(topology.exits[link]):
            way += layout.cost[onto] // COST_OF_A_STEP
            is_free, count = rng.random() < 0.6, rng.randrange(layout.cells[onto] - 1)
            seen = rank, turn_of(angle, topology.side), way, count + (not is_free), is_free
            street = (table[name][onto] for name in ("length", "lanes", "speed"))
            decisions.append((exit(*seen, rng.random(), rng.random(), onto, *street), asker))
    return decisions


@lru_cache(maxsize=16)
def _signal_decisions(extent: Extent | None) -> list[tuple[crossing]]:
    rng, decisions = Random(0), list[tuple[crossing]]()
    layout, _, min_green = extent or _any_extent()
    signals = [each for each in choices_for(layout).items() if each[1].size > 1]
    while signals and len(decisions) < _COUNT:
        junction, choices = rng.choice(signals)
        x, y = (layout.topology.junctions[name][junction] for name in "xy")
        age = min_green + int(_LONGEST_GREEN ** rng.random()) - 1
        when = age + rng.randrange(_LATEST), rng.randrange(choices.size), choices.size, age
        most = sum(layout.cells[link] - 1 for link, _ in choices.lanes) // choices.size
        on, beyond = ([int((most + 2) ** rng.random()) - 1 for _ in "gr"] for _ in range(2))
        queued = [rng.randint(0, count) for count in on]
        values = junction, x, y, *when, *on, *queued, *beyond
        decisions.append((crossing._make([*values, rng.random(), FRESH]),))
    return decisions


DRIVER_RULE = Role("driver_rule", (exit, driver), _driver_decisions, " on a network")
SIGNAL_RULE = Role("signal_rule", (crossing,), _signal_decisions, " on a network")
