"""The kernel's state for all that goes beyond the paper.

Where a scenario uses none of it, `Traffic.features` is None. numba then compiles a kernel of its
own, from which it drops each branch on `features is None`, so the plain lattice pays nothing.
That works only where `features` is an argument of the function that tests it.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import passed_whole
from bml_od.compiled.lanes import Words

Records: TypeAlias = NDArray[Any]

NO_SIGNALS, FIXED, ACTUATED, MAX_PRESSURE, SELF_ORGANISING, MANUAL, BY_RULE = range(7)
"""In the order of the setting's words."""


@passed_whole
class Lights(NamedTuple):
    """The arrays have a word a crossing."""

    control: int
    in_unison: bool
    """Whether all crossings always show the same, as in the paper."""
    min_green: int
    max_green: int
    sensor_range: int
    patience: int
    platoon_tail: int
    interval: int
    oldest: int
    """Where `age` stops counting."""
    offset: Words
    unsignalled: Words
    """A mask."""
    north_south: Words
    """A mask: that axis has the green, or gets it after the all-red time."""
    age: Words
    """Signed: the steps for which it has had green, and below 0 during the all-red time."""
    waited: Words
    """Vehicle-steps on red."""
    counts: Words
    """Scratch space, laid out as `entrance_index` says."""
    wishes: Words
    """Scratch space. A mask: the user's rule requests a change."""


@passed_whole
class Information(NamedTuple):
    """What informed drivers know."""

    interval: int
    """0 if there are none."""
    weight: float
    links: int
    counts: Words
    """Per link: its vehicles at the last update."""
    onward: Words
    """Per link: the next that they count. A closed one leads to itself."""


@passed_whole
class Streets(NamedTuple):
    """A street plan. Never written, so runs share it. kernel/ways.py explains its *goals*."""

    has_walls: bool
    spacing: int
    columns: int
    last_x: int
    last_y: int
    corners: Records
    """Per crossing: its x and y."""
    blocks: Records
    """Per x or y: the road at or below it, and how far past that it lies. Both spare divisions."""
    lanes: NDArray[np.uint8]
    """Per goal: 0 if it is closed. A stretch has a bit for each open link, east or north first."""
    stretches: Words
    """The goals of those that are open."""
    ways: NDArray[np.uint16]
    """[goal, 4 × crossing + the heading of an exit]. A large city with walls alone has none."""


LIMIT = np.dtype([("until", np.int64), ("headway", np.float64)])
"""A place's limits stand one after another, and cover all time."""
UNLIMITED, BLOCKED = 0.0, np.inf
"""Headways."""

SITE = np.dtype(
    [
        *((name, np.int64) for name in ("cell", "count", "was_empty")),
        ("limit", np.int64),  # the index of the one in force; for a detector, 0
        ("due", np.float64),  # when it next lets a vehicle in
        ("headway", np.float64),  # the one by which that was worked out
    ]
)
"""A place that has incidents, or one lane of a detector."""

SOURCE = np.dtype(
    [
        *((name, np.int64) for name in ("row", "start", "end", "driver", "ends_origin")),
        *((name, np.int64) for name in ("cell", "reach", "ahead", "left", "shortest_way")),
        ("rate", np.float64),  # in 3,600 steps
        ("lead", np.float64),  # the headways before its first vehicle, with even arrivals
        ("generated", np.int64),
        ("next", np.float64),  # when the next vehicle comes
        ("entered", np.int64),
        ("first", np.float64),  # when the first that has not entered came, or will come
        ("waited", np.int64),  # the steps outside, of those that have entered
    ]
)
"""A period of the demand. Those of one origin stand together."""
BY_THE_SHARES = -1

OUTSIDE = np.dtype(
    [
        ("waiting", np.int64),  # the vehicles that are there now
        ("steps", np.int64),  # the vehicle-steps that have been spent there
        ("delay", np.int64),  # what those add to the times of the trips that have ended
        ("untimed", np.int64),  # the trips that ended with an UNKNOWN wait, and so have no time
    ]
)
"""The queues at the origins, for one kind of driver."""


@passed_whole
class Sources(NamedTuple):
    poisson: bool
    share_bounds: tuple[float, ...]
    rows: Records
    in_use: NDArray[np.uint8]
    """Per id."""
    next_id: NDArray[np.int64]
    waits: NDArray[np.int64]
    """Per id: the steps that it spent outside, or UNKNOWN."""
    outside: Records
    """An OUTSIDE for each kind of driver."""


PLUGINS = np.dtype(
    [
        *((name, np.int64) for name in ("drivers", "signals", "streets", "advice")),
        ("held", np.int64),  # the drivers that were asked in this step
        ("wished", np.int64),  # the greens that a signal rule has ended
        ("overruled", np.int64),  # and those that `max_green` has ended against the rule
    ]
)
"""The address of each plug-in, or 0 if it is not in use; and what they count."""

OF_DRIVERS, OF_SIGNALS = range(2)
READS = (
    {"x", "y"},
    {"random"},
    {"dx", "dy"},
    {"turn", "heading", "free"},
    {"way"},
    {"vehicles"},
    {"queued_green", "queued_red"},
    {"beyond_green", "beyond_red"},
    {"random_once"},
)
POSITION, RANDOM, OFFSET, DIRECTION, WAY, VEHICLES, QUEUED, BEYOND, RANDOM_ONCE = (
    1 << bit for bit in range(len(READS))
)


@passed_whole
class OwnRules(NamedTuple):
    """Those that the user wrote."""

    calls: Records
    """A CALL, OF_DRIVERS and OF_SIGNALS."""
    drivers_read: int
    signals_read: int
    """Bits for the groups in READS. What a rule does not read need not be worked out."""
    standing_since: Words
    """Per link, for its stop line and then for its seat: the time minus the steps spent waiting."""
    memory: NDArray[np.float64]
    """The signal rule's numbers, crossing after crossing. It is empty if the rule uses none."""
    # The rest is scratch space for the questions.
    exits: Records
    drivers: Records
    crossings: Records


@passed_whole
class Features(NamedTuple):
    seed: int
    slowdown: int
    """Its chance, out of 2³¹."""
    yields: bool
    lights: Lights
    information: Information
    sites: Records
    limits: Records
    closed: Words
    """Scratch space. Per cell, a mask: no vehicle may come onto it in this step."""
    sources: Sources
    streets: Streets
    own_rules: OwnRules
    plugins: Records
    """One PLUGINS record."""
