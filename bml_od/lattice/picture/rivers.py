"""Where a street plan is drawn with a river. The model knows only the closed streets."""

from collections import Counter
from typing import NamedTuple

from bml_od.lattice.scenario.grid import Grid
from bml_od.lattice.scenario.streets import opposite

_LEAST_CLOSED = 3


class River(NamedTuple):
    """A strip of blocks from one wall to the other."""

    heading: int
    """Of the streets that cross it: east or north."""
    bank: int
    """The column or row of the crossings on its far side."""

    def stretches(self, grid: Grid) -> list[int]:
        """A link of each street that crosses it, or would if it were open."""
        row = range(self.bank * grid.columns, (self.bank + 1) * grid.columns)
        column = range(self.bank, grid.crossings, grid.columns)
        return [4 * crossing + self.heading for crossing in (row if self.heading else column)]


def is_cut(grid: Grid, link: int) -> bool:
    """Whether its stretch is closed in both directions."""
    return link in grid.closed and opposite(grid, link) in grid.closed


def rivers_of(grid: Grid, earlier: frozenset[River]) -> frozenset[River]:
    """The strips that at least half of the streets do not cross. New bridges remove none."""
    cuts = Counter(
        River(link % 4, divmod(link // 4, grid.columns)[1 - link % 4])
        for link in grid.closed
        if link % 4 < 2 and is_cut(grid, link)
    )
    return frozenset(
        river
        for river, count in cuts.items()
        if river in earlier or count >= max(len(river.stretches(grid)) / 2, _LEAST_CLOSED)
    )
