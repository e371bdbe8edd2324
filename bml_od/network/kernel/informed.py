"""Informed drivers: their rows of the ways are worked out only when somebody needs them.

network/reports.py makes the reports.
"""

from typing import Any

from bml_od.compiled.callbacks import call_at
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.randomness import DRIVER, draw_fraction, open_stream
from bml_od.network.kernel.departures import first_link
from bml_od.network.kernel.ranking import look_beyond, plan
from bml_od.network.kernel.state import NONE, Constants, Records, Streets, Traffic, Ways
from bml_od.traffic.drivers import INFORMED
from bml_od.traffic.kinds import kind_by_draw


@inlined
def driver_of(constants: Constants, id: int, given: int) -> int:
    """Of a trip that has not entered yet."""
    if given != NONE:
        return int(given)
    draw = draw_fraction(open_stream(constants.seed, 0, DRIVER - id))[1]
    return kind_by_draw(constants.share_bounds, draw)


@inlined
def is_informed(constants: Constants, trip: Any) -> bool:
    return constants.informs and driver_of(constants, trip["id"], trip["driver"]) == INFORMED


@inlined
def reported_row(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, destination: int
) -> int:
    row, advice = ways.destinations + destination, traffic.advice
    if not advice.is_current[row]:
        call_at(constants.fill_ways, (streets, ways, advice.search, row, row + 1))
        advice.is_current[row] = True
        traffic.progress[0]["searched"] += 1
    return int(row)


@compiled_quickly
def advise_trips(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, time: int
) -> None:
    """Gives a first link to each informed trip that sets out from a junction in this step."""
    for index in range(traffic.progress[0]["due"], len(traffic.trips)):
        trip = traffic.trips[index]
        if trip["depart"] > time:
            break
        if trip["origin"] >= 0 and trip["link"] != NONE and is_informed(constants, trip):
            row = reported_row(constants, streets, ways, traffic, trip["destination"])
            trip["link"] = first_link(streets, ways, trip["origin"], row)


@compiled_quickly
def plan_again(constants: Constants, streets: Streets, ways: Ways, traffic: Traffic) -> None:
    """For all vehicles. Their rows must be current."""
    for slot in range(traffic.progress[0]["count"]):
        vehicle = traffic.vehicles.records[slot]
        plan(constants, streets, ways, vehicle, traffic.progress[0]["time"])
        look_beyond(streets, ways, vehicle)
        vehicle["ranking"] = 0


@compiled_quickly
def draw_drivers(constants: Constants, _: Streets, __: Ways, ___: Traffic, trips: Records) -> None:
    for trip in trips:
        trip["driver"] = driver_of(constants, trip["id"], trip["driver"])
