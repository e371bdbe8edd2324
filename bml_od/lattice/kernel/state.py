"""What the kernel knows of a run: its rules, its vehicles and its lists."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import inlined, passed_whole
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    count_nonzero,
    gather,
    gather_pairs,
    load,
    packed,
    splat,
    store,
)
from bml_od.compiled.memory import aligned_zeros, words_of
from bml_od.lattice.kernel.features.state import Features, Records, Streets
from bml_od.lattice.kernel.layout import BLOCK, Topology
from bml_od.lattice.scenario.derived import east_west_steps, resolved
from bml_od.lattice.scenario.settings import Scenario
from bml_od.traffic.drivers import DRIVERS

# A cell is 0 when empty. Otherwise its word is: vehicle id | LAST_LINK | plan (routing.py).
ID_SHIFT = 8
LAST_LINK = 1 << 7
# In `leaving`, a route is: link | WRAPS if the exit crosses a seam | the plan bit taken.
LINK_SHIFT = 8
WRAPS = 1 << 7

VEHICLE = np.dtype(
    [
        # The offset that will remain at the crossing ahead, in the vehicle's own frame, and the
        # moves made by then. So a record changes only when its vehicle leaves a crossing.
        ("ahead", np.int32),
        ("left", np.int32),
        ("moves", np.int64),
        ("started", np.int64),
        ("shortest_way", np.uint32),
        ("driver", np.uint8),
        # For a street plan's routing table. They follow from the rest.
        ("nearer_end", np.uint8),
        ("goal", np.uint16),
    ],
    align=True,
)
_RECORD_WORDS = VEHICLE.itemsize // 4

TALLY = np.dtype(
    [("moves", np.int64), ("steps", np.int64), ("trips", np.int64), ("relative_time", np.float64)]
)

# The last three are the lengths of the lists of those names.
_COUNTERS = ("time", "gridlock_step", "first_lock_step", "watched", "leaving", "arrivals")
PROGRESS = np.dtype([(name, np.int64) for name in _COUNTERS])
NEVER = UNKNOWN = -1
LOOK_AHEAD = 64
"""How far down the list of those that leave a crossing the kernel prefetches."""
_CELLS_IN_CACHE = 100_000


@passed_whole
class Constants(NamedTuple):
    """A scenario's settings, as the kernel reads them."""

    spacing: int
    two_dimensional: bool
    od_range: int
    roads_in_range: int
    """To each side of a trip's own."""
    inverse_spacing: int
    """(2⁶⁴ − 1) ÷ spacing. These two avoid divisions for each trip."""
    fixed_signals: bool
    cycle: int
    east_west_steps: int
    all_red: int
    keep_clear: bool
    respawn: bool
    seed: int


def constants_of(scenario: Scenario) -> Constants:
    settings = resolved(scenario)
    if scenario.edges == "walls":  # no trip can be longer
        settings["od_range"] = min(settings["od_range"], max(settings["width"], settings["height"]))
    return Constants(
        spacing=scenario.spacing,
        two_dimensional=scenario.od == "2d",
        od_range=settings["od_range"],
        roads_in_range=(scenario.od == "2d") * settings["od_range"] // scenario.spacing,
        inverse_spacing=(2**64 - 1) // scenario.spacing,
        fixed_signals=scenario.signals == "fixed",
        cycle=scenario.cycle,
        east_west_steps=east_west_steps(scenario),
        all_red=scenario.all_red,
        keep_clear=settings["keep_clear"],
        respawn=settings["respawn"],
        seed=scenario.seed,
    )


@passed_whole
class Listed(NamedTuple):
    """A list of vehicles. Its length is kept apart, and it has a vector to spare beyond that."""

    words: Words
    cells: Words
    """Where each is going: a cell, or in `leaving` its route."""


@passed_whole
class Traffic(NamedTuple):
    """Everything that changes in a run."""

    cells: Words
    vehicles: Records
    finished: Records
    """A TALLY of the finished trips, per kind of driver."""
    progress: Records
    """One PROGRESS record."""
    watched: Listed
    """The vehicles on their last link."""
    features: Features | None
    origins: NDArray[np.int32]
    """Per id: the cell on which its trip started, or UNKNOWN. No rule reads it."""
    # The rest is scratch space, which means nothing between steps.
    entrance_free: Words
    """Per crossing: the LEADS_TO of each link to it whose first place is free."""
    leaving: Listed
    """Those that leave a crossing."""
    arrivals: Listed


Lent: TypeAlias = Any
"""For a plug-in: a pointer to the Rules, the Network and the Traffic."""


@inlined
def outgrows_the_cache(traffic: Traffic) -> bool:
    return traffic.cells.size > _CELLS_IN_CACHE


@inlined
def is_empty(cells: Words) -> bool:
    present = splat(0)  # numpy's `any` is slow to compile
    for at in range(0, cells.size, LANES):
        present = present | load(cells, at)
    return not count_nonzero(present)


@inlined
def offsets_of(traffic: Traffic, words: Lanes) -> tuple[Lanes, Lanes]:
    """The `ahead` and `left` of these vehicles, with which their records start."""
    at = (words >> splat(ID_SHIFT)) * splat(_RECORD_WORDS)
    ahead, left = gather_pairs(words_of(traffic.vehicles, 0), at)
    return ahead, left


@inlined
def goals_of(traffic: Traffic, words: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The `driver`, `nearer_end` and `goal` of these vehicles, with which their records end."""
    at = (words >> splat(ID_SHIFT)) * splat(_RECORD_WORDS)
    last = gather(words_of(traffic.vehicles, _RECORD_WORDS - 1), at)
    return last & splat(0xFF), last >> splat(8) & splat(0xFF), last >> splat(16)


@inlined
def append(listed: Listed, length: int, words: Lanes, cells: Lanes, chosen: Lanes) -> int:
    """The lanes where `chosen` is not 0, without a branch. Returns the new length."""
    store(listed.words, length, packed(words, chosen))
    store(listed.cells, length, packed(cells, chosen))
    return length + int(count_nonzero(chosen))


def stayed(before: Words, after: Words) -> NDArray[np.bool_]:
    """Which cells hold the same vehicle in both. An informed driver's plan may have changed."""
    same: NDArray[np.bool_] = ((before ^ after) < LAST_LINK) & (before != 0) & (after != 0)
    return same


def empty_traffic(topology: Topology, spacing: int, vehicles: int) -> Traffic:
    """Empty streets at time 0, with room for this many vehicles."""
    links = topology.blocks * BLOCK
    return Traffic(
        cells=aligned_zeros(links * spacing),
        vehicles=aligned_zeros(vehicles, VEHICLE),
        finished=np.zeros(len(DRIVERS), TALLY),
        progress=np.array([(0, NEVER, NEVER, 0, 0, 0)], PROGRESS),
        watched=empty_list(vehicles + LANES),
        features=None,
        origins=np.empty(vehicles, np.int32),
        entrance_free=aligned_zeros(3 * topology.blocks * LANES),
        leaving=empty_list(links + LOOK_AHEAD + LANES),
        arrivals=empty_list(vehicles + LANES),
    )


def empty_list(room: int) -> Listed:
    return Listed(aligned_zeros(room), aligned_zeros(room))


def spare_for(traffic: Traffic) -> Traffic:
    """Room for an earlier state, which holds none yet. It shares the scratch space."""
    return Traffic(
        np.empty_like(traffic.cells),
        np.empty_like(traffic.vehicles),
        traffic.finished.copy(),
        np.array([(NEVER, NEVER, NEVER, 0, 0, 0)], PROGRESS),
        empty_list(traffic.watched.words.size),
        _copied(traffic.features),
        np.empty_like(traffic.origins),
        *traffic[7:],
    )


def copy_of(traffic: Traffic) -> Traffic:
    cells = aligned_zeros(traffic.cells.size)
    cells[:] = traffic.cells
    return Traffic(cells, *map(_copied, traffic[1:]))


def _copied(part: Any) -> Any:
    if hasattr(part, "_fields") and not isinstance(part, Streets):
        return type(part)(*map(_copied, part))
    return part.copy() if isinstance(part, np.ndarray) else part
