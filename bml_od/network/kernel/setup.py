"""The arrays of one run."""

from typing import Any

import numpy as np

from bml_od.compiled.lanes import LANES
from bml_od.compiled.memory import aligned_zeros
from bml_od.network.constants import MAX_EXITS
from bml_od.network.kernel import state
from bml_od.network.kernel.along import NO_GOAL
from bml_od.network.kernel.cells import SPARE_WORDS
from bml_od.network.kernel.lights import NO_LIGHTS
from bml_od.network.kernel.own_rules import READS
from bml_od.network.kernel.state import (
    NONE,
    Advice,
    Asking,
    Constants,
    Lists,
    Log,
    Search,
    Traffic,
    Vehicles,
)
from bml_od.network.scenario.decisions import DRIVER_RULE
from bml_od.network.scenario.layout import Layout
from bml_od.rules.compiling import CALL, records_for
from bml_od.traffic.drivers import DRIVERS, share_bounds

NO_LOG = Log(np.zeros(0, state.PASSAGE), np.zeros(0, state.ENDED))
_NO_ADVICE = Advice(
    np.zeros(0, state.PASSED), Search(*np.zeros((5, 0), np.int64)), np.zeros(0, bool)
)
WORDS = ("cell", "goal", "speed", "pace", "standstill", "tag")
"""Those arrays of `Vehicles` that last from step to step."""
_EXIT, _DRIVER = records_for(DRIVER_RULE)
_LOGGED_AT_ONCE = 1 << 14


def constants_of(scenario: Any, has_random_trips: bool) -> Constants:
    words = code.words if (code := scenario.driver_rule.code) else set()
    return Constants(
        seed=scenario.seed,
        slowdown=int(scenario.slowdown * 2**31),
        turning=-1.0 if scenario.turning is None else scenario.turning,
        keep_clear=scenario.keep_clear,
        take_turns=scenario.take_turns,
        respawn=scenario.respawn and has_random_trips,
        lookahead=scenario.lookahead,
        detour_after=scenario.detour_after,
        share_bounds=tuple(share_bounds(scenario)),
        informs=False,
        ask_drivers=0,
        fill_ways=0,
        advise_trips=0,
        set_lights=0,
        ask_signals=0,
        rule_reads=sum(1 << bit for bit, group in enumerate(READS) if group & words),
    )


def empty_traffic(layout: Layout) -> Traffic:
    """At time 0, with no room for vehicles yet."""
    links = aligned_zeros(len(layout.cells), state.ON_LINK)
    links["line"] = links["first_trip"] = NONE
    links["last_slot"] = -np.inf
    return Traffic(
        progress=np.zeros(1, state.PROGRESS),
        taken=np.zeros(layout.lane_cells // 32 + 1 + SPARE_WORDS, np.uint32),
        vehicles=_slots(0),
        lists=_lists(0),
        links=links,
        junctions=aligned_zeros(len(layout.axes), state.AT_JUNCTION),
        trips=np.zeros(0, state.TRIP),
        queues=np.zeros(len(links), np.int32),
        finished=np.zeros(len(DRIVERS), state.TALLY),
        asking=asking_for(0),
        advice=_NO_ADVICE,
        lights=NO_LIGHTS,
        log=NO_LOG,
    )


def with_room(traffic: Traffic, room: int) -> Traffic:
    larger, count = _slots(room), len(traffic.vehicles.records)
    for name in (*WORDS, "records"):
        getattr(larger, name)[:count] = getattr(traffic.vehicles, name)[:count]
    return traffic._replace(vehicles=larger, lists=_lists(room))


def _slots(room: int) -> Vehicles:
    words = {name: aligned_zeros(room + LANES) for name in WORDS}
    words["goal"][:] = NO_GOAL
    return Vehicles(**words, records=aligned_zeros(room, state.VEHICLE))


def _lists(room: int) -> Lists:
    words = {name: aligned_zeros(room + LANES) for name in Lists._fields[:-2]}
    decisions, heap = aligned_zeros(room, state.DECISION), np.zeros(room + 1, np.int64)
    return Lists(**words, decisions=decisions, heap=heap)


def asking_for(drivers: int) -> Asking:
    """For a batch of so many."""
    return Asking(
        call=np.zeros(1, CALL),
        exits=np.zeros(MAX_EXITS * drivers, _EXIT),
        drivers=np.zeros(drivers, _DRIVER),
        turns=np.zeros(MAX_EXITS * drivers, np.uint8),
        slots=np.zeros(drivers, np.uint32),
        least=np.zeros(drivers),
    )


def reorder(vehicles: Vehicles, order: Any) -> None:
    """Gives the first slots to the vehicles in these slots."""
    for name in (*WORDS, "records"):
        array = getattr(vehicles, name)
        array[: len(order)] = array.take(order)


def log_for(traffic: Traffic) -> Log:
    """In one step, a slot can come onto two links and end one trip."""
    rows = 2 * len(traffic.vehicles.records) + _LOGGED_AT_ONCE
    return Log(np.empty(rows, state.PASSAGE), np.empty(rows, state.ENDED))
