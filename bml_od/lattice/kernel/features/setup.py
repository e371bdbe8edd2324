"""Builds the kernel's features from a scenario's settings."""

from collections.abc import Collection

import numpy as np

from bml_od.lattice.kernel.features.demand import count_waiting, sources_for
from bml_od.lattice.kernel.features.incidents import site_names, sites_for
from bml_od.lattice.kernel.features.informed import onward_links
from bml_od.lattice.kernel.features.signals import are_in_unison, lights_for
from bml_od.lattice.kernel.features.state import FIXED, PLUGINS, Features, Information
from bml_od.lattice.kernel.layout import build_topology, link_counts
from bml_od.lattice.kernel.plugins.linking import own_rules_for
from bml_od.lattice.kernel.state import Traffic
from bml_od.lattice.kernel.ways import streets_of
from bml_od.lattice.scenario.derived import grid_of
from bml_od.lattice.scenario.settings import Scenario


def needs_features(scenario: Scenario, kinds: Collection[str]) -> bool:
    """With these kinds of driver in use."""
    drivers = "informed" in kinds or scenario.driver_rule
    drivers = drivers or scenario.slowdown or scenario.yield_to_oncoming
    places = scenario.incidents or scenario.demand or scenario.detectors
    return bool(not are_in_unison(scenario) or drivers or places or scenario.edges == "walls")


def features_for(scenario: Scenario, traffic: Traffic, kinds: Collection[str]) -> Features | None:
    """For the vehicles that are there now. Its lights and counters start afresh."""
    if not needs_features(scenario, kinds):
        return None
    grid = grid_of(scenario)
    sites, limits = sites_for(
        scenario.incidents, scenario.detectors, grid, scenario.seconds_per_step
    )
    has_informed, nothing = "informed" in kinds, np.zeros(0, np.uint32)
    information = Information(
        interval=scenario.info_interval * has_informed,
        weight=scenario.info_weight,
        links=scenario.info_links,
        counts=link_counts(traffic.cells, grid) if has_informed else nothing,
        onward=onward_links(build_topology(grid.torus), grid) if has_informed else nothing,
    )
    return Features(
        seed=scenario.seed,
        slowdown=int(scenario.slowdown * 2**31),
        yields=scenario.yield_to_oncoming,
        lights=lights_for(scenario, grid),
        information=information,
        sites=sites.copy(),
        limits=limits,
        closed=np.zeros(traffic.cells.size if sites.size else 0, np.uint32),
        sources=sources_for(scenario, grid, traffic),
        streets=streets_of(grid),
        own_rules=own_rules_for(scenario, traffic),
        plugins=np.zeros(1, PLUGINS),
    )


def carry_over(old: Features, new: Features, before: Scenario, after: Scenario) -> Features:
    """The new features, keeping the state of the old ones wherever they match."""
    if old.lights.control > FIXED:
        for name in ("north_south", "age", "waited"):
            getattr(new.lights, name)[:] = getattr(old.lights, name)
    if old.information.interval and new.information.interval:
        new.information.counts[:] = old.information.counts
    if before.driver_rule and after.driver_rule:
        new.own_rules.standing_since[:] = old.own_rules.standing_since
    has_memory = old.own_rules.memory.size and new.own_rules.memory.size
    if has_memory and before.signal_rule.is_like(after.signal_rule):  # whatever its parameters
        new.own_rules.memory[:] = old.own_rules.memory
    known = dict(zip(site_names(before), old.sites, strict=True))
    for site, name in zip(new.sites, site_names(after), strict=True):
        for field in ("count", "due", "headway") if name in known else ():
            site[field] = known[name][field]
    features = new._replace(sources=old.sources._replace(share_bounds=new.sources.share_bounds))
    if after.demand and old.sources.share_bounds != new.sources.share_bounds:
        count_waiting(features)
    return features
