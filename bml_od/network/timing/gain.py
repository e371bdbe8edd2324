"""What a plan gains on fresh seeds, and what the user should know about it."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import pandas as pd

from bml_od.messages.notes import counted
from bml_od.network.timing.signals import TimedSignal
from bml_od.network.timing.trials import Outcome
from bml_od.sweeps.statistics import difference_of


class Gain(NamedTuple):
    """As a share of the mean before, with its 95 % interval."""

    mean: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def __str__(self) -> str:
        mean, low, high = (f"{100 * share:.1f}" for share in self)
        return f"{mean} % (95 % interval: {low} to {high} %)"


def gain_in(measure: str, before: list[Outcome], after: list[Outcome]) -> Gain:
    """By how much it falls, in pairs of runs with the same seed."""
    old, new = (pd.Series([getattr(run, measure) for run in runs]) for runs in (before, after))
    fall, margin, _ = difference_of(old, new)
    return Gain(*(float(each / (old.mean() or 1)) for each in (fall, fall - margin, fall + margin)))


def on_side_effects(before: list[Outcome], after: list[Outcome]) -> Iterator[str]:
    """Hours can also be saved at the cost of the time after the run."""
    if gain_in("finished", before, after).low > 0:
        old, new = (fmean(run.finished for run in runs) for runs in (before, after))
        yield (
            f"The new plan finishes fewer trips within the run: {new:,.1f} against {old:,.1f}. "
            "Their remaining time is not counted. Use more steps, so that the queues can clear."
        )
    old, new = (sum(run.first_lock_step is not None for run in runs) for runs in (before, after))
    if old or new:
        yield (
            f"Traffic locked in {new} of {counted(len(after), 'run')} with the new plan, and in "
            f"{old} with yours. A lock never clears, so the gain depends on the length of the run."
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
