"""The space-time diagram of one street."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bml_od.lattice.recording import StreetHistory
from bml_od.lattice.scenario.grid import HEADING_NAMES
from bml_od.plots.style import save_as

_COLOURS = {"empty": "white", "moving": "#56B4E9", "standing": "#7A2400"}
_MAX_COLUMNS = 4000  # more steps than pixels


def save_space_time(street: StreetHistory, path: Path) -> None:
    save_as(lambda: draw_space_time(street), path)


def draw_space_time(street: StreetHistory) -> Figure:
    figure = Figure((8, 4.8), layout="constrained")
    steps, _, cells = street.states.shape
    extent = (street.start + 0.5, street.end + 0.5, -0.5, cells - 0.5)
    stride = -(-steps // _MAX_COLUMNS)
    colours = ListedColormap(list(_COLOURS.values()))
    for lane, axes in enumerate(figure.subplots(2, sharex=True)):
        image = street.states[::stride, lane].T
        axes.imshow(image, colours, vmin=0, vmax=2, origin="lower", extent=extent, aspect="auto")
        if cells <= 20 * street.spacing:
            crossings = np.arange(0, cells, street.spacing)
            axes.hlines(crossings, *extent[:2], color="0.6", linewidth=0.4)
            axes.set_yticks(crossings[:: -(-len(crossings) // 10)])
        axes.set_title(f"Street {street.name}, {HEADING_NAMES[street.axis + 2 * lane]}bound")
        axes.set_ylabel(f"{'xy'[street.axis]} (cells)")
        axes.spines[:].set_visible(True)
    axes.set_xlabel("Step")
    key = [Patch(color=_COLOURS[state], label=state) for state in ("moving", "standing")]
    figure.legend(handles=key, loc="outside right center")
    return figure
