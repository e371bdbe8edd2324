"""Finding where a table starts, below whatever title and comments it has."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from bml_od.files.table.cells import is_number
from bml_od.files.table.page import Comment, Line, Page


class Start(NamedTuple):
    header: Line
    """With no cells if there is none. The rows follow it."""
    places: Collection[int]
    """Of the wanted columns that it has."""
    is_whole: bool
    """Whether they are enough."""


NOWHERE = Start(Line(0, 0, ",", []), (), False)
Finder = Callable[[Page], Start]


def by_names(places_in: Callable[[list[str]], Collection[int]], least: int) -> Finder:
    """A title or a comment may name the columns too. So the header is the last line before the
    data that names enough of them, and a comment only if no other line does.
    """

    def rank(start: Start) -> tuple[int, bool]:
        return min(len(start.places), least), not isinstance(start.header.cells, Comment)

    def find(page: Page) -> Start:
        best = NOWHERE
        for readings in page.head:
            if not readings or (best.places and readings[0].number <= best.header.last):
                continue
            if best.is_whole and any(is_data(line, best, any) for line in readings):
                break
            found = ((line, places_in(line.cells)) for line in readings)
            line, places = max(found, key=lambda pair: (len(pair[1]), pair[0].last))
            start = Start(line, places, len(places) >= least)
            if places and not all(map(is_number, line.cells)) and rank(start) >= rank(best):
                best = start
        return best

    return find


def by_numbers(places: Collection[int]) -> Finder:
    """The table starts with the first line that has numbers in these columns."""

    def find(page: Page) -> Start:
        # Line 0 is a DataFrame's labels, which may be numbers.
        for line in (line for readings in page.head for line in readings if line.number):
            above = Line(line.number - 1, line.number - 1, line.separator, [""] * len(line.cells))
            if min(places) >= 0 and is_data(line, start := Start(above, places, True), all):
                return start
        return NOWHERE

    return find


def is_data(line: Line, start: Start, how_many: Callable[[list[bool]], bool]) -> bool:
    """Whether `any` or `all` of the wanted columns hold numbers there."""
    numbers = [at < len(line.cells) and is_number(line.cells[at]) for at in start.places]
    is_alike = line.separator == start.header.separator and not isinstance(line.cells, Comment)
    return is_alike and how_many(numbers)
