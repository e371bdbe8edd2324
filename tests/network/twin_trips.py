"""The twin's trips: where they start, where they go, and the random numbers behind them."""

from dataclasses import dataclass
from math import ceil

from bml_od.compiled.randomness import DRIVER, SLOWDOWN, TURNING
from bml_od.network.timetable import Timetable
from bml_od.traffic.drivers import DRIVERS, share_bounds
from tests.network.twin_streets import exact

GOLDEN = 0x9E3779B97F4A7C15


@dataclass(eq=False)
class Car:
    id: int
    driver: str | None
    link: int | None
    destination: int | str | None
    lane: int = 0
    place: int = 0
    route: tuple = ()  # the links after this one
    due: int = 0  # the time from which it could be on the streets
    started: int = 0
    speed: int = 0
    standstill: int = 0
    drawn: int | None = None  # its first-ranked exit, with `turning`
    admitted_for: int | None = None
    refusals: int = 0  # its latest decisions in a row in which the first-ranked exit was not free
    waited: int = 0
    came: int = 0  # onto its link
    origin: int | str | None = None  # unless its route gives its first link


def mix(z):
    z %= 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


class Stream:
    def __init__(self, seed, time, vehicle):
        self.state = mix(mix(mix(seed + GOLDEN) + time * GOLDEN) + vehicle * GOLDEN)

    def below(self, bound):
        self.state += GOLDEN
        return mix(self.state) * bound >> 64

    def fraction(self):
        return (self.below(2**52) + 0.5) / 2**52


def hesitating(scenario, time, ids):
    key = Stream(scenario.seed, time, SLOWDOWN).state

    def draw(id):
        z = (id * 0x9E3779B9 + key) % 2**32
        z = ((z ^ z >> 16) * 0x85EBCA6B + (key >> 32)) % 2**32
        z = (z ^ z >> 13) * 0xC2B2AE35 % 2**32
        return (z ^ z >> 16) >> 1

    return {id for id in ids if draw(id) < int(scenario.slowdown * 2**31)}


def drawn_exit(scenario, time, id, exits):
    stream = Stream(scenario.seed, time, TURNING - id)
    if stream.fraction() < scenario.turning and len(exits) > 1:
        return exits[1 + stream.below(len(exits) - 1)]
    return exits[0]


def drawn_driver(scenario, id):
    u, bounds = Stream(scenario.seed, 0, DRIVER - id).fraction(), share_bounds(scenario)
    return DRIVERS[next((k for k in (1, 2, 3) if (u if k % 2 else 1 - u) < bounds[k]), 0)]


class RandomTrips:
    def __init__(self, streets, max_destinations, turning):
        self.streets = streets
        ends = [name for name in streets.junctions if streets.into(name)]
        sample = sorted(range(len(ends)), key=lambda k: k * (5**0.5 - 1) / 2 % 1)
        sample = [ends[k] for k in sorted(sample[:max_destinations])]
        self.destinations = sample if turning is None else [None]
        self.spots = [
            (n, lane, place)
            for n, link in enumerate(streets.links)
            if any(self.is_a_trip(n, destination) for destination in self.destinations)
            for lane in range(link.lanes)
            for place in range(link.seat)
        ]

    def is_a_trip(self, link, destination):
        streets = self.streets
        return link in streets.ways(destination) and not streets.ends_on(link, destination)

    def draw(self, seed, time, id, driver, taken):
        stream = Stream(seed, time, id)
        while True:
            link, lane, place = spot = self.spots[stream.below(len(self.spots))]
            destination = self.destinations[stream.below(len(self.destinations))]
            if spot not in taken and self.is_a_trip(link, destination):
                return Car(id, driver, link, destination, lane, place, due=time)


def timetable(scenario, streets, placed):
    """The trips of both tables, in the order in which they enter. With no way, the link is None."""
    cars = [given_trip(streets, placed + n, row) for n, row in enumerate(scenario.trips)]
    first_id, names = placed + len(cars), list(streets.junctions)
    for row in Timetable(scenario, placed).block(0, first_id) if scenario.demand else ():
        if row["id"] >= first_id:
            origin, end = (names[n] if n >= 0 else ~int(n) for n in (row["origin"], row["end"]))
            driver = DRIVERS[row["driver"]] if row["driver"] >= 0 else None
            is_within_one_junction = row["destination"] < 0  # of a zone, which has no other
            link = None if is_within_one_junction else first_link(streets, origin, end)
            cars.append(
                Car(int(row["id"]), driver, link, end, due=int(row["depart"]) + 1, origin=origin)
            )
    return sorted(cars, key=lambda car: (car.due, car.id))


def given_trip(streets, id, row):
    due = ceil(exact(row.depart) / streets.seconds) + 1
    route = [streets.row[name] for name in row.route.split()]
    origin = row.origin or (streets.row[row.origin_link] if row.origin_link else route[0])
    end = row.destination_link
    end = row.destination or (streets.row[end] if end else route[-1])
    if route and streets.closed.isdisjoint(route):
        return Car(id, row.driver, route[0], end, route=tuple(route[1:]), due=due)
    origin = streets.links[origin].target if origin in streets.closed else origin
    end = streets.links[end].source if end in streets.closed else end
    return Car(id, row.driver, first_link(streets, origin, end), end, due=due, origin=origin)


def first_link(streets, origin, destination, costs=None):
    ways = streets.ways(destination, costs)
    links = streets.out_of(origin) if origin in streets.junctions else [origin]
    return min((n for n in links if n in ways), key=ways.get, default=None)
