"""Who sets out, and where a trip that the user spelt out starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.kernel import layout, state
from bml_od.lattice.kernel.routing import turned, way
from bml_od.lattice.kernel.trips import enter_link, open_record
from bml_od.lattice.scenario.drivers import DRIVERS, share_bounds
from bml_od.lattice.scenario.grid import Grid, portion
from bml_od.lattice.scenario.places import Demand
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.trips import Trip, road_axis
from bml_od.messages.errors import InputError


class Departure(NamedTuple):
    """The start of a trip, in the kernel's terms."""

    heading: int
    cell: int
    reach: int
    ahead: int
    left: int
    shortest_way: int


def departure_of(trip: Trip | Demand, grid: Grid) -> Departure:
    axis = road_axis(trip, grid)
    past = (trip.x + trip.y) % grid.spacing  # one of the two is a multiple of the spacing
    reaches = {axis: grid.spacing - past, axis + 2: past}
    ways = {h: int(way(*turned(trip.dx, trip.dy, h), reaches[h])) for h in reaches}
    heading = min(ways, key=ways.__getitem__) if trip.heading is None else trip.heading
    cell, reach = map(int, layout.cell_at(trip.x, trip.y, heading, grid))
    ahead, left = map(int, turned(trip.dx, trip.dy, heading))
    return Departure(heading, cell, reach, ahead, left, min(ways.values()))


def start_trip(grid: Grid, traffic: state.Traffic, id: int, trip: Trip) -> None:
    heading, cell, reach, ahead, left, shortest_way = departure_of(trip, grid)
    if traffic.cells[cell]:
        raise InputError(
            f"starts at {trip.x, trip.y} with heading {heading}, a place already taken by "
            f"trip {traffic.cells[cell] >> state.ID_SHIFT}"
        )
    traffic.vehicles["driver"][id] = DRIVERS.index(trip.driver)
    open_record(traffic, id, 0, reach, shortest_way)
    progress = traffic.progress[0]
    progress["watched"] = enter_link(traffic, progress["watched"], id, cell, reach, ahead, left)


def drivers_of(scenario: Scenario, count: int) -> NDArray[np.uint8]:
    """Each id's kind."""
    drivers = np.zeros(count, np.uint8)
    for kind, bound in reversed(list(enumerate(share_bounds(scenario)))):
        if bound:
            (drivers if kind % 2 else drivers[::-1])[: portion(bound, count)] = kind
    return drivers
