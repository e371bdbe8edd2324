"""What an agent on a network observes and earns, worked out plainly from `sim.vehicles`."""

from collections import Counter

import numpy as np

from bml_od import network
from bml_od.network.scenario.layout import layout_of


class Twin:
    def __init__(self, scenario, steps_per_action, keep_min_green, observe_beyond):
        self.sim, self.scenario = network.Simulation(scenario), scenario
        self.every, self.keeps_min_green = steps_per_action, keep_min_green
        self.choices, self.since = [0] * len(self.sim.choices), [0] * len(self.sim.choices)
        self.actions = []
        layout, links = layout_of(scenario), scenario.network.links
        names = links["link"].tolist()
        self.links = {row.link: row for row in links.itertuples()}
        self.places = {name: cells - 1 for name, cells in zip(names, layout.cells, strict=True)}
        self.exits = {
            name: {names[exit.link]: exit.lanes for exit in exits}
            for name, exits in zip(names, layout.topology.exits, strict=True)
        }

    def masks(self):
        def is_open(signal, action):
            is_young = self.sim.time - self.since[signal] < self.scenario.min_green
            if self.keeps_min_green and is_young:
                return action == self.choices[signal]
            return action < counts[signal]

        counts = self.sim.choices
        return [[is_open(signal, n) for n in range(max(counts))] for signal in range(len(counts))]

    def act(self, actions):
        for signal, (action, mask) in enumerate(zip(actions, self.masks(), strict=True)):
            if mask[action] and action != self.choices[signal]:
                self.choices[signal] = action
                self.since[signal] = self.sim.time + self.scenario.all_red
        self.actions.append(list(self.choices))
        self.sim.set_phases(self.choices)
        before = self.sim.census.arrived
        self.sim.step(self.every)
        self.trips = self.sim.census.arrived - before
        self.vehicles = self.sim.vehicles[["link", "lane", "place", "speed"]].tolist()
        self.taken = {each[:3] for each in self.vehicles if each[2] < self.places[each[0]]}
        self.in_lane = Counter(spot[:2] for spot in self.taken)
        self.on_link = Counter(spot[0] for spot in self.taken)

    def queue(self, link, lane):
        length = 0
        while (link, lane, self.places[link] - 1 - length) in self.taken:
            length += 1
        return length

    def observation(self):
        sim, greens = self.sim, self.sim.green_turns
        lanes = max(1, *map(len, sim.lanes))
        seen = np.zeros((len(sim.choices), lanes, 7 + max(sim.choices)), np.float32)
        for signal, choice in enumerate(self.choices):
            age = min(sim.time - self.since[signal], self.scenario.max_green)
            for row, (link, lane) in enumerate(sim.lanes[signal]):
                exits = [exit for exit, bits in self.exits[link].items() if bits >> lane & 1]
                beyond = sum(self.on_link[exit] for exit in exits)
                beyond /= sum(self.links[exit].lanes for exit in exits) or 1
                shares = [
                    sum((link, exit) in turns for exit in exits) / (len(exits) or 1)
                    for turns in greens[signal]
                ]
                counts = self.queue(link, lane), self.in_lane[link, lane], beyond
                seen[signal, row, : 7 + len(shares)] = (
                    *counts,
                    shares[choice],
                    choice,
                    age,
                    1,
                    *shares,
                )
        return seen

    def reward(self, name):
        signals, costs = list(zip(self.sim.signalised, self.sim.lanes, strict=True)), []
        standing = Counter(link for link, _, _, speed in self.vehicles if not speed)
        for junction, lanes in signals:
            leaving = sum(
                n for link, n in self.on_link.items() if self.links[link].source == junction
            )
            by_name = {
                "trips": -self.trips,
                "queue": sum(self.queue(*lane) for lane in lanes),
                "pressure": abs(sum(self.in_lane[lane] for lane in lanes) - leaving),
                "waiting": sum(standing.pop(link, 0) for link, _ in lanes),
            }
            costs.append(by_name[name])
        shared = (standing.total() + self.sim.census.waiting) / len(signals) * (name == "waiting")
        return -np.array(costs) - shared

    def result(self):
        """Of a plain run with the same signals."""
        sim = network.Simulation(self.scenario)
        sim.control(lambda sim: self.actions[sim.time // self.every], self.every)
        return sim.run(self.sim.time)
