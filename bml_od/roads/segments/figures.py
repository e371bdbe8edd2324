"""The segment model's density along the roads, and Suzuki's stability boundary."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bml_od.plots.fonts import fonts_for
from bml_od.plots.style import DISTINCT, add_caption, ordered_colours
from bml_od.roads.segments.run import SegmentResult
from bml_od.roads.units import KM

_MOST_ROADS, _PROFILES, _MOST_PIXELS = 6, 6, 2000
_DENSITY = "Density (veh/km)"


def draw_profiles(result: SegmentResult) -> Figure:
    figure, panels = _sheet(result)
    records = np.unique(np.linspace(0, len(result.steps) - 1, _PROFILES).round().astype(int))
    for axes, density in panels:
        km = (np.arange(density.shape[1]) + 0.5) * result.model.segment_length / KM
        for record, colour in zip(records, ordered_colours(len(records)), strict=True):
            minutes = result.steps[record] * result.model.time_step / 60
            style = {
                "color": colour,
                "marker": "." if len(km) < 30 else "",
                "label": f"{minutes:.4g}",
            }
            axes.plot(km, density[record], **style)
        axes.set(xlabel="Position (km)", ylabel=_DENSITY)
        axes.set_ylim(bottom=0)
        axes.grid()
    figure.legend(*axes.get_legend_handles_labels(), title="Time (min)", loc="outside right center")
    return figure


def draw_space_time(result: SegmentResult) -> Figure:
    figure, panels = _sheet(result)
    model = result.model
    densest = max(density.max() for _, density in panels)
    minutes = result.steps[-1] * model.time_step / 60
    for axes, density in panels:
        extent = (0, minutes, 0, density.shape[1] * model.segment_length / KM)
        times, places = (-(-size // _MOST_PIXELS) for size in density.shape)
        options = {
            "origin": "lower",
            "aspect": "auto",
            "interpolation": "nearest",
            "extent": extent,
        }
        image = axes.imshow(
            density[::times, ::places].T, "magma_r", vmin=0, vmax=densest or 1, **options
        )
        axes.set(xlabel="Time (min)", ylabel="Position (km)")
        axes.spines[:].set_visible(True)
    figure.colorbar(image, ax=[axes for axes, _ in panels], label=_DENSITY)
    return figure


def draw_stability(boundary: pd.DataFrame) -> Figure:
    figure = Figure((5.8, 3.6), layout="constrained")
    axes, density = figure.subplots(), boundary["density"]
    axes.fill_between(density, boundary["least_beta"], color=DISTINCT[0], alpha=0.12, linewidth=0)
    axes.plot(density, boundary["least_beta"], "o-", color=DISTINCT[0], label="Computed here")
    axes.plot(
        density, boundary["least_beta_paper"], "s--", color=DISTINCT[1], label="Suzuki's figure 4"
    )
    axes.text(0.72, 0.25, "oscillates", transform=axes.transAxes, color=DISTINCT[0])
    axes.set(
        xlabel="Initial density (veh/km)", ylabel="Least β with no oscillation", ylim=(-0.02, 1)
    )
    axes.grid()
    axes.legend(loc="upper left")
    add_caption(figure, "Suzuki's scheme; it oscillates if a density overshoots by 0.05 veh/km")
    return figure


def _sheet(result: SegmentResult) -> tuple[Figure, list[tuple[Any, Any]]]:
    """A panel for each road, with its densities."""
    roads = list(result.density.items())[:_MOST_ROADS]
    columns = 2 if len(roads) == 4 else min(len(roads), 3)
    rows = -(-len(roads) // columns)
    width, height = (5.4, 3.6) if len(roads) == 1 else (3.3, 2.8)
    figure = Figure((columns * width + 1.1, rows * height), layout="constrained")
    panels = []
    for number, (name, density) in enumerate(roads, 1):
        axes = figure.add_subplot(rows, columns, number)
        title = name if len(roads) > 1 or name != "main" else ""
        axes.set_title(title, fontfamily=fonts_for(title))
        panels.append((axes, density))
    if len(result.density) > _MOST_ROADS:
        figure.suptitle(f"The first {_MOST_ROADS} of {len(result.density):,} roads", fontsize=9)
    model = result.model
    own = f"β = {model.beta:g}" if model.scheme == "suzuki" else f"law = {model.law}"
    add_caption(figure, f"{model.scheme.capitalize()}'s scheme, {own}")
    return figure, panels
