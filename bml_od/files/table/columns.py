"""A few columns of numbers from a large table of measurements, with their units."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.files.table.cells import column_name, is_number, numbers_in
from bml_od.files.table.header import by_names, by_numbers
from bml_od.files.table.page import TITLE_LINES, Named, Row, as_text
from bml_od.files.table.reader import Source, Table
from bml_od.files.units import split_unit
from bml_od.messages.errors import InputError, require, show, suggest

MAX_BYTES = 200_000_000
_QUALIFIER = r"(?:(?:space_mean|mean|average|avg\.?|traffic)_?)?"
_SYMBOL = r"(?:_[kquv])?"
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt"}
_TOTALS |= {"mean", "average", "avg", "median", "max", "maximum", "min", "minimum"}
_TOTALS |= {"合計", "小計", "総計", "計", "平均", "最大", "最小"}

Names = Mapping[str, Sequence[str]]
"""What a header may call each column."""


class Column(NamedTuple):
    values: NDArray[np.float64]
    """NaN where a cell is no number."""
    unit: str


class Measurements(NamedTuple):
    columns: dict[str, Column]
    skipped: Counter[str]
    """The rows that were left out, by the reason."""
    pooled: tuple[str, ...]
    """The columns that tell groups apart, and have several values."""


def read_columns(
    source: Source,
    names: Names,
    chosen: Mapping[str, str],
    least: int,
    where: Mapping[str, Any],
    groups: re.Pattern[str],
) -> Measurements:
    """The first `least` of the columns that there are. `chosen` has the user's names or numbers.

    `where` picks rows by other columns. Those whose name matches `groups` tell rows apart.
    """
    table, places = _find(source, names, chosen, least)
    header, units, rows = _headings(table, places, least)
    labels = [column_name(cell) for cell in header]
    conditions = [(_place_of(name, labels), value) for name, value in where.items()]
    grouping = [at for at, label in enumerate(labels) if groups.fullmatch(label)]
    cells: dict[int, list[str]] = {at: [] for at in (*places.values(), *grouping)}
    cells |= {at: [] for at, _ in conditions}
    skipped = Counter({"above the header": len(table.rows_above())})

    width = len(header)
    is_spaced = table.separator == " "
    wanted = min(places.values())
    collectors = [(at, column.append) for at, column in cells.items()]
    for line, row in rows:
        if len(row) != width:
            if "".join(row[width:]).strip() or is_spaced:  # where a gap shifts all that follow
                skipped[
                    f"with {'more' if len(row) > width else 'fewer'} cells than the header"
                ] += 1
                continue
            row += [""] * (width - len(row))
        if (row[0] or next(filter(None, row), "")).strip(": ").lower() in _TOTALS:
            skipped["of totals"] += 1
            continue
        if not row[wanted][:1].isdigit() and _is_another_header(row, header, places, names):
            raise InputError(f"{table.at(line)}: another table starts; give each its own file")
        for at, collect in collectors:
            collect(row[at].strip())
    skipped["marked as comments"] = table.commented_out

    picked = np.ones(len(cells[min(cells)]), bool)
    for (at, value), name in zip(conditions, where, strict=True):
        picked &= _equal(cells[at], value)
        require(picked.any(), f"no row has {name} = {show(value)}")
    numbers = numbers_in([cells[at] for at in places.values()], table.separator)
    columns = {
        n: Column(values[picked], units[n]) for n, values in zip(places, numbers, strict=True)
    }
    used = np.flatnonzero(picked & np.isfinite(numbers[0])).tolist() if grouping else []
    pooled = (labels[at] for at in grouping if len(set(map(cells[at].__getitem__, used))) > 1)
    return Measurements(columns, skipped, tuple(pooled))


def _find(
    source: Source, names: Names, chosen: Mapping[str, str], least: int
) -> tuple[Table, dict[str, int]]:
    require(len(set(chosen.values())) == len(chosen), "one column is chosen twice")
    numbered = [(n, int(chosen[n]) - 1) for n in names if chosen.get(n, "").isdecimal()][:least]
    if len(numbered) == least:
        table = source.table(by_numbers([at for _, at in numbered]))
        numbers = " and ".join(str(at + 1) for _, at in numbered)
        require(
            table.places,
            f"a column is missing: no row near the top has numbers in columns {numbers}",
        )
        return table, dict(numbered)

    def places_in(cells: list[str]) -> list[int]:
        return [found[0] for found in _matches(cells, names, chosen).values()]

    table = source.table(by_names(places_in, least))
    matches = _matches(table.header, names, chosen)
    missing = [f"{name} ({show(own)})" for name, own in chosen.items() if name not in matches]
    if missing or len(matches) < least:
        found = f"only {' and '.join(matches)}" if matches else "none"
        needs = f"it needs {least} of {', '.join(names)}, and the header has {found}"
        raise InputError(
            f"a column is missing: {', '.join(missing) or needs}. "
            f"Name or number the columns with {_flags(names)}"
        )
    for name, (first, *others) in list(matches.items())[:least]:
        if others:
            both = " and ".join(show(table.header[at].strip()) for at in (first, others[0]))
            raise InputError(f"both {both} could be the {name}; choose one with --{name}")
    places = {name: found[0] for name, found in list(matches.items())[:least]}
    require(len(set(places.values())) == least, "one column is chosen twice")
    return table, places


def _matches(header: list[str], names: Names, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The cells that each name could be. Those that the user chose come first."""
    matches = {}
    cells = [(column_name(c), column_name(split_unit(c)[0])) for c in header[:1000]]
    for name in sorted(names, key=lambda name: name not in chosen):
        own = column_name(chosen.get(name, ""))
        words = re.compile(re.escape(own) or f"{_QUALIFIER}(?:{'|'.join(names[name])}){_SYMBOL}")
        matches[name] = [
            index
            for index, forms in enumerate(cells)
            if (str(index + 1) == own if own.isdecimal() else any(map(words.fullmatch, forms)))
        ]
    return {name: found for name, found in matches.items() if found}


def _headings(
    table: Table, places: dict[str, int], least: int
) -> tuple[list[str], dict[str, str], Iterator[Row]]:
    """The header, the units in it or in a line next to it, and the rows. `places` may move."""
    header, rows = table.header, table.rows(least, 0 not in table.places)
    lines = [header]
    if not any(header):  # the columns were given by number
        lines = [line.cells for line in table.above()[-2:] if len(line.cells) == len(header)]
        header = lines[0] if lines and not _units_in(lines[0], places, alone=True) else header
    else:
        near = (line.cells for line in (*table.above()[-1:], *table.comments_below()))
        lines = [*(c for c in near if len(_units_in(c, places, alone=True)) == len(places)), header]
    first = next(rows, None)
    if first and not any(map(is_number, first[1])) and _units_in(first[1], places, alone=True):
        lines.append(first[1])
        first = next(rows, None)
    units = dict.fromkeys(places, "")
    for cells in lines:
        units |= _units_in(cells, places)
    top = [*filter(None, [first]), *islice(rows, TITLE_LINES)]
    if table.separator == " " and top and all(len(row) != len(header) for _, row in top):
        # R puts a name before each row, and none above those.
        require(
            all(len(row) == len(header) + 1 and type(row) is Named for _, row in top),
            f"its header has {len(header)} names, but its rows have {len(top[0][1])} cells; "
            f"number the columns with {_flags(places)}",
        )
        header = ["", *header]
        places.update({name: at + 1 for name, at in places.items()})
    return header, units, chain(top, rows)


def _units_in(cells: list[str], places: Mapping[str, int], alone: bool = False) -> dict[str, str]:
    """Those that a line gives: after the names, or `alone`."""
    parts = {name: split_unit(cells[at]) for name, at in places.items() if at < len(cells)}
    return {name: unit for name, (label, unit) in parts.items() if unit and not (alone and label)}


def _is_another_header(
    row: list[str], header: list[str], places: Mapping[str, int], names: Names
) -> bool:
    """One that is merely repeated is a row with no numbers, and is counted as such."""
    if any(is_number(row[at]) or not row[at] for at in places.values()):
        return False
    differs = any(column_name(row[at]) != column_name(header[at]) for at in places.values())
    is_all_text = not any(map(is_number, row)) and len({row[at] for at in places.values()}) > 1
    return differs and is_all_text and any(header) and len(_matches(row, names, {})) >= len(places)


def _place_of(name: str, labels: list[str]) -> int:
    label = column_name(name)
    if label not in labels:
        raise InputError(f"where: no column {show(name)}. {suggest(label, filter(None, labels))}")
    require(labels.count(label) == 1, f"where: the column {show(name)} appears twice")
    return labels.index(label)


def _equal(cells: list[str], value: Any) -> NDArray[np.bool_]:
    """As written, if any cell is. Else as numbers where both are, or as text in any case."""

    def plain(text: str) -> str | float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return text.casefold()

    text, kinds = as_text(value), set(cells)
    same = {text} if text in kinds else {cell for cell in kinds if plain(cell) == plain(text)}
    return np.fromiter(map(same.__contains__, cells), bool, len(cells))


def _flags(names: Iterable[str]) -> str:
    return ", ".join(f"--{name}" for name in names)
