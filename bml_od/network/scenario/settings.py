"""A scenario on a network: its settings, by topic.

Their order is that of the columns in a table of runs.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from bml_od.messages.errors import InputError
from bml_od.network.graph.grid import grid
from bml_od.network.graph.network import Network, topology_of
from bml_od.network.scenario import needs
from bml_od.network.scenario.checks import check_together
from bml_od.network.scenario.decisions import DRIVER_RULE, SIGNAL_RULE
from bml_od.network.scenario.ends import zones_in
from bml_od.network.scenario.network_setting import NetworkSetting
from bml_od.network.scenario.rows import MAX_TRIPS, Demand, Incident, OneLink, Trip, Zone
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.tables import (
    ClosuresSetting,
    DemandSetting,
    Ends,
    LinksSetting,
    Matrix,
    TripFile,
    TripsSetting,
    rows_of,
    trips_in,
)
from bml_od.rules.rule import NO_RULE
from bml_od.rules.setting import rule_for
from bml_od.settings.declaring import Checked, Trait, between, says, settings_of
from bml_od.settings.tables import NO_ROWS, Table, table_of
from bml_od.traffic.measures import FREE_THRESHOLD, JAM_THRESHOLD
from bml_od.traffic.settings import FreeThreshold, JamThreshold, Seed, settings_as_html
from bml_od.traffic.signals import DecisionInterval, MaxGreen, MinGreen, Patience, Signals

_AT_START, _BY_LABEL = Trait.FIXED, Trait.BY_LABEL


@dataclass(frozen=True, kw_only=True)
class Scenario(Checked):
    """A network, its traffic and its rules.

    Every setting is a keyword argument; docs/settings.md lists them with their units and limits.
    They are checked when the scenario is created. To vary one, use `dataclasses.replace`.

    >>> from bml_od import network
    >>> city = network.Scenario(network=network.grid(6, 6, lanes=2), density=0.2, dynamic_share=1)
    >>> round(network.Simulation(city).run(2400, warmup=1200).mean_speed_kmh)
    18
    """

    network: Annotated[
        Any,
        says("The streets. If not given, a grid of 6 × 6 junctions."),
        NetworkSetting,
        _AT_START,
        _BY_LABEL,
    ] = grid(6, 6)  # noqa: RUF009 - a network cannot be changed
    closed_links: Annotated[
        Any,
        says("Links, or whole streets by their names, that nobody enters. Drivers know it."),
        table_of(OneLink, kind=ClosuresSetting),
        _AT_START,
        _BY_LABEL,
    ] = NO_ROWS

    # Random trips.
    density: Annotated[
        float, between(0, 1, "Vehicles per cell of lane."), needs.RANDOM_TRIPS, _AT_START
    ] = 0.05
    max_destinations: Annotated[
        int,
        between(1, 10**6, "The most junctions that random trips go to."),
        needs.DESTINATIONS,
        _AT_START,
    ] = 2000
    turning: Annotated[
        float | None,
        between(0, 1, "If set, vehicles have no destination, and turn with this probability."),
        _AT_START,
    ] = None
    respawn: Annotated[bool, says("Start a new trip whenever one ends."), needs.DESTINATIONS] = True

    # Trips from tables.
    demand: Annotated[
        Any,
        says("Origin-destination flows, which replace the random trips."),
        table_of(Demand, kind=DemandSetting),
        _AT_START,
        _BY_LABEL,
    ] = NO_ROWS
    zones: Annotated[
        Any,
        says("Groups of junctions, which the demand then names."),
        table_of(Zone),
        needs.SCHEDULE,
        _AT_START,
        _BY_LABEL,
    ] = NO_ROWS
    demand_scale: Annotated[
        float, between(0, 1000, "Multiplies every rate of the demand."), needs.DEMAND, _AT_START
    ] = 1.0
    arrivals: Annotated[
        Literal["uniform", "poisson"],
        says("Arrival pattern of the demand: equal headways, or random."),
        needs.DEMAND,
        _AT_START,
    ] = "uniform"
    trips: Annotated[
        Any,
        says("Individual trips, which replace the random ones."),
        table_of(Trip, most_rows=MAX_TRIPS, kind=TripsSetting),
        _AT_START,
        _BY_LABEL,
    ] = NO_ROWS

    # Drivers.
    dynamic_share: Annotated[
        float, between(0, 1, "Share of drivers who detour around a full exit."), needs.BY_THE_SHARES
    ] = 0.0
    detour_after: Annotated[
        int,
        between(
            0, 10**9, "Decisions for which a dynamic or informed driver waits before a detour."
        ),
        needs.DETOURS,
    ] = 10
    informed_share: Annotated[
        float,
        between(0, 1, "Share of drivers who take the fastest route by the reported link times."),
        needs.BY_THE_SHARES,
    ] = 0.0
    info_interval: Annotated[
        int, between(1, 10**9, "Steps between reports of the link times."), needs.REPORTS
    ] = 60
    custom_share: Annotated[
        float, between(0, 1, "Share of drivers who follow the driver_rule."), needs.BY_THE_SHARES
    ] = 0.0
    driver_rule: Annotated[
        Any, says("Your own rule for choosing an exit."), rule_for(DRIVER_RULE), needs.CUSTOM
    ] = NO_RULE
    slowdown: Annotated[
        float, between(0, 0.99, "Probability per step that a vehicle moves one cell less.")
    ] = 0.15

    # Junctions.
    keep_clear: Annotated[bool, says("Enter a junction only if its exit is free.")] = True
    lookahead: Annotated[
        int, between(1, 16, "An exit is free if one of its first so many places is empty.")
    ] = 2
    take_turns: Annotated[
        bool, says("Between links of equal priority, the vehicle that has stood longer goes first.")
    ] = True
    signals: Annotated[
        Signals, says("Signal control: none (priority rules apply), fixed-time, or a controller.")
    ] = "fixed"
    cycle: Annotated[
        int, between(2, 10**9, "Cycle length of the fixed signals, in steps."), needs.CYCLES
    ] = 60
    all_red: Annotated[
        int, between(0, 10**8, "All-red time after each green, in steps."), needs.ALL_RED
    ] = 3
    min_green: Annotated[MinGreen, needs.CONTROLLER] = 5
    max_green: Annotated[MaxGreen, needs.CONTROLLER] = 60
    sensor_range: Annotated[
        int,
        between(1, 10**9, "Cells before the stop line in which a vehicle extends the green."),
        needs.SENSORS,
    ] = 6
    patience: Annotated[Patience, needs.SELF_ORGANISING] = 100
    platoon_tail: Annotated[
        int,
        between(0, 10**9, "Most vehicles at the end of a platoon that delay a phase change."),
        needs.SELF_ORGANISING,
    ] = 2
    decision_interval: Annotated[DecisionInterval, needs.CONTROLLER] = 1
    signal_rule: Annotated[
        Any, says("Your own signal controller."), rule_for(SIGNAL_RULE), needs.CUSTOM_SIGNALS
    ] = NO_RULE
    incidents: Annotated[
        Any, says("Links whose end has a reduced capacity."), table_of(Incident), _BY_LABEL
    ] = NO_ROWS

    # Measuring.
    detectors: Annotated[
        Any,
        says("Links on which entering vehicles are counted."),
        table_of(OneLink, kind=LinksSetting),
        Trait.SEEDLESS,
        _BY_LABEL,
    ] = NO_ROWS
    free_threshold: FreeThreshold = FREE_THRESHOLD
    jam_threshold: JamThreshold = JAM_THRESHOLD
    metres_per_cell: Annotated[float, between(0.01, 1000, "Cell length, in metres."), _AT_START] = (
        7.5
    )
    seconds_per_step: Annotated[
        float, between(0.001, 3600, "Step length, in seconds."), _AT_START
    ] = 1.0
    seed: Seed = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("demand", "trips"):
            object.__setattr__(self, name, as_rows(getattr(self, name), self.network, self.zones))
        check_together(self)

    def _repr_html_(self) -> str:
        return settings_as_html(resolved(self), Scenario, ("network", "density", "signals", "seed"))


def as_rows(table: Any, network: Network, zones: Table) -> Any:
    """A checked demand or table of trips, which may still be unread."""
    if isinstance(table, TripFile):
        return settings_of(Scenario)["trips"].check(trips_in(table, network))
    if not isinstance(table, Matrix):
        return table
    sizes = {name: len(group) for name, group in zones_in(network, zones).items()}
    junctions = Ends(dict.fromkeys(topology_of(network).junction_index, 1), "junction")
    try:
        return rows_of(table, Ends(sizes, "zone") if sizes else junctions)
    except InputError as error:
        raise InputError(str(error), "demand") from None


def resolved(scenario: Scenario) -> dict[str, Any]:
    """Every setting by name, as it takes effect."""
    return vars(scenario) | ({"density": 0.0, "respawn": False} if is_scheduled(scenario) else {})
