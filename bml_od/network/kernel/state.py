"""The kernel's data. Runs share `Streets` and `Ways`, which never change. `Traffic` is one run's.

The cells of all lanes are numbered through, link by link and lane by lane, and one bit says whether
a cell is taken. A vehicle has a *slot* in the arrays. No result depends on which.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.lanes import Words
from bml_od.compiled.memory import CACHE_LINE
from bml_od.compiled.references import by_reference

Records: TypeAlias = NDArray[Any]

NONE = -1
NEVER = 2**62
"""A time that does not come."""
ARRIVES, NO_TURN = 254, 255
"""In place of a first-ranked turn: on a destination link, and where there is no way."""
NO_WAY = 2**32 - 1
MOST_ROOM = 16
FROM_A_SEAT = 16
AXIS_BITS = 16
"""In a junction's count of seated vehicles."""
LONGEST_STANDSTILL = 2**31 - 1
ONE = 1 << 20
"""Relative trip times are added up in these units, since a sum of floats depends on its order."""


def _record(size: int | None = None, **fields: str) -> np.dtype[Any]:
    """From the names of each type."""
    names, kinds = zip(*((name, k) for k in fields for name in fields[k].split()), strict=True)
    layout: Any = {"names": names, "formats": kinds} | ({"itemsize": size} if size else {})
    record: np.dtype[Any] = np.dtype(layout, align=True)
    return record


LINK = _record(i4="start cells turns junction greens incident priority", u1="pace lanes exits axis")
"""`start` is its first cell. `turns`, `greens` and `incident` say where its rows start in those
arrays. `junction` is its target, and `priority` counts from 0. Under `phases`, nobody
gives way, so every `axis` is 0."""
STREET = _record(f8="east north length speed", i8="cost first_lane")
"""What is seldom needed of a link. `east` and `north` are its first bearing, as a unit vector."""
TURN = _record(i4="exit", i2="angle", u1="lanes", i1="side")
"""A link's are in the order of rule 4."""
JUNCTION = _record(f8="x y", i8="cycle offset", i4="phases arriving leaving")
"""Its position is in cells. `cycle` is 0 with no signal. The last three say where its rows start,
and a spare junction at the end says where they end."""
LIMIT = _record(i8="until", f8="headway")


@by_reference
class Streets(NamedTuple):
    links: Records
    details: Records
    turns: Records
    junctions: Records
    arriving: NDArray[np.int32]
    leaving: NDArray[np.int32]
    phase_ends: NDArray[np.int64]
    greens: NDArray[np.uint32]
    """For each link and phase, a bit for each turn that has green. From bit FROM_A_SEAT on, those
    that a vehicle in a seat may take."""
    limits: Records
    width: float
    height: float
    """Of a torus, in cells, or else 0."""


@by_reference
class Ways(NamedTuple):
    """By destination and link. With `turning`, there is one destination, which nobody reaches.

    A run with informed drivers has a table of its own, in which each destination has a second row,
    under the reported costs. An informed vehicle's `destination` is that row.
    """

    destinations: int
    first: NDArray[np.uint8]
    """The first-ranked turn at the end of the link."""
    way: NDArray[np.uint32]
    targets: NDArray[np.int32]
    """The junction of each destination, or NONE."""
    starts: NDArray[np.int64]
    """For each link, how many places before it a random trip can start on. Then all of them."""
    routes: NDArray[np.uint8]
    """The turns of the trips' own routes."""


@by_reference
class Constants(NamedTuple):
    seed: int
    slowdown: int
    """Out of 2³¹."""
    turning: float
    """Negative, if vehicles have destinations."""
    keep_clear: bool
    take_turns: bool
    respawn: bool
    lookahead: int
    detour_after: int
    share_bounds: tuple[float, ...]
    informs: bool
    """Whether link times are reported."""
    ask_drivers: int
    fill_ways: int
    advise_trips: int
    set_lights: int
    ask_signals: int
    """The addresses of those functions, if the run needs them."""
    rule_reads: int


VEHICLE = _record(
    2 * CACHE_LINE,  # and a junction needs only the first of them
    i4="link exit destination route entrance waited",
    u1="first serving admitted driver lane",
    i1="choice",
    u2="open",
    i8="refused odometer ranking started id due came",
    f8="free_time",
)
"""`entrance` is the cell of place 0 in its lane. `first` is its first-ranked turn, `exit` the link
that it leads to, and `serving` has a bit for each serving lane of that. `admitted` is the turn for
which it entered the seat. `route` is its position in the routes, or NONE. `refused` counts the
decisions in a row in which the first-ranked exit was not free, and `waited` the steps at the stop
line before the seat. `odometer` + its place is the trip's distance. `ranking` is 0 until
`ranked_turns` has been asked on this link. If link times are reported, `came` is when it came
onto it.

Within a step, `open` has a bit for each turn by which it may go, and `choice` is a turn or NONE."""
DECISION = _record(i8="rank", i4="slot link exit next", i2="move reach turn lane")
"""A vehicle that may pass the stop line or arrive, in this step. `reach` is its distance to the
seat, and `lane` the one that it would take in its `exit`. The higher `rank` goes first."""
ON_LINK = _record(i8="steps moves entered", i4="taken line first_trip last_trip", f8="last_slot")
"""`steps` and `moves` are complete only with those of the vehicles now on it. If trips wait to
enter, `taken` has a bit for each lane that is shut to them in this step. `line` starts a list of
decisions."""
AT_JUNCTION = _record(i8="seated best until phase")
"""`seated` counts each axis's vehicles in seats, in 16 bits each. `best` is the highest rank that
would enter in this step. The signal shows `phase` before the step `until`."""
TRIP = _record(i8="id depart", i4="origin end link destination route driver next")
"""`origin` and `end` are ends, as in scenario/ends.py. `link` is its first, or NONE if it has no
way or has entered. `driver` may be NONE, for the shares to decide."""
TALLY = _record(i8="moves steps trips relative_time door_to_door outside")
PROGRESS = _record(
    i8="time count due queues still last_arrival unroutable entered waited searched passages ended"
)
"""`count` is the vehicles present, `due` the trips that have joined a queue, and `still` the steps
since anything moved. `searched` counts the rows of ways that this step has worked out.
The last two are the lengths of the log."""
PASSAGE = _record(i8="id started link came")
ENDED = _record(i8="id started due ended distance driver", f8="relative_trip_time")


@by_reference
class Vehicles(NamedTuple):
    """By slot, with spare ones to fill a vector. All that a step along a link needs is in words."""

    cell: Words
    goal: Words
    """The seat of its lane, or on a destination link the last place."""
    speed: Words
    pace: Words
    standstill: Words
    tag: Words
    """The low bits of its id."""
    records: Records


@by_reference
class Lists(NamedTuple):
    """What one part of a step hands to the next. Each has room for all vehicles."""

    left: Words
    reached: Words
    """The cells before and after each move along a link."""
    at_the_end: Words
    """Entries, as in along.py."""
    slots: Words
    """For any list that one part makes and uses."""
    decisions: Records
    heap: NDArray[np.int64]


@by_reference
class Asking(NamedTuple):
    """What is needed to put a batch of questions to a driver rule."""

    call: Records
    exits: Records
    drivers: Records
    turns: NDArray[np.uint8]
    """Beside each of the `exits`."""
    slots: Words
    least: NDArray[np.float64]
    """Beside each of the `drivers`: its slot, and the least cost of its exits so far."""


@by_reference
class Search(NamedTuple):
    """What is needed to work out ways. A key is a link's cost, and below it the link."""

    ends: NDArray[np.int64]
    """For each row."""
    keys: NDArray[np.int64]
    """For each link, or NONE if it is closed."""
    feeders: NDArray[np.int64]
    """The keys of the open links that lead onto each link."""
    starts: NDArray[np.int64]
    """Where each link's feeders start."""
    heap: NDArray[np.int64]


PASSED = _record(i8="vehicles steps")


@by_reference
class Advice(NamedTuple):
    """For informed drivers. Its arrays are empty if there are none."""

    passed: Records
    """For each link, those that have gone on from it since the last report."""
    search: Search
    """Under the reported costs."""
    is_current: NDArray[np.bool_]
    """For each row of the ways, whether it follows the last report."""


SIGNAL = _record(
    f8="x y", i8="since counter", i4="junction choices choice forced lanes after_lanes", u1="wishes"
)
"""`choice` has green from the step `since` on, and until then the signal is changing. `counter` is
that of self-organising control. `forced` is the last choice that max-pressure took for max_green.
Its position is in metres, and its lanes are the rows from `lanes` to before `after_lanes`."""
SENSED_LANE = _record(i4="link start cells greens", u2="turns green", u1="lane")
"""A lane that goes on at a signal. So many `cells` are sensed, from the cell `start`. `greens` says
where its link's rows start in `Lights.choices`. `turns` has a bit for each turn of that link, and
`green` for each that the signal's choice serves, also while the signal changes to it."""
SENSED_LINK = _record(i4="lanes cells")
"""Where a link's sensed lanes start, and their `cells`. Both are 0 if it has none."""
CHANGES = _record(i8="wished overruled")


@by_reference
class Control(NamedTuple):
    """The settings of the same names. `kind` is the position of `signals` among its values."""

    kind: int
    all_red: int
    min_green: int
    max_green: int
    sensor_range: int
    patience: int
    platoon_tail: int
    decision_interval: int
    rule_reads: int
    needs_leaders: bool


@by_reference
class Lights(NamedTuple):
    """For signals that have no fixed plan. Its arrays are empty if there are none."""

    control: Control
    signals: Records
    lanes: Records
    links: Records
    choices: NDArray[np.uint32]
    """For each link that has sensed lanes and each choice, its greens."""
    greens: NDArray[np.uint32]
    """Those of the coming step. This run's `Streets.greens` is this array."""
    leaders: NDArray[np.int64]
    """For each lane, the place of its foremost vehicle, above a byte for its first-ranked turn."""
    pressures: NDArray[np.int64]
    """For each choice of the signal that is deciding."""
    call: Records
    crossings: Records
    """The questions to a signal rule."""
    memory: NDArray[np.float64]
    """Its numbers, signal after signal. It is empty if the rule keeps none."""
    changes: Records
    """How often that rule has ended a green, and how often max_green has."""


@by_reference
class Log(NamedTuple):
    """Each link that a trip has come onto, and each trip that has ended. Empty unless recording."""

    passages: Records
    ended: Records


@by_reference
class Traffic(NamedTuple):
    progress: Records
    taken: Words
    """The bitmap."""
    vehicles: Vehicles
    lists: Lists
    links: Records
    junctions: Records
    trips: Records
    """Those that wait, and those that will be due soon, in order."""
    queues: NDArray[np.int32]
    """The links at which trips wait."""
    finished: Records
    """A TALLY for each kind of driver."""
    asking: Asking
    advice: Advice
    lights: Lights
    log: Log
