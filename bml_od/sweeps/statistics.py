"""From a row a run to a row a point: means, shares and lifetimes, with 95 % intervals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, ndtri, stdtrit

from bml_od.lattice.measures import AVERAGED, LOCK_STEPS, PHASES, PHYSICAL
from bml_od.messages.notes import counted, note
from bml_od.sweeps.axes import point_key
from bml_od.sweeps.plan import SETTINGS
from bml_od.sweeps.table import column_of

POINT_COLUMNS = [column_of(name) for name in SETTINGS]
_QUANTILE = 0.975


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Every setting and then the statistics of each point, in the order of the runs."""
    runs = runs.reset_index(drop=True)  # tables that were joined repeat theirs
    runs = runs.assign(
        **{c: _as_one_point(runs[c]) for c in POINT_COLUMNS if runs[c].dtype == float}
    )
    if copies := runs.duplicated([c for c in (*POINT_COLUMNS, "seed") if c in runs]).sum():
        note(f"Copies of other runs narrow the intervals falsely: {counted(copies, 'row')} here.")
    flags = {phase: runs["phase"] == phase for phase in PHASES} | {"empty": runs["phase"].isna()}
    detected = _by_detector(runs["detected"])
    runs = runs.assign(gridlock=runs["gridlock_step"].notna(), **flags, **detected)
    points = runs.groupby(POINT_COLUMNS, sort=False, dropna=False, observed=True)

    summary: dict[str, pd.Series] = {"runs": points.size()}
    for name in (*AVERAGED, "waiting", "entry_wait", *detected):  # over the runs that observed it
        mean = points[name].mean()
        margin = stdtrit(points[name].count() - 1, _QUANTILE) * points[name].sem()
        low = (mean - margin).clip(lower=0)
        summary |= {name: mean, f"{name}_low": low, f"{name}_high": mean + margin}
        if (
            name.startswith(("mean_speed", "relative_trip_time")) and name not in PHYSICAL
        ):  # which may go unobserved
            summary[f"{name}_runs"] = points[name].count()

    share = summary["gridlock_share"] = points["gridlock"].mean()
    summary["gridlock_share_low"] = wilson_low(share, summary["runs"])
    summary["gridlock_share_high"] = 1 - wilson_low(1 - share, summary["runs"])
    for name in LOCK_STEPS:
        summary |= _median_lifetime(runs[name], points.ngroup(), summary["runs"])
    summary["free_speed"] = points["free_speed"].first()
    votes = points[[*reversed(PHASES), "empty"]].sum()  # so that a tie goes to the more jammed
    summary["phase"] = votes.idxmax(axis="columns").mask(lambda phase: phase == "empty")
    return pd.DataFrame(summary).reset_index()


def _as_one_point(values: pd.Series) -> pd.Series:
    """As in a sweep, 0.1 + 0.2 is the same point as 0.3."""
    first: dict[Any, float] = {}
    return values.map({v: first.setdefault(point_key([v]), v) for v in values.unique().tolist()})


def _by_detector(detected: pd.Series) -> dict[str, pd.Series]:
    counts = detected.dropna().astype(str).str.split("|", expand=True)
    return {f"detector_{n}": pd.to_numeric(counts[n], errors="coerce") for n in counts}


def survival(runs: pd.DataFrame, measure: str) -> tuple[Any, Any]:
    """For one point's runs: steps, and the share that had not locked by each.

    Those that never locked are all censored at the end, so this is Kaplan and Meier's curve.
    """
    locks, end = np.sort(runs[measure].dropna()), (runs["warmup"] + runs["steps"]).max()
    steps = np.unique(np.r_[0, locks, end])
    return steps, 1 - np.searchsorted(locks, steps, side="right") / len(runs)


def _median_lifetime(steps: pd.Series, point: pd.Series, runs: pd.Series) -> dict[str, pd.Series]:
    """Kaplan and Meier's median, and the exact interval between two order statistics.

    A point's runs all end at the same step, so the censored ones simply rank last, as NaN.
    """
    ranked = steps.to_numpy(float)[np.lexsort((steps.to_numpy(float), point))]
    count = runs.to_numpy()
    first = np.cumsum(count) - count
    # So many runs may lie on either side of the interval; -1 if there are too few to bound it.
    spare = runs.map(
        {n: np.sum(bdtr(np.arange(n), n, 0.5) <= 1 - _QUANTILE) - 1 for n in runs.unique()}
    ).to_numpy()
    ranks = {"": (count - 1) // 2, "_low": spare, "_high": count - 1 - spare}
    return {
        f"median_{steps.name}{end}": pd.Series(
            ranked[first + rank.clip(0, count - 1)], runs.index
        ).where((spare >= 0) | (not end))
        for end, rank in ranks.items()
    }


def wilson_low(share: Any, runs: Any) -> Any:
    """The lower end of Wilson's interval, which holds up at shares near 0 and 1."""
    weight = ndtri(_QUANTILE) ** 2 / runs
    spread = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return share**2 / (share + weight / 2 + spread)
