"""The table of runs: a row a run, with every setting, the seed and every measure."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from bml_od.files.table.reader import Source
from bml_od.files.table.typed import Kind, read_rows
from bml_od.lattice.measures import LOCK_STEPS, MEASURES, PHASES, Result
from bml_od.messages.errors import InputError
from bml_od.messages.notes import counted, note
from bml_od.sweeps.axes import point_key
from bml_od.sweeps.plan import SETTINGS, Key, Run

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[Any, ...]

COLUMNS: dict[str, Kind] = {
    **{name: setting.choices or setting.kind for name, setting in SETTINGS.items()},
    "base_seed": int,
    "replicate": int,
    **dict.fromkeys(MEASURES, float),
    **dict.fromkeys(LOCK_STEPS, int),
    "waiting": int,
    "detected": str,
    "phase": PHASES,
}
_ADDED_LATER = {"threads": 1}
"""Columns that the first folders lack, with the value that their runs had in effect."""
_LIMITS = {name: (0, 2**63 - 1) for name, kind in COLUMNS.items() if kind in (int, float)} | {
    name: (s.meta.ge, s.meta.le) for name, s in SETTINGS.items() if s.kind in (int, float)
}
_DTYPES: dict[Kind, Any] = {int: "int64", float: "float64", bool: "bool"}
_SEED, _DETECTED = map(list(COLUMNS).index, ("seed", "detected"))


def column_of(setting: str) -> str:
    """The column that holds a sweep's setting. `seed` itself holds each run's own."""
    return "base_seed" if setting == "seed" else setting


def row_of(run: Run, result: Result) -> Row:
    row = [*run.point.cells, run.point.scenario.seed, run.replicate, *vars(result).values()]
    row[_SEED], row[_DETECTED] = run.seed, "|".join(map(str, result.detected)) or None
    return tuple(row)


def rows_in(source: Source, resuming: bool = False) -> Iterator[Row]:
    def cut_short(line: int) -> None:
        if not resuming:  # which does that run again
            note(f"{source.name}: left out line {line}, which is cut short.")

    return read_rows(source, COLUMNS, MEASURES, _ADDED_LATER, _LIMITS, cut_short)


def distinct(rows: Iterable[Row], name: str) -> dict[Key, Row]:
    """A row that was pasted twice is still one run."""
    runs: dict[Key, Row] = {}
    count = 0
    for count, row in enumerate(rows, 1):
        if not _are_alike(runs.setdefault(key_of(row), row), row):
            raise InputError(
                f"{name}: row {count - 1} has the settings and the replicate of an earlier row, "
                "but other results; delete one"
            )
    if count > len(runs):
        note(f"{name}: left out {counted(count - len(runs), 'row')} that repeated another.")
    return runs


def _are_alike(one: Row, other: Row) -> bool:
    """To the digits that a spreadsheet keeps."""
    return one is other or all(
        a == b or (type(a) is type(b) is float and math.isclose(a, b, rel_tol=1e-4, abs_tol=1e-6))
        for a, b in zip(one, other, strict=True)
    )


def key_of(row: Row) -> Key:
    *point, replicate = _identity(row)
    return _shared_point_key(*point), replicate


_identity = itemgetter(*map(list(COLUMNS).index, [*map(column_of, SETTINGS), "replicate"]))


@lru_cache(maxsize=4096)
def _shared_point_key(*values: Any) -> tuple[Any, ...]:
    return point_key(values)


def frame_of(rows: Iterable[Row]) -> "pd.DataFrame":
    import pandas as pd

    rows, dtypes = list(rows), {name: _DTYPES.get(kind) for name, kind in COLUMNS.items()}
    dtypes |= dict.fromkeys(LOCK_STEPS, "float64") | {"waiting": None}  # so that they can be NaN
    # Column by column, since a table of Python objects would take several times the memory.
    columns = {
        name: pd.Series([math.nan if (v := row[index]) is None else v for row in rows], dtype=dtype)
        for index, (name, dtype) in enumerate(dtypes.items())
    }
    return pd.DataFrame(columns, copy=False)
