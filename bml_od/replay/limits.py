"""What is too large to send, or for a phone to hold."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bml_od.compiled.machine import require_room
from bml_od.messages.errors import require

MAX_POSITIONS, MAX_LINKS, MAX_FRAMES = 20_000_000, 100_000, 100_000
_TRIED_FROM = 2_000_000  # positions. Below this, an upper bound is good enough
_BYTES_PER_POSITION = 200  # at the peak, while the tables are made


class Size(NamedTuple):
    """Of a scenario."""

    links: int
    signals: int
    """Those whose state must be stored in every frame. Each counts as a vehicle."""
    most_vehicles: int | None
    """With a timetable of trips. Without one, their number never grows."""


def check_recordings(recordings: Sequence[Any]) -> None:
    sizes = [recording._size() for recording in recordings]
    frames = len(recordings[0].steps) // recordings[0].every
    remedy = "Record fewer steps, or raise `every`"
    _check_extent(sizes, frames, remedy)
    positions = sum(len(each.trajectories) for each in recordings)
    positions += frames * sum(size.signals for size in sizes)
    require(
        positions <= MAX_POSITIONS,
        f"this replay would hold {positions:,} positions; the limit is {MAX_POSITIONS:,}. {remedy}",
    )


def check_run(simulations: Sequence[Any], sizes: Sequence[Size], steps: int) -> None:
    """Before the simulations advance."""
    remedy = "or use record(steps, every=10).to_html(path) in Python"
    _check_extent(sizes, steps, f"Record fewer steps, {remedy}")
    signals = sum(size.signals for size in sizes)
    pairs = zip(simulations, sizes, strict=True)
    most = signals + sum(size.most_vehicles or each.census.present for each, size in pairs)
    positions, fitting = most * steps, MAX_POSITIONS // max(most, 1)
    if positions > _TRIED_FROM and any(size.most_vehicles for size in sizes):
        positions, fitting = _trial([each.copy() for each in simulations], signals, steps)
    require(
        positions <= MAX_POSITIONS,
        f"a replay of {steps:,} steps would hold more than {MAX_POSITIONS:,} positions, which is "
        f"the limit. Record at most {fitting:,} steps, {remedy}",
    )
    size = _BYTES_PER_POSITION * positions
    require_room(size, f"a replay of {steps:,} steps", "Record fewer steps")


def _check_extent(sizes: Sequence[Size], frames: int, remedy: str) -> None:
    links = max(size.links for size in sizes)
    require(
        links <= MAX_LINKS,
        f"this city has {links:,} links; the limit for a replay is {MAX_LINKS:,}. Use a smaller "
        "city, or record a GIF",
    )
    require(
        frames <= MAX_FRAMES,
        f"this replay would have {frames:,} frames; the limit is {MAX_FRAMES:,}. {remedy}",
    )


def _trial(copies: Sequence[Any], signals: int, steps: int) -> tuple[int, int]:
    """Only a run tells how full a timetable makes the streets.

    Returns the positions until it stopped, and the steps that are within the limit.
    """
    positions = 0
    for done in range(steps):
        for copy in copies:
            copy.step()
        positions += signals + sum(copy.census.present for copy in copies)
        if positions > MAX_POSITIONS:
            return positions, done
    return positions, steps
