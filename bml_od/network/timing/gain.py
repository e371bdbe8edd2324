"""What a plan gains on fresh seeds, and what the user should know about it."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from bml_od.messages.notes import counted
from bml_od.network.timing.signals import TimedSignal
from bml_od.network.timing.trials import Outcome, cost_of
from bml_od.sweeps.statistics import difference_of


class Gain(NamedTuple):
    """As a share of the mean before, with its 95 % interval."""

    mean: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def __str__(self) -> str:
        mean, low, high = (f"{100 * share:.1f}" for share in self)
        return f"{mean} % (95 % interval: {low} to {high} %)"


def gain_of(before: list[Outcome], after: list[Outcome]) -> Gain:
    """By how much the objective falls, in pairs of runs with the same seed.

    The interval is the jackknife's. For plain vehicle-hours, that is Student's paired one.
    """

    def pseudo_values(runs: list[Outcome]) -> "pd.Series[float]":
        count, whole = len(runs), cost_of(*runs)
        others = (cost_of(*runs[:at], *runs[at + 1 :]) for at in range(count))
        return pd.Series([count * whole - (count - 1) * cost for cost in others])

    old, margin = cost_of(*before), difference_of(*map(pseudo_values, (before, after)))[1]
    fall = old - cost_of(*after)
    shares = (float(each / (old or 1)) for each in (fall, fall - margin, fall + margin))
    return Gain(*(min(share, 1.0) for share in shares))


def on_side_effects(before: list[Outcome], after: list[Outcome]) -> Iterator[str]:
    """Hours can also be saved at the cost of the time after the run."""
    finished = [pd.Series([run.finished for run in runs]) for runs in (before, after)]
    fewer, margin, _ = difference_of(*finished)
    if fewer > margin:
        yield (
            f"The new plan finishes fewer trips within the run: {finished[1].mean():,.1f} against "
            f"{finished[0].mean():,.1f}. Their remaining time is not counted. Use more steps, so "
            "that the queues can clear."
        )


def on_locks(before: list[Outcome], after: list[Outcome]) -> Iterator[str]:
    """`after` is empty if the user's plan is kept."""
    old, new = (sum(run.first_lock_step is not None for run in runs) for runs in (before, after))
    if old or new:
        other = f", and in {new} with the new plan" * bool(after)
        yield (
            f"Traffic locked in {old} of {counted(len(before), 'run')} with your plan{other}. "
            "A lock never clears, so the result depends on the length of the run."
        )


def on_new_phases(signals: int, gain: Gain) -> Iterator[str]:
    yield (
        f"The new network has phases for {counted(signals, 'signal')} that had none. Under phases, "
        "a vehicle with green does not wait for cross traffic to leave the junction. With the old "
        f"times, that alone gains {gain}."
    )


def on_actuated(signals: list[TimedSignal]) -> Iterator[str]:
    if count := sum(bool(c.program and c.program.type != "static") for c in signals):
        yield (
            f"In SUMO, this network has {counted(count, 'actuated program')}. The gain is measured "
            "against their fixed times, and the new plan may be worse than actuated control."
        )
