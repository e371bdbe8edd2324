"""What the recordings of all models share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from bml_od.compiled.machine import require_room
from bml_od.messages.html import table
from bml_od.settings.declaring import Setting, says, settings_of
from bml_od.traffic.measures import Result
from bml_od.traffic.run_length import RunLength

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("trips", "trajectories", "links", "series")
EVERY = replace(settings_of(RunLength)["steps"], name="every", default=10)
INTERVAL = replace(EVERY, name="interval", default=None, optional=True)
_REMEDIES = {
    "trips": "Record fewer steps at a time, or pass trips=False",
    "trajectories": "Record fewer steps, raise `every`, or pass trajectories=False",
    "series": "Record fewer steps, raise `every`, or pass series=False",
    "links": "Record fewer steps, raise `interval`, or pass links=False",
}
_IS_KNOWN_TO_FIT = ContextVar("is_known_to_fit", default=False)


class Recorded:
    """The base of a dataclass that has the TABLES, any of which may be None."""

    result: Result
    steps: range

    def __repr__(self) -> str:
        sizes = "".join(f", {len(rows):,} rows of {name}" for name, rows in self._tables().items())
        return f"<{self._title()}{sizes}>"

    def _repr_html_(self) -> str:
        rows = [
            (name, f"{len(t):,}", ", ".join(t.columns[:16]) + ", …" * (t.shape[1] > 16))
            for name, t in self._tables().items()
        ]
        return table(self._title(), ("Table", "Rows", "Columns"), rows) + self.result._repr_html_()

    def _title(self) -> str:
        return f"Recording of steps {self.steps[0]:,} to {self.steps[-1]:,}"

    def _tables(self) -> dict[str, "pd.DataFrame"]:
        return {name: rows for name in TABLES if (rows := getattr(self, name)) is not None}


def wanted_tables(*switches: Any) -> list[str]:
    """From a user's switch for each of the TABLES."""
    settings = (Setting(name, Annotated[bool, says("")], True, optional=False) for name in TABLES)
    return [each.name for each, on in zip(settings, switches, strict=True) if each.check(on)]


def check_room(sizes: dict[str, float], tables: Collection[str], steps: int) -> None:
    """Refuses a recording whose tables, of so many bytes, would not fit in memory."""
    sizes = {name: size for name, size in sizes.items() if name in tables}
    largest = max(sizes, key=sizes.__getitem__, default="trips")
    if not _IS_KNOWN_TO_FIT.get():
        require_room(sum(sizes.values()), f"a recording of {steps:,} steps", _REMEDIES[largest])


@contextmanager
def known_to_fit() -> Iterator[None]:
    """For a caller that has counted the rows. With a timetable, the estimate is far too high."""
    token = _IS_KNOWN_TO_FIT.set(True)
    try:
        yield
    finally:
        _IS_KNOWN_TO_FIT.reset(token)


def ratios(amounts: Any, among: Any) -> Any:
    """Of two arrays. NaN where nothing was observed."""
    import numpy as np

    return amounts / np.where(among, among, np.nan)
