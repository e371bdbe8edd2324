"""Who the commuters are, which routes they plan to take, and how they change them."""

from dataclasses import replace
from functools import cache
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly
from bml_od.compiled.threads import Checkpoint
from bml_od.files.table.page import as_text
from bml_od.messages.errors import require
from bml_od.network.commuting.search import COMMUTER, LABEL, TO_THE_END, Search, compare_routes
from bml_od.network.commuting.trips import trips_until
from bml_od.network.constants import COST_OF_A_STEP
from bml_od.network.engine import Engine
from bml_od.network.kernel.informed import driver_of
from bml_od.network.kernel.state import ARRIVES, NONE, Constants, Records
from bml_od.network.scenario.settings import Scenario
from bml_od.settings.tables import Table

Route = tuple[int, ...]
_FOUND_AT_ONCE = 1 << 16  # links
_CLEAR_GAIN = 0.1
"""A commuter who would save less of its time is less likely to change, in proportion."""


@compiled_quickly
def _draw_drivers(constants: Constants, trips: Records) -> None:
    for trip in trips:
        trip["driver"] = driver_of(constants, trip["id"], trip["driver"])


class Commuters:
    """For a scenario of single trips. Only those that have a route and depart in time learn."""

    def __init__(
        self, scenario: Scenario, steps: int, kinds: list[int], share: float, checkpoint: Checkpoint
    ) -> None:
        self._checkpoint, self._random = checkpoint, np.random.default_rng(scenario.seed)
        self._engine = engine = Engine(scenario, None, checkpoint)  # which never takes a step
        trips = trips_until(scenario, steps)
        origins = trips["origin"].copy()
        for id in np.flatnonzero(trips["route"] != NONE):  # these have their route's first link
            if name := scenario.trips[id].origin:
                origins[id] = engine.layout.topology.junction_index[name]
        _draw_drivers(engine.constants, engine.routed(trips))
        is_made = (trips["link"] != NONE) & (trips["depart"] < steps)
        require(is_made.any(), f"no trip that has a route departs in a day's {steps:,} steps")
        learns = is_made & np.isin(trips["driver"], kinds)
        learns &= self._random.random(len(trips)) < share
        require(learns.any(), "no driver is a commuter; check commuters and commuter_share")

        trips = trips[learns]
        self.ids: NDArray[np.int64] = trips["id"].copy()
        self._table = np.zeros(len(trips), COMMUTER)
        self._table["due"] = (trips["depart"] + 1) * COST_OF_A_STEP
        self._table["origin"], self._table["destination"] = origins[learns], trips["destination"]
        starts, planned = trips[["link", "destination", "route"]].tolist(), cache(self._planned)
        self._routes = [planned(*start) for start in starts]
        self._rows = list(scenario.trips)
        self.follow(dict(enumerate(self._routes)))

    def _planned(self, link: int, destination: int, at: int) -> Route:
        """The given route as far as it is driven, or else the one that a run would take."""
        self._checkpoint()
        ways, exits, route = self._engine.ways, self._engine.layout.topology.exits, [link]
        while (turn := ways.first[destination, route[-1]]) != ARRIVES:
            turn = turn if at == NONE else ways.routes[at + len(route) - 1]
            route.append(exits[route[-1]][turn].link)
        return tuple(route)

    def scenario(self) -> Scenario:
        """With the routes as they are now."""
        return replace(self._engine.scenario, trips=Table(self._rows))

    def follow(self, routes: dict[int, Route]) -> None:
        """They are given by position among the commuters."""
        names = self._engine.layout.topology.links["link"]
        text = cache(lambda route: as_text([names[link] for link in route]))
        for index, route in routes.items():
            self._checkpoint()
            id, self._routes[index] = self.ids[index], route
            self._rows[id] = replace(self._rows[id], route=text(route))

    def reconsider(
        self, times: NDArray[np.int64], interval: int, chances: NDArray[np.float64]
    ) -> tuple[float, dict[int, Route]]:
        """The gap, and the new routes. A commuter with a clear gain changes with its chance."""
        streets, table = self._engine.streets, self._table
        table["end"] = np.cumsum(lengths := list(map(len, self._routes)))
        table["first"] = table["end"] - lengths
        labels = np.zeros(len(streets.links), LABEL)
        labels["commuter"] = NONE
        search = Search(
            np.ascontiguousarray(times),
            interval * COST_OF_A_STEP,
            last_interval=times.shape[2] - 1,
            slack=int((streets.details["cost"] - times[TO_THE_END].min(axis=1)).max(initial=0)),
            commuters=table,
            links=np.fromiter(chain.from_iterable(self._routes), np.int32),
            labels=labels,
            heap=np.empty(len(streets.turns) + len(labels) + 1, np.int64),
            found=np.empty(len(labels) + _FOUND_AT_ONCE, np.int32),
            lengths=np.zeros(len(table), np.int64),
        )
        self._compare(search)
        own, best = table["own"], table["best"]
        chosen = self._draw(chances * np.minimum((1 - best / own) / _CLEAR_GAIN, 1))
        # They search again, since keeping everybody's better route would take much memory.
        labels["commuter"] = NONE
        routes = self._compare(search._replace(commuters=table[chosen]), keep=True)
        return float(own.sum() / best.sum() - 1), dict(zip(chosen.tolist(), routes, strict=True))

    def _draw(self, chances: NDArray[np.float64]) -> NDArray[np.intp]:
        """Systematic sampling. Each has its chance, but the changes spread evenly over time."""
        order = np.lexsort([self._table[name] for name in ("due", "origin", "destination")])
        marks = np.floor(self._random.random() + np.cumsum(chances[order]))
        return order[np.diff(marks, prepend=0) > 0]

    def _compare(self, search: Search, keep: bool = False) -> list[Route]:
        """Fills in the costs. Returns the better routes, if it is to `keep` them."""
        routes, start = list[Route](), 0
        while start < len(search.commuters):
            self._checkpoint()
            stop = compare_routes(self._engine.streets, self._engine.ways, search, start)
            bounds = [0, *np.cumsum(search.lengths[start:stop]).tolist()] if keep else []
            routes += [tuple(search.found[a:b][::-1].tolist()) for a, b in pairwise(bounds)]
            start = stop
        return routes
