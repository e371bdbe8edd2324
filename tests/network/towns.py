"""Seeded irregular networks, and crowded scenarios on them with every feature on at random."""

import math
from dataclasses import replace
from random import Random
from types import SimpleNamespace

from bml_od import driver_rule, network, signal_rule
from tests.network.twin_streets import Streets
from tests.network.twin_trips import RandomTrips


@driver_rule
def patient(exit, driver):
    if exit.rank and driver.waited < 3:
        return math.inf
    return exit.way + 2 * exit.vehicles


@driver_rule
def fickle(exit, driver):
    whim = driver.id + 2 * driver.link + driver.time + 3 * driver.trip_time + 5 * exit.link
    if whim % 7 == 0:
        return math.nan if exit.rank else -math.inf
    return (whim + exit.turn + exit.lanes + exit.way) % 3 + (exit.length > exit.speed) - exit.free


@signal_rule
def weighing(crossing, margin=1):
    pull = crossing.on_red + crossing.queued_red + crossing.beyond_green
    return pull > crossing.on_green + crossing.queued_green + crossing.beyond_red + margin


@signal_rule
def moody(crossing, moods=3):
    crossing.memory[crossing.axis] += crossing.on_red + crossing.age + crossing.random
    crossing.memory[7] += crossing.junction + crossing.time + crossing.choices
    return (
        int(crossing.memory[crossing.axis] + crossing.memory[7] + crossing.x - crossing.y) % moods
        == 0
    )


def town(rng, metres, seconds):
    """Half of the towns lie on a raster and have equal streets, so that ties are common."""
    is_regular, size = rng.random() < 0.5, 60
    period = (4 * size, 3 * size) if rng.random() < 0.25 else None
    raster = [(x * size, y * size) for x in range(4) for y in range(3)]
    points = rng.sample(raster, rng.randint(2, 8))
    if not is_regular:
        points = [
            (x + rng.uniform(0, 0.9) * size, y + rng.uniform(0, 0.9) * size) for x, y in points
        ]
    controls = rng.choice([["priority"], ["signal"], 3 * ["priority", "signal", "free"] + ["zone"]])
    junctions = [
        {"junction": f"j{n}", "x": x, "y": y, "control": rng.choice(controls)}
        for n, (x, y) in enumerate(points)
    ]
    for junction in junctions:
        is_shifted = junction["control"] == "signal" and rng.random() < 0.7
        junction["offset"] = rng.randint(-40, 40) / 4 if is_shifted else 0

    pairs = [(n, (n + 1) % len(points)) for n in range(len(points) - (rng.random() < 0.3))]
    pairs += [rng.choices(range(len(points)), k=2) for _ in range(rng.randint(0, len(points)))]
    two_way = rng.choice([0.3, 0.8, 1])
    pairs += [(b, a) for a, b in pairs if rng.random() < two_way]
    rng.shuffle(pairs)
    links, traits = [], street(rng, metres, seconds)
    for a, b in [pair for n, pair in enumerate(pairs) if crowd(pairs[:n], pair) < 5]:
        traits = traits if is_regular and rng.random() < 0.9 else street(rng, metres, seconds)
        bends = 2 if a == b else rng.choice([0, 0, 0, 0 if is_regular else 2, 1])
        bends = [(rng.uniform(0, 4 * size), rng.uniform(0, 3 * size)) for _ in range(bends)]
        shape = [points[a], *bends, points[b]] if bends else ""
        ends = {"source": f"j{a}", "target": f"j{b}"}
        links.append({"link": f"k{len(links)}", **ends, **traits, "shape": shape})

    layout = {"side": rng.choice(["left", "right"]), "period": period}
    turns = turns_of(rng, Streets(network.Network(junctions, links, **layout))) or None
    streets = Streets(network.Network(junctions, links, turns, **layout))
    return network.Network(
        junctions, links, turns, phases_of(rng, streets, seconds) or None, **layout
    )


def crowd(pairs, pair):
    return max(sum(other[end] == pair[end] for other in pairs) for end in (0, 1))


def street(rng, metres, seconds):
    cells = rng.choice([0.6, 2, 2, 2.5, 3, 3, 4, 5, 7.4, 9, rng.choice([6, 12, 22, 40])])
    pace = rng.choice(
        [0.02, 0.5, 0.7, 1, 1, 1, 1, 1.85, 1.85, 2, 3, 3.3, 5, 14.9][rng.random() < 0.8 :]
    )
    return {
        "length": round(cells * metres, 6),
        "lanes": rng.choice([1, 1, 1, 1, 2, 2, 2, 3, rng.choice([3, 4, 4, 8])]),
        "speed": min(1000, round(pace * metres / seconds * 3.6, 6)),
        "priority": rng.choice([0, 0, 0, 0, 1, -2]),
    }


def some(rng, items, least=1):
    return rng.sample(list(items), rng.randint(least, len(items)))


def turns_of(rng, streets):
    share, rows = rng.choice([0, 0.4, 1]), []
    for link in streets.links:
        if link.exits and rng.random() < share:
            leaving = streets.out_of(link.target)
            for exit in some(rng, leaving, max(1, len(leaving) - 1)):
                lanes = " ".join(map(str, sorted(some(rng, range(link.lanes), 0))))
                rows.append({"link": link.link, "exit": f"k{exit}", "lanes": lanes})
    rng.shuffle(rows)
    return rows


def phases_of(rng, streets, seconds):
    rows = []
    for name, junction in streets.junctions.items():
        turns = [
            (f"k{n}", f"k{exit}") for n in streets.into(name) for exit in streets.links[n].exits
        ]
        if junction.control == "signal" and turns and rng.random() < 0.5:
            phases = [[] for _ in range(rng.randint(1, 4))]
            for turn in turns:
                for phase in rng.sample(phases, min(len(phases), rng.choice([1, 1, 2]))):
                    phase.append(turn)
            for number, green in enumerate(phases):
                lasts = rng.choice([1, 2, 2.5, 3.25, 6]) * seconds
                rows += [(name, f"p{number}", lasts, *turn) for turn in green or [("", "")]]
    rng.shuffle(rows)
    return rows


def rules(rng, streets):
    """The settings that `update` can change, by topic."""
    dynamic, custom = rng.choice([(0, 0), (0, 0), (1, 0), (0.5, 0), (0.4, 0.3), (0, 1)])
    informed = (1 - dynamic - custom) * rng.choice([0, 0, 0.5, 1])
    all_red, incidents = rng.choice([0, 0, 1, 2]), []
    for link in rng.choices(list(streets.row), k=rng.choice([0, 0, 2, 6])):
        start = rng.choice([0, rng.randrange(60)])
        end = rng.choice([None, start + rng.randint(1, 40)])
        # The kernel adds headways as floats, so thirds of a step would decide ties by rounding.
        per_step = rng.choice([0, 1 / 8, 1 / 4, 1 / 2, 1, 2, rng.uniform(0.03, 2.5)])
        capacity = per_step * float(3600 / streets.seconds)
        incidents.append({"link": link, "capacity": capacity, "start": start, "end": end})
    return [
        {"dynamic_share": dynamic, "custom_share": custom, "informed_share": informed},
        {"info_interval": rng.choice([1, 3, 7, 20])},
        {"driver_rule": rng.choice([patient, fickle])},
        {"detour_after": rng.choice([0, 0, 1, 2, 5])},
        {"slowdown": rng.choice([0, 0, 0.15, 0.5])},
        {"keep_clear": rng.random() < 0.6},
        {"lookahead": rng.choice([1, 1, 2, 2, 3, 16])},
        {"take_turns": rng.random() < 0.6},
        {"signals": rng.choice(["fixed", "fixed", "fixed", "none"])},
        {"cycle": max(2, max(streets.axes.values()) * (all_red + 1)) + rng.randrange(12)}
        | {"all_red": all_red},
        {"incidents": incidents},
        {"respawn": rng.random() < 0.85},
    ]


def end_of(rng, streets, end, names):
    if names and rng.random() < 0.6:
        return {end: rng.choice(names)}
    return {f"{end}_link": rng.choice(list(streets.row))}


def a_driver(rng):
    return rng.choice(
        [
            None,
            None,
            None,
            None,
            "static",
            "dynamic",
            "custom",
            *["informed"] * (rng.random() < 0.1),
        ]
    )


def trips_of(rng, streets, names):
    rows = []
    for _ in range(rng.choice([5, 60, 150])):
        depart = rng.choice([0, 10, rng.randrange(50), rng.randrange(200) / 4]) * streets.seconds
        row = end_of(rng, streets, "origin", names) | end_of(rng, streets, "destination", names)
        if rng.random() < 0.5:
            route = [rng.choice(streets.links)]
            while route[-1].exits and rng.random() < 0.85:
                route.append(streets.links[rng.choice(list(route[-1].exits))])
            row = {"route": " ".join(link.link for link in route)}
            if names and rng.random() < 0.5:
                row |= {"origin": route[0].source, "destination": route[-1].target}
        rows.append(row | {"depart": float(depart), "driver": a_driver(rng)})
    return rows


def demand_of(rng, streets, names):
    rows = []
    for _ in range(rng.randint(1, 8)):
        row = end_of(rng, streets, "origin", names) | end_of(rng, streets, "destination", names)
        start = rng.choice([0, rng.randrange(40)])
        window = {"start": start, "end": start + rng.randint(1, 90)}
        rate = rng.choice([300, 1000, 2500, 5000]) / float(streets.seconds)
        rows.append(row | window | {"rate": rate, "driver": a_driver(rng)})
    return rows


def schedule_of(rng, streets):
    tables, names = (
        rng.choice([["trips"], ["demand"], ["trips", "demand"]]),
        list(streets.junctions),
    )
    settings, zones = {}, []
    if "demand" in tables:
        if rng.random() < 0.4:
            zones = ["north", "south", "centre"]
            settings["zones"] = [(zone, name) for zone in zones for name in some(rng, names)]
        settings["demand"] = demand_of(rng, streets, zones or names)
        settings["arrivals"] = rng.choice(["uniform", "poisson"])
    if "trips" in tables:
        settings["trips"] = trips_of(rng, streets, [] if zones else names)
    return settings


def vehicles_of(rng, streets, is_turning):
    share, rows = rng.choice([0.3, 0.7, 1]), []
    ends = [None] if is_turning else [*streets.junctions, *streets.open]
    drivers = rng.choice([["static"], ["static", "dynamic", "custom"], ["static", "informed"]])
    for n, link in enumerate(streets.links):
        reached = [end for end in ends if n in streets.ways(end)]
        for lane in range(link.lanes if reached else 0):
            for place in (place for place in range(link.seat) if rng.random() < share):
                row = {
                    "link": link.link,
                    "lane": lane,
                    "place": place,
                    "driver": rng.choice(drivers),
                }
                if (end := rng.choice(reached)) in streets.junctions:
                    row["destination"] = end
                elif end is not None:
                    row["destination_link"] = f"k{end}"
                rows.append(row)
    rng.shuffle(rows)
    return rows[:150]


def case(seed):
    """A scenario, the vehicles to place or None, and stages of an update and a number of steps."""
    rng = Random(seed)
    metres, seconds = rng.choice([(7.5, 1), (7.5, 1), (5, 0.5), (6.4, 2), (4, 0.3)])
    net = town(rng, metres, seconds)
    names = net.links["link"].tolist()
    closed = rng.sample(names, min(len(names) - 1, rng.choice([0, 0, 1, 2])))
    streets = Streets(net, closed, metres, seconds)
    settings = {"metres_per_cell": metres, "seconds_per_step": seconds, "closed_links": closed}
    settings |= {"detectors": some(rng, names, 0), "seed": rng.randrange(2**63), "density": 0}
    for topic in rules(rng, streets):
        settings |= topic

    traffic = rng.choice(["random", "random", "turning", "schedule", "schedule"])
    if traffic == "schedule":
        settings |= schedule_of(rng, streets)
    turning = rng.choice([0, 0.3, 1]) if traffic == "turning" else None
    vehicles = vehicles_of(rng, streets, turning is not None) if rng.random() < 0.3 else None
    if vehicles is None and traffic != "schedule":
        settings["max_destinations"] = rng.choice([2000, 2000, 1, 3])
        spots = len(RandomTrips(streets, settings["max_destinations"], turning).spots)
        count = min(150, round(spots * rng.choice([0.1, 0.3, 0.5, 0.7, 0.9, 1])))
        settings["density"] = count / sum(link.lanes * link.cells for link in streets.links)

    stages = [({}, rng.randint(10, 60))]
    for _ in range(rng.randint(1, 3)):
        topics = rng.sample(rules(rng, streets), rng.choice([0, 1, 3, 8]))
        stages.append(({k: v for topic in topics for k, v in topic.items()}, rng.randint(1, 30)))
    scenario = network.Scenario(network=net, turning=turning, **settings)
    return SimpleNamespace(scenario=scenario, vehicles=vehicles, stages=stages)


def control(rng):
    """The settings of the controllers, by topic."""
    min_green = rng.choice([1, 1, 2, 4])
    kinds = ["actuated", "max-pressure", "max-pressure", "self-organising", "custom", "manual"]
    return [
        {"signals": rng.choice(kinds)},
        {"min_green": min_green, "max_green": min_green + rng.choice([0, 3, 3, 8, 50])},
        {"sensor_range": rng.choice([1, 2, 4, 100])},
        {"patience": rng.choice([1, 8, 40]), "platoon_tail": rng.choice([0, 1, 3])},
        {"decision_interval": rng.choice([1, 1, 1, 2, 5])},
        {"signal_rule": rng.choice([weighing, moody, moody(moods=2)])},
    ]


def controlled_case(seed):
    """A `case` with a controller, which its stages may change or turn off."""
    rng, plain = Random(-seed), case(seed)
    settings = {name: value for topic in control(rng) for name, value in topic.items()}
    plain.scenario = replace(plain.scenario, **settings)
    for changes, _ in plain.stages[1:]:
        for topic in rng.sample(control(rng), rng.choice([0, 2, 6])):
            changes |= topic
    return plain
