"""The settings of a scenario, each with its type, limits, help text and default."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from msgspec import Meta

from bml_od.lattice.grid import MAX_OFFSET, MAX_SIDE
from bml_od.lattice.rows import Crossing, Demand, Detector, Incident, Offset
from bml_od.settings import Checked, Needs, between, says
from bml_od.tables import NO_ROWS, table_of

Signals = Literal["none", "fixed", "actuated", "max-pressure", "self-organising", "manual"]
_CONTROLLERS = ("actuated", "max-pressure", "self-organising")


def _signals(what: str, *kinds: str) -> Needs:
    return Needs(what, lambda s: s.signals in kinds and s.signalised)


def _has_informed(s: "Settings") -> bool:
    by_the_share = s.informed_share and _BY_THE_SHARES.holds(s)
    return bool(by_the_share or any(row.driver == "informed" for row in s.demand))


_SIGNALS = Needs("signals", lambda s: s.signals != "none")
_LIGHTS = _signals("signals", "fixed", "manual", *_CONTROLLERS)
_FIXED = _signals("fixed signals", "fixed")
_CONTROLLER = _signals("a built-in controller", *_CONTROLLERS)
_SELF_ORGANISING = _signals("self-organising signals", "self-organising")
_SENSORS = Needs(
    "actuated signals, or self-organising ones with a platoon_tail",
    lambda s: (
        s.signalised
        and (s.signals == "actuated" or (s.signals == "self-organising" and s.platoon_tail))
    ),
)
_RANDOM_TRIPS = Needs("random trips", lambda s: not s.demand)
_DEMAND = Needs("demand", lambda s: s.demand)
_BY_THE_SHARES = Needs(
    "trips that leave the driver open",
    lambda s: not s.demand or any(row.driver is None for row in s.demand),
)
_INFORMED = Needs("informed drivers", _has_informed)
_INFORMATION = Needs(
    "informed drivers and an info_weight", lambda s: s.info_weight and _has_informed(s)
)


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """Each is checked alone. A Scenario also checks that they go together."""

    width: Annotated[int, between(2, MAX_SIDE, "Cells from west to east.")] = 36
    height: (
        Annotated[int, between(2, MAX_SIDE, "Cells from south to north. Unset: the width.")] | None
    ) = None
    spacing: Annotated[
        int, between(2, MAX_SIDE, "Cells from one crossing to the next. Divides width and height.")
    ] = 6
    density: Annotated[float, between(0, 1, "Vehicles per cell of lane."), _RANDOM_TRIPS] = 0.15
    dynamic_share: Annotated[
        float, between(0, 1, "Share of drivers who detour round a full exit."), _BY_THE_SHARES
    ] = 0.0
    od: Annotated[
        Literal["1d", "2d"],
        Meta(description="Destinations lie on the origin's own road (1d) or on any road (2d)."),
        _RANDOM_TRIPS,
    ] = "2d"
    od_range: (
        Annotated[
            int,
            between(1, MAX_OFFSET, "Largest dx and dy of a trip. Unset: the width."),
            _RANDOM_TRIPS,
        ]
        | None
    ) = None
    signals: Annotated[
        Signals,
        says("East-west has priority (none), the axes take turns (fixed), or a controller acts."),
    ] = "none"
    cycle: Annotated[int, between(4, 10**9, "Steps in one cycle of the fixed signals."), _FIXED] = (
        10
    )
    keep_clear: (
        Annotated[
            bool,
            Meta(description="Enter a crossing only with a free exit. Unset: on with signals."),
        ]
        | None
    ) = None
    respawn: Annotated[
        bool, Meta(description="Start a new trip whenever one ends."), _RANDOM_TRIPS
    ] = True
    free_threshold: Annotated[
        float, between(0, 1, "The phase is free from this share of the free speed upward.")
    ] = 0.8
    jam_threshold: Annotated[
        float, between(0, 1, "The phase is a global jam below this share of the free speed.")
    ] = 0.1
    seed: Annotated[int, between(0, 2**63 - 1, "The same seed gives the same run.")] = 0

    # Beyond the paper. At their defaults, none of these changes a run.
    split: Annotated[float, between(0, 1, "East-west's share of the fixed cycle."), _FIXED] = 0.5
    all_red: Annotated[
        int, between(0, 10**8, "Steps of red for all after each green."), _LIGHTS
    ] = 1
    offsets: Annotated[
        Any,
        says("How many steps late each crossing's fixed cycle starts."),
        table_of(Offset, "none", "green-wave", "random"),
        _FIXED,
    ] = "none"
    signalised: Annotated[
        Any, says("The crossings that have a signal."), table_of(Crossing, "all"), _SIGNALS
    ] = "all"
    min_green: Annotated[int, between(1, 10**9, "A controller's shortest green."), _CONTROLLER] = 3
    max_green: Annotated[
        int, between(1, 10**9, "Its longest, if a vehicle waits on red."), _CONTROLLER
    ] = 20
    sensor_range: Annotated[
        int,
        between(1, MAX_SIDE, "Places before the stop line in which a vehicle prolongs green."),
        _SENSORS,
    ] = 2
    patience: Annotated[
        int,
        between(1, 10**9, "Self-organising: vehicle-steps on red that call for a change."),
        _SELF_ORGANISING,
    ] = 20
    platoon_tail: Annotated[
        int,
        between(0, MAX_SIDE, "Self-organising: the most vehicles that a change waits for."),
        _SELF_ORGANISING,
    ] = 2
    informed_share: Annotated[
        float, between(0, 1, "Share of drivers who avoid crowded links."), _BY_THE_SHARES
    ] = 0.0
    info_interval: Annotated[
        int, between(1, 10**9, "Steps between updates of what they know."), _INFORMATION
    ] = 1
    info_weight: Annotated[
        float,
        between(0, 10**6, "Cells of detour that they accept to avoid one vehicle."),
        _INFORMED,
    ] = 2.0
    info_links: Annotated[
        int, between(1, 100, "How many links ahead they count."), _INFORMATION
    ] = 2
    slowdown: Annotated[
        float, between(0, 0.99, "The chance that a vehicle which could move stays put.")
    ] = 0.0
    yield_to_oncoming: Annotated[bool, says("A right turn waits for a gap.")] = False
    incidents: Annotated[Any, says("Blocked or narrowed places."), table_of(Incident)] = NO_ROWS
    demand: Annotated[
        Any, says("Trips from outside, in place of random ones."), table_of(Demand)
    ] = NO_ROWS
    demand_scale: Annotated[
        float, between(0, 1000, "Multiplies every rate of the demand."), _DEMAND
    ] = 1.0
    arrivals: Annotated[
        Literal["uniform", "poisson"], says("The demand comes evenly, or at random."), _DEMAND
    ] = "uniform"
    detectors: Annotated[Any, says("Places that count vehicles."), table_of(Detector)] = NO_ROWS
    metres_per_cell: Annotated[float, between(0.01, 1000, "For speeds in km/h.")] = 7.5
    seconds_per_step: Annotated[float, between(0.001, 3600, "For km/h and all rates.")] = 1.0
    threads: Annotated[
        int, between(1, 1024, "Cores that share one run on a large grid. It changes no result.")
    ] = 1
