"""The settings of the learning, and its limits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from bml_od.messages.errors import require, show, suggest
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario
from bml_od.settings.declaring import Checked, between
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.quantities import HOUR
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.settings import check_kind

MAX_DAYS, MAX_DAY_STEPS = 10_000, 1_000_000
MAX_TIMES = 20_000_000
"""Links × intervals."""
USUAL_COMMUTERS = ("static", "dynamic")


@dataclass(frozen=True, kw_only=True)
class Learning(Checked):
    days: Annotated[int, between(1, MAX_DAYS, "Days to simulate.")] = 20
    commuter_share: Annotated[
        float, between(0, 1, "Share of the drivers of those kinds who learn.")
    ] = 1.0
    interval: Annotated[
        int, between(1, MAX_DAY_STEPS, "Steps for which commuters remember one time per link.")
    ] = 300


def kinds_in(commuters: Any) -> list[int]:
    """As positions in DRIVERS."""
    is_a_list = isinstance(commuters, Iterable) and not isinstance(commuters, str)
    names = list(commuters) if is_a_list else [commuters]
    able = [name for name in DRIVERS if name != "informed"]
    for name in names:
        require(name != "informed", "commuters: informed drivers ignore routes, so cannot learn")
        hint = suggest(name, able) if isinstance(name, str) else "For a share, use commuter_share."
        require(name in able, f"commuters: {show(name)} is not a kind of driver. {hint}")
    return [DRIVERS.index(name) for name in names]


def last_step(scenario: Scenario, length: RunLength) -> int:
    """The latest end of a day. Late commuters get as long again to arrive, and at least an hour."""
    steps = length.measured().stop
    return steps + max(steps, min(round(HOUR / scenario.seconds_per_step), MAX_DAY_STEPS))


def check_commute(scenario: Scenario, length: RunLength, learning: Learning) -> None:
    check_kind(scenario, Scenario, "the network model")
    require(
        is_scheduled(scenario),
        "commuters make the same trips every day, but this scenario has random trips (density); "
        "give it demand or trips",
    )
    steps = length.measured().stop
    require(steps <= MAX_DAY_STEPS, f"a day has {steps:,} steps; the limit is {MAX_DAY_STEPS:,}")
    links = len(layout_of(scenario).cells)
    intervals = last_step(scenario, length) // learning.interval + 1
    require(
        links * intervals <= MAX_TIMES,
        f"{links:,} links × {intervals:,} intervals is over the limit of {MAX_TIMES:,}; "
        "use a longer interval, or fewer steps",
    )
