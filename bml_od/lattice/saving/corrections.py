"""Which scenarios ran under a rule that was wrong in states and folders of format 1."""

import math

from bml_od.lattice.kernel.free_speed import free_speed
from bml_od.lattice.kernel.state import rules_of
from bml_od.lattice.scenario.incidents import incidents_by_place
from bml_od.lattice.scenario.places import Incident
from bml_od.lattice.scenario.settings import Scenario, grid_of


def corrected_rules(scenario: Scenario) -> str:
    """Words to follow "before", or "" if its runs are what they were."""
    places = incidents_by_place(scenario.incidents, grid_of(scenario))
    rules = {
        "uniform arrivals from several rows of demand": (
            len(scenario.demand) > 1 and scenario.arrivals == "uniform"
        ),
        "incidents that meet on one place": any(map(_limits_meet, places.values())),
    }
    names = [name for name, applies in rules.items() if applies]
    return f"the rule for {' and for '.join(names)} was corrected" if names else ""


def todays_free_speed(scenario: Scenario, measured: range) -> float:
    """To set beside a stored one."""
    return free_speed(scenario, rules_of(scenario), measured)


def _limits_meet(rows: list[Incident]) -> bool:
    """Whether a limit overlaps or touches another incident. Closures alone always added up."""
    any_until = limit_until = -math.inf
    for row in rows:
        if row.start <= (any_until if row.capacity else limit_until):
            return True
        any_until = max(any_until, row.end or math.inf)
        limit_until = max(limit_until, row.end or math.inf) if row.capacity else limit_until
    return False
