"""Notes on runs whose numbers are right, but easily misread. Each reads alike in every run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from bml_od.messages.notes import note
from bml_od.traffic.measures import Result
from bml_od.traffic.quantities import HOUR

NOT_GRIDLOCK = "That does not count as gridlock, since a closure may be lifted."
ALL_ENDED = "Every trip ended before the measured steps, and none respawns."
# The wait outside is long from this share of all the time spent, and so many steps a vehicle.
_SHARE_OUTSIDE, _LONG_WAIT = 0.2, 10
_SHARE_OVERRULED = 0.1


def on_the_wait_outside(
    scenario: Any, lane_cells: int, steps: int, result: Result
) -> Iterator[str]:
    if result.phase == "free" and result.mean_speed:
        inside = result.flow / result.mean_speed * lane_cells * steps
        outside = result.vehicle_hours * HOUR / scenario.seconds_per_step - inside
        vehicles = result.throughput * steps + result.waiting
        if outside > max(_SHARE_OUTSIDE * (inside + outside), _LONG_WAIT * vehicles):
            yield (
                'The phase "free" describes only the streets, and vehicles wait long outside to '
                "enter them. Judge the run by vehicle_hours, which counts that time."
            )


def on_a_signal_rule(changes: Any) -> Iterator[str]:
    """`changes` counts those that the rule "wished", and those in which it was "overruled"."""
    if changes["overruled"] > _SHARE_OVERRULED * (changes["wished"] + changes["overruled"]):
        yield (
            "max_green ended more than a tenth of the greens, while the signal rule asked to keep "
            "them. Raise max_green to let the rule decide."
        )


def on_custom_drivers(result: Result) -> Iterator[str]:
    is_unexplained = result.first_lock_step is None or not result.flow
    if result.phase == "global-jam" and is_unexplained and result.gridlock_step is None:
        yield (
            "Traffic has almost stopped. A rule may change its mind, so custom drivers who could "
            "move count as neither locked nor gridlocked; use the phase or the throughput."
        )


def missed_rows(scenario: Any, start: int, measured: range, is_whole: bool) -> Iterator[str]:
    """If the demand, or the incidents, all lie outside the measured steps of a run from `start`.

    Unless the run `is_whole`, later steps may yet meet those that are still to come.
    """
    tables: dict[str, Iterable[Any]] = {
        "demand": (row for row in scenario.demand if row.rate),
        "incidents": scenario.incidents,
    }
    for name, rows in tables.items():
        windows = [(row.start, row.end or math.inf) for row in rows]
        if any(first < measured.stop and end > measured.start for first, end in windows):
            continue
        if any(start < end <= measured.start for _, end in windows):
            yield f"No row of the {name} is active in the measured steps; shorten the warm-up."
        elif is_whole and any(first >= measured.stop for first, _ in windows):
            yield f"The run ends before the {name} would start; give it more steps."
    if trips := getattr(scenario, "trips", ()):
        first, last = (seconds / scenario.seconds_per_step for seconds in _span_of(trips))
        if is_whole and last > measured.stop:
            yield (
                f"The trips depart from step {first:,.0f} to step {last:,.0f}, but the run ends at "
                f"step {measured.stop:,}; give it more steps."
            )


@lru_cache(maxsize=16)
def _span_of(trips: Any) -> tuple[float, float]:
    return min(row.depart for row in trips), max(row.depart for row in trips)


def note_missed_by_all(points: Sequence[Any]) -> None:
    """For the points of a sweep."""

    def missed_at(point: Any) -> list[str]:
        return list(missed_rows(point.scenario, 0, point.length.measured(), is_whole=True))

    for text in missed_at(points[0]):
        if all(text in missed_at(point) for point in points):
            note(text)
