"""What a scenario must have for a setting to take effect. `idle.py` tells users when it has not."""

from typing import Any

from bml_od.settings.declaring import Needs

CONTROLLERS = ("actuated", "max-pressure", "self-organising", "custom")


def _signals(what: str, *kinds: str) -> Needs:
    return Needs(what, lambda s: s.signals in kinds and s.signalised)


def _has(s: Any, kind: str) -> bool:
    by_the_share = getattr(s, f"{kind}_share") and BY_THE_SHARES.holds(s)
    return bool(by_the_share or any(row.driver == kind for row in s.demand))


SIGNALS = Needs("signals", lambda s: s.signals != "none")
LIGHTS = _signals("signals", "fixed", "manual", *CONTROLLERS)
FIXED = _signals("fixed signals", "fixed")
CONTROLLER = _signals("a controller", *CONTROLLERS)
SELF_ORGANISING = _signals("self-organising signals", "self-organising")
CUSTOM_SIGNALS = _signals("custom signals", "custom")
SENSORS = Needs(
    "actuated signals, or self-organising ones with a platoon_tail",
    lambda s: (
        s.signalised
        and (s.signals == "actuated" or (s.signals == "self-organising" and s.platoon_tail))
    ),
)
RANDOM_TRIPS = Needs("random trips", lambda s: not s.demand)
DEMAND = Needs("demand", lambda s: s.demand)
BY_THE_SHARES = Needs(
    "trips that leave the driver open",
    lambda s: not s.demand or any(row.driver is None for row in s.demand),
)
CUSTOM_DRIVERS = Needs("custom drivers", lambda s: _has(s, "custom"))
INFORMED = Needs("informed drivers", lambda s: _has(s, "informed"))
INFORMATION = Needs(
    "informed drivers and an info_weight", lambda s: s.info_weight and _has(s, "informed")
)
