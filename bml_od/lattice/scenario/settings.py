"""A scenario: its settings, by topic.

Their order is that of the columns in a table of runs.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

from bml_od.files.table.frame import is_frame
from bml_od.lattice.scenario import needs
from bml_od.lattice.scenario.checks import check_density, check_pairs
from bml_od.lattice.scenario.derived import grid_of, torus_of, unused
from bml_od.lattice.scenario.grid import MAX_OFFSET, MAX_SIDE, check_grid
from bml_od.lattice.scenario.places import (
    ClosedStreet,
    Crossing,
    Demand,
    Detector,
    Incident,
    Offset,
    check_rows,
)
from bml_od.lattice.scenario.rules import DRIVER_RULE, SIGNAL_RULE
from bml_od.lattice.scenario.zones import from_zone_files
from bml_od.messages.errors import InputError
from bml_od.rules.rule import NO_RULE
from bml_od.rules.setting import rule_for
from bml_od.settings.declaring import Checked, Trait, between, says, settings_of
from bml_od.settings.tables import NO_ROWS, Table, table_of, tables_among
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.measures import FREE_THRESHOLD, JAM_THRESHOLD
from bml_od.traffic.settings import FreeThreshold, JamThreshold, Seed, check_kind, settings_as_html
from bml_od.traffic.signals import DecisionInterval, MaxGreen, MinGreen, Patience, Signals

_AT_START, _SEEDLESS = Trait.FIXED, Trait.SEEDLESS
_Class = TypeVar("_Class")


def _with_every_share(cls: type[_Class]) -> type[_Class]:
    """A kind of driver whose share is not spelt out below gets one, after the other settings."""
    for name, kind in SHARES.items():
        if name not in cls.__annotations__:
            limits = between(0, 1, f"Share of {kind} drivers.")
            cls.__annotations__[name] = Annotated[float, limits, needs.BY_THE_SHARES]
            setattr(cls, name, 0.0)
    return cls


@dataclass(frozen=True, kw_only=True)
@_with_every_share
class Scenario(Checked):
    """The streets, traffic and rules of a simulation.

    Every setting is a keyword argument; docs/settings.md lists them with their units and limits.
    They are checked when the scenario is created. To vary one, use `dataclasses.replace`.

    >>> from dataclasses import replace
    >>> from bml_od import Scenario
    >>> city = Scenario(density=0.2, signals="fixed")
    >>> replace(city, cycle=20).signals
    'fixed'
    """

    # The paper's model: streets, traffic, signals and phases.
    width: Annotated[int, between(2, MAX_SIDE, "Grid width, in cells."), _AT_START] = 36
    height: Annotated[
        int | None, between(2, MAX_SIDE, "Grid height, in cells. If unset, the width."), _AT_START
    ] = None
    spacing: Annotated[
        int,
        between(2, MAX_SIDE, "Cells from one crossing to the next. Must divide width and height."),
        _AT_START,
    ] = 6
    density: Annotated[
        float, between(0, 1, "Vehicles per cell of lane."), needs.RANDOM_TRIPS, _AT_START
    ] = 0.15
    dynamic_share: Annotated[
        float, between(0, 1, "Share of drivers who detour around a full exit."), needs.BY_THE_SHARES
    ] = 0.0
    od: Annotated[
        Literal["1d", "2d"],
        says("Destinations lie on the origin's own road (1d) or on any road (2d)."),
        needs.RANDOM_TRIPS,
    ] = "2d"
    od_range: Annotated[
        int | None,
        between(1, MAX_OFFSET, "Largest dx and dy of a trip, in cells. If unset, the width."),
        needs.RANDOM_TRIPS,
    ] = None
    signals: Annotated[
        Signals,
        says("Signal control: none (east-west has priority), fixed-time, or a controller."),
    ] = "none"
    cycle: Annotated[
        int, between(4, 10**9, "Cycle length of the fixed signals, in steps."), needs.FIXED
    ] = 10
    keep_clear: Annotated[
        bool | None, says("Enter a crossing only if its exit is free. If unset, on with signals.")
    ] = None
    respawn: Annotated[bool, says("Start a new trip whenever one ends."), needs.RANDOM_TRIPS] = True
    free_threshold: FreeThreshold = FREE_THRESHOLD
    jam_threshold: JamThreshold = JAM_THRESHOLD
    seed: Seed = 0

    # Signal timing and controllers. From here on, no default changes the paper's model.
    split: Annotated[float, between(0, 1, "East-west share of the fixed cycle."), needs.FIXED] = 0.5
    all_red: Annotated[
        int, between(0, 10**8, "All-red time after each green, in steps."), needs.LIGHTS
    ] = 1
    offsets: Annotated[
        Any,
        says("Offset of each crossing's fixed cycle, in steps."),
        table_of(Offset, "none", "green-wave", "random"),
        needs.FIXED,
    ] = "none"
    signalised: Annotated[
        Any, says("The crossings that have a signal."), table_of(Crossing, "all"), needs.SIGNALS
    ] = "all"
    min_green: Annotated[MinGreen, needs.CONTROLLER] = 3
    max_green: Annotated[MaxGreen, needs.CONTROLLER] = 20
    sensor_range: Annotated[
        int,
        between(1, MAX_SIDE, "Cells before the stop line in which a vehicle extends the green."),
        needs.SENSORS,
    ] = 2
    patience: Annotated[Patience, needs.SELF_ORGANISING] = 20
    platoon_tail: Annotated[
        int,
        between(0, MAX_SIDE, "Most vehicles at the end of a platoon that delay a phase change."),
        needs.SELF_ORGANISING,
    ] = 2
    decision_interval: Annotated[DecisionInterval, needs.CONTROLLER] = 1
    signal_rule: Annotated[
        Any,
        says("Your own signal controller."),
        rule_for(SIGNAL_RULE),
        needs.CUSTOM_SIGNALS,
    ] = NO_RULE

    # Drivers.
    informed_share: Annotated[
        float, between(0, 1, "Share of drivers who avoid congested links."), needs.BY_THE_SHARES
    ] = 0.0
    info_interval: Annotated[
        int,
        between(1, 10**9, "Steps between updates of the traffic information."),
        needs.INFORMATION,
    ] = 1
    info_weight: Annotated[
        float,
        between(0, 10**6, "Cells of detour that an informed driver accepts to avoid one vehicle."),
        needs.INFORMED,
    ] = 2.0
    info_links: Annotated[
        int,
        between(1, 100, "Links ahead on which an informed driver counts vehicles."),
        needs.INFORMATION,
    ] = 2
    custom_share: Annotated[
        float, between(0, 1, "Share of drivers who follow the driver_rule."), needs.BY_THE_SHARES
    ] = 0.0
    driver_rule: Annotated[
        Any,
        says("Your own rule for choosing an exit."),
        rule_for(DRIVER_RULE),
        needs.CUSTOM_DRIVERS,
    ] = NO_RULE
    slowdown: Annotated[
        float, between(0, 0.99, "Probability per step that a vehicle which could move does not.")
    ] = 0.0
    yield_to_oncoming: Annotated[bool, says("Right turns yield to oncoming traffic.")] = False

    # The street plan.
    edges: Annotated[
        Literal["torus", "walls"],
        says("Streets wrap around (torus) or end at the edges (walls)."),
        _AT_START,
    ] = "torus"
    closed_streets: Annotated[
        Any,
        says("Street sections or streets closed in one or both directions. Requires walls."),
        table_of(ClosedStreet),
        _AT_START,
    ] = NO_ROWS

    # Incidents, demand and detectors.
    incidents: Annotated[
        Any, says("Cells that are blocked or have a reduced capacity."), table_of(Incident)
    ] = NO_ROWS
    demand: Annotated[
        Any,
        says("Origin-destination flows, which replace the random trips."),
        table_of(Demand, convert=from_zone_files),
        _AT_START,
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
    detectors: Annotated[
        Any, says("Cells at which vehicles are counted."), table_of(Detector), _SEEDLESS
    ] = NO_ROWS

    # Units, and the machine.
    metres_per_cell: Annotated[float, between(0.01, 1000, "Cell length, in metres."), _SEEDLESS] = (
        7.5
    )
    seconds_per_step: Annotated[
        float,
        between(0.001, 3600, "Step length, in seconds. Used for km/h and all hourly rates."),
        _AT_START,
    ] = 1.0
    threads: Annotated[
        int,
        between(1, 1024, "Threads for one run on a large grid. Does not change the results."),
        _SEEDLESS,
    ] = 1

    def __post_init__(self) -> None:
        if getattr(self.offsets, "ndim", 0) == 2 and not is_frame(self.offsets):
            object.__setattr__(self, "offsets", _offsets_by_crossing(self))
        super().__post_init__()
        check_grid(torus_of(self))
        if self.closed_streets and self.edges != "walls":
            raise InputError('closed_streets needs edges = "walls"', "closed_streets", "edges")
        grid = grid_of(self)
        for name in tables_among(settings_of(Scenario)):
            if (
                (table := getattr(self, name))
                and isinstance(table, Table)
                and name != "closed_streets"
            ):
                check_rows(name, table, grid)
        check_density(self, grid)
        check_pairs(self)

    def _repr_html_(self) -> str:
        always = ("width", "density", "dynamic_share", "signals", "seed")
        return settings_as_html(vars(self) | unused(self), Scenario, always)


def check_scenario(scenario: object) -> None:
    check_kind(scenario, Scenario, "the OD lattice")


def _offsets_by_crossing(scenario: Scenario) -> list[tuple[int, int, Any]]:
    """The rows for an array that is laid out like the phases."""
    sizes = {name: getattr(scenario, name) for name in ("width", "height", "spacing")}
    grid = grid_of(Scenario(**sizes, density=0))
    shape = scenario.offsets.shape
    if shape != (grid.rows, grid.columns):
        raise InputError(f"offsets has the shape {shape}; it must be {grid.rows, grid.columns}")
    return [
        (column * grid.spacing, row * grid.spacing, offset)
        for row, offsets in enumerate(scenario.offsets.tolist())
        for column, offset in enumerate(offsets)
    ]
