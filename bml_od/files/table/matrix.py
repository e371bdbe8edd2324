"""A table of values between named origins and destinations: a square, or a list."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from bml_od.files.table.cells import with_a_point
from bml_od.files.table.header import NOWHERE, Start
from bml_od.files.table.page import Comment, Page
from bml_od.files.table.reader import Source
from bml_od.files.table.records import MAX_BYTES, REMARKS, Units, naming, records_in
from bml_od.messages.errors import InputError, blaming, require, show, suggest
from bml_od.messages.notes import note

_ENDS = ("origin", "destination")
_NOTHING = ("", "-", "\u2013", "\u2014", "\u2212")
_TOTALS = {"all", "\u03c3", "summe", "gesamt", "計", "合計"} | {
    f"{kind} {word}".strip()
    for kind in ("", "grand", "row", "column", "col", *_ENDS)
    for word in ("total", "totals", "sum", "sums")
}
_ORIGINS = ("origin", "origins", "from")
_DESTINATIONS = ("destination", "destinations", "to")

Lookup = Callable[[str], str | None]
"""Gives a cell's name as it is known, or None for a total."""


class Entry(NamedTuple):
    line: str
    origin: str
    destination: str
    values: dict[str, str]


def read_matrix(given: Any, names: list[str], columns: Units) -> Iterator[Entry]:
    """A square has only the first of the `columns`. That is "0" where its cell is empty."""

    def look_up(cell: str) -> str | None:
        key = cell.strip().casefold()
        require(key, "a name is missing. If it is a total, call it Total")
        if key not in known and key not in _TOTALS:
            raise InputError(f"unknown zone {show(cell.strip())}. {suggest(cell, names[:200])}")
        return known.get(key)

    known = {name.casefold(): name for name in names}
    value = next(iter(columns))
    source = Source(_with_its_index(given, known), MAX_BYTES, _ENDS)
    if not source.has(naming(_ENDS, len(_ENDS))):
        yield from _square(source, {*known, *_TOTALS}, look_up, value)
        return
    listed = dict.fromkeys(_ENDS) | dict(columns)
    for row, (line, cells) in enumerate(records_in(source, listed, [*_ENDS, value], _ENDS), 1):
        with blaming(line := line or f"{source.name}: row {row}"):
            ends = (look_up(cells.pop(end, "")) for end in _ENDS)
            if (origin := next(ends)) is None or (destination := next(ends)) is None:
                continue
        if cells.get(value, "") in _NOTHING:
            cells[value] = "0"
        yield Entry(line, origin, destination, cells)


def _with_its_index(given: Any, known: dict[str, str]) -> Any:
    """A square DataFrame has its origins there, unless it was read with them as a column."""
    if not hasattr(given, "reset_index"):
        return given
    if not hasattr(given, "columns"):  # a Series by origin and destination
        return given.rename("rate").reset_index()
    labels = [str(label).strip().casefold() for label in (*given.columns, *given.index.names)]
    is_plain = type(given.index).__name__ == "RangeIndex" and labels[0] not in known
    if is_plain or set(_ENDS) <= set(labels) or given.index.nlevels > 1:
        return given
    if labels[-1] not in _DESTINATIONS:
        return given.rename_axis("origins").reset_index()
    if str(given.columns.name).casefold() in _ORIGINS:  # as `pivot` names both
        return given.T.rename_axis("origins").reset_index()
    return given.rename_axis("destinations").reset_index()


def _square(source: Source, keys: set[str], look_up: Lookup, value: str) -> Iterator[Entry]:
    def header_in(page: Page) -> Start:
        """The first line whose cells are mostly names, the first apart."""
        for readings in page.head:
            starts = [
                Start(line, places, 2 * len(places) > sum(map(bool, cells[1:])))
                for line in readings
                if not isinstance(line.cells, Comment)
                for cells in [[cell.strip().casefold() for cell in line.cells]]
                for places in [[at for at, cell in enumerate(cells) if at and cell in keys]]
            ]
            if whole := [start for start in starts if start.is_whole]:
                return max(whole, key=lambda start: len(start.places))
        return NOWHERE

    with source.blamed():
        table = source.table(header_in)
        header = [cell.strip() for cell in table.header]
        require(
            header,
            f"found no line that names the zones, nor the columns origin, destination and {value}",
        )
        table.refuse_rows_above()
        while not header[-1]:
            header.pop()
        rows = list(table.rows(2, starts_with_text=True))
        margin = min(map(_indent, [header, *(cells for _, cells in rows)]))
        header = header[margin:]
        folded = [cell.casefold() for cell in header]
        has_no_corner = folded[0] in keys - {*_TOTALS, *folded[1:]}  # as R writes it
        if folded[0] in _DESTINATIONS and folded[0] not in keys:
            note(
                f"{source.name}: its corner says {show(header[0])}, but the side is read as the "
                "origins. If those lie along the top, transpose it."
            )
        with blaming(table.at(table.header_line)):
            destinations = [
                None if cell.casefold() in {*REMARKS} - keys else look_up(cell)
                for cell in header[not has_no_corner :]
            ]
            for name in filter(None, destinations):
                require(destinations.count(name) == 1, f"the zone {show(name)} appears twice")
        seen = set()
        for line, row in rows:
            first, *cells = row[margin:]
            with blaming(table.at(line)):
                if (origin := look_up(first)) is None:
                    continue
                require(origin not in seen, f"the zone {show(origin)} has a row already")
                seen.add(origin)
                is_short = len(cells) < len(destinations) and not table.is_sparse
                if is_short or "".join(cells[len(destinations) :]).strip():
                    hint = "" if is_short else ". If the last is a total, call its column Total"
                    raise InputError(
                        f"has {len(cells)} values, for {len(destinations)} columns{hint}"
                    )
                numbers = {
                    to: with_a_point(value, cell.strip().lower(), table.separator)
                    for to, cell in zip(destinations, cells, strict=False)
                    if to is not None and cell.strip() not in _NOTHING
                }
            for to, number in numbers.items():
                yield Entry(f"{source.name}: {table.at(line)}", origin, to, {value: number})


def _indent(cells: list[str]) -> int:
    return next((at for at, cell in enumerate(cells) if cell.strip()), len(cells))
