"""The reports of link times that informed drivers follow. The reference page has their rules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.callbacks import address_for
from bml_od.compiled.jit import call_variant
from bml_od.network.constants import COST_OF_A_STEP
from bml_od.network.kernel.dijkstra import fill_ways, search_for, set_costs
from bml_od.network.kernel.informed import advise_trips, plan_again
from bml_od.network.kernel.state import NONE, PASSED, Advice
from bml_od.network.kernel.ways import OWN_ROWS, with_reported_rows
from bml_od.network.scenario.ends import closed_in
from bml_od.traffic.drivers import INFORMED


class Reports:
    """Of one engine, from the step in which it first had informed drivers.

    Each method leaves the engine sound if its checkpoint stops it.
    """

    def __init__(self, engine: Any) -> None:
        """Until the first report, the links have their own costs."""
        ways = with_reported_rows(engine.ways)
        self.rows = tuple(getattr(ways, name) for name in OWN_ROWS)
        self.costs: NDArray[np.int64] = engine.streets.details["cost"].copy()
        self.made_at = NONE
        self.are_followed = True
        """False while vehicles still have to plan by the last one."""
        search = search_for(engine.streets, engine.destinations * 2, closed_in(engine.scenario))
        advice = Advice(np.zeros(len(self.costs), PASSED), search, np.ones(len(ways.first), bool))
        engine.traffic = engine.traffic._replace(advice=advice)
        engine.records["came"] = engine.time

    def link(self, engine: Any) -> None:
        ways = engine.ways = engine.ways._replace(**dict(zip(OWN_ROWS, self.rows, strict=True)))
        streets, traffic = engine.streets, engine.traffic
        engine.constants = engine.constants._replace(
            informs=True,
            fill_ways=address_for(
                fill_ways, engine.types, streets, ways, traffic.advice.search, 0, 0
            ),
            advise_trips=address_for(
                advise_trips, engine.types, engine.constants, streets, ways, traffic, 0
            ),
        )

    def keep_up(self, engine: Any) -> int:
        """At the start of a step. Returns the step of the next report."""
        time, interval = engine.time, engine.scenario.info_interval
        if not time % interval and time != self.made_at:
            self.set_costs(engine, _reported_costs(engine))
            engine.traffic.advice.passed[:], self.made_at = 0, time
        self.follow(engine)
        return int(time - time % interval + interval)

    def set_costs(self, engine: Any, costs: NDArray[np.int64]) -> None:
        if not np.array_equal(costs, self.costs):
            self.costs, self.are_followed = costs, False
            set_costs(engine.traffic.advice.search, costs)
            engine.traffic.advice.is_current[engine.ways.destinations :] = False

    def follow(self, engine: Any, has_new_drivers: bool = False) -> None:
        """Gives each vehicle the row of its kind of driver, and the plan that this has."""
        self.are_followed &= not has_new_drivers
        if self.are_followed:
            return
        records, ways, advice = engine.records, engine.ways, engine.traffic.advice
        is_informed = records["driver"] == INFORMED
        rows = engine.goals + is_informed * ways.destinations
        for row in np.unique(rows[~advice.is_current[rows]]).tolist():
            engine.checkpoint()
            call_variant(fill_ways, engine.types, engine.streets, ways, advice.search, row, row + 1)
            advice.is_current[row] = True
        records["destination"], records["route"][is_informed] = rows, NONE
        engine.call(plan_again)
        self.are_followed = True


def _reported_costs(engine: Any) -> NDArray[np.int64]:
    own, passed = engine.streets.details["cost"], engine.traffic.advice.passed
    links, steps = engine.records["link"], engine.time - engine.records["came"]
    is_late = COST_OF_A_STEP * steps > own[links]
    vehicles, spent = passed["vehicles"].copy(), passed["steps"].copy()
    np.add.at(vehicles, links[is_late], 1)
    np.add.at(spent, links[is_late], steps[is_late])
    return np.asarray(np.maximum(own, COST_OF_A_STEP * spent // vehicles.clip(1)))
