"""A DataFrame of pandas or polars, an Arrow table, or a numpy array with named fields."""

from collections.abc import Container, Iterable
from itertools import chain
from typing import Any

from bml_od.files.table.page import Cells, as_text


def is_frame(value: Any) -> bool:
    has_fields = getattr(getattr(value, "dtype", None), "names", None) and value.ndim == 1
    return bool(has_fields) or any(hasattr(value, way) for way in _WAYS)


_WAYS = ("itertuples", "iter_rows", "column_names")


def page_of(frame: Any, known: Container[str] | None) -> Cells:
    """Its header is line 0, so that its rows count from 1."""
    names, rows = _names_and_rows(frame, known)
    # pandas calls a column so if the file that it read gave it no name.
    header = ["" if str(name).startswith("Unnamed: ") else name for name in names]
    return Cells("", enumerate([*map(as_text, row)] for row in chain([header], rows)))


def _names_and_rows(
    frame: Any, known: Container[str] | None
) -> tuple[Iterable[Any], Iterable[Iterable[Any]]]:
    if hasattr(frame, "itertuples"):
        for name in filter(None, frame.index.names):
            if name not in frame.columns and (known is None or str(name).lower() in known):
                frame = frame.assign(**{str(name): frame.index.get_level_values(name)})
        plain = frame.astype(object).where(frame.notna(), None)
        return frame.columns, plain.itertuples(index=False, name=None)
    if hasattr(frame, "iter_rows"):
        return frame.columns, frame.iter_rows()
    if hasattr(frame, "column_names"):
        return frame.column_names, zip(*(c.to_pylist() for c in frame.columns), strict=True)
    return frame.dtype.names, frame.tolist()
