"""A running simulation. The lattice's public interface: nothing outside it uses an Engine."""

import os
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.machine import require_room
from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.lattice.caveats import caveats_of
from bml_od.lattice.engine import VEHICLE_TABLE, Engine
from bml_od.lattice.kernel.features.incidents import detector_counts
from bml_od.lattice.kernel.features.manual import APPROACHING, QUEUES
from bml_od.lattice.kernel.layout import coordinates
from bml_od.lattice.recording.tables import Collector, Recording
from bml_od.lattice.saving.states import load_state, save_state
from bml_od.lattice.scenario.grid import MAX_VEHICLES
from bml_od.lattice.scenario.notes import note_ignored_beside, note_ignored_settings
from bml_od.lattice.scenario.rule_notes import note_on_rules
from bml_od.lattice.scenario.settings import Scenario, check_scenario
from bml_od.lattice.scenario.trips import Trip
from bml_od.lattice.updates import update
from bml_od.lattice.waiting import in_a_ring
from bml_od.messages.errors import InputError, show
from bml_od.traffic.measures import Result
from bml_od.traffic.recording import EVERY, wanted_tables
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.simulation import Simulated
from bml_od.traffic.updating import rules_on_resuming, with_saved_parameters
from bml_od.viewer.display import Displayed

if TYPE_CHECKING:
    import pandas as pd

_Kind = TypeVar("_Kind", bound="Simulation")
_LOCKED_TABLE = np.dtype([*VEHICLE_TABLE.descr, ("ring", bool)])


class Simulation(Simulated[Scenario, Result], Displayed):
    """A simulation of a scenario, starting at step 0.

    Args:
        scenario: The settings.
        trips: If given, exactly these vehicles start, numbered from 0 in this order. The scenario's
            `density` and shares of drivers are then ignored.

    >>> from bml_od import Scenario, Simulation
    >>> sim = Simulation(Scenario(density=0.3, signals="fixed"))
    >>> sim.run(10_000).phase
    'global-jam'
    >>> sim.update(dynamic_share=1)
    >>> recording = sim.record(500, every=10)
    >>> sim.time, len(recording.series), sim.occupancy.shape
    (10500, 50, (36, 36, 4))
    """

    _engine: Engine

    def __init__(self, scenario: Scenario, trips: Iterable[Trip] | None = None) -> None:
        check_scenario(scenario)
        listed = None if trips is None else _listed(trips)
        self._engine = Engine(scenario, listed)
        self._noted = set()
        if listed is None:
            note_ignored_settings([scenario])
        else:
            note_ignored_beside(scenario, listed)

    def __repr__(self) -> str:
        return f"<Simulation at step {self.time} of {self.scenario!r}>"

    @property
    def first_lock_step(self) -> int | None:
        """The step from which some vehicle can never move again, or None."""
        return self._engine.first_lock_step

    @property
    def gridlock_step(self) -> int | None:
        """The step from which no vehicle can ever move again, once that step has been taken."""
        return self._engine.gridlock_step

    @property
    def vehicles(self) -> NDArray[Any]:
        """A structured array of the vehicles present, in order of id. It is a copy.

        Its fields are id, x, y, heading (0 east, 1 north, 2 west, 3 south), dx and dy (the
        remaining offset, in cells) and driver (such as "static"). A trip started by `respawn`
        reuses the id of the trip that ended.
        """
        return self._engine.vehicle_table(self._engine.taken())

    @property
    def occupancy(self) -> NDArray[np.bool_]:
        """A new array [y, x, heading], which is true where a vehicle is."""
        grid = self._engine.grid
        require_room(4 * grid.width * grid.height, "the occupancy", "Use `vehicles` instead")
        x, y, heading = coordinates(np.flatnonzero(self._engine.traffic.cells), grid)
        taken = np.zeros((grid.height, grid.width, 4), bool)
        taken[y, x, heading] = True
        return taken

    @property
    def detected(self) -> tuple[int, ...]:
        """The vehicles that each detector has counted since the start."""
        return detector_counts(self.scenario, self._engine.traffic.features)

    @property
    def phases(self) -> NDArray[np.int8]:
        """The phase of each signal in the next step, as an array [y // spacing, x // spacing].

        0 is green for east-west, 1 is green for north-south, 2 is all-red, and -1 is no signal.
        """
        return self._engine.phases()

    @property
    def queues(self) -> NDArray[np.int64]:
        """The vehicles in the unbroken queue at each stop line, as [row, column, heading]."""
        return self._sensed(QUEUES)

    @property
    def approaching(self) -> NDArray[np.int64]:
        """All the vehicles on each link that leads to a crossing, as [row, column, heading]."""
        return self._sensed(APPROACHING)

    def _sensed(self, what: int) -> NDArray[np.int64]:
        return self._engine.sensors()[:, what : what + 4].reshape(self._engine.grid.rows, -1, 4)

    def set_phases(self, phases: ArrayLike) -> None:
        """Set the phases of "manual" signals. A change starts with `all_red` all-red steps.

        Args:
            phases: For each crossing, 0 (east-west green) or 1 (north-south green), as an array
                [row, column] or a flat one.
        """
        self._engine.set_phases(phases)

    def locked(self) -> NDArray[Any]:
        """Return the vehicles that can never move again under the current rules.

        The array has the fields of `vehicles`, and `ring`. This is true for the vehicles that wait
        for each other in a closed ring, which blocks all the other locked vehicles.
        """
        words = self._engine.locked()
        cells = self._engine.taken(words)
        table = self._engine.vehicle_table(cells, _LOCKED_TABLE)
        table["ring"] = in_a_ring(self._engine, cells, words)
        return table

    def update(self, **settings: Any) -> None:
        """Change settings from the next step on, except the grid, density, demand and seed.

        Args:
            **settings: The new values. A new share converts drivers already on the streets; `od`
                and `od_range` apply to new trips. Give a rule's parameter by its dotted name.
        """
        update(self._engine, settings)

    def _caveats(self, length: RunLength, result: Result) -> Iterable[str]:
        return caveats_of(self._engine, length, result)

    def record(
        self,
        steps: int = RunLength.steps,
        every: int = 1,
        *,
        warmup: int = 0,
        trips: bool = True,
        trajectories: bool = True,
        links: bool = True,
        series: bool = True,
    ) -> Recording:
        """Advance like `run`, and record the measured steps.

        A recording that would not fit in memory is rejected before the first step.

        Args:
            steps: The number of measured steps.
            every: Steps between the rows of the trajectories and of the series.
            warmup: Warm-up steps, before recording starts.
            trips, trajectories, links, series: Whether to record each of these tables.
        """
        length = RunLength(steps=steps, warmup=warmup)
        every = EVERY.check(every)
        tables = wanted_tables(trips, trajectories, links, series)
        collector = Collector(self._engine, length, every, tables)
        result = self._run(length, collector.observers)
        return Recording(
            result=result,
            **collector.fields(self._engine),
            scenario=self.scenario,
            steps=range(self.time - length.steps + 1, self.time + 1),
            every=every,
        )

    def series(self, steps: int = RunLength.steps, every: int = 10) -> "pd.DataFrame":
        """Advance, and return a time series of measures and counts as a DataFrame.

        Args:
            steps: The number of steps.
            every: Steps per row.
        """
        length = RunLength(steps=steps, warmup=0)
        collector = Collector(self._engine, length, EVERY.check(every), ["series"])
        self._engine.run(length, [collector.recorder])
        return cast("pd.DataFrame", collector.frame("series")).drop(columns="density")

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the whole state, so that `load` can continue the run exactly.

        Args:
            path: The .npz file to write.
            overwrite: Replace any existing file, and not only an earlier state of this run.
        """
        save_state(self._engine, Path(path), overwrite)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, driver_rule: Any = None, signal_rule: Any = None
    ) -> Self:
        """Return the simulation that `save` wrote to a file.

        Args:
            path: The .npz file.
            driver_rule, signal_rule: The rules it was saved with, since loading never runs code. A
                rule gets the saved parameters, except those that you set on it.
        """
        rules = {"driver_rule": driver_rule, "signal_rule": signal_rule}
        return resume(cls, Path(path), {name: rule for name, rule in rules.items() if rule})


def begin(scenario: Scenario, checkpoint: Checkpoint = carry_on) -> Simulation:
    """For callers that give their own notes."""
    return Simulation._of(Engine(scenario, None, checkpoint))


def resume(kind: type[_Kind], path: Path, changes: Mapping[str, Any]) -> _Kind:
    """From a saved state, under other settings. A rule among them must be the saved one, if any."""
    engine = load_state(path, rules := rules_on_resuming(Scenario, changes))
    saved = engine.scenario
    update(engine, {**rules, **changes, **with_saved_parameters(saved, rules)})
    unchanged = [n for n in rules if getattr(saved, n) == getattr(engine.scenario, n)]
    if unchanged:  # `update` has tried the others
        note_on_rules([engine.scenario], unchanged)
    return kind._of(engine)


def drivers_in(simulation: Simulation) -> dict[str, int]:
    """For each kind that is in use, how many are on the streets."""
    return dict.fromkeys(simulation._engine.kinds, 0) | simulation._engine.drivers_present()


def _listed(trips: Iterable[Trip]) -> list[Trip]:
    if not isinstance(trips, Iterable):
        raise InputError(f"trips = {show(trips)} must be a list of Trip objects")
    listed = list(islice(trips, MAX_VEHICLES + 1))
    if len(listed) > MAX_VEHICLES:
        raise InputError(f"too many trips; the limit is {MAX_VEHICLES:,}")
    for id, trip in enumerate(listed):
        if not isinstance(trip, Trip):
            raise InputError(f"trip {id} is {show(trip)}; it must be a Trip")
    return listed
