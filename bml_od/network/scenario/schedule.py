"""The scenario's `trips` and `demand`, with their names looked up and closed links allowed for."""

from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from bml_od.files.table.page import items_in
from bml_od.messages.errors import InputError, blaming, require, show
from bml_od.network.graph.network import Network, topology_of
from bml_od.network.graph.rows import index_of, plain_text
from bml_od.network.scenario.ends import Group, closed_in, zones_in
from bml_od.network.scenario.rows import Demand, Trip
from bml_od.settings.tables import Table
from bml_od.traffic.quantities import MAX_STEPS
from bml_od.traffic.timetable import Period

NO_ROUTE = -1


class Request(NamedTuple):
    """What a row asks for. `origins` and `destinations` are positions in the schedule's groups."""

    origins: int
    destinations: int
    route: int = NO_ROUTE
    """Where it starts in the schedule's routes."""


class Schedule:
    def __init__(
        self, network: Network, zones: Table, trips: Table, demand: Table, closed: frozenset[int]
    ) -> None:
        self._topology, self._closed = topology_of(network), closed
        self._zones, index = zones_in(network, zones), self._topology.link_index
        self._link_called = cache(lambda name: index_of(plain_text(name), index, "link"))
        self.groups: dict[Group, int] = {}
        self.route_links: list[int] = []
        """All routes, one after another."""
        self.route_turns = bytearray()
        """Beside each of those, the position of the next link among its exits."""
        self.route_ends: list[int] = []
        """The position of each route's last link."""
        self._routes: dict[str, int] = {}
        self._names: set[str] = set()
        self._destinations: dict[int, None] = {}
        self.cut_short = self.loops = 0
        """The rows whose route reaches its end early, and those from a junction to itself."""
        self.trips: list[Request] = []
        trips.check_each("trips", self._add_trip)
        self.periods: list[Period] = []
        """One for each row of the demand. Its `departure` is a Request."""
        demand.check_each("demand", self._add_demand)
        self.destinations = tuple(self._destinations)
        self.drivers: set[str | None] = {row.driver for row in (*trips, *demand)}
        """The kinds that the rows name. None is for a row that leaves it to the shares."""

    def _add_trip(self, row: Trip) -> None:
        require(row.name not in self._names, f"the name {show(row.name)} is listed twice")
        self._names |= {row.name} - {""}
        with blaming("route"):
            links = list(map(self._link_called, items_in(row.route)))
        origins = self._ends(row.origin, row.origin_link, links[:1], needs_a_zone=False)
        ends = self._ends(row.destination, row.destination_link, links[-1:], needs_a_zone=False)
        route = self._route(row.route, links) if links else NO_ROUTE
        if links:
            self._check_route_end("starts", links[0], self._topology.source, origins)
            self._check_route_end("ends", links[-1], self._topology.target, ends)
        if route != NO_ROUTE:
            origins = (~links[0],)
            ends = (self._topology.target[links[-1]],) if ends[1:] else ends
            early = (~link in ends or self._topology.target[link] in ends for link in links[:-1])
            self.cut_short += any(early)
        self.trips.append(self._request(origins, ends)._replace(route=route))

    def _add_demand(self, row: Demand) -> None:
        origins = self._ends(row.origin, row.origin_link)
        destinations = self._ends(row.destination, row.destination_link)
        ends = ("from", row.origin, row.origin_link), ("to", row.destination, row.destination_link)
        trip, groups = (*ends[0], *ends[1], row.driver), (*ends, ("by", row.driver))
        window = row.start, row.end or MAX_STEPS
        request = self._request(origins, destinations, are_zones=bool(self._zones))
        self.periods.append(Period(trip, request, *window, row.rate or 0.0, groups))

    def _ends(
        self,
        name: str,
        link: str,
        of_the_route: list[int] | None = None,
        needs_a_zone: bool = True,
    ) -> Group:
        junctions = self._topology.junction_index
        if link:
            return (~index_of(link, self._topology.link_index, "link"),)
        if not name:
            return tuple(~each for each in of_the_route or ())
        if name in self._zones:
            return self._zones[name]
        if self._zones and needs_a_zone:
            index_of(name, self._zones, "zone")
        if name not in junctions and name in self._topology.link_index:
            raise InputError(
                f"{show(name)} is a link; put it under origin_link or destination_link"
            )
        return (index_of(name, junctions, "junction"),)

    def _route(self, text: str, links: list[int]) -> int:
        if text not in self._routes:
            with blaming("the route has a gap"):
                turns = [self._topology.turn_to(*pair) for pair in pairwise(links)]
            self._routes[text] = NO_ROUTE
            if self._closed.isdisjoint(links):
                self._routes[text] = len(self.route_links)
                self.route_links += links
                self.route_turns += bytes([*turns, 0])
                self.route_ends.append(len(self.route_links) - 1)
        return self._routes[text]

    def _check_route_end(self, verb: str, link: int, junctions: list[int], ends: Group) -> None:
        if ~link not in ends and junctions[link] not in ends:
            end = "origin" if verb == "starts" else "destination"
            name = self._topology.link_name(link)
            raise InputError(f"the route {verb} with {name}, which is not at the trip's {end}")

    def _request(self, origins: Group, destinations: Group, are_zones: bool = False) -> Request:
        source, target, closed = self._topology.source, self._topology.target, self._closed
        if len(destinations) == 1 and (are_zones or origins[1:]):  # none ends where it starts
            is_between_junctions = destinations[0] >= 0
            origins = tuple(e for e in origins if not is_between_junctions or e != destinations[0])
        origins = tuple(target[~end] if ~end in closed else end for end in origins)
        destinations = tuple(source[~end] if ~end in closed else end for end in destinations)
        if destinations[0] not in self._destinations or destinations[1:]:
            self._destinations |= dict.fromkeys(destinations)
        self.loops += len(origins) == 1 and origins == destinations and origins[0] >= 0
        groups = self.groups
        return Request(*(groups.setdefault(ends, len(groups)) for ends in (origins, destinations)))


_schedule = lru_cache(maxsize=16)(Schedule)


def schedule_of(scenario: Any) -> Schedule:
    tables = scenario.zones, scenario.trips, scenario.demand
    return _schedule(scenario.network, *tables, closed_in(scenario))


def is_scheduled(scenario: Any) -> bool:
    """Whether its trips come from tables, and are not random."""
    return bool(scenario.demand or scenario.trips)
