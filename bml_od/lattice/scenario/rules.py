"""Drivers and signals that users write. docs/own-rules.md is their manual."""

from collections.abc import Callable
from typing import Any

from bml_od.lattice.scenario import decisions
from bml_od.rules.rule import Role, Rule

DRIVER_RULE = Role(
    "driver_rule", (decisions.exit, decisions.driver), decisions.driver_decisions, " on the lattice"
)
SIGNAL_RULE = Role("signal_rule", (decisions.crossing,), decisions.signal_decisions)


def driver_rule(function: Callable[..., Any]) -> Rule:
    """Make a rule for "custom" drivers, who take the free exit with the lowest cost.

    Args:
        function: `function(exit, driver, …)` returns the cost of one exit; infinity excludes it.
            docs/own-rules.md lists the fields of `exit` and `driver`. Further arguments are
            parameters: numbers or booleans with defaults. Call the rule with keywords to set them.

    >>> import math
    >>> from bml_od import Scenario, Simulation, driver_rule
    >>> @driver_rule
    ... def patient(exit, driver, wait=3):
    ...     return exit.rank if exit.rank == 0 or driver.waited >= wait else math.inf
    >>> city = Scenario(density=0.3, custom_share=1, driver_rule=patient(wait=5))
    >>> Simulation(city).run(2000).phase
    'local-jam'
    """
    return Rule.of(DRIVER_RULE, function)


def signal_rule(function: Callable[..., Any]) -> Rule:
    """Make a rule for "custom" signals. The engine enforces `min_green`, `max_green` and `all_red`.

    Args:
        function: `function(crossing, …)` returns true to request a phase change. Further arguments
            are parameters, as for `driver_rule`. `crossing.memory` is an array of 8 floats that
            keep their values between the decisions at that crossing.

    >>> from bml_od import Scenario, Simulation, signal_rule
    >>> @signal_rule
    ... def fuller(crossing, margin=1):
    ...     return crossing.on_red > crossing.on_green + margin
    >>> city = Scenario(dynamic_share=1, signals="custom", signal_rule=fuller(margin=0))
    >>> round(Simulation(city).run(2000).mean_speed, 1)
    0.8
    """
    return Rule.of(SIGNAL_RULE, function)
