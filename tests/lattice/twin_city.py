"""The plain twin, with the rules of docs/signals.md, drivers.md and demand.md added."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from itertools import count, groupby, pairwise, product, takewhile
from types import SimpleNamespace

import numpy as np

from tests.lattice.twin import STEP, Twin, along
from tests.lattice.twin_streets import streets_of

GOLDEN, WORD, HALF_WORD = 0x9E3779B97F4A7C15, 2**64, 2**32


def mix(z):
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def stream(seed, counter, purpose):
    z = mix((mix((seed + GOLDEN) % WORD) + counter * GOLDEN) % WORD)
    return mix((z + purpose * GOLDEN) % WORD)


def fraction(seed, counter, purpose, nth):
    return ((mix((stream(seed, counter, purpose) + nth * GOLDEN) % WORD) >> 12) + 0.5) / 2**52


def dawdles(scenario, time, id):
    high, low = divmod(stream(scenario.seed, time, -1), HALF_WORD)
    z = (id * 0x9E3779B9 + low) % HALF_WORD
    z = ((z ^ z >> 16) * 0x85EBCA6B + high) % HALF_WORD
    z = (z ^ z >> 13) * 0xC2B2AE35 % HALF_WORD
    return (z ^ z >> 16) >> 1 < int(scenario.slowdown * 2**31)


def covers(row, x, y, heading):
    return (row.x, row.y) == (x, y) and row.heading in (None, heading)


def in_force(row, time):
    return row.start <= time < (row.end or math.inf)


@dataclass
class Light:
    axis: int = 0
    age: int = 0
    waited: int = 0


class City(Twin):
    def __init__(self, scenario, vehicles):
        self.entered, self.due, self.headways = [], {}, {}
        self.streets = streets_of(scenario) if scenario.edges == "walls" else None
        super().__init__(scenario, vehicles)
        rows, columns = range(0, self.height, self.spacing), range(0, self.width, self.spacing)
        self.lights = {(x, y): Light() for y, x in product(rows, columns)}
        self.memories = {crossing: np.zeros(8) for crossing in self.lights}
        self.offsets = self.make_offsets()
        self.board = self.link_counts()
        self.detected = [0] * len(scenario.detectors)
        self.demand = self.added_up() if scenario.arrivals == "uniform" else scenario.demand
        self.leads = self.make_leads()
        self.coming = [self.arrivals(n, row) for n, row in enumerate(self.demand)]
        self.upcoming = [next(arrivals, None) for arrivals in self.coming]
        self.outside = {self.origin(row): [] for row in self.demand}
        self.generated, self.next_id, self.entry_waits = len(self.cars), 0, []
        self.entered.clear()

    # Street plans

    def ways_from(self, trip):
        if not self.streets:
            return super().ways_from(trip)
        places = ((trip.x, trip.y, heading) for heading in range(4))
        goal = trip.x + trip.dx, trip.y + trip.dy
        return {p[2]: self.streets.way(p, goal) for p in places if p in self.streets.places}

    def way_by(self, car, heading):
        if not self.streets:
            return super().way_by(car, heading)
        first = self.streets.ahead((car.x, car.y, heading))
        return 1 + self.streets.way(first, (car.x + car.dx, car.y + car.dy))

    def lane_cells(self):
        return self.streets.lane_cells() if self.streets else super().lane_cells()

    # Signals

    def make_offsets(self):
        given = self.scenario.offsets
        if given == "random":
            draws = np.random.PCG64(self.scenario.seed).random_raw(len(self.lights)).tolist()
            return {crossing: draw // 2 for crossing, draw in zip(self.lights, draws, strict=True)}
        if given == "green-wave":
            return {(x, y): x + y for x, y in self.lights}
        return {} if given == "none" else {(row.x, row.y): row.offset for row in given}

    def phase(self, x, y):
        s = self.scenario
        is_chosen = s.signalised == "all" or (x, y) in [(row.x, row.y) for row in s.signalised]
        if (
            s.signals == "none"
            or not is_chosen
            or (self.streets and (x, y) not in self.streets.cells)
        ):
            return -1
        if s.signals != "fixed":
            return self.lights[x, y].axis if self.lights[x, y].age >= 0 else 2
        p = (self.time - self.offsets.get((x, y), 0)) % s.cycle
        turn = int(round(s.split * s.cycle, 6))
        return 0 if p < turn - s.all_red else 1 if turn <= p < s.cycle - s.all_red else 2

    def has_green(self, there):
        return self.phase(there.x, there.y) in (-1, there.heading % 2)

    def switch(self, crossing):
        self.lights[crossing] = Light(1 - self.lights[crossing].axis, -self.scenario.all_red)

    def approach(self, car):
        """The link that a car is on, as its crossing and heading, and the cells to go."""
        reach = -along(car.heading, car.x, car.y) % self.spacing
        return self.link(car.x, car.y, car.heading, reach), reach

    def link(self, x, y, heading, cells):
        east, north = STEP[heading]
        return (x + cells * east) % self.width, (y + cells * north) % self.height, heading

    def on_links(self):
        """Each link's cars with their distances to the crossing, the foremost first."""
        links = {(x, y, heading): [] for x, y in self.lights for heading in range(4)}
        for car in sorted(self.cars.values(), key=lambda car: self.approach(car)[1]):
            link, reach = self.approach(car)
            links[link] += [(reach, car)] if reach else []
        return links

    def link_counts(self):
        return Counter({link: len(cars) for link, cars in self.on_links().items()})

    def pressure(self, link, links):
        if not links[link]:
            return 0
        (reach, car), (x, y, heading) = links[link][0], link
        ahead = along(heading, car.dx, car.dy)
        if 0 < ahead <= reach and ahead == abs(car.dx) + abs(car.dy):
            return len(links[link])
        east, north = STEP[heading]
        there = replace(car, x=x, y=y, dx=car.dx - reach * east, dy=car.dy - reach * north)
        exit = self.link(x, y, Twin.ranking(self, there)[0], self.spacing)
        return max(len(links[link]) - len(links[exit]), 0)

    def control(self):
        s, links = self.scenario, self.on_links()
        for (x, y), light in self.lights.items():
            light.age += 1
            green = [(x, y, light.axis), (x, y, light.axis + 2)]
            red = [(x, y, 1 - light.axis), (x, y, 3 - light.axis)]
            on_green, on_red = (sum(len(links[link]) for link in side) for side in (green, red))
            near = sum(reach <= s.sensor_range for link in green for reach, _ in links[link])
            light.waited += on_red
            if self.time % s.decision_interval:
                continue
            if s.signals == "actuated":
                wish = on_red and not near
            elif s.signals == "max-pressure":
                on_this, on_that = ([self.pressure(k, links) for k in ks] for ks in (green, red))
                wish = sum(on_that) > sum(on_this)
            elif s.signals == "self-organising":
                is_tail = 0 < near <= s.platoon_tail
                wish = (on_red and not on_green) or (light.waited >= s.patience and not is_tail)
            elif s.signals == "custom":
                is_asked = light.age >= s.min_green and self.phase(x, y) >= 0
                wish = is_asked and s.signal_rule(self.crossing_seen(x, y, links))
            else:
                continue
            if light.age >= s.min_green and (wish or (light.age >= s.max_green and on_red)):
                self.switch((x, y))

    def crossing_seen(self, x, y, links):
        light, counts = self.lights[x, y], {}
        for name, axis in (("green", light.axis), ("red", 1 - light.axis)):
            coming = [links[x, y, heading] for heading in (axis, axis + 2)]
            going = [links[self.link(x, y, heading, self.spacing)] for heading in (axis, axis + 2)]
            counts[f"on_{name}"], counts[f"beyond_{name}"] = (
                sum(map(len, k)) for k in (coming, going)
            )
            counts[f"queued_{name}"] = sum(
                reach == n for cars in coming for n, (reach, _) in enumerate(cars, 1)
            )
        chance = fraction(self.scenario.seed, self.time, -(2**41) - [*self.lights].index((x, y)), 1)
        when = {"time": self.time, "axis": light.axis, "age": light.age}
        return SimpleNamespace(
            x=x, y=y, **when, **counts, random=chance, memory=self.memories[x, y]
        )

    # Drivers

    def candidates(self, car, taken):
        if car.driver != "custom":
            return super().candidates(car, taken)
        own = {name: getattr(car, name) for name in ("id", "x", "y", "dx", "dy", "waited")}
        of_the_trip = partial(fraction, self.scenario.seed, car.started, -(2**42) - car.id)
        clocks = {"time": self.time, "trip_time": self.time - car.started}
        driver = SimpleNamespace(**own, **clocks, random=of_the_trip(1))
        costs = {}
        for rank, heading in enumerate(self.ranking(car)):
            link = self.link(car.x, car.y, heading, self.spacing)
            exit = SimpleNamespace(
                rank=rank,
                turn=[0, 1, None, -1][(heading - car.heading) % 4],
                heading=heading,
                way=self.way_by(car, heading),
                free=self.is_free(self.moved(car, heading), taken),
                vehicles=self.counts[link],
                random=fraction(self.scenario.seed, self.time, -(2**40) - 4 * car.id - heading, 1),
                random_once=of_the_trip(1 + 4 * car.moves + heading),
            )
            costs[heading] = self.scenario.driver_rule(exit, driver)
        return sorted((h for h in costs if math.isfinite(costs[h])), key=costs.get)

    def decide(self):
        self.counts = self.link_counts()
        moves = super().decide()
        for car in self.cars.values():
            reach, after = self.approach(car)[1], moves.get(car.id)
            if after and reach != 1:
                after.waited = 0
            car.waited += not after and reach <= 1
        return moves

    def ranking(self, car):
        def cost(heading):
            ahead = range(1, self.scenario.info_links + 1)
            links = [self.link(car.x, car.y, heading, n * self.spacing) for n in ahead]
            links = takewhile(lambda link: not self.streets or link in self.streets.places, links)
            crowd = sum(self.board[link] for link in links)
            return self.way_by(car, heading) + self.scenario.info_weight * crowd

        usual = super().ranking(car)
        return sorted(usual, key=cost) if car.driver == "informed" else usual

    def is_willing(self, car):
        return not dawdles(self.scenario, self.time, car.id)

    def after_yielding(self, leaving, entering, wishing):
        def turns_right(after):
            return after.heading == (self.cars[after.id].heading + 3) % 4

        def oncoming(car):
            return car.x, car.y, (car.heading + 2) % 4

        passing = entering + [self.cars[c.id] for c in wishing if not turns_right(c)]
        barred = {oncoming(car) for car in passing if self.scenario.yield_to_oncoming}
        before = {
            c.id: (self.cars[c.id].x, self.cars[c.id].y, self.cars[c.id].heading) for c in leaving
        }
        return [c for c in leaving if not (turns_right(c) and before[c.id] in barred)]

    # Incidents, detectors and demand

    def headway(self, place):
        """By the lowest capacity in force: 0 with none, and infinite if the place is blocked."""
        rows = [row for row in self.scenario.incidents if in_force(row, self.step_now)]
        capacity = min((row.capacity for row in rows if covers(row, *place)), default=math.inf)
        return 3600 / (capacity * self.scenario.seconds_per_step) if capacity else math.inf

    def is_open(self, place):
        if not (headway := self.headway(place)):
            return True
        is_due = self.step_now >= self.due.get(place, 0) and place not in self.entered
        return headway < math.inf and is_due

    def came_onto(self, car):
        self.entered.append((car.x, car.y, car.heading))

    def start(self, vehicle):
        assert not self.time or self.is_open(vehicle[1:4])
        self.came_onto(car := super().start(vehicle))
        return car

    def origin(self, row):
        ways = self.ways_from(row)
        return row.x, row.y, min(ways, key=ways.get) if row.heading is None else row.heading

    def trip(self, row):
        return *self.origin(row), row.dx, row.dy, row.driver

    def added_up(self):
        """For each trip, a row for each span of time in which its rates have one sum."""
        rows, periods = self.scenario.demand, []
        for trip in dict.fromkeys(map(self.trip, rows)):
            own = [row for row in rows if self.trip(row) == trip]
            times = sorted({t for row in own for t in (row.start, row.end) if t is not None})
            rates = [math.fsum(row.rate for row in own if in_force(row, t)) for t in times]
            spans = [(next(g)[1], r) for r, g in groupby(zip(rates, times), lambda pair: pair[0])]  # noqa: B905
            for (start, rate), (end, _) in pairwise([*spans, (None, 0)]):
                periods += [replace(own[0], start=start, end=end, rate=rate)] if rate else []
        return periods

    def even_time(self, row, headways):
        s = self.scenario
        return row.start + headways * 3600 / (row.rate * (s.demand_scale * s.seconds_per_step))

    def make_leads(self):
        s, leads, owed, turns = self.scenario, {}, Counter(), Counter()
        keys = [sha256(" ".join(map(str, self.trip(row))).encode()).digest() for row in self.demand]
        order = [
            (r.end or math.inf, r.start, r.rate, keys[n], n) for n, r in enumerate(self.demand)
        ]
        for *_, n in sorted(order):
            row = self.demand[n]
            rate = row.rate * (s.demand_scale * s.seconds_per_step)
            asked = (row.end - row.start) * rate / 3600 if row.end else 0
            part, trip = asked % 1, self.trip(row)
            groups = [
                ("from", row.x, row.y),
                ("to", (row.x + row.dx) % self.width, (row.y + row.dy) % self.height),
                min(self.ways_from(row).values()),
                row.driver,
            ]
            claim = min(max(owed[trip] + sum(owed[group] for group in groups) / 4, -1), 1)
            up = part > 0 and owed["table"] + part + claim > 0.5
            spread, turns[up] = (0.5 + turns[up] * ((5**0.5 - 1) / 2)) % 1, turns[up] + 1
            leads[n] = part * spread if up else part + (1 - part) * spread
            if len(set(map(self.trip, self.demand))) == 1:
                leads[n] = max(0.5 - owed["table"], 0)
            if asked:
                came = next(k for k in count() if self.even_time(row, k + leads[n]) >= row.end)
                owed.update(dict.fromkeys(("table", trip, *groups), asked - came))
        return leads

    def arrivals(self, n, row):
        """Each vehicle of a row, as (time, row, driver)."""
        s = self.scenario
        rate = row.rate * (s.demand_scale * s.seconds_per_step)

        def all_of_them():
            time = row.start
            for k in count() if rate else ():
                gap = -math.log(fraction(s.seed, k, -2 - n, 1)) * 3600 / rate
                time = (
                    time + gap
                    if s.arrivals == "poisson"
                    else self.even_time(row, k + self.leads[n])
                )
                draw = fraction(s.seed, k, -2 - n, 2)
                rest = "custom" if draw < s.custom_share + s.dynamic_share else "static"
                rest = "informed" if 1 - draw < s.informed_share else rest
                yield time, n, row.driver or ("dynamic" if draw < s.dynamic_share else rest)

        return takewhile(lambda vehicle: in_force(row, vehicle[0]), all_of_them())

    def let_demand_in(self):
        ids = self.lane_cells()
        for n, row in enumerate(self.demand):
            while self.upcoming[n] and self.upcoming[n][0] < self.time:
                self.outside[self.origin(row)].append(self.upcoming[n])
                self.upcoming[n], self.generated = next(self.coming[n], None), self.generated + 1
        for place, queue in self.outside.items():
            if queue and place not in self.places() and self.is_open(place):
                queue.remove(first := min(queue))
                time, n, driver = first
                id = next(i % ids for i in count(self.next_id) if i % ids not in self.cars)
                row, self.next_id = self.demand[n], id + 1
                car = self.start((id, *place, row.dx, row.dy, driver))
                car.outside = self.step_now - int(time)
                self.entry_waits.append(car.outside)

    def is_gridlocked(self):
        origins = [self.origin(row) for row in self.demand]
        expected = [place for place, next in zip(origins, self.upcoming, strict=True) if next]
        expected += [place for place, queue in self.outside.items() if queue]
        return super().is_gridlocked() and self.places() >= set(expected)

    def step(self):
        self.step_now = now = self.time
        self.steps_outside += (driver for queue in self.outside.values() for *_, driver in queue)
        for place in self.due.keys() & self.headways.keys():
            left, headway = self.due[place] - now, self.headway(place)
            if headway == 0:
                self.due[place] = 0
            elif headway == math.inf:
                self.due[place] += left > 0
            elif headway != self.headways[place]:
                if left > 0:
                    self.due[place] = now + left * headway / self.headways[place]
                self.headways[place] = headway
        return super().step()

    def end_step(self):
        s, now = self.scenario, self.step_now
        self.let_demand_in()
        for place in self.entered:
            for n, row in enumerate(s.detectors):
                self.detected[n] += covers(row, *place)
            if headway := self.headway(place):
                due, self.headways[place] = self.due.get(place, 0), headway
                self.due[place] = (due if now - due < 1 else now) + headway
        self.entered.clear()
        self.control()
        if self.time % s.info_interval == 0:
            self.board = self.link_counts()
