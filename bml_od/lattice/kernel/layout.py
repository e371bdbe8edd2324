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
from bml_od.compiled.lanes import LANES, Lanes, Words, is_zero, load, look_up, select, splat
from bml_od.compiled.memory import aligned_zeros
from bml_od.lattice.kernel.routing import LEADS_TO
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, STEP_X, STEP_Y, WEST, Grid

BLOCK = 4 * LANES
"""Links in a block, and so the distance in `cells` from one place of a link to the next."""
# Where each heading's vector lies among the four of one place.
E, N, W, S = (heading * LANES for heading in (EAST, NORTH, WEST, SOUTH))
_HEADING_BITS = 3 * LANES  # of a link's index
_LANE_SHIFT = LANES.bit_length() - 1
_CELLS_IN_STRIP = 5_000


@passed_whole
class Topology(NamedTuple):
    """How the links join up. Never written, so runs on one grid share it."""

    columns: int
    crossings: int
    blocks: int
    strip: int
    """The blocks that are moved together. No exit leads further, but across the seam."""
    straight_on: Words
    """Per link: the link that leaves its crossing on the same heading."""
    seams: Words
    """Per crossing: the LEADS_TO of those exits that wrap round the torus."""
    strides: Words
    """A vector. By an exit's heading, plus 4 if it wraps: how many crossings further it leads."""


@inlined
def link_of(crossing: Any, heading: Any) -> Any:
    return crossing + 3 * (crossing & -LANES) + heading * LANES


@inlined
def cell_of(link: Any, place: Any, spacing: int) -> Any:
    return link + (link & -BLOCK) * (spacing - 1) + place * BLOCK


@inlined
def first_cell(crossing: Any, heading: Any, spacing: int) -> Any:
    """`cell_of(link_of(crossing, heading), 0, spacing)`, in fewer operations."""
    return crossing + (crossing & -LANES) * (4 * spacing - 1) + heading * LANES


@inlined
def exit_of(topology: Topology, link: Any, turn: Any) -> Any:
    """The link onto which a turn leads, at the end of this one."""
    return topology.straight_on[
        np.uintp(link & ~_HEADING_BITS | link + turn * LANES & _HEADING_BITS)
    ]


@inlined
def exit_cells(topology: Topology, links: Lanes, turns: Lanes, wraps: Lanes, spacing: int) -> Lanes:
    """Likewise for a vector of links, and the first cell of each. Arithmetic beats a gather."""
    crossings = select(splat(LANES - 1), links, links >> splat(2))
    headings = (links >> splat(_LANE_SHIFT)) + turns & splat(3)
    crossings = crossings + look_up(load(topology.strides, 0), headings | wraps & splat(4))
    skipped = (crossings & splat(-LANES)) * splat(4 * spacing - 1)  # as in `first_cell`
    return crossings + skipped + headings * splat(LANES)


@inlined
def place_of(cell: Any, spacing: int) -> Any:
    return cell // BLOCK % spacing


@inlined
def crossing_and_heading(link: Any) -> tuple[Any, Any]:
    """The inverse of `link_of`."""
    return link >> 2 & -LANES | link & LANES - 1, (link & _HEADING_BITS) // LANES


@inlined
def link_and_place(cell: int, spacing: int) -> tuple[Any, Any]:
    """The inverse of `cell_of`."""
    block, place = divmod(np.uint32(cell // BLOCK), np.uint32(spacing))
    return block * BLOCK + cell % BLOCK, np.int64(place)


@inlined
def position_of(spacing: int, topology: Topology, crossing: int) -> tuple[int, int]:
    """A crossing's x and y."""
    row, column = divmod(np.uint32(crossing), np.uint32(topology.columns))
    return int(column) * spacing, int(row) * spacing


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
def build_topology(grid: Grid) -> Topology:
    blocks = -(-grid.crossings // LANES)
    straight_on, seams = aligned_zeros(blocks * BLOCK), aligned_zeros(blocks * LANES)
    crossing = np.arange(grid.crossings)
    for heading in range(4):
        column = crossing % grid.columns + STEP_X[heading]
        row = crossing // grid.columns + STEP_Y[heading]
        beyond = row % grid.rows * grid.columns + column % grid.columns
        straight_on[link_of(crossing, heading)] = link_of(beyond, heading)
        wraps = (column % grid.columns != column) | (row % grid.rows != row)
        seams[crossing[wraps]] |= LEADS_TO[heading]
    last_row = blocks - (grid.crossings - grid.columns) // LANES  # with the lanes that stay empty
    strip = max(last_row, _CELLS_IN_STRIP // (grid.spacing * BLOCK))
    near = np.add(STEP_X, np.multiply(STEP_Y, grid.columns))
    far = near - np.multiply(STEP_X, grid.columns) - np.multiply(STEP_Y, grid.crossings)
    strides = np.resize([near, far], LANES).astype(np.uint32)
    return Topology(grid.columns, grid.crossings, blocks, strip, straight_on, seams, strides)


@inlined
def vehicles_on(cells: Words, first: int, places: int) -> tuple[Lanes, ...]:
    """By heading, how many stand on so many places of a block's links, from this cell on."""
    east = north = west = south = splat(places)
    for at in range(first, first + places * BLOCK, BLOCK):  # a true mask is −1
        east, north = east + is_zero(load(cells, at + E)), north + is_zero(load(cells, at + N))
        west, south = west + is_zero(load(cells, at + W)), south + is_zero(load(cells, at + S))
    return east, north, west, south


def link_counts(cells: Words, grid: Grid) -> Words:
    """Per link, in the kernel's order: the vehicles on its places."""
    counts: Words = (cells.reshape(-1, grid.spacing, BLOCK)[:, :-1] != 0).sum(1, np.uint32).ravel()
    return counts
