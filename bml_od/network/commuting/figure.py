"""The figure of the days."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bml_od.plots.style import DISTINCT, charts_for, figure_of

_MOST_MARKERS = 60


def draw_days(days: pd.DataFrame, settled: float, charts: Any = ()) -> Figure:
    hours, gap = charts_for(list(np.ravel(charts)), 2, (5.6, 4.6))
    look: Any = {"color": DISTINCT[0], "marker": "o" * (len(days) <= _MOST_MARKERS)}
    hours.plot(days["day"], days["vehicle_hours"], **look)
    gap.plot(days["day"], 100 * days["gap"], clip_on=False, **look)
    line: Any = {"color": "0.45", "linestyle": "--", "linewidth": 0.8}
    gap.axhline(100 * settled, label=f"Settled: under {100 * settled:g} %", **line)
    if len(unknown := days["day"][days["gap"].isna()]):
        marks: Any = {"color": DISTINCT[1], "transform": gap.get_xaxis_transform()}
        label = "Unknown: some commuters never arrived"
        gap.plot(unknown, [1] * len(unknown), "x", label=label, clip_on=False, **marks)
    for axes, label in (hours, "Vehicle-hours"), (gap, "Gap (%)"):
        axes.set(ylabel=label, ylim=(0, 1.1 * axes.dataLim.ymax or 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axes.grid(True)
    gap.set_xlabel("Day")
    gap.legend()
    return figure_of(gap)
