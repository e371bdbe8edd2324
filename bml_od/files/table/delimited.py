"""A text file whose cells stand between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from bml_od.files.table.cells import is_number
from bml_od.files.table.page import TITLE_LINES, Comment, Line, Named, Row, is_comment
from bml_od.files.text import normalised
from bml_od.messages.errors import InputError

_SEPARATORS = ";\t|,"  # a comma comes last, since it may be a decimal mark
_LONGEST_HEADER, _LINES_IN_A_HEADER = 100_000, 20
_CHUNK = 1 << 20
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_AND_UNIT = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[].{0,100}?[)\]])?')
_ONLY_NUMBERS = re.compile(r"\s*[\d,.+-]*\d(?: +[\d,.+-]*\d)+\s*")


class Delimited:
    title = ""

    def __init__(self, text: str) -> None:
        self._text = text = normalised(text)
        self.unended = None if text.endswith("\n") else text.count("\n") + 1
        filled = (line for line in self._lines() if line[1].strip(f" {_SEPARATORS}"))
        top = list(islice(filled, TITLE_LINES + _LINES_IN_A_HEADER))
        self.head = [list(_readings(top[at:])) for at in range(min(len(top), TITLE_LINES))]

    def _lines(self) -> Iterator[tuple[int, str]]:
        def chunks() -> Iterator[list[str]]:  # all lines at once would take four times the memory
            text, start = self._text, 0
            while start < len(text):
                end = text.find("\n", start + _CHUNK)
                yield text[start : (end := len(text) if end < 0 else end)].split("\n")
                start = end + 1

        return enumerate(chain.from_iterable(chunks()), 1)

    def rows(self, header: Line, least: int) -> Iterator[Row]:
        separator, width = header.separator, len(header.cells)
        lines, held = islice(self._lines(), header.last, None), list[str]()
        quoted = _reader(_continued(held, lines), separator)
        blank = f" {separator}\t"
        mark = None if separator == " " else separator
        for number, line in lines:
            if "#" in line and is_comment(line):
                # By itself, so that a quote in it swallows nothing.
                yield number, Comment(next(_reader([line[:_LONGEST_HEADER]], separator)))
            elif '"' not in line:
                if line.strip(blank):
                    yield number, line.split(mark)
            elif mark is None:
                kind = Named if line.startswith('"') else list[str]
                yield number, kind(word.strip('"') for word in _WORD.findall(line))
            else:
                held.append(line)
                try:
                    text = "".join(cells := next(quoted))
                    if "\n" in text or separator in text:
                        _check_quotes(cells, separator, least, width)
                except csv.Error:
                    raise InputError(
                        f"line {number}: a quote is not closed where its cell ends. Remove it, "
                        'or write a ditto mark as """"'
                    ) from None
                if text.strip():
                    yield number, Comment(cells) if "#" in text and is_comment(cells[0]) else cells


def _continued(held: list[str], lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    """The line that is held, and then those that its quote runs on into."""
    while line := (0, held.pop()) if held else next(lines, None):
        yield f"{line[1]}\n"
    raise csv.Error


def _check_quotes(cells: list[str], separator: str, least: int, width: int) -> None:
    """Two ditto marks look like a pair of quotes, and would swallow all that lies between."""
    for cell in cells:
        if "\n" in cell:
            numbers = sum(map(is_number, re.split(f"[\n{separator}]", cell)))
            is_a_ditto = cell.lstrip(" ").startswith(("\n", separator))
            holds_a_row = cell.count(separator) >= width - 1
            if (is_a_ditto or holds_a_row) and (numbers >= least or (is_a_ditto and holds_a_row)):
                raise csv.Error
        elif separator in cell and not cell.strip(f" {separator}") and len(cells) < width:
            raise csv.Error


def _readings(lines: list[tuple[int, str]]) -> Iterator[Line]:
    """Of the first of these lines."""
    number, line = lines[0]
    if len(line) > _LONGEST_HEADER:
        return
    kind = Comment if is_comment(line.lstrip('"')) else list[str]
    # In "1,5 2,5" the commas are decimal marks, and in "1.5, 2.5" they are not.
    for mark in "" if _ONLY_NUMBERS.fullmatch(line) else filter(line.__contains__, _SEPARATORS):
        yield Line(number, number, mark, kind(next(_reader([line], mark))))
    if line.count('"') % 2 and kind is not Comment:
        more = [text[:1000] for _, text in lines[:_LINES_IN_A_HEADER]]
        for mark in _SEPARATORS:
            with suppress(csv.Error):
                cells = next(reader := _reader(_continued([], enumerate(more)), mark))
                _check_quotes(cells, mark, 1, max(len(cells), 2))
                yield Line(number, lines[reader.line_num - 1][0], mark, cells)
    text = line.lstrip("# ").strip()
    for words in re.split(r"\s{2,}", text), _WORD_AND_UNIT.findall(text):
        yield Line(number, number, " ", kind(word.strip('"') for word in words))


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
