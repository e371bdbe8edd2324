"""What a scenario must have for a setting to take effect."""

from typing import Any

from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.layout import has_cycles_by_axis
from bml_od.network.scenario.schedule import is_scheduled, schedule_of
from bml_od.settings.declaring import Needs
from bml_od.traffic.signals import CONTROLLERS


def has_drivers(scenario: Any, kind: str) -> bool:
    by_the_share = getattr(scenario, f"{kind}_share") and BY_THE_SHARES.holds(scenario)
    return bool(by_the_share or kind in schedule_of(scenario).drivers)


def _are_set_by(scenario: Any, *kinds: str) -> bool:
    return scenario.signals in kinds and bool(choices_of(scenario))


def _signals(what: str, *kinds: str) -> Needs:
    words = " or ".join(f'"{kind}"' for kind in kinds)
    return Needs(what, lambda s: _are_set_by(s, *kinds), f"a junction has a signal that is {words}")


RANDOM_TRIPS = Needs(
    "random trips", lambda s: not is_scheduled(s), "trips are random (no demand or trips are given)"
)
DESTINATIONS = Needs(
    "random trips, and no turning",
    lambda s: not is_scheduled(s) and s.turning is None,
    "trips are random and turning is unset",
)
DEMAND = Needs("demand", lambda s: s.demand, "demand is given")
SCHEDULE = Needs("demand or trips", is_scheduled, "demand or trips are given")
BY_THE_SHARES = Needs(
    "trips with no driver specified",
    lambda s: not is_scheduled(s) or None in schedule_of(s).drivers,
    "some trips have no driver specified",
)
DETOURS = Needs(
    "dynamic or informed drivers",
    lambda s: has_drivers(s, "dynamic") or has_drivers(s, "informed"),
    "there are dynamic or informed drivers",
)
REPORTS = Needs(
    "informed drivers, and no turning",
    lambda s: has_drivers(s, "informed") and s.turning is None,
    "there are informed drivers and turning is unset",
)
CUSTOM = Needs("custom drivers", lambda s: has_drivers(s, "custom"), "there are custom drivers")
CYCLES = Needs(
    "fixed signals with no phases",
    has_cycles_by_axis,
    'signals is "fixed" and some signal has no phases of its own',
)
ALL_RED = Needs(
    "a controller, or fixed signals with no phases",
    lambda s: has_cycles_by_axis(s) or _are_set_by(s, "manual", *CONTROLLERS),
    "some signal has a controller, or has no phases of its own",
)
CONTROLLER = _signals("a controller", *CONTROLLERS)
SELF_ORGANISING = _signals("self-organising signals", "self-organising")
CUSTOM_SIGNALS = _signals("custom signals", "custom")
SENSORS = Needs(
    "actuated signals, or self-organising signals with platoon_tail above 0",
    lambda s: _are_set_by(s, "actuated") or (_are_set_by(s, "self-organising") and s.platoon_tail),
)
