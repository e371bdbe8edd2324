"""Compiling, or loading, all the code that a watched scenario may call on."""

from collections.abc import Collection
from typing import NamedTuple

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.features.setup import needs_features
from bml_od.lattice.kernel.ways import streets_of
from bml_od.lattice.scenario.derived import grid_of
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import begin
from bml_od.lattice.watch import Watch
from bml_od.rules.rule import Rule
from bml_od.traffic.drivers import kinds_in_use
from bml_od.traffic.signals import rules_in_use

_SMALL_PLAN = 400  # crossings, whose routes are ready within a few frames


class _Needs(NamedTuple):
    features: bool
    edges: str
    informed_within_walls: bool
    rules: tuple[Rule, ...]


_PRECOMPILED: set[_Needs] = set()


def _needs_of(scenario: Scenario, present: Collection[str]) -> _Needs:
    kinds = kinds_in_use(scenario, present)
    informed = "informed" in kinds and scenario.edges == "walls"
    rules = tuple(rules_in_use(scenario))
    return _Needs(needs_features(scenario, kinds), scenario.edges, informed, rules)


def is_precompiled(scenario: Scenario, present: Collection[str], as_it_is: bool) -> bool:
    """With these kinds of driver. Unless its streets stay `as_it_is`, they may take time too."""
    is_quick = as_it_is or not scenario.closed_streets or grid_of(scenario).crossings <= _SMALL_PLAN
    return is_quick and _needs_of(scenario, present) in _PRECOMPILED


def precompile(scenario: Scenario, present: Collection[str] = ()) -> None:
    streets_of(grid_of(scenario))
    if (needs := _needs_of(scenario, present)) in _PRECOMPILED:
        return
    small = Scenario(
        width=12,
        density=0.8,
        signals="fixed",
        edges=scenario.edges,
        yield_to_oncoming=needs.features,
        informed_share=0.05 * needs.informed_within_walls,
    )
    watch = Watch(begin(small))
    watch.update(dynamic_share=0.1)
    watch.advance(100)
    watch.survey()
    if needs.rules:  # which are compiled, but not asked
        own = {name: getattr(scenario, name) for name in ("signals", "driver_rule", "signal_rule")}
        Engine(Scenario(width=12, **own))
    _PRECOMPILED.add(needs)
