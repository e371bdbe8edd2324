"""The gap of docs/commuters.md in plain Python, from a recording and by trying every route.

It is for a grid with the default signals and links, on which every trip ends in time.
"""

from collections import defaultdict
from itertools import groupby
from statistics import mean

from bml_od.network import Simulation

CELLS, PACE, RED, CYCLE = 20, 30, 33, 60


def stays_in(scenario, steps):
    """(part, link, since, until) for each vehicle and link."""
    recording = Simulation(scenario).record(steps, links=False, series=False)
    ended = recording.trips.set_index("id")["ended"]
    assert len(ended.dropna()) == len(scenario.trips)
    for id, rows in recording.trajectories.groupby("id"):
        visits = groupby(zip(rows["link"], rows["step"], strict=True), key=lambda row: row[0])
        links, since = zip(*(next(group) for _, group in visits), strict=True)
        yield "outside", links[0], scenario.trips[id].depart + 1, since[0]
        for at, link in enumerate(links[:-1]):
            yield "through", link, since[at], since[at + 1]
        yield "last", links[-1], since[-1], ended[id]


def times_of(scenario, steps, interval):
    """By part and link, a time for each interval, in sixtieths of a step."""
    by_link, times = defaultdict(list), {}
    for part, link, since, until in stays_in(scenario, steps):
        by_link[link].append((part, since, until))
    speed = PACE / 16 - scenario.slowdown
    empty = {"outside": 0, "through": CELLS / speed + RED**2 / 2 / CYCLE}
    empty["last"] = (CELLS - 2) / speed
    for link in scenario.network.links["link"]:
        for part in empty:
            own = times[part, link] = []
            for number in range((steps + 3600) // interval + 1):
                middle, stays = (number + 0.5) * interval, by_link[link]
                seen = [b - a for p, a, b in stays if p == part and a // interval == number]
                alike = [(a, b) for p, a, b in stays if (p == "outside") == (part == "outside")]
                behind = [b - middle for a, b in alike if a <= middle]
                time = round(60 * (mean(seen) if seen else max([empty[part], *behind])))
                time = max(time, CELLS * 960 // PACE if part == "through" else 0)
                own.append(max(time, own[-1] - 60 * interval) if own else time)
    return times


def gap_of(scenario, steps, interval, commuters):
    def after(part, link, time):
        number, rest = divmod(max(time - 30 * interval, 0), 60 * interval)
        early, late = times[part, link][number : number + 2]
        return time + early + (late - early) * rest // (60 * interval)

    def cost(trip, route):
        time = after("outside", route[0], due := 60 * int(trip.depart + 1))
        for link in route[:-1]:
            time = after("through", link, time)
        return after("last", route[-1], time) - due

    def routes(junctions, destination):
        if junctions[-1] == destination:
            yield []
            return
        for link, source, target in links:
            if source == junctions[-1] and target not in junctions:
                yield from ([link, *rest] for rest in routes([*junctions, target], destination))

    times = times_of(scenario, steps, interval)
    links = scenario.network.links[["link", "source", "target"]].to_numpy().tolist()
    links = [link for link in links if link[0] not in scenario.closed_links]
    trips = [trip for trip in scenario.trips if trip.driver in commuters]
    own = sum(cost(trip, trip.route.split()) for trip in trips)
    best = sum(min(cost(t, r) for r in routes([t.origin], t.destination)) for t in trips)
    return own / best - 1
