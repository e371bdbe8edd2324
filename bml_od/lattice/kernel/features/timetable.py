"""When the demand's vehicles come. docs/demand.md gives the rules.

Even arrivals cannot be left to each row alone. Thin rows would all round the same way, and equal
rows would all send in the same step. So the rows are first added up, trip by trip, and each
period of steady rate is then given a lead, with the whole table in view.
"""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from bml_od.lattice.kernel.departures import Departure, departure_of
from bml_od.lattice.scenario.grid import HOUR, MAX_STEPS, Grid
from bml_od.lattice.scenario.places import Demand, as_driven
from bml_od.settings.tables import Table

_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, however many are taken


class Period(NamedTuple):
    """In which vehicles come for one trip at one rate."""

    trip: tuple[int, int, int, int, int, str | None]
    """Its x, y, heading, dx, dy and driver."""
    departure: Departure
    start: int
    end: int
    rate: float
    groups: tuple[Hashable, ...]
    """What it may share with other trips: its origin, destination, length and kind of driver."""

    @classmethod
    def of(cls, row: Demand, grid: Grid) -> "Period":
        first = departure_of(row := as_driven(row, grid), grid)
        groups = (
            ("from", row.x, row.y),
            ("to", (row.x + row.dx) % grid.width, (row.y + row.dy) % grid.height),
            ("way", first.shortest_way),
            ("by", row.driver),
        )
        trip = (row.x, row.y, first.heading, row.dx, row.dy, row.driver)
        return cls(trip, first, row.start, row.end or MAX_STEPS, row.rate, groups)

    @property
    def driver(self) -> str | None:
        return self.trip[-1]

    @property
    def rank(self) -> tuple[int, int, float, bytes]:
        """Ties are shuffled. In a table's own order, every second or third row would always win."""
        text = " ".join(map(str, self.trip))
        return self.end, self.start, self.rate, hashlib.sha256(text.encode()).digest()


@lru_cache(maxsize=16)
def periods_of(demand: Table, grid: Grid, arrivals: str) -> list[Period]:
    """Random arrivals add up by themselves, so there each row is a period."""
    rows = [Period.of(row, grid) for row in demand]
    if arrivals == "poisson" or len(rows) == 1:
        return rows
    by_trip: dict[Hashable, list[Period]] = defaultdict(list)
    for row in rows:
        by_trip[row.trip].append(row)
    return [period for own in by_trip.values() for period in _added_up(own)]


def _added_up(rows: list[Period]) -> Iterator[Period]:
    changes: dict[int, Fraction] = defaultdict(Fraction)  # exact, so that equal rates cancel
    for row in rows:
        changes[row.start] += Fraction(row.rate)
        changes[row.end] -= Fraction(row.rate)
    rate = Fraction()
    for start, end in pairwise(sorted(step for step in changes if changes[step])):
        if rate := rate + changes[start]:
            yield rows[0]._replace(start=start, end=end, rate=float(rate))


def leads_of(periods: Sequence[Period], scale: float) -> list[float]:
    """For each period, the share of a headway after which its first vehicle comes.

    A period that asks for 2.3 vehicles gets 3 if that is under 0.3, and otherwise 2. What is
    rounded away stays owed: to the table, which is never more than 1.5 vehicles out, and as far as
    that allows to the trip and to its groups.
    """
    is_one_trip = len({period.trip for period in periods}) == 1
    leads, owed, turns = [0.5] * len(periods), 0.0, Counter[bool]()
    owed_to: dict[Hashable, float] = defaultdict(float)
    for index, period in sorted(enumerate(periods), key=lambda pair: pair[1].rank):
        rate = period.rate * scale
        asked = (period.end - period.start) * rate / HOUR if period.end < MAX_STEPS else 0.0
        if is_one_trip:  # it goes on where its last period left off
            leads[index] = max(0.5 - owed, 0.0)
        else:
            claim = owed_to[period.trip] + sum(owed_to[group] for group in period.groups) / 4
            part, claim = asked % 1, min(max(claim, -1), 1)
            one_more = part > 0 and owed + part + claim > 0.5
            spread = (0.5 + turns[one_more] * _GOLDEN) % 1
            leads[index] = part * spread if one_more else part + (1 - part) * spread
            turns[one_more] += 1
        if asked:
            short = asked - vehicles_by(period.end, period.start, rate, leads[index])
            owed += short
            for creditor in (period.trip, *period.groups):
                owed_to[creditor] += short
    return leads


def vehicles_by(time: int, start: int, rate: float, lead: float) -> int:
    """How many have come before then. It rounds as the kernel does, or a tie would count twice."""
    about = round((time - start) * rate / HOUR - lead)
    return about + (start + (about + lead) * HOUR / rate < time)
