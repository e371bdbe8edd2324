"""A running simulation. The network's public interface: nothing outside it uses an Engine."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.network.caveats import caveats_of
from bml_od.network.engine import Engine
from bml_od.network.measures import Result
from bml_od.network.recording.recorder import Recorder
from bml_od.network.recording.tables import Recording
from bml_od.network.saving.states import load_state, save_state
from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.notes import note_ignored_beside, note_ignored_settings
from bml_od.network.scenario.schedule import schedule_of
from bml_od.network.scenario.settings import Scenario
from bml_od.network.signals import green_at_signals, lane_readings, phases_of
from bml_od.network.updates import update
from bml_od.network.vehicles import started, vehicle_table, with_vehicles
from bml_od.traffic.drivers import kinds_in_use
from bml_od.traffic.recording import EVERY, INTERVAL, wanted_tables
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.settings import check_kind
from bml_od.traffic.signal_log import SignalLog
from bml_od.traffic.signals import are_adaptive
from bml_od.traffic.simulation import Simulated
from bml_od.traffic.updating import rules_on_resuming, with_saved_parameters

if TYPE_CHECKING:
    import pandas as pd

_Kind = TypeVar("_Kind", bound="Simulation")


class Simulation(Simulated[Scenario, Result]):
    """A simulation of a scenario on a network, starting at step 0.

    Args:
        scenario: The settings.
        vehicles: If given, exactly these vehicles start, numbered from 0, and no random trip ever
            does. It is a table of link, lane, place, destination (or destination_link) and driver.

    >>> from bml_od import network
    >>> sim = network.Simulation(network.Scenario(density=0.4))
    >>> sim.run(5000).phase, bool(sim.locked()["ring"].any())
    ('global-jam', True)
    >>> sim.update(dynamic_share=1)
    >>> sim.run(500).gridlock_step is None
    True
    """

    _engine: Engine

    def __init__(self, scenario: Scenario, vehicles: Any = None) -> None:
        check_kind(scenario, Scenario, "the network model")
        self._noted = set()
        if vehicles is None:
            self._engine = started(scenario)
            note_ignored_settings([scenario])
        else:
            self._engine = engine = with_vehicles(scenario, vehicles)
            note_ignored_beside(scenario, engine.drivers_present(), engine.placed)

    def __repr__(self) -> str:
        return f"<Simulation at step {self.time} on {self.scenario.network!r}>"

    @property
    def first_lock_step(self) -> int | None:
        """The step from which some vehicle can never move again, or None."""
        return self._engine.find_lock_steps()[0]

    @property
    def gridlock_step(self) -> int | None:
        """The step from which no vehicle can ever move again, once that step has been taken."""
        return self._engine.find_lock_steps()[1]

    @property
    def vehicles(self) -> NDArray[Any]:
        """A structured array of the vehicles present, in order of id. It is a copy.

        Its fields are id, driver, link, lane (0 at the kerb), place (the seat comes after the last
        place), speed (the last move, in cells), x and y (in metres, on the link's centre line), and
        angle (in degrees anticlockwise from east).
        """
        return vehicle_table(self._engine)

    @property
    def detected(self) -> tuple[int, ...]:
        """The vehicles that have entered each link of `detectors` since the start."""
        return self._engine.detected()

    @property
    def signalised(self) -> tuple[str, ...]:
        """The junctions that have a signal. Every array of signals is in this order."""
        names = self._engine.layout.topology.junctions["junction"]
        return tuple(names[junction] for junction in choices_of(self.scenario))

    @property
    def choices(self) -> NDArray[np.int64]:
        """How many choices each signal has. `green_turns` lists them."""
        return np.array([each.size for each in choices_of(self.scenario).values()], np.int64)

    @property
    def green_turns(self) -> list[list[list[tuple[str, str]]]]:
        """For each signal and each of its choices, the turns that have green, as (link, exit)."""
        layout = self._engine.layout
        return [each.turns(layout) for each in choices_of(self.scenario).values()]

    @property
    def lanes(self) -> list[list[tuple[str, int]]]:
        """For each signal, the lanes that lead to it, as (link, lane)."""
        names, signals = self._engine.layout.topology.links["link"], choices_of(self.scenario)
        return [[(names[link], lane) for link, lane in each.lanes] for each in signals.values()]

    @property
    def phases(self) -> NDArray[np.int64]:
        """The choice that has green at each signal in the next step, or −1 between two choices."""
        return phases_of(self._engine)

    @property
    def queues(self) -> NDArray[np.int64]:
        """The vehicles in the unbroken queue of each of the `lanes`, as [signal, lane].

        The rows of signals with fewer lanes end in zeros.
        """
        return lane_readings(self._engine)[..., 0]

    @property
    def approaching(self) -> NDArray[np.int64]:
        """All the vehicles before the stop line in each of the `lanes`, as [signal, lane]."""
        return lane_readings(self._engine)[..., 1]

    def set_phases(self, phases: ArrayLike) -> None:
        """Set "manual" signals. For `all_red` steps, only the turns of both choices have green.

        Args:
            phases: For each signal, the number of a choice.
        """
        self._engine.set_phases(phases)

    def locked(self) -> NDArray[Any]:
        """Return the vehicles that can never move again under the current rules.

        The array has the fields of `vehicles`, and `ring`. This is true for the vehicles that wait
        for each other in a closed ring, which blocks all the other locked vehicles.
        """
        locks = self._engine.locks()
        return vehicle_table(self._engine, locks.slots, ring=locks.in_a_ring())

    def update(self, **settings: Any) -> None:
        """Change the drivers, the rules, the signals or the incidents from the next step on.

        Args:
            **settings: The new values. A new share converts drivers already on the streets. The
                network, its closed links, the trips, the units and the seed cannot change.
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
        interval: int | None = None,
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
            interval: Split the table of links into intervals of so many steps.
            trips, trajectories, links, series: Whether to record each of these tables.
        """
        from bml_od.network.recording.frames import frames_of

        length, every = RunLength(steps=steps, warmup=warmup), EVERY.check(every)
        tables = wanted_tables(trips, trajectories, links, series)
        recorder = Recorder(self._engine, length, tables, every, INTERVAL.check(interval))
        needs_a_log = trajectories and are_adaptive(self.scenario)
        signals = [SignalLog(every, green_at_signals)] if needs_a_log else []
        return Recording(
            result=self._run(length, [recorder, *signals]),
            _greens=signals[0].shown if signals else None,
            **frames_of(recorder, self._engine),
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
        recording = self.record(steps, every, trips=False, trajectories=False, links=False)
        return cast("pd.DataFrame", recording.series)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the whole state with its network, so that `load` can continue the run exactly.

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
            driver_rule, signal_rule: The rules it was saved with, since loading never runs code.
        """
        rules = {"driver_rule": driver_rule, "signal_rule": signal_rule}
        return resume(cls, Path(path), {name: rule for name, rule in rules.items() if rule})


def begin(scenario: Scenario, checkpoint: Checkpoint = carry_on) -> Simulation:
    """For callers that give their own notes."""
    return Simulation._of(started(scenario, checkpoint))


def resume(kind: type[_Kind], path: Path, changes: Mapping[str, Any]) -> _Kind:
    """From a saved state, under other settings. A rule among them must be the saved one, if any."""
    engine = load_state(path, rules := rules_on_resuming(Scenario, changes))
    saved = engine.scenario
    update(engine, {**rules, **changes, **with_saved_parameters(saved, rules)})
    unchanged = [n for n in rules if getattr(saved, n) == getattr(engine.scenario, n)]
    if unchanged:  # `update` has tried the others
        note_ignored_settings([engine.scenario], unchanged, engine.drivers_present(), engine.placed)
    return kind._of(engine)


def drivers_in(simulation: Simulation) -> dict[str, int]:
    """For each kind that is in use, how many are on the streets."""
    present = simulation._engine.drivers_present()
    named = {*present, *filter(None, schedule_of(simulation.scenario).drivers)}
    return dict.fromkeys(kinds_in_use(simulation.scenario, named), 0) | present
