"""The observations, and the fitted curves through them."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from bml_od.plots.style import DISTINCT
from bml_od.roads.fitting.fit import Fits
from bml_od.roads.fitting.observations import Observations, units_of
from bml_od.roads.laws import LAWS

_MOST_DOTS = 3000
_DASHES: Any = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))
_GREYS = LinearSegmentedColormap.from_list("greys", ["0.88", "0.35"])


def draw_fits(data: Observations, fits: Fits) -> Figure:
    figure, units = Figure((9.6, 3.7), layout="constrained"), units_of(data)
    k = np.linspace(0, 1.05 * data.density.max(), 400)[1:]
    observed = {"speed": data.speed, "flow": data.speed * data.density}
    for axes, (name, values) in zip(figure.subplots(1, 2), observed.items(), strict=True):
        top = 1.08 * values.max()
        if len(values) <= _MOST_DOTS:
            axes.plot(data.density, values, ".", color="0.65", markersize=3, rasterized=True)
        else:  # darker where there are more
            cells: Any = {"gridsize": 110, "extent": (0, k[-1], 0, top), "linewidths": 0}
            axes.hexbin(
                data.density, values, bins="log", mincnt=1, cmap=_GREYS, rasterized=True, **cells
            )
        for law, fit in fits.found.items():
            index = list(LAWS).index(law)
            label = f"{law.capitalize()}: {fit.rmse:.3g}"
            curve = getattr(fit.law, name)(k)
            axes.plot(
                k,
                curve,
                color=DISTINCT[index],
                linestyle=_DASHES[index],
                label=label,
                linewidth=1.5,
            )
        axes.set(xlim=(0, k[-1]), ylim=(0, top), xlabel=f"Density ({units['density']})")
        axes.set_ylabel(f"{name.capitalize()} ({units[name]})")
    title = f"RMSE of speed,\n{len(data.speed):,} points"
    figure.legend(
        *axes.get_legend_handles_labels(), title=title, loc="outside right center", handlelength=3
    )
    return figure
