"""The loop over the days: drive, remember, and plan again."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bml_od.compiled.machine import require_room
from bml_od.compiled.threads import Checkpoint
from bml_od.messages.notes import counted
from bml_od.network.commuting.commuters import Commuters
from bml_od.network.commuting.day import run_day
from bml_od.network.commuting.link_times import LinkTimes
from bml_od.network.commuting.options import Learning, last_step
from bml_od.network.commuting.results import SETTLED_GAP
from bml_od.network.commuting.trips import as_single_trips
from bml_od.network.scenario.settings import Scenario
from bml_od.traffic.run_length import RunLength

_DAYS_TO_SETTLE = 3
_CHANCE_IF_STRANDED = 0.5
_BYTES_PER_TRIP_AND_DAY = 1000  # the model caches each day's schedule


class Lesson(NamedTuple):
    row: dict[str, Any]
    scenario: Scenario
    """As it was driven on that day."""
    notes: list[str]


def days_of(
    given: Scenario, length: RunLength, learning: Learning, kinds: list[int], checkpoint: Checkpoint
) -> Iterator[Lesson]:
    steps = length.measured().stop
    link_times = LinkTimes(given, learning.interval, last_step(given, length))
    single, notes = as_single_trips(given, steps, checkpoint)
    size = _BYTES_PER_TRIP_AND_DAY * len(single.trips) * learning.days
    require_room(size, "the routes of all days", "Use fewer days, and then start from their routes")
    commuters, rerouted = Commuters(single, steps, kinds, learning.commuter_share, checkpoint), 0
    for number in range(learning.days):
        scenario = commuters.scenario()
        day = run_day(scenario, length, commuters.ids, checkpoint)
        # Ever fewer plan again, or else the same crowd would swing between two routes for ever.
        chances = np.where(day.stranded, _CHANCE_IF_STRANDED, 1 / (number + 3))
        times, stranded = link_times.of_the_day(day.stays), int(day.stranded.sum())
        gap, better = commuters.reconsider(times, learning.interval, chances)
        row = {"day": number, **day.result.to_dict(), "gap": math.nan if stranded else gap}
        row |= {"rerouted": rerouted, "stranded": stranded}
        yield Lesson(row, scenario, notes + day.caveats)
        commuters.follow(better)
        rerouted = len(better)


def on_the_gap(days: list[dict[str, Any]]) -> Iterator[str]:
    last = days[-_DAYS_TO_SETTLE:]
    when = f"the last {len(last)} days" if last[1:] else "the only day"
    if stranded := max(day["stranded"] for day in last):
        yield (
            f"The gap has not settled: it is unknown, since up to {counted(stranded, 'commuter')} "
            f"never arrived on {when}. Look for a lock (first_lock_step), a blocked link, or more "
            "demand than the streets can carry."
        )
    elif (gap := max(day["gap"] for day in last)) >= SETTLED_GAP:
        yield (
            f"The gap has not settled under {100 * SETTLED_GAP:g} %: it reached {100 * gap:.1f} % "
            f"on {when}. These routes are not an equilibrium; try more days."
        )
