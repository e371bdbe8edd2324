"""One step, in the order of docs/reference/network-rules.md."""

from bml_od.compiled.callbacks import call_at
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.network.kernel.along import BATCH, drive_along_links, mark_moves
from bml_od.network.kernel.choices import choose_exits, decide
from bml_od.network.kernel.conflicts import bid_for_the_junction, claim_lanes, give_way
from bml_od.network.kernel.informed import driver_of
from bml_od.network.kernel.passing import carry_out
from bml_od.network.kernel.queues import enter, join_queues, note_taken_entrances
from bml_od.network.kernel.state import NONE, Constants, Records, Streets, Traffic, Ways
from bml_od.network.kernel.trips import end_trips

SETTLED = 32
"""After so many steps with no move, every vehicle that can decide has done so."""
_WORK_PER_CALL = 2_000_000  # vehicle-steps. Ctrl-C cannot stop compiled code
_WORK_PER_LINK = 5  # of a search for ways


@compiled_quickly
def advance(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, steps: int
) -> None:
    """Up to so many steps. It returns early after some milliseconds, or if Python must look."""
    progress, work = traffic.progress[0], 0
    join_queues(traffic, progress["time"])
    for time in range(progress["time"], progress["time"] + steps):
        _step(constants, streets, ways, traffic, time)
        progress["time"] = time + 1
        work += progress["count"] + progress["queues"] + len(traffic.lights.lanes) + 10
        work += _WORK_PER_LINK * len(streets.links) * progress["searched"]
        progress["searched"] = 0
        still, room = progress["still"], len(traffic.log.passages) - progress["passages"]
        may_be_locked = still >= SETTLED and not still & still - 1
        log_is_full = len(traffic.log.passages) and room < 2 * len(traffic.vehicles.records)
        if work > _WORK_PER_CALL or may_be_locked or log_is_full:
            break
        if traffic.asking.call[0]["has_failed"] or traffic.lights.call[0]["has_failed"]:
            break


@inlined
def _step(constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, time: int) -> None:
    """Vehicles first stop short of each junction. Those that may go on then make up the rest."""
    progress, lists, moves, count = traffic.progress[0], traffic.lists, 0, 0
    if constants.informs:
        call_at(constants.advise_trips, (constants, streets, ways, traffic, time))
    join_queues(traffic, time + 1)
    note_taken_entrances(streets, traffic)
    for first in range(0, progress["count"], BATCH):
        moves, listed = drive_along_links(constants, traffic, first, moves, time)
        for index in range(choose_exits(constants, streets, ways, traffic, listed, time)):
            decision = lists.decisions[count]
            if decide(constants, streets, ways, traffic, lists.at_the_end[index], decision):
                bid_for_the_junction(streets, traffic, decision)
                count += 1
    give_way(streets, traffic, count, time)
    claim_lanes(streets, ways, traffic, count)
    mark_moves(traffic, moves)
    arrived, has_moved = carry_out(constants, streets, ways, traffic, count, time)
    progress["still"] = 0 if moves or has_moved else progress["still"] + 1
    end_trips(constants, streets, ways, traffic, arrived, time + 1)
    enter(constants, streets, ways, traffic, time)
    if constants.set_lights:
        call_at(constants.set_lights, (constants, streets, traffic, time + 1))


@compiled_quickly
def add_trips_under_way(
    constants: Constants, _: Streets, __: Ways, traffic: Traffic, tallies: Records
) -> int:
    """Those on the streets, and those that wait outside. Returns how many wait."""
    progress, waiting = traffic.progress[0], 0
    for slot in range(progress["count"]):
        vehicle = traffic.vehicles.records[slot]
        place = traffic.vehicles.cell[slot] - vehicle["entrance"]
        tallies[vehicle["driver"]]["moves"] += vehicle["odometer"] + place
        tallies[vehicle["driver"]]["steps"] += progress["time"] - vehicle["started"]
    for queue in range(progress["queues"]):
        index = traffic.links[traffic.queues[queue]]["first_trip"]
        while index != NONE:
            trip = traffic.trips[index]
            driver = driver_of(constants, trip["id"], trip["driver"])
            tallies[driver]["outside"] += progress["time"] - 1 - trip["depart"]
            index, waiting = trip["next"], waiting + 1
    return waiting
