"""What the search has found."""

from dataclasses import dataclass

import pandas as pd

from bml_od.network.graph.network import Network, topology_of
from bml_od.network.timing.gain import Gain
from bml_od.network.timing.signals import TimedSignal, phase_names
from bml_od.network.timing.trials import Outcome

_MEASURES = ("vehicle_hours", "finished", "waiting", "first_lock_step")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimingResults:
    """The output of `network.optimise_signals`.

    >>> from bml_od import network
    >>> city = network.Scenario(network=network.grid(3, 3), demand=[("x0y1", "x2y1", 900)])
    >>> found = network.optimise_signals(city, steps=600, budget=200)
    >>> found.timings.query("signal == 'x1y1'")["seconds_before"].tolist()
    [27.0, 3.0, 27.0, 3.0]
    """

    network: Network
    """With the new plan. If that was not clearly better, this is the given network."""
    gain: float
    """The share of the objective that `network` saves, on fresh seeds. 0 for the given network."""
    gain_low: float
    """The lower end of its 95 % interval."""
    gain_high: float
    """The upper end."""
    objective: str
    """"vehicle-hours". If the vehicles never leave, it is that per trip, or per km."""
    timings: pd.DataFrame
    """A row for each phase of each signal, with its seconds, cycle and offset before and after."""
    runs: pd.DataFrame
    """The runs behind the gain: a row for each `seed` and `plan`, which is "before" or "after"."""

    def __str__(self) -> str:
        if not self.gain:
            return "No plan was clearly better, so yours is kept."
        gain = Gain(self.gain, self.gain_low, self.gain_high)
        return f"The new plan cuts the {self.objective} by {gain}."

    def __repr__(self) -> str:
        return f"<TimingResults: {self}>"


def timings_of(signals: list[TimedSignal], before: Network, after: Network) -> pd.DataFrame:
    """Both networks must have the same phases."""
    names, rows = phase_names(before), []
    topologies = {"before": topology_of(before), "after": topology_of(after)}
    for signal in signals:
        junction = signal.junctions[0]
        columns = {"signal": signal.name, "phase": names[junction], "kind": signal.kinds}
        seconds = {w: [p.seconds for p in t.phases[junction]] for w, t in topologies.items()}
        times = {f"seconds_{when}": own for when, own in seconds.items()}
        cycles = {f"cycle_{when}": round(sum(own), 9) for when, own in seconds.items()}
        offsets = {f"offset_{w}": t.junctions["offset"][junction] for w, t in topologies.items()}
        rows.append(pd.DataFrame(columns | times | cycles | offsets))
    return pd.concat(rows, ignore_index=True)


def runs_of(seeds: range, **plans: list[Outcome]) -> pd.DataFrame:
    rows = [
        (plan, seed, *(getattr(outcome, name) for name in _MEASURES))
        for plan, outcomes in plans.items()
        for seed, outcome in zip(seeds, outcomes, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["plan", "seed", *_MEASURES])
    return table.astype({"first_lock_step": "Int64"})
