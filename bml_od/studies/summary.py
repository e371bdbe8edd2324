"""From a row a run to a row a point: the lattice's means, shares and lifetimes."""

from typing import Any

import numpy as np
import pandas as pd

from bml_od.lattice.measures import AVERAGED, LOCK_STEPS, PHASES, PHYSICAL
from bml_od.studies.model import SETTINGS
from bml_od.sweeps.statistics import mean_of, median_lifetime, wilson_low, with_equal_points
from bml_od.sweeps.table import column_of

POINT_COLUMNS = [column_of(name) for name in SETTINGS]


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Every setting and then the statistics of each point, in the order of the runs."""
    runs = with_equal_points(runs, POINT_COLUMNS)
    flags = {phase: runs["phase"] == phase for phase in PHASES} | {"empty": runs["phase"].isna()}
    detected = _by_detector(runs["detected"])
    runs = runs.assign(gridlock=runs["gridlock_step"].notna(), **flags, **detected)
    points = runs.groupby(POINT_COLUMNS, sort=False, dropna=False, observed=True)

    summary: dict[str, pd.Series] = {"runs": points.size()}
    for name in (*AVERAGED, "waiting", "entry_wait", *detected):  # over the runs that observed it
        summary |= mean_of(points[name], name)
        if name.startswith(("mean_speed", "relative_trip_time")) and name not in PHYSICAL:
            summary[f"{name}_runs"] = points[name].count()  # they may go unobserved
    share = summary["gridlock_share"] = points["gridlock"].mean()
    summary["gridlock_share_low"] = wilson_low(share, summary["runs"])
    summary["gridlock_share_high"] = 1 - wilson_low(1 - share, summary["runs"])
    for name in LOCK_STEPS:
        summary |= median_lifetime(runs[name], points.ngroup(), summary["runs"])
    summary["free_speed"] = points["free_speed"].first()
    votes = points[[*reversed(PHASES), "empty"]].sum()  # so that a tie goes to the more jammed
    summary["phase"] = votes.idxmax(axis="columns").mask(lambda phase: phase == "empty")
    return pd.DataFrame(summary).reset_index()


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
