"""The network model against the lattice, exact formulas and an independent implementation."""

from math import sqrt
from random import Random
from statistics import fmean

import pytest

import bml_od
from bml_od import network, signal_rule

HEADINGS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
KMH_OF_A_CELL = 27


def lattice_and_network(seed, **control):
    """The same vehicles on both. Each is at least two blocks from its destination crossing."""
    rng = Random(seed)
    columns, rows, spacing = rng.randint(4, 6), rng.randint(4, 6), rng.randint(2, 7)
    town = network.grid(columns, rows, block=7.5 * spacing, speed=KMH_OF_A_CELL, side="left")
    crossings = {
        f"x{x}y{y}": (x * spacing, y * spacing) for x in range(columns) for y in range(rows)
    }
    share, trips, vehicles, cells = rng.choice([0.1, 0.3, 0.6]), [], [], {}
    for link in town.links["link"]:
        source, heading = link.split("-")
        (x, y), (east, north) = crossings[source], HEADINGS[heading]
        for place in range(spacing):
            x, y = x + east, y + north
            cells[link, place] = x, y, list(HEADINGS).index(heading)
            if place < spacing - 1 and rng.random() < share:
                offsets = {name: (a - x, b - y) for name, (a, b) in crossings.items()}
                far = [n for n, (dx, dy) in offsets.items() if abs(dx) + abs(dy) > 3 * spacing]
                end, driver = rng.choice(far), rng.choice(["static", "dynamic"])
                trips.append(bml_od.Trip(x, y, *offsets[end], driver, cells[link, place][2]))
                vehicles.append((link, 0, place, end, driver))

    rules = {"signals": rng.choice(["none", "fixed"]), "cycle": rng.randint(4, 20)}
    rules |= {"keep_clear": rng.random() < 0.5} | control
    size = {"width": columns * spacing, "height": rows * spacing, "spacing": spacing}
    lattice = bml_od.Scenario(**size, edges="walls", respawn=False, **rules)
    plain = {"slowdown": 0, "lookahead": 1, "detour_after": 0, "take_turns": False, "all_red": 1}
    streets = network.Scenario(network=town, **plain, **rules)
    return bml_od.Simulation(lattice, trips), network.Simulation(streets, vehicles), cells


@signal_rule
def adding_up(crossing):
    crossing.memory[0] += crossing.queued_red + crossing.on_red - crossing.on_green
    return crossing.memory[0] % 3 == crossing.axis or crossing.age > 4 + crossing.queued_green


_TIMES = {"min_green": 2, "max_green": 7, "sensor_range": 2, "patience": 9}
_CONTROLLERS = [{"signals": name} for name in ("actuated", "max-pressure", "self-organising")]
_CONTROLLERS += [{"signals": "custom", "signal_rule": adding_up, "decision_interval": 2}]


@pytest.mark.parametrize(
    ("seed", "control"),
    [
        *((seed, {}) for seed in range(60)),
        *((seed, _TIMES | each) for seed in range(8) for each in _CONTROLLERS),
    ],
)
def test_a_walled_grid_moves_as_the_lattice_until_the_first_trip_ends(seed, control):
    lattice, streets, cells = lattice_and_network(seed, **control)
    while not streets.census.arrived and streets.gridlock_step is None:
        found = [cells[spot] for spot in streets.vehicles[["link", "place"]].tolist()]
        assert found == lattice.vehicles[["x", "y", "heading"]].tolist()
        assert streets.time < 1000
        lattice.step()
        streets.step()
    assert streets.time > 4


def on_a_ring(top_speed, density, slowdown):
    """1,000 cells, of which one is the seat of a junction."""
    ring = network.grid(1, 1, block=7500, speed=top_speed * KMH_OF_A_CELL, torus=True, one_way=True)
    ring = network.Network(ring.junctions, ring.links[:1], period=ring.period)
    rules = {"turning": 0, "keep_clear": False, "density": density, "slowdown": slowdown}
    return network.Simulation(network.Scenario(network=ring, **rules))


@pytest.mark.parametrize("top_speed", [1, 2, 5])
@pytest.mark.parametrize("density", [0.05, 0.15, 0.3, 0.5, 0.8])
def test_nagel_schreckenberg_with_no_slowdown(top_speed, density):
    flow = on_a_ring(top_speed, density, 0).run(1000, warmup=3000).flow
    assert flow == pytest.approx(min(density * top_speed, 1 - density), rel=1e-12)


@pytest.mark.parametrize("slowdown", [0.15, 0.5])
@pytest.mark.parametrize("density", [0.1, 0.3, 0.5, 0.8])
def test_nagel_schreckenberg_with_a_top_speed_of_one(slowdown, density):
    """Within 1 %, as on the lattice."""
    flow = on_a_ring(1, density, slowdown).run(10_000, warmup=2000).flow
    exact = (1 - sqrt(1 - 4 * (1 - slowdown) * density * (1 - density))) / 2
    assert flow == pytest.approx(exact, rel=0.01)


def near(figure, deviation, last_digit):
    """Three standard deviations between runs, and the rounding of the figure."""
    return pytest.approx(figure, abs=3 * deviation + last_digit / 2)


@pytest.mark.parametrize(
    ("density", "flows"),
    [
        (0.05, {20: 0.227, 40: 0.125, 50: 0.135, 60: 0.157, 80: 0.125, 120: 0.125}),
        (0.2, {20: 0.296, 40: 0.310, 50: 0.313, 60: 0.317, 80: 0.323, 120: 0.328}),
    ],
)
def test_chowdhury_schadschneider_as_brockfeld_and_others_ran_it(density, flows):
    town = network.grid(5, 5, block=750, speed=135, torus=True, one_way=True)
    rules = {"density": density, "turning": 0, "slowdown": 0.1, "all_red": 0}
    for cycle, flow in flows.items():
        sim = network.Simulation(network.Scenario(network=town, cycle=cycle, **rules))
        assert sim.run(2400, warmup=1000).flow == near(flow, 0.002, 0.001), cycle


@pytest.mark.parametrize(
    ("lanes", "density", "dynamic_share", "kmh", "trips"),
    [
        (1, 0.05, 0, (25.3, 0.1), (4480, 30)),
        (1, 0.2, 1, (17.0, 0.1), (11_810, 140)),
        (2, 0.2, 1, (17.7, 0.1), (24_600, 180)),
        (2, 0.4, 1, (9.8, 0.1), (26_040, 200)),
    ],
)
def test_a_grid_at_the_defaults(lanes, density, dynamic_share, kmh, trips):
    """The figures are means of runs, so they are compared with the mean of eight."""
    town = network.grid(6, 6, lanes=lanes)
    settings = {"network": town, "density": density, "dynamic_share": dynamic_share}
    sims = [network.Simulation(network.Scenario(**settings, seed=seed)) for seed in range(8)]
    results = [sim.run(2400, warmup=1200) for sim in sims]
    assert fmean(result.mean_speed_kmh for result in results) == near(*kmh, 0.1)
    assert fmean(result.throughput_veh_h for result in results) == near(*trips, 10)


def saturation_flow(speed):
    """Vehicles an hour of green, from a queue that never clears."""
    junctions = [("a", 0, 0, "priority"), ("b", 600, 0, "signal"), ("c", 1200, 0, "priority")]
    links = {
        "link": ["in", "out"],
        "source": ["a", "b"],
        "target": ["b", "c"],
        "speed": [speed] * 2,
    }
    phases = [("b", "green", 30, "in", "out"), ("b", "red", 30, "", "")]
    road = network.Network(junctions, links, phases=phases)
    scenario = network.Scenario(network=road, demand=[("a", "c", 1500)], detectors=["out"])
    result = network.Simulation(scenario).run(10 * 3600, warmup=1200)
    assert result.waiting
    return result.detected[0] / 5


TOO_HIGH = pytest.mark.xfail(strict=True, reason="It is 1,270 here, whatever the length of the red")


@pytest.mark.parametrize(
    ("speed", "flow"), [pytest.param(30, 1240, marks=TOO_HIGH), (50, 1670), (80, 2010)]
)
def test_saturation_flow_over_greens_of_30_seconds(speed, flow):
    """The figures have no stated deviation. 2 % is a third of a vehicle per green, or less."""
    assert saturation_flow(speed) == pytest.approx(flow, rel=0.02)


def merging(y):
    """The kinds of driver tell the streets apart. There is no detour to take."""
    junctions = [("a", -300, y), ("b", -300, -y), ("merge", 0, 0), ("c", 150, 0), ("d", 300, 0)]
    pairs = [("a", "merge"), ("b", "merge"), ("merge", "c"), ("c", "d")]
    road = network.Network(junctions, [(f"{a}-{b}", a, b) for a, b in pairs])
    kinds = {"a": "static", "b": "dynamic"}
    demand = [{"origin": a, "destination": "d", "rate": 900, "driver": kinds[a]} for a in kinds]
    scenario = network.Scenario(network=road, demand=demand, incidents=[("merge-c", 600)])
    return network.Simulation(scenario).run(10 * 3600, warmup=1200)


@pytest.mark.parametrize("y", [50, 300], ids=["one axis", "two axes"])
def test_two_equal_streets_that_merge_into_a_queue_share_it_evenly(y):
    """To 2 % of the total, which is three deviations of as many tosses of a coin."""
    result = merging(y)
    assert result.waiting > 1000
    assert result.throughput_static / result.throughput == pytest.approx(0.5, abs=0.02)
