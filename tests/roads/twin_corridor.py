"""The rules of docs/roads/corridor.md for one direction, with a plain list for each lane."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import cycle

from scipy.optimize import brentq

STOPS = {"blended": (-0.78, -1.7), "gentle": (-2, -0.8), "emergency": (2.3, -4)}
TURN = 10 / 3.6


def start_curve(t):
    return 0.043 * t**3 - 0.9 * t**2 + 6.4 * t


def time_at(speed):
    return brentq(lambda t: start_curve(t) - speed, 0, 10)


def following(spacing, stopped, capacity):
    if spacing <= math.e * stopped:
        return max(math.e * capacity * stopped * math.log(max(spacing, 1) / stopped), 0)
    return math.e**2 * capacity * stopped * math.exp(-math.e * stopped / spacing)


@cache
def turn_headway(stopped, capacity):
    return brentq(lambda s: following(s, stopped, capacity) - TURN, 1, 1000) / TURN


@dataclass(eq=False)
class Car:
    id: int
    x: float
    speed: float = 0
    link: int = 0
    turn: str = ""
    on_curve: float | None = None
    braking: bool = False


class Twin:
    """It is given the kernel's random numbers, and its table of the stop curve."""

    def __init__(self, corridor, queues, draws, stopping_speed):
        self.c, self.queues, self.draws = corridor, queues, cycle(draws)
        self.stopping_speed, self.limit = stopping_speed, corridor.speed_limit / 3.6
        self.approaches = {a.signal - 1: a for a in corridor.approaches if a.direction == "up"}
        self.lines = [s.position for s in corridor.signals] + [corridor.length + corridor.margin]
        self.demand = [row for row in corridor.demand if row.direction == "up"]
        self.usual_capacity = corridor.possible_capacity
        self.main, self.bays = [], {link: [] for link in self.approaches}
        self.owed = {(link, turn): 0 for link in self.approaches for turn in ("left", "right")}
        self.steps, self.made, self.crossed = 0, 0, defaultdict(lambda: -math.inf)
        self.gaps = [0] * len(corridor.signals)  # seconds until the next oncoming vehicle

    def capacity(self, link):
        return (getattr(self.approaches.get(link), "capacity", 0) or self.usual_capacity) / 3600

    def follow(self, spacing, link):
        return following(spacing, self.c.stopped_spacing, self.capacity(link))

    def phase(self, link):
        """Seconds since the green ended, since the turn phase began, and until the next green."""
        signal = self.c.signals[link]
        now = (self.steps * self.c.time_step - signal.offset) % self.c.cycle
        green = self.c.split * self.c.cycle
        return now - green, now - green - self.c.amber, self.c.cycle - now

    def light(self, car):
        if car.link == len(self.c.signals):
            return "green"
        since_green, since_amber, _ = self.phase(car.link)
        if car.turn == "right":
            if (
                self.c.critical_gap
                and self.gaps[car.link] >= self.c.critical_gap
                and since_amber <= -self.c.time_step
            ):
                return "green"
            dt, left = self.c.time_step, self.c.signals[car.link].turn_phase - since_amber
            is_due = -dt < self.opens(car) - self.steps * dt < left
            return "green" if since_amber >= 0 and (left >= dt or (left > 0 and is_due)) else "red"
        return (
            "red" if since_amber > -self.c.time_step else "amber" if since_green >= 0 else "green"
        )

    def opens(self, car):
        """When it may cross the line."""
        link = car.link
        if link == len(self.c.signals):
            return -math.inf
        turn = turn_headway(self.c.stopped_spacing, self.capacity(link))
        if car.turn == "right":
            since = self.phase(link)[1]
            is_its_phase = 0 <= since < self.c.signals[link].turn_phase
            began = self.steps * self.c.time_step - since if is_its_phase else -math.inf
            return max(self.crossed[link, "right"] + turn, began)
        capacity = min(map(self.capacity, [link] if car.turn else [link, link + 1]))
        straight = self.crossed[link, ""] + self.c.line_limit / capacity
        return max(straight, self.crossed[link, "left"] + turn)

    def comes_in(self, link):
        cars = [car for car in self.main if car.link == link and car.turn != "right"]
        going = [car for car in cars if not car.braking or self.light(car) == "green"]
        return min(
            [(self.lines[link] - car.x) / max(car.speed, TURN) for car in going], default=math.inf
        )

    def speed_of(self, car, leaders):
        dt, ahead = self.c.time_step, min((other.x for other in leaders), default=math.inf)
        speed = min(self.follow(ahead - car.x, car.link), self.limit)
        if car.on_curve is not None:
            if start_curve(car.on_curve + dt / 2) < speed:
                speed, car.on_curve = start_curve(car.on_curve + dt / 2), car.on_curve + dt
            else:
                car.on_curve = None
        light, distance = self.light(car), self.lines[car.link] - car.x
        can_stop = car.braking or car.speed <= self.stopping_speed(distance)
        car.braking = light == "red" or (light == "amber" and can_stop)
        most = min(self.stopping_speed(distance), distance / dt)
        most = most if car.braking else max(most, TURN) if car.turn else math.inf
        if most < speed:
            speed, car.on_curve = most, time_at(most)
        wait = self.opens(car) - self.steps * dt
        return min(speed, distance / wait) if wait > 1e-4 else speed

    def turns_a_cycle(self, link):
        own = self.approaches.get(link)
        return (own.left + own.right) * self.c.cycle / 3600 if own else 0

    def enter(self, car, link):
        left, right = (max(self.owed.get((link, turn), 0), 0) for turn in ("left", "right"))
        draw = next(self.draws) * max(left + right, min(self.turns_a_cycle(link), 20), 1)
        car.link, car.braking = link, False
        car.turn = "left" if draw < left else "right" if draw < left + right else ""
        if car.turn:
            self.owed[link, car.turn] -= 1

    def add(self, car, link):
        self.main = sorted([*self.main, car], key=lambda car: -car.x)
        self.made += 1
        self.enter(car, link)

    def step(self):
        c, dt = self.c, self.c.time_step
        for link, turn in self.owed:
            own, now = self.approaches[link], self.steps * dt
            flow = sum(r.rate for r in self.demand if r.start <= now < (r.end or math.inf))
            flow += sum(self.approaches[before].inflow for before in range(link))
            is_met = (self.queues[0] and self.queues[0][0] < now) or flow >= own.left + own.right
            share = 1 if is_met else flow / (own.left + own.right)
            a_cycle = self.turns_a_cycle(link)
            most = max(min(a_cycle, 20), 5 + 2 * a_cycle * share)
            self.owed[link, turn] = min(
                self.owed[link, turn] + getattr(own, turn) / 3600 * share * dt, most
            )
        speeds = {}
        for lane in (self.main, *self.bays.values()):
            for n, car in enumerate(lane):
                bay = self.bays[car.link] if lane is self.main and car.turn == "right" else []
                speeds[car] = self.speed_of(car, lane[max(n - 1, 0) : n] + bay)
        for car, speed in speeds.items():
            car.x, car.speed = car.x + speed * dt, speed
            car.x = min(car.x, self.lines[car.link]) if car.braking else car.x
            if car.x > self.lines[car.link] and car.link < len(c.signals):
                crossed = (self.steps + 1) * dt - (car.x - self.lines[car.link]) / speed
                if car.turn == "right" and self.approaches[car.link].bay < c.stopped_spacing:
                    self.crossed[car.link, "left"] = crossed
                is_on_time = car.turn == "right" and crossed - self.opens(car) < dt
                self.crossed[car.link, car.turn] = self.opens(car) if is_on_time else crossed
        for car in list(self.main):
            if (
                car.turn == "right"
                and car.x >= self.lines[car.link] - self.approaches[car.link].bay
            ):
                self.main.remove(car)
                self.bays[car.link].append(car)
            elif car.x > self.lines[car.link] and (car.turn or car.link == len(c.signals)):
                self.main.remove(car)
            elif car.x > self.lines[car.link]:
                self.enter(car, car.link + 1)
        self.bays = {
            n: [car for car in bay if car.x <= self.lines[n]] for n, bay in self.bays.items()
        }

        now, (outside, *sides) = (self.steps + 1) * dt, self.queues
        for link, side in enumerate(sides):
            _, since_amber, to_go = self.phase(link)
            is_open = since_amber >= c.signals[link].turn_phase + c.all_red and to_go > c.all_red
            x = self.lines[link] + c.stopped_spacing
            ahead = min((car.x for car in self.main if car.x > self.lines[link]), default=math.inf)
            if is_open and side and side[0] < now and self.follow(ahead - x, link + 1) >= TURN:
                self.add(Car(self.made, x, TURN, on_curve=time_at(TURN)), link + 1)
                side.pop(0)
        if outside and outside[0] < now:
            ahead = self.main[-1].x if self.main else math.inf
            least = math.e * c.stopped_spacing
            if self.follow(least, 0) > self.limit:
                least = brentq(lambda s: self.follow(s, 0) - self.limit, c.stopped_spacing, least)
            x = min(-c.margin + self.limit * min(now - outside[0], dt), ahead - least)
            if x >= -c.margin:
                self.add(Car(self.made, x, min(self.follow(ahead - x, 0), self.limit)), 0)
                outside.pop(0)
        self.steps += 1

    def positions(self):
        return {car.id: car.x for lane in (self.main, *self.bays.values()) for car in lane}
