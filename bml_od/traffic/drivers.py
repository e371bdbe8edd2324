"""The kinds of driver. Shares, measures, columns, colours and saved totals follow from KINDS."""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple

from bml_od.traffic.quantities import portion


class DriverKind(NamedTuple):
    name: str
    habit: str
    """For a legend."""
    colour: tuple[int, int, int]
    detours: bool
    """Whether it takes another exit when its first choice is full."""


# Saved states know a kind by its position, so a new one goes at the end.
KINDS = (
    DriverKind("static", "keeps its route", (245, 166, 35), detours=False),
    DriverKind("dynamic", "detours", (86, 180, 233), detours=True),
    DriverKind("informed", "avoids queues", (250, 250, 200), detours=True),
    DriverKind("custom", "follows your rule", (204, 121, 240), detours=True),
)
DRIVERS = tuple(kind.name for kind in KINDS)
STATIC, DYNAMIC, INFORMED, CUSTOM = range(4)
SHARES = {f"{name}_share": name for name in DRIVERS[1:]}
"""The setting for each kind but the first, which is whatever the others leave."""

Driver: Any = Literal[DRIVERS]


def share_bounds(scenario: Any) -> list[float]:
    """How far each kind reaches into a row of drivers: odd ones from its start, even from its end.

    So a small change in one share converts few drivers. Where two overlap, the earlier kind wins.
    """
    shares = [0.0, *(getattr(scenario, name, 0.0) for name in SHARES)]
    return [sum(shares[kind::-2]) for kind in range(len(KINDS))]


def drivers_of(scenario: Any, count: int) -> Any:
    """Each id's kind, as an array."""
    import numpy as np

    drivers = np.zeros(count, np.uint8)
    for kind, bound in reversed(list(enumerate(share_bounds(scenario)))):
        if bound:
            (drivers if kind % 2 else drivers[::-1])[: portion(bound, count)] = kind
    return drivers


def kinds_in_use(scenario: Any, present: Collection[str]) -> tuple[str, ...]:
    """The paper's two, and any other that is on the streets or may come."""
    coming = {name for share, name in SHARES.items() if getattr(scenario, share, 0)}
    wanted = {"static", "dynamic", *present, *coming, *(row.driver for row in scenario.demand)}
    return tuple(name for name in DRIVERS if name in wanted)
