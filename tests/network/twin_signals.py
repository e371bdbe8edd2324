"""The twin's signals that have no fixed plan, by docs/reference/network-rules.md."""

from types import SimpleNamespace

import numpy as np

from bml_od.compiled.randomness import SIGNAL_RULE
from tests.network.twin_trips import Stream


def signals_of(twin):
    streets = twin.streets
    return {
        name: Signal(twin, name)
        for name, junction in streets.junctions.items()
        if name in streets.phases or (junction.control == "signal" and streets.axes[name] > 1)
    }


class Signal:
    """Each choice is a set of turns, and a turn is a link and its exit."""

    def __init__(self, twin, name):
        self.twin, self.name, streets = twin, name, twin.streets
        self.links = [n for n in streets.into(name) if twin.links[n].exits]
        if name in streets.phases:
            phases = [turns for _, turns in streets.phases[name].values()]
            distinct = [turns for n, turns in enumerate(phases) if turns not in phases[:n]]
            self.choices = [turns for turns in distinct if not any(turns < t for t in phases)]
        else:
            self.choices = [
                {turn for n in self.links if twin.links[n].axis == axis for turn in self.turns(n)}
                for axis in range(streets.axes[name])
            ]
        self.choice = self.forced = self.counter = self.age = 0
        self.green, self.memory = self.choices[0], np.zeros(8)

    def turns(self, link):
        return {(link, exit) for exit in self.twin.links[link].exits}

    def lanes(self):
        return [(n, lane) for n in self.links for lane in range(self.twin.links[n].lanes)]

    def cars_in(self, link, lane, with_the_seat=False):
        """The foremost first."""
        places = range(self.twin.links[link].seat - (not with_the_seat), -1, -1)
        return [self.twin.at[link, lane, p] for p in places if (link, lane, p) in self.twin.at]

    def queue_in(self, link, lane):
        cars = self.cars_in(link, lane)
        return sum(self.twin.to_seat(car) == n + 1 for n, car in enumerate(cars))

    def cars_on(self, link):
        return sum(len(self.cars_in(link, lane)) for lane in range(self.twin.links[link].lanes))

    def sensed(self):
        """The lanes that have cars, each with the turns that its leader wants."""
        for link, lane in self.lanes():
            if cars := self.cars_in(link, lane, self.name in self.twin.streets.phases):
                ends_here = self.twin.streets.ends_on(link, cars[0].destination)
                exit = None if ends_here else self.twin.ranking(cars[0])[0]
                wanted = self.turns(link) if ends_here else {(link, exit)}
                is_green = bool(wanted & self.choices[self.choice])
                yield SimpleNamespace(
                    link=link, lane=lane, cars=cars, exit=exit, wanted=wanted, is_green=is_green
                )

    def change_to(self, choice):
        if choice != self.choice:
            self.twin.seen["changed during a change"] += self.age < 0
            self.choice, self.counter, self.age = choice, 0, -self.twin.scenario.all_red
            self.green = self.choices[choice] & (self.green if self.age else self.choices[choice])
            self.twin.seen["a turn stayed green"] += bool(self.age and self.green)

    def after_a_step(self):
        rules, lanes, count = self.twin.scenario, list(self.sensed()), len(self.choices)
        self.age += 1
        if self.age >= 0:
            self.green = self.choices[self.choice]
        on_green = [car for lane in lanes if lane.is_green for car in lane.cars]
        on_red = sum(len(lane.cars) for lane in lanes if not lane.is_green)
        if rules.signals == "self-organising":
            self.counter = min(self.counter + on_red, rules.patience)
        is_due = rules.signals != "manual" and self.twin.time % rules.decision_interval == 0
        if not is_due or self.age < rules.min_green or count == 1:
            return
        near = sum(self.twin.to_seat(car) <= rules.sensor_range for car in on_green)
        is_called = any(self.turns(lane.link) - self.green for lane in lanes)
        is_overdue = is_called and self.age >= rules.max_green
        if rules.signals == "max-pressure":
            self.change_to(self.by_pressure(lanes, is_overdue))
            return
        if rules.signals == "actuated":
            wishes = on_red and not near
        elif rules.signals == "self-organising":
            is_impatient = self.counter >= rules.patience and not 1 <= near <= rules.platoon_tail
            wishes = is_impatient or (on_red and not on_green)
        else:
            wishes = rules.signal_rule(self.crossing(lanes, len(on_green), on_red))
        if wishes or is_overdue:
            self.twin.seen[f"{rules.signals} {'changed' if wishes else 'was overdue'}"] += 1
            self.change_to((self.choice + 1) % count)

    def others_after(self, choice):
        count = len(self.choices)
        return [
            n % count for n in range(choice + 1, choice + count + 1) if n % count != self.choice
        ]

    def by_pressure(self, lanes, is_overdue):
        def pressure(lane):
            if lane.exit is None:
                return len(lane.cars)
            beyond = self.cars_on(lane.exit) // self.twin.links[lane.exit].lanes
            return max(len(lane.cars) - beyond, 0)

        def total(choice):
            return sum(pressure(lane) for lane in lanes if lane.wanted & self.choices[choice])

        others = self.others_after(self.choice)
        best = max([self.choice, *others], key=total)
        self.twin.seen["max-pressure skipped a choice"] += best in others[1:]
        if best == self.choice and is_overdue:
            best = self.forced = self.others_after(self.forced)[0]
            self.twin.seen["max-pressure was overdue"] += 1
        return best

    def beyond(self, is_green):
        streets, count = self.twin.streets, 0
        for n in self.links:
            link = self.twin.links[n]
            angles = {
                e: streets.angle(link, e) for e in link.exits if ((n, e) in self.green) == is_green
            }
            if angles:
                count += self.cars_on(min(angles, key=lambda e: (abs(angles[e]), -angles[e], e)))
        return count

    def crossing(self, lanes, on_green, on_red):
        twin, junction = self.twin, self.twin.streets.junctions[self.name]
        queues = [(lane.is_green, self.queue_in(lane.link, lane.lane)) for lane in lanes]
        return SimpleNamespace(
            junction=junction.Index,
            x=junction.x,
            y=junction.y,
            time=twin.time,
            axis=self.choice,
            choices=len(self.choices),
            age=self.age,
            on_green=on_green,
            on_red=on_red,
            queued_green=sum(queue for is_green, queue in queues if is_green),
            queued_red=sum(queue for is_green, queue in queues if not is_green),
            beyond_green=self.beyond(True),
            beyond_red=self.beyond(False),
            random=Stream(twin.scenario.seed, twin.time, SIGNAL_RULE - junction.Index).fraction(),
            memory=self.memory,
        )
