"""The rules of docs/street-plans.md, place by place, with a plain breadth-first search."""

from collections import deque
from itertools import product
from math import inf

from tests.lattice.twin import STEP


class Streets:
    def __init__(self, width, height, spacing, closed=()):
        """`closed` has rows of x, y and heading, any of which may be None."""
        self.spacing, self.searched = spacing, {}
        cells = product(range(width - spacing + 1), range(height - spacing + 1))
        on_links = {
            (x, y, heading)
            for (x, y), heading in product(cells, range(4))
            if (x % spacing > 0, y % spacing > 0) == (heading % 2 == 0, heading % 2 == 1)
        }
        self.places = {p for p in on_links if not any(self.closes(*row, p) for row in closed)}
        self.places |= set(map(self.ahead, self.places))
        self.cells = {place[:2] for place in self.places}

    def closes(self, x, y, heading, place):
        def block(at):
            return at // self.spacing, at % self.spacing > 0

        is_there = all(
            at is None or block(at) == block(own) for at, own in zip((x, y), place[:2], strict=True)
        )
        return is_there and heading in (None, place[2])

    def ahead(self, place):
        x, y, heading = place
        return x + STEP[heading][0], y + STEP[heading][1], heading

    def is_crossing(self, x, y, *_):
        return x % self.spacing == y % self.spacing == 0

    def after(self, place):
        turns = (0, 1, 3) if self.is_crossing(*place) else (0,)
        following = (self.ahead((*place[:2], (place[2] + turn) % 4)) for turn in turns)
        return [each for each in following if each in self.places]

    def ways(self, place):
        """To each cell that can be reached from it."""
        if place not in self.searched:
            ways, seen, waiting = {}, {place}, deque([(place, 0)] * (place in self.places))
            while waiting:
                here, moves = waiting.popleft()
                ways.setdefault(here[:2], moves)
                waiting += [(p, moves + 1) for p in self.after(here) if p not in seen]
                seen.update(self.after(here))
            self.searched[place] = ways
        return self.searched[place]

    def way(self, place, cell):
        return self.ways(place).get(cell, inf)

    def works(self):
        leads_on = self.places and all(map(self.after, self.places))
        return bool(leads_on) and all(self.ways(p).keys() == self.cells for p in self.places)

    def lane_cells(self):
        on_links = sum(not self.is_crossing(*place) for place in self.places)
        return on_links + 2 * sum(self.is_crossing(*cell) for cell in self.cells)


def streets_of(scenario):
    rows = [(row.x, row.y, row.heading) for row in scenario.closed_streets]
    return Streets(scenario.width, scenario.height or scenario.width, scenario.spacing, rows)
