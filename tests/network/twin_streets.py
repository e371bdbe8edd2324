"""The twin's streets: cells, exits, axes, signals and routes, from a network's public tables."""

import re
from fractions import Fraction
from functools import cache
from math import atan2, cos, degrees, floor, inf, radians, sin
from types import SimpleNamespace


def whole(number):
    return floor(2 * number + 1) // 2


def exact(number):
    """As it is written, so that a half is a half."""
    return Fraction(str(number))


def off_line(bearing, line):
    """In whole degrees, from 0 to 90."""
    return whole(min((bearing - line) % 180, (line - bearing) % 180))


class Streets:
    """A link is known by its row and a junction by its name. A destination is either."""

    def __init__(self, network, closed=(), metres_per_cell=7.5, seconds_per_step=1):
        self.side, self.period = network.side, network.period
        self.metres, self.seconds = exact(metres_per_cell), exact(seconds_per_step)
        self.junctions = {row.junction: row for row in network.junctions.itertuples()}
        self.links = [self.measured(row) for row in network.links.to_dict("records")]
        self.row = {link.link: n for n, link in enumerate(self.links)}
        self.closed = {self.row[name] for name in closed}
        self.open = [n for n in self.row.values() if n not in self.closed]
        turns = list(network.turns.itertuples())
        for link in self.links:
            link.exits = self.exits_of(link, [turn for turn in turns if turn.link == link.link])
        self.axes = {name: self.number_axes(name) for name in self.junctions}
        self.phases = {}
        for row in network.phases.itertuples():
            phases = self.phases.setdefault(row.junction, {})
            _, turns = phases.setdefault(row.phase, (self.steps(row.seconds), set()))
            turns |= {(self.row[row.link], self.row[row.exit])} if row.link else set()
        self.ways, self.ranking = cache(self.ways), cache(self.ranking)

    def steps(self, seconds):
        return whole(exact(seconds) / self.seconds)

    def offset(self, source, target):
        source, target = self.junctions[source], self.junctions[target]
        offset = target.x - source.x, target.y - source.y
        if self.period:
            return [(d + p / 2) % p - p / 2 for d, p in zip(offset, self.period, strict=True)]
        return offset

    def measured(self, row):
        link = SimpleNamespace(**row)
        link.cells = max(2, whole(exact(link.length) / self.metres))
        link.seat, link.last = link.cells - 1, link.cells - 2
        cells_a_step = exact(link.speed) / exact(3.6) * self.seconds / self.metres
        link.pace = max(1, whole(16 * cells_a_step))
        link.cost = link.cells * 960 // link.pace
        if link.shape:
            xy = [float(n) for n in re.findall(r"-?[\d.]+(?:e[-+]?\d+)?", link.shape)]
            first, last = (xy[2] - xy[0], xy[3] - xy[1]), (xy[-2] - xy[-4], xy[-1] - xy[-3])
        else:
            first = last = self.offset(link.source, link.target)
        link.first_bearing, link.last_bearing = (degrees(atan2(y, x)) for x, y in (first, last))
        return link

    def into(self, junction):
        return [n for n, link in enumerate(self.links) if link.target == junction]

    def out_of(self, junction):
        return [n for n, link in enumerate(self.links) if link.source == junction]

    def angle(self, link, exit):
        to_the_left = self.links[exit].first_bearing - link.last_bearing
        return (whole(to_the_left if self.side == "left" else -to_the_left) + 180) % 360 - 180

    def exits_of(self, link, turns):
        """The lanes from which each exit is taken."""
        every = list(range(link.lanes))
        if self.junctions[link.target].control == "zone":
            return {}
        if turns:
            return {self.row[t.exit]: [int(n) for n in t.lanes.split()] or every for t in turns}
        leaving = self.out_of(link.target)
        back = [n for n in leaving if self.links[n].target == link.source]
        u_turns = [n for n in back if abs(self.angle(link, n)) > 170]
        return dict.fromkeys([n for n in leaving if n not in u_turns] or u_turns, every)

    def number_axes(self, junction):
        """Gives each link its axis, and returns how many there are."""
        is_one = self.junctions[junction].control in ("free", "zone")
        rest = sorted(
            (self.links[n] for n in self.into(junction)),
            key=lambda k: (-k.priority, -k.lanes * k.pace, off_line(k.last_bearing, 0)),
        )
        count = 0
        while rest:
            line = rest[0].last_bearing
            for link in rest:
                link.axis = count
            rest = [k for k in rest if not is_one and off_line(k.last_bearing, line) >= 45]
            count += 1
        return count

    # Signals.

    def green_turns(self, junction, time):
        phases = self.phases[junction].values()
        time = (time - self.steps(self.junctions[junction].offset)) % sum(n for n, _ in phases)
        for steps, turns in phases:
            if time < steps:
                return turns
            time -= steps

    def axis_has_green(self, link, time, cycle, all_red):
        junction, count = self.junctions[link.target], self.axes[link.target]
        if junction.control != "signal" or count == 1:
            return True
        phase = (time - self.steps(junction.offset)) % cycle
        return link.axis * cycle // count <= phase < (link.axis + 1) * cycle // count - all_red

    # Routes. With `turning`, the destination is None.

    def ends_on(self, link, destination):
        return destination in (link, self.links[link].target)

    def ways(self, destination, costs=None):
        """By each link that has one. Without `costs`, the links have their own."""
        costs = costs or [link.cost for link in self.links]
        if destination is None:
            return dict.fromkeys(self.endless(), 0)
        ways = {n: costs[n] for n in self.open if self.ends_on(n, destination)}
        before = None
        while ways != before:
            before = dict(ways)
            for n in self.open:
                link = self.links[n]
                way = costs[n] + min((ways.get(exit, inf) for exit in link.exits), default=inf)
                if way < ways.get(n, inf):
                    ways[n] = way
        return ways

    def endless(self):
        links = set(self.open)
        while stuck := {n for n in links if links.isdisjoint(self.links[n].exits)}:
            links -= stuck
        return links

    def ranking(self, link, destination, preferred=None, costs=None):
        link, ways = self.links[link], self.ways(destination, costs)

        def rank(exit):
            angle, ahead = self.angle(link, exit), self.ahead(exit, destination)
            return exit != preferred, ways[exit], -ahead, abs(angle), -angle, exit

        return sorted((exit for exit in link.exits if exit in ways), key=rank)

    def ahead(self, exit, destination):
        if destination is None:
            return 0
        target = destination if destination in self.junctions else self.links[destination].target
        east, north = self.offset(self.links[exit].source, target)
        bearing = radians(self.links[exit].first_bearing)
        # A sine that should be 0 is not quite, which must not decide the rounding of a half.
        return whole(round((east * cos(bearing) + north * sin(bearing)) / self.metres, 9))
