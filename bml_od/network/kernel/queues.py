"""Trips that are due wait outside their first link, and enter when a lane is open to them."""

from bml_od.compiled.jit import inlined
from bml_od.compiled.memory import bits_from
from bml_od.network.kernel.cells import best_lane
from bml_od.network.kernel.informed import driver_of, is_informed, reported_row
from bml_od.network.kernel.ranking import serving_lanes
from bml_od.network.kernel.state import NONE, Constants, Streets, Traffic, Ways
from bml_od.network.kernel.trips import start_trip


@inlined
def join_queues(traffic: Traffic, until: int) -> None:
    """All trips that are due before this step."""
    progress, trips = traffic.progress[0], traffic.trips
    while progress["due"] < len(trips) and trips[progress["due"]]["depart"] < until:
        index = progress["due"]
        progress["due"] += 1
        if trips[index]["link"] == NONE:
            progress["unroutable"] += 1
            continue
        on_link = traffic.links[trips[index]["link"]]
        if on_link["first_trip"] == NONE:
            on_link["first_trip"], traffic.queues[progress["queues"]] = index, trips[index]["link"]
            progress["queues"] += 1
        else:
            trips[on_link["last_trip"]]["next"] = index
        on_link["last_trip"], trips[index]["next"] = index, NONE


@inlined
def note_taken_entrances(streets: Streets, traffic: Traffic) -> None:
    """Before anything moves."""
    for index in range(traffic.progress[0]["queues"]):
        link, lanes = streets.links[traffic.queues[index]], 0
        for lane in range(link["lanes"]):
            lanes |= (bits_from(traffic.taken, link["start"] + lane * link["cells"]) & 1) << lane
        traffic.links[traffic.queues[index]]["taken"] = lanes


@inlined
def enter(constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, time: int) -> None:
    progress, kept = traffic.progress[0], 0
    for index in range(progress["queues"]):
        link = traffic.queues[index]
        on_link = traffic.links[link]
        while on_link["first_trip"] != NONE:
            trip = traffic.trips[on_link["first_trip"]]
            row, route = trip["destination"], trip["route"]
            if is_informed(constants, trip):
                row, route = reported_row(constants, streets, ways, traffic, row), NONE
            lanes = serving_lanes(streets, ways, row, link, route)
            lane, room = best_lane(traffic.taken, streets.links[link], lanes & ~on_link["taken"], 0)
            if not room or progress["count"] == len(traffic.vehicles.records):
                break
            _let_in(constants, streets, ways, traffic, on_link["first_trip"], lane, time)
            on_link["first_trip"] = trip["next"]
            on_link["entered"] += 1
        traffic.queues[kept] = link
        kept += on_link["first_trip"] != NONE
    progress["queues"] = kept


@inlined
def _let_in(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    index: int,
    lane: int,
    time: int,
) -> None:
    progress, trip = traffic.progress[0], traffic.trips[index]
    vehicle = traffic.vehicles.records[progress["count"]]
    vehicle["id"], vehicle["driver"] = trip["id"], driver_of(constants, trip["id"], trip["driver"])
    vehicle["link"], vehicle["lane"] = trip["link"], lane
    vehicle["destination"], vehicle["route"] = trip["destination"], trip["route"]
    start_trip(constants, streets, ways, traffic, progress["count"], 0, time + 1)
    vehicle["due"], trip["link"] = trip["depart"] + 1, NONE
    traffic.finished[vehicle["driver"]]["outside"] += time - trip["depart"]
    progress["waited"] += time - trip["depart"]
    progress["entered"] += 1
    progress["count"] += 1
