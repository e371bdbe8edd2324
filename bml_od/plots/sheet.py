"""A page of panels, ready to draw on."""

from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bml_od.plots.layout import Layout
from bml_od.plots.style import add_caption

PANELS_PER_PAGE = 6
_LEGEND_INCHES = 1.35


def new_sheet(layout: Layout, labels: list[str]) -> tuple[Figure, list[list[Axes]]]:
    """For each panel, a stack of axes: one for each of these labels of the vertical axis."""
    count, depth = len(layout.panels), len(labels)
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    width, height = (4.9, 3.6) if count == 1 else (3.2, 2.7)
    size = (columns * width + _LEGEND_INCHES, rows * height * depth**0.75 + 0.3)
    figure = Figure(size, layout="constrained")
    grid: Any = figure.subplots(rows * depth, columns, sharex=True, squeeze=False)

    stacks: list[list[Axes]] = []
    for index in range(rows * columns):
        row, column = divmod(index, columns)
        stack = list(grid[row * depth : (row + 1) * depth, column])
        if index >= count:
            for axes in stack:
                axes.remove()
            continue
        stack[0].set_title(fill(layout.panels[index].title, 40))
        for level, (axes, label) in enumerate(zip(stack, labels, strict=True)):
            if stacks:
                axes.sharey(stacks[0][level])
            axes.set_ylabel("" if column else label)
            axes.tick_params(labelleft=not column)
        if index + columns >= count:  # nothing lies below it
            stack[-1].set_xlabel(layout.across.label)
            stack[-1].tick_params(labelbottom=True)
        stacks.append(stack)

    if layout.across.is_logarithmic:
        stacks[0][0].set_xscale("log")
    if layout.across.values:
        layout.across.mark(stacks[0][0].xaxis)
    add_caption(figure, fill(layout.caption, int(size[0] * 17)))
    return figure, stacks
