"""A state that is passed by reference behaves as the same arrays do in numpy."""

from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from bml_od.compiled.patches import NO_REFERENCE_COUNTS
from bml_od.compiled.references import as_array, by_reference, fetch_ahead

jit = partial(numba.njit, **NO_REFERENCE_COUNTS)
ROW = np.dtype([("small", "u1"), ("signed", "i2"), ("flag", "?"), ("real", "f8")], align=True)


@by_reference
class Inner(NamedTuple):
    rows: Any
    scale: float


@by_reference
class Outer(NamedTuple):
    table: Any
    inner: Inner
    shift: int


def state():
    rows = np.array([(200, -7, True, 0.5), (3, 900, False, 2.0), (0, 0, False, 0.0)], ROW)
    return Outer(np.arange(6, dtype=np.uint32).reshape(2, 3), Inner(rows, 1.5), 4)


def shuffle(outer):
    rows = outer.inner.rows
    rows[2] = rows[0]
    for at in range(len(rows)):
        row = rows[at]
        row["signed"] += outer.table[1, at] + outer.shift
        row["real"] *= outer.inner.scale
        row["flag"] = not row["flag"]
        outer.table[0, at] = row["small"]
    return rows[0]["real"] + rows[2]["signed"]


def test_compiled_code_reads_and_writes_as_python_does():
    compiled, plain = state(), state()
    assert jit(shuffle)(compiled) == shuffle(plain) == 2.75
    assert compiled.table.tolist() == plain.table.tolist()
    assert compiled.inner.rows.tolist() == plain.inner.rows.tolist()


def test_whole_numbers_are_read_as_signed_ones():
    @jit
    def sums(outer):
        small, rows = outer.inner.rows[0]["small"], as_array(outer.inner.rows)
        return small + small, outer.table[0, 1] - outer.table[0, 2], rows[-2]["signed"]

    assert sums(state()) == (400, -1, 900)


def test_bounds_checks_cover_every_axis_but_not_fetching_ahead():
    @jit(boundscheck=True)
    def item(outer, row, column):
        fetch_ahead(outer.table, (99, 99))
        return outer.table[row, column]

    assert item(state(), 1, 2) == 5
    for place in (0, 3), (2, 0), (0, -1):
        with pytest.raises(IndexError):
            item(state(), *place)
