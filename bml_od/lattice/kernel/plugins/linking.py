"""Compiles the plug-ins and rules that a scenario needs, and tells the kernel where they are."""

import numpy as np

from bml_od.compiled.callbacks import address_of
from bml_od.lattice.kernel.features.state import OF_DRIVERS, OF_SIGNALS, READS, Features, OwnRules
from bml_od.lattice.kernel.layout import Topology
from bml_od.lattice.kernel.plugins.drivers import DRIVERS_IN_BATCH, ask_drivers
from bml_od.lattice.kernel.plugins.signals import CROSSINGS_IN_BATCH, ask_signals
from bml_od.lattice.kernel.plugins.streets import advise_within_walls, follow_streets
from bml_od.lattice.kernel.state import Constants, Traffic
from bml_od.lattice.scenario.derived import grid_of
from bml_od.lattice.scenario.rules import DRIVER_RULE, SIGNAL_RULE
from bml_od.lattice.scenario.settings import Scenario
from bml_od.rules.compiling import CALL, call_of, records_for
from bml_od.rules.memory import MEMORY_SIZE
from bml_od.rules.rule import Rule
from bml_od.rules.trial import explain_failure

(_EXIT, _DRIVER), (_CROSSING,) = records_for(DRIVER_RULE), records_for(SIGNAL_RULE)


def own_rules_for(scenario: Scenario, traffic: Traffic) -> OwnRules:
    """Nobody has waited yet, and nothing is remembered."""

    def reads(rule: Rule) -> int:
        words = rule.code.words if rule.code else set()
        return sum(1 << bit for bit, group in enumerate(READS) if group & words)

    drivers = DRIVERS_IN_BATCH * bool(scenario.driver_rule)
    places = 2 * traffic.cells.size // scenario.spacing * bool(drivers)
    exits = np.zeros(3 * drivers, _EXIT)
    exits["_asker"], exits["rank"] = np.divmod(np.arange(len(exits)), 3)
    has_memory = scenario.signals == "custom" and scenario.signal_rule.has_memory
    return OwnRules(
        calls=np.zeros(2, CALL),
        drivers_read=reads(scenario.driver_rule),
        signals_read=reads(scenario.signal_rule),
        standing_since=np.full(places, traffic.progress["time"][0] % 2**32, np.uint32),
        memory=np.zeros(MEMORY_SIZE * grid_of(scenario).crossings if has_memory else 0),
        exits=exits,
        drivers=np.zeros(drivers, _DRIVER),
        crossings=np.zeros(CROSSINGS_IN_BATCH * (scenario.signals == "custom"), _CROSSING),
    )


def link(scenario: Scenario, constants: Constants, topology: Topology, traffic: Traffic) -> None:
    """The addresses are valid only in this process."""
    assert traffic.features
    own, plugins = traffic.features.own_rules, traffic.features.plugins[0]
    state = constants, topology, traffic
    if scenario.edges == "walls":
        plugins["streets"] = address_of(follow_streets, state, 3)
        if traffic.features.information.interval:
            plugins["advice"] = address_of(advise_within_walls, state, 0)
    if scenario.driver_rule:
        own.calls[OF_DRIVERS] = call_of(scenario.driver_rule)
        plugins["drivers"] = address_of(ask_drivers, state, 1)
    if scenario.signals == "custom":
        own.calls[OF_SIGNALS] = call_of(scenario.signal_rule)
        plugins["signals"] = address_of(ask_signals, state, 1)


def check_answers(scenario: Scenario, features: Features) -> None:
    """Raises an error if a rule has raised one."""
    own = features.own_rules
    drivers, signals = own.calls[["has_failed", "at"]].tolist()
    if drivers[0]:
        exit = own.exits[drivers[1]]
        raise explain_failure(scenario.driver_rule, exit, own.drivers[exit["_asker"]])
    if signals[0]:
        raise explain_failure(scenario.signal_rule, own.crossings[signals[1]])
