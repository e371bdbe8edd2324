"""How the kernel lays out the streets in memory.

A *link* is known by the crossing that it leads to and its heading. It has `spacing` cells:
its places from the first to the last, and then its seat in that crossing. Crossings come in
*blocks* of LANES, so that one vector holds the same cell of that many links:

    cells[block, place, heading, lane]      crossing = block × LANES + lane
    per link: [block, heading, lane]        crossing = row × columns + column

All arrays are flat. Lanes past the last crossing stay empty.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bml_od.compiled.jit import inlined, passed_whole
from bml_od.compiled.lanes import LANES, Lanes, Words, is_zero, load, splat
from bml_od.compiled.memory import aligned_zeros
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, STEP_X, STEP_Y, WEST, Grid

BLOCK = 4 * LANES
"""Links in a block, and so the distance in `cells` from one place of a link to the next."""
# Where each heading's vector lies among the four of one place.
E, N, W, S = (heading * LANES for heading in (EAST, NORTH, WEST, SOUTH))
_HEADING_BITS = 3 * LANES  # of a link's index
_CELLS_IN_STRIP = 5_000


@passed_whole
class Network(NamedTuple):
    """How the links join up. Never written, so runs on one grid share it."""

    columns: int
    crossings: int
    blocks: int
    strip: int
    """The blocks that are moved together. No exit leads further, but across the seam."""
    exit_cell: Words
    """Per link: the first cell of the link that leaves its crossing on the same heading."""
    seams: Words
    """Per crossing: a bit for each heading on which its exit wraps round the torus."""


@inlined
def link_of(crossing: Any, heading: Any) -> Any:
    return crossing // LANES * BLOCK + heading * LANES + crossing % LANES


@inlined
def cell_of(link: Any, place: Any, spacing: int) -> Any:
    return (link // BLOCK * spacing + place) * BLOCK + link % BLOCK


@inlined
def link_at(cell: Any, spacing: int) -> Any:
    return cell // (BLOCK * spacing) * BLOCK + cell % BLOCK


@inlined
def exit_of(network: Network, link: Any, turn: Any) -> Any:
    """The first cell of the link onto which a turn leads, at the end of this one."""
    return network.exit_cell[link & ~_HEADING_BITS | (link + turn * LANES) & _HEADING_BITS]


@inlined
def place_of(cell: Any, spacing: int) -> Any:
    return cell // BLOCK % spacing


def locate(cell: Any, spacing: int) -> tuple[Any, Any, Any]:
    """The crossing, heading and place of cells: the inverse of `cell_of` and `link_of`."""
    crossing = cell // (BLOCK * spacing) * LANES + cell % LANES
    return crossing, cell // LANES % 4, place_of(cell, spacing)


def coordinates(cell: Any, grid: Grid) -> tuple[Any, Any, Any]:
    """The x, y and heading of cells."""
    crossing, heading, place = locate(cell, grid.spacing)
    row, column = np.divmod(crossing, grid.columns)
    reach = grid.spacing - 1 - place
    x = (column * grid.spacing - reach * np.take(STEP_X, heading)) % grid.width
    y = (row * grid.spacing - reach * np.take(STEP_Y, heading)) % grid.height
    return x, y, heading


def cell_at(x: Any, y: Any, heading: Any, grid: Grid) -> tuple[Any, Any]:
    """The inverse of `coordinates`, and the cells to go to the next crossing."""
    east, north = np.take(STEP_X, heading), np.take(STEP_Y, heading)
    reach = -(east * x + north * y) % grid.spacing
    column = (x + reach * east) // grid.spacing % grid.columns
    row = (y + reach * north) // grid.spacing % grid.rows
    link = link_of(row * grid.columns + column, heading)
    return cell_of(link, grid.spacing - 1 - reach, grid.spacing), reach


@lru_cache(maxsize=8)
def build_network(grid: Grid) -> Network:
    blocks = -(-grid.crossings // LANES)
    exit_cell, seams = aligned_zeros(blocks * BLOCK), aligned_zeros(blocks * LANES)
    crossing = np.arange(grid.crossings)
    for heading in range(4):
        column = crossing % grid.columns + STEP_X[heading]
        row = crossing // grid.columns + STEP_Y[heading]
        beyond = row % grid.rows * grid.columns + column % grid.columns
        links = link_of(crossing, heading)
        exit_cell[links] = cell_of(link_of(beyond, heading), 0, grid.spacing)
        wraps = (column % grid.columns != column) | (row % grid.rows != row)
        seams[crossing[wraps]] |= 1 << heading
    last_row = blocks - (grid.crossings - grid.columns) // LANES  # with the lanes that stay empty
    strip = max(last_row, _CELLS_IN_STRIP // (grid.spacing * BLOCK))
    return Network(grid.columns, grid.crossings, blocks, strip, exit_cell, seams)


@inlined
def vehicles_on(cells: Words, first: int, places: int) -> Lanes:
    """How many stand on so many places of a vector of links, from this cell on."""
    count = splat(places)
    for place in range(places):
        count = count + is_zero(load(cells, first + place * BLOCK))
    return count


def link_counts(cells: Words, grid: Grid) -> Words:
    """Per link, in the kernel's order: the vehicles on its places."""
    counts: Words = (cells.reshape(-1, grid.spacing, BLOCK)[:, :-1] != 0).sum(1, np.uint32).ravel()
    return counts
