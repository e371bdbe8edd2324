"""The rules of docs/reference/network-rules.md in plain Python, sharing no code with the kernel."""

from collections import Counter, defaultdict
from dataclasses import replace
from math import inf, isfinite
from types import SimpleNamespace

from bml_od.traffic.drivers import DRIVERS, drivers_of
from tests.network import twin_trips as trips
from tests.network.twin_signals import signals_of
from tests.network.twin_streets import Streets, exact, whole


class Twin:
    """While a step is worked out, each car has a `move`, a `choice` and the `turn` it asks for."""

    def __init__(self, scenario, vehicles=None):
        self.scenario, self.time = scenario, 0
        units = scenario.metres_per_cell, scenario.seconds_per_step
        self.streets = streets = Streets(scenario.network, scenario.closed_links, *units)
        self.links = streets.links
        self.lane_cells = sum(link.lanes * link.cells for link in self.links)
        self.cars, self.at, self.waiting = {}, {}, []
        self.slots = defaultdict(lambda: -inf)
        self.entries = Counter()
        self.tally = Counter()  # by what is counted and the kind of driver
        self.seen = Counter()  # the rare events, so that a test can tell that it met them
        self.coming = trips.timetable(scenario, streets, len(vehicles or ()))
        self.random_trips, self.signals = None, {}
        self.set_up_signals()
        self.reported, self.passed = None, defaultdict(list)  # the steps spent, by link
        self.start_reports(row["driver"] for row in vehicles or ())
        for id, row in enumerate(vehicles or ()):
            end = row.get("destination") or streets.row.get(row.get("destination_link"))
            link = streets.row[row["link"]]
            self.start(trips.Car(id, row["driver"], link, end, row["lane"], row["place"]))
        if vehicles is None and not scenario.demand and not scenario.trips:
            self.random_trips = trips.RandomTrips(
                streets, scenario.max_destinations, scenario.turning
            )
            for id, kind in enumerate(
                drivers_of(scenario, whole(scenario.density * self.lane_cells))
            ):
                self.start(self.random_trips.draw(scenario.seed, 0, id, DRIVERS[kind], self.at))

    def vehicles(self):
        return [
            (id, car.driver, self.links[car.link].link, car.lane, car.place, car.speed)
            for id, car in sorted(self.cars.items())
        ]

    def total(self, what):
        return sum(self.tally[what, driver] for driver in (*DRIVERS, None))

    def census(self):
        generated = self.total("started") + len(self.waiting)
        return generated, len(self.waiting), len(self.cars), self.total("trips")

    def detected(self):
        return tuple(self.entries[self.streets.row[name]] for name in self.scenario.detectors)

    def update(self, **settings):
        before, self.scenario = self.scenario, replace(self.scenario, **settings)
        if any(getattr(before, n) != settings[n] for n in settings if n.endswith("_share")):
            kinds = drivers_of(self.scenario, len(self.cars))
            for id, kind in zip(sorted(self.cars), kinds, strict=True):
                self.cars[id].driver = DRIVERS[kind]
                self.cars[id].route *= DRIVERS[kind] != "informed"
        self.start_reports(car.driver for car in self.cars.values())
        self.set_up_signals()
        rules = [(s.signals, str(s.signal_rule)) for s in (before, self.scenario)]
        for signal in self.signals.values() if rules[0] != rules[1] else ():
            signal.memory[:] = 0

    def set_up_signals(self):
        is_adaptive = self.scenario.signals not in ("none", "fixed")
        self.signals = self.signals or signals_of(self) if is_adaptive else {}

    # Reports.

    def start_reports(self, placed):
        rules, rows = self.scenario, [*self.scenario.trips, *self.scenario.demand]
        by_share = rules.informed_share and (not rows or any(not row.driver for row in rows))
        is_needed = by_share or "informed" in {*placed, *(row.driver for row in rows)}
        if is_needed and not self.reported and rules.turning is None:
            self.reported = tuple(link.cost for link in self.links)
            for car in self.cars.values():
                car.came = self.time

    def report(self):
        for car in self.cars.values():
            if 60 * (self.time - car.came) > self.links[car.link].cost:
                self.passed[car.link].append(self.time - car.came)
        spent = (self.passed.pop(n, [0]) for n in range(len(self.links)))
        pairs = zip(self.links, spent, strict=True)
        self.reported = tuple(max(link.cost, 60 * sum(s) // len(s)) for link, s in pairs)

    def driver_of(self, car):
        return car.driver or trips.drawn_driver(self.scenario, car.id)

    def costs_for(self, car):
        return self.reported if self.reported and self.driver_of(car) == "informed" else None

    # Routes.

    def ranking(self, car):
        preferred = car.route[0] if car.route else car.drawn
        return self.streets.ranking(car.link, car.destination, preferred, self.costs_for(car))

    def route_after(self, car, exit):
        return car.route[1:] if car.route[:1] == (exit,) else ()

    def serving(self, car, link, route):
        destination, costs = car.destination, self.costs_for(car)
        if destination is None or self.streets.ends_on(link, destination):
            return range(self.links[link].lanes)
        preferred = route[0] if route and not costs else None
        return self.links[link].exits[self.streets.ranking(link, destination, preferred, costs)[0]]

    def serving_on(self, car, exit):
        return self.serving(car, exit, self.route_after(car, exit))

    def room(self, link, lane):
        most = min(16, self.links[link].seat)
        return next((place for place in range(most) if (link, lane, place) in self.at), most)

    def is_free(self, car, exit):
        red = self.is_seated(car) and self.has_phases(car) and not self.has_green(car, exit)
        if red and exit != car.admitted_for:
            return False
        places = range(min(self.scenario.lookahead, self.links[exit].seat))
        lanes = self.serving_on(car, exit)
        return any((exit, lane, place) not in self.at for lane in lanes for place in places)

    # Junctions.

    def to_seat(self, car):
        return self.links[car.link].seat - car.place

    def is_seated(self, car):
        return self.to_seat(car) == 0

    def has_phases(self, car):
        junction = self.links[car.link].target
        return self.scenario.signals != "none" and junction in self.streets.phases

    def has_green(self, car, exit):
        link, rules = self.links[car.link], self.scenario
        if rules.signals not in ("none", "fixed"):
            signal = self.signals.get(link.target)
            return not signal or (car.link, exit) in signal.green
        if self.has_phases(car):
            return (car.link, exit) in self.streets.green_turns(link.target, self.time)
        timing = self.time, rules.cycle, rules.all_red
        return rules.signals == "none" or self.streets.axis_has_green(link, *timing)

    def across(self, car):
        """The cars in a seat of another axis."""
        own = self.links[car.link]
        others = [n for n in self.streets.into(own.target) if self.links[n].axis != own.axis]
        seats = [(n, k, self.links[n].seat) for n in others for k in range(self.links[n].lanes)]
        return [] if self.has_phases(car) else [self.at[seat] for seat in seats if seat in self.at]

    def headway(self, link):
        """None while no incident is in force."""
        rows = [row for row in self.scenario.incidents if row.link == self.links[link].link]
        rows = [r for r in rows if r.start <= self.time < (inf if r.end is None else r.end)]
        if not rows:
            return None
        capacity = min(row.capacity for row in rows)
        return 3600 / exact(capacity) / self.streets.seconds if capacity else inf

    def has_slot(self, link):
        headway = self.headway(link)
        return headway is None or (headway < inf and self.slots[link] + headway < self.time + 1)

    def standstill(self, car):
        return car.standstill if self.scenario.take_turns else 0

    # One step.

    def step(self):
        cars = list(self.cars.values())
        if self.reported and not self.time % self.scenario.info_interval:
            self.report()
        for car in cars:
            self.decide(car)
        for id in trips.hesitating(self.scenario, self.time, self.cars):  # rule 5
            self.cars[id].move = max(0, self.cars[id].move - 1)
        self.give_way(self.entering())
        self.take_slots(self.entering())
        claimed = self.claim_lanes([car for car in cars if car.move > self.to_seat(car)])

        shut = {(link, lane) for link, lane, place in self.at if place == 0} | {*claimed.values()}
        self.time += 1
        for car in self.waiting:
            self.tally["outside", self.driver_of(car)] += 1
        for car in cars:
            self.drive(car, claimed.get(car))
        self.at = {(car.link, car.lane, car.place): car for car in cars}
        assert len(self.at) == len(cars)
        self.end_trips()
        self.let_in(shut)
        for signal in self.signals.values():
            signal.after_a_step()

    def decide(self, car):
        """Rules 1 to 4."""
        link, to_seat = self.links[car.link], self.to_seat(car)
        limit = link.pace * (self.time + 1) // 16 - link.pace * self.time // 16
        most = min(car.speed + 1, limit)
        car.move, reach = 0, min(most, to_seat)
        while car.move < reach and (car.link, car.lane, car.place + car.move + 1) not in self.at:
            car.move += 1
        if self.streets.ends_on(car.link, car.destination):
            car.move = min(car.move, to_seat - 1)
        if car.move < to_seat:
            return
        first = self.ranking(car)[0]
        car.choice = self.choose(car)
        car.turn = first if car.choice is None else car.choice
        car.refusals = 0 if self.is_free(car, first) else car.refusals + 1
        if to_seat and not self.is_admitted(car):
            car.move = to_seat - 1
        elif car.choice is not None and (car.choice == first or not to_seat):
            room = max(self.room(car.choice, lane) for lane in self.serving_on(car, car.choice))
            car.move = min(most, to_seat + room)

    def choose(self, car):
        ranking = self.ranking(car)
        free = [exit for exit in ranking if self.is_free(car, exit)]
        if car.driver == "custom":
            costs = {exit: self.cost(car, exit, ranking.index(exit)) for exit in free}
            return min((e for e in free if isfinite(costs[e])), key=costs.get, default=None)
        may_detour = car.driver != "static" and car.refusals >= self.scenario.detour_after
        return free[0] if free and (free[0] == ranking[0] or may_detour) else None

    def cost(self, car, exit, rank):
        link, angle = self.links[exit], self.streets.angle(self.links[car.link], exit)
        left = 1 if (angle > 0) == (self.streets.side == "left") else -1
        street = SimpleNamespace(
            rank=rank,
            turn=0 if abs(angle) < 45 else left,
            way=(self.streets.ways(car.destination)[exit] + 30) // 60,
            vehicles=sum(n == exit and place < link.seat for n, _, place in self.at),
            free=True,
            link=exit,
            length=link.length,
            lanes=link.lanes,
            speed=link.speed,
        )
        times = {"waited": car.waited, "time": self.time, "trip_time": self.time - car.started}
        return self.scenario.driver_rule(street, SimpleNamespace(id=car.id, link=car.link, **times))

    def is_admitted(self, car):
        if car.choice is None and self.scenario.keep_clear:
            return False
        return self.has_green(car, car.turn) and not self.across(car) and self.has_slot(car.link)

    def entering(self):
        return [car for car in self.cars.values() if car.move >= self.to_seat(car) > 0]

    def give_way(self, entering):
        """Rule 6."""

        def right_of_way(car):
            link = self.links[car.link]
            return -link.priority, -self.standstill(car), link.axis

        axes = {}
        for car in sorted(entering, key=right_of_way):
            link = self.links[car.link]
            if not self.has_phases(car) and axes.setdefault(link.target, link.axis) != link.axis:
                car.move = self.to_seat(car) - 1
                self.seen["gave way"] += 1

    def in_turn(self, cars):
        def order(car):
            link = self.links[car.link]
            rights = self.is_seated(car), link.priority, self.standstill(car)
            return *rights, self.streets.angle(link, car.turn), -car.link, -car.turn, -car.lane

        return sorted(cars, key=order, reverse=True)

    def take_slots(self, entering):
        for car in self.in_turn(entering):
            if not self.has_slot(car.link):
                car.move = self.to_seat(car) - 1
                self.seen["lost a slot"] += 1
            elif headway := self.headway(car.link):
                self.slots[car.link] = max(self.slots[car.link] + headway, self.time - 1)

    def best_lane(self, link, lanes, own):
        return min(lanes, key=lambda n: (-self.room(link, n), abs(n - own), n), default=None)

    def claim_lanes(self, leaving):
        """Rule 7. Returns the link and the lane of each car that leaves its junction."""
        claimed = {}
        for car in self.in_turn(leaving):
            exit = car.choice
            lanes = [n for n in self.serving_on(car, exit) if (exit, n) not in claimed.values()]
            lane = self.best_lane(exit, lanes, car.lane)
            room = 0 if lane is None else self.room(exit, lane)
            if car.move > self.to_seat(car) + room:
                car.move = self.to_seat(car) + room
                self.seen["cut short" if room else "found no lane"] += 1
            if room:
                claimed[car] = exit, lane
        return claimed

    def drive(self, car, onto):
        to_seat = self.to_seat(car)
        self.tally["steps", car.driver] += 1
        self.tally["cells", car.driver] += car.move
        car.speed, car.standstill = car.move, 0 if car.move else car.standstill + 1
        car.waited += not car.move and to_seat <= 1
        car.place += car.move
        if car.move >= to_seat > 0:
            car.admitted_for = car.turn
            self.seen["entered with no choice"] += car.choice is None
        if onto:
            self.note_turn(car)
            if self.reported:
                self.passed[car.link].append(self.time - car.came)
            car.route = self.route_after(car, car.choice)
            (car.link, car.lane), car.place = onto, car.move - to_seat - 1
            self.entries[car.link] += 1
            self.begin_link(car)

    def note_turn(self, car):
        self.seen[f"{car.driver} detour"] += car.choice != self.ranking(car)[0]
        self.seen["followed a report"] += car.driver == "informed" and (
            self.ranking(car)[0] != self.streets.ranking(car.link, car.destination, car.drawn)[0]
        )
        self.seen["left its route"] += car.route[:1] not in ((), (car.choice,))
        self.seen["changed its turn under phases"] += (
            self.has_phases(car) and car.choice != car.admitted_for
        )

    def begin_link(self, car):
        car.refusals, car.waited, car.came = 0, 0, self.time
        if car.destination is None:
            exits = self.streets.ranking(car.link, None)
            car.drawn = trips.drawn_exit(self.scenario, self.time, car.id, exits)

    # Rule 8.

    def start(self, car):
        car.started, car.route = self.time, car.route * (car.driver != "informed")
        self.cars[car.id] = self.at[car.link, car.lane, car.place] = car
        self.tally["started", car.driver] += 1
        self.begin_link(car)

    def has_arrived(self, car):
        return self.streets.ends_on(car.link, car.destination) and self.to_seat(car) == 1

    def end_trips(self):
        arrived = [car for _, car in sorted(self.cars.items()) if self.has_arrived(car)]
        for car in arrived:
            del self.cars[car.id], self.at[car.link, car.lane, car.place]
            self.tally["trips", car.driver] += 1
            self.tally["travel", car.driver] += self.time - car.due
        for car in arrived if self.random_trips and self.scenario.respawn else ():
            seed = self.scenario.seed
            self.start(self.random_trips.draw(seed, self.time, car.id, car.driver, self.at))

    def let_in(self, shut):
        while self.coming and self.coming[0].due == self.time:
            car = self.coming.pop(0)
            if car.link is not None and car.origin is not None and (costs := self.costs_for(car)):
                usual, car.link = (
                    car.link,
                    trips.first_link(self.streets, car.origin, car.destination, costs),
                )
                self.seen["set out by a report"] += car.link != usual
            self.waiting += [car] if car.link is not None else []
            self.tally["unroutable", None] += car.link is None
        held_up = set()
        for car in list(self.waiting):
            serving = () if car.link in held_up else self.serving(car, car.link, car.route)
            lanes = [lane for lane in serving if (car.link, lane) not in shut]
            if not lanes:
                held_up.add(car.link)
                continue
            car.lane = self.best_lane(car.link, lanes, 0)
            car.driver = self.driver_of(car)
            shut.add((car.link, car.lane))
            self.waiting.remove(car)
            self.start(car)
            self.entries[car.link] += 1
            self.tally["entered", None] += 1
            self.tally["entry wait", None] += self.time - car.due
