"""What a scenario must have for a setting to take effect. `notes.py` warns when it does not."""

from typing import Any

from bml_od.settings.declaring import Needs
from bml_od.traffic.signals import CONTROLLERS


def _signals(what: str, *kinds: str, condition: str = "") -> Needs:
    condition = condition or "signals is " + " or ".join(f'"{kind}"' for kind in kinds)
    return Needs(what, lambda s: s.signals in kinds and s.signalised, condition)


def _has(s: Any, kind: str) -> bool:
    by_the_share = getattr(s, f"{kind}_share") and BY_THE_SHARES.holds(s)
    return bool(by_the_share or any(row.driver == kind for row in s.demand))


SIGNALS = Needs("signals", lambda s: s.signals != "none", "there are signals")
LIGHTS = _signals("signals", "fixed", "manual", *CONTROLLERS, condition=SIGNALS.condition)
FIXED = _signals("fixed signals", "fixed")
CONTROLLER = _signals("a controller", *CONTROLLERS)
SELF_ORGANISING = _signals("self-organising signals", "self-organising")
CUSTOM_SIGNALS = _signals("custom signals", "custom")
SENSORS = Needs(
    "actuated signals, or self-organising signals with platoon_tail above 0",
    lambda s: (
        s.signalised
        and (s.signals == "actuated" or (s.signals == "self-organising" and s.platoon_tail))
    ),
)
RANDOM_TRIPS = Needs(
    "random trips", lambda s: not s.demand, "trips are random (no demand is given)"
)
DEMAND = Needs("demand", lambda s: s.demand, "demand is given")
BY_THE_SHARES = Needs(
    "trips with no driver specified",
    lambda s: not s.demand or any(row.driver is None for row in s.demand),
    "some trips have no driver specified",
)
CUSTOM_DRIVERS = Needs("custom drivers", lambda s: _has(s, "custom"), "there are custom drivers")
INFORMED = Needs("informed drivers", lambda s: _has(s, "informed"), "there are informed drivers")
INFORMATION = Needs(
    "informed drivers and an info_weight",
    lambda s: s.info_weight and _has(s, "informed"),
    "there are informed drivers and info_weight is above 0",
)
