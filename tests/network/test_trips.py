"""Demand, zones, trips, closures and incidents, where the right numbers are known."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bml_od import InputError, compare, network, sweep
from bml_od.network import Network, Scenario, Simulation
from bml_od.network.scenario.random_trips import highest_density

GRID = network.grid(4, 4, lanes=2)
ZONES = [("west", f"x0y{y}") for y in range(4)] + [
    {"zone": "east", "x": 450, "y": 75, "radius": 80}
]


LOOP = "x0y0-east x1y0-north x1y1-west x0y1-south x0y0-east"


def road(lanes=1, speed=27, metres=150, shape=None):
    """Two links of 20 cells, at one cell a step."""
    junctions = [("a", 0, 0), ("b", metres, 0, "free"), ("c", 2 * metres, 0)]
    links = {"link": ["ab", "bc"], "source": ["a", "b"], "target": ["b", "c"], "lanes": lanes}
    return Network(junctions, links | {"speed": speed, "shape": [shape] * 2})


def ends_of(trips, net=GRID):
    links = net.links.set_index("link")
    routes = trips.dropna()["route"].str.split()
    return Counter((links["source"][route[0]], links["target"][route[-1]]) for route in routes)


def test_one_trip_by_hand():
    city = Scenario(network=road(), trips=[(9.2, "a", "c")], slowdown=0, detectors=["bc", "ab"])
    recording = Simulation(city).record(100)
    trip, result = recording.trips.iloc[0], recording.result
    assert (trip.depart, trip.started, trip.ended, trip.distance) == (11, 11, 49, 38 * 7.5)
    assert (result.travel_time, result.relative_trip_time, result.free_speed) == (38, 1, 1)
    assert (result.vehicle_hours, result.vehicle_km) == (38 / 3600, 0.285)
    assert (result.detected, result.unroutable, result.mean_speed_kmh) == ((1, 1), 0, 27)


@pytest.mark.parametrize("seconds", [0.5, 1, 2])
def test_a_demand_comes_at_its_rate_across_blocks_of_the_timetable(seconds):
    rows = [("a", "c", 100), ("a", "b", 50.5, 0, int(7200 / seconds))]
    sim = Simulation(
        Scenario(network=road(), demand=rows, seconds_per_step=seconds, demand_scale=2)
    )
    sim.step(int(36_000 / seconds))
    assert sim.census.generated == 2000 + 202
    assert sim.census.arrived > 2190


def test_poisson_arrivals_have_the_mean_and_the_variance():
    city = Scenario(network=road(), demand=[("a", "c", 360)], arrivals="poisson")
    counts = np.diff(Simulation(city).series(400_000, every=400)["generated"], prepend=0)
    assert counts.mean() == pytest.approx(40, abs=3 * (40 / 1000) ** 0.5)
    assert counts.var() == pytest.approx(40, rel=3 * (2 / 1000) ** 0.5)


def test_a_zones_junctions_share_its_trips_evenly():
    city = Scenario(network=GRID, zones=ZONES, demand=[("west", "east", 800, 0, 3600)])
    pairs = ends_of(Simulation(city).record(4200, trajectories=False, series=False).trips)
    assert pairs.keys() == {(f"x0y{a}", f"x3y{b}") for a in range(4) for b in range(2)}
    assert all(abs(count - 100) <= 2 for count in pairs.values())


def test_no_trip_within_a_zone_ends_where_it_starts(notes):
    zones = [*ZONES, {"zone": "dot", "x": 160, "y": 140}]
    city = Scenario(
        network=GRID, zones=zones, demand=[("west", "west", 600, 0, 1800), ("dot", "dot", 10)]
    )
    recording = Simulation(city).record(3600, trajectories=False, series=False)
    pairs = ends_of(recording.trips)
    assert (len(pairs), pairs.total(), recording.result.unroutable) == (12, 300, 10)
    assert all(origin != destination for origin, destination in pairs)
    assert "stay in a zone of one junction" in notes()[0]


def test_a_matrix_in_any_form_is_the_same_demand(tmp_path, notes):
    rows = Scenario(
        network=GRID, zones=ZONES, demand=[("west", "east", 600), ("east", "west", 120)]
    )
    square = pd.DataFrame([[0, 600], [120, 0]], ["west", "east"], ["west", "east"])
    square.to_csv(tmp_path / "square.csv")
    (tmp_path / "list.csv").write_text("From;To;Trips per hour\nWEST;east;600\neast;west;120\n")
    turned = square.T.rename_axis(index="destination", columns="origin")
    for form in (square, square.to_numpy(), turned, *tmp_path.iterdir()):
        assert set(replace(rows, demand=form).demand) == set(rows.demand)
    assert not notes()
    names = ["x0y0", "x3y3"]
    between = Scenario(network=GRID, demand=pd.DataFrame([[5, 60], [0, 0]], names, names))
    assert str(between.demand) == "origin=x0y0 destination=x3y3 rate=60"
    assert notes()[0].startswith("Left out 1 rate of the matrix, 5 vehicles per hour")


def test_a_route_is_kept_and_one_through_a_closed_link_is_dropped():
    detour = "x0y0-north x0y1-east x1y1-south x1y0-east"
    city = Scenario(network=GRID, trips=[{"depart": 0, "route": detour, "name": "bus 5"}])

    def driven(*closed):
        return Simulation(replace(city, closed_links=closed)).record(500).trips.iloc[0]

    assert driven()[["name", "route"]].tolist() == ["bus 5", detour]
    assert "x0y1-east" not in driven("x0y1-east").route
    assert driven("x0y0-north").route.startswith("x0y1-")
    assert driven("x1y0-east").route.endswith(("x1y1-south", "x0y0-east"))


def test_a_trip_with_no_way_is_counted_and_not_run(notes):
    sim = Simulation(Scenario(network=road(), trips=[(0, "c", "a"), (5, "a", "c"), (50, "b", "a")]))
    assert (sim.run(20).unroutable, sim.run(200).unroutable, sim.census) == (1, 1, (1, 0, 0, 1))
    assert len(texts := notes()) == 1 and "no route" in texts[0]


@pytest.mark.parametrize(("lanes", "capacity"), [(1, 600), (1, 77.7), (3, 2000), (4, 5000)])
def test_an_incident_lets_its_capacity_through(lanes, capacity):
    city = Scenario(
        network=road(lanes, 50), demand=[("a", "c", 9000)], incidents=[("ab", capacity)]
    )
    exact, hesitant = (Simulation(replace(city, slowdown=p)).run(7200, 300) for p in (0, 0.15))
    assert exact.throughput_veh_h == pytest.approx(capacity, abs=1)
    assert 0.97 * capacity < hesitant.throughput_veh_h < capacity + 1


def test_a_blocked_link_is_no_gridlock(notes):
    city = Scenario(network=road(), demand=[("a", "c", 600)], incidents=[("ab", 0, 0, 1000)])
    sim = Simulation(city)
    result = sim.run(800, 200)
    assert (result.throughput, result.phase, result.first_lock_step) == (0, "global-jam", None)
    assert "incident blocked a link" in notes()[0]
    assert sim.run(1000).throughput > 0


def test_random_trips_go_to_a_fixed_even_sample():
    city = Scenario(network=network.grid(12, 12), max_destinations=24, density=0.02)
    recordings = (
        Simulation(replace(city, seed=s)).record(2000, 2000, series=False) for s in (1, 2)
    )
    one, other = ({end for _, end in ends_of(each.trips, city.network)} for each in recordings)
    assert one == other and len(one) == 24
    quarters = Counter(tuple(int(n) // 6 for n in re.findall(r"\d+", name)) for name in one)
    assert all(4 <= count <= 8 for count in quarters.values())


def test_the_highest_density_starts_even_where_some_links_lead_nowhere():
    city = Scenario(network=road())
    assert highest_density(city) == 19 / 40
    sim = Simulation(replace(city, density=19 / 40))
    assert set(sim.vehicles["link"]) == {"ab"} and sim.run(500).throughput > 0
    with pytest.raises(InputError, match=r"only 19 can start on this network; .* at most 0.475"):
        replace(city, density=0.5)
    with pytest.raises(InputError, match="no random trip can start"):
        Simulation(replace(city, turning=0))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"network": network.grid(5, 3, block=40, speed=80), "cycle": 30, "slowdown": 0.3},
        {"network": network.grid(3, 3, speed=20, torus=True), "turning": 0.3},
    ],
)
def test_the_free_speed_is_a_lone_vehicles(settings):
    city = Scenario(**settings, density=0)
    links = city.network.links
    lone = replace(city, density=1 / (links["length"] / 7.5).round().sum())
    result = Simulation(lone).run(400_000)
    assert result.free_speed == pytest.approx(result.mean_speed, rel=0.02)
    assert result.free_speed == Simulation(replace(city, seed=5)).run(1).free_speed


def test_the_free_speed_is_that_of_the_trips_in_the_measured_steps():
    links = [("slow", "a", "b", 3000, 1, 27), ("fast", "b", "a", 3000, 1, 108)]
    net = Network([("a", 0, 0), ("b", 3000, 0)], links)
    demand = [("a", "b", 60, 0, 3000), ("b", "a", 60, 4000, 7000)]
    sim = Simulation(Scenario(network=net, demand=demand, slowdown=0))
    early, late = sim.run(3600), sim.run(3600)
    assert (early.free_speed, early.phase, late.phase) == (1, "free", "free")
    assert late.free_speed == pytest.approx(late.mean_speed) == 398 / 101


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"trips": [(0, "x0y0", "x1y0"), {"depart": 0, "route": "x0y0-east x2y0-east"}]},
            'trips, row 2: the route has a gap: the links do not meet: "x0y0-east" ends at "x1y0"',
        ),
        ({"trips": [{"depart": 0, "route": "x1y1-east x2y1-west"}]}, "gap: there is no turn from"),
        ({"trips": [(0, "x1y1", "", "x0y0-east")]}, "not at the trip's origin"),
        ({"trips": [{"depart": 0, "route": "x0y0-eats"}]}, 'Did you mean "x0y0-east"?'),
        ({"trips": [(0, "x0y0-east", "x1y1")]}, "is a link; put it under origin_link"),
        ({"trips": [(0, "x0y0")]}, "trips, row 1: destination is missing"),
        ({"trips": [(-1, "x0y0", "x1y1")]}, "trips, row 1: depart = -1 must be"),
        (
            {"trips": [(0, "x0y0", "x1y1", "", None, "A")] * 2},
            'row 2: the name "A" is listed twice',
        ),
        ({"trips": [(0, "x0y0", "x1y1", "", "custom")]}, "custom drivers need a driver_rule"),
        ({"demand": [("x0y0", "x9y9", 5)]}, 'demand, row 1: unknown junction "x9y9"'),
        ({"demand": [("x0y0", "east", 5)], "zones": ZONES}, 'unknown zone "x0y0"'),
        ({"demand": [("x0y0", "x1y1")]}, "demand, row 1: rate is missing"),
        ({"demand": [("x0y0", "x1y1", 5, 9, 9)]}, "end = 9 must come after start = 9"),
        ({"demand": [("x0y0", "x1y1", 5)], "density": 0.1}, "cannot be used with demand"),
        ({"demand": [("x0y0", "x1y1", 5)], "turning": 0}, "turning = 0.0 cannot be used with"),
        ({"zones": [("far", "", 9000, 0, 100)]}, "the nearest is 8,550 m away"),
        ({"zones": [("both", "x0y0", 1, 1)]}, "zones, row 1: give either a junction, or x and y"),
        ({"closed_links": ["x0y0-east", "X1y1-east"]}, 'unknown link "X1y1-east". Did you mean'),
        ({"incidents": [("x0y0-up", 0)]}, 'incidents, row 1: unknown link "x0y0-up"'),
        ({"detectors": "x0y0"}, 'detectors, row 1: unknown link "x0y0"'),
        ({"cycle": 7}, 'leave no green time for one of the 2 axes of the junction "x0y0"'),
        ({"network": 5}, "network = 5 must be a Network"),
        ({"network": {"columns": 3}}, "network: rows is missing"),
    ],
)
def test_a_bad_scenario_is_refused(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scenario(**{"network": GRID} | settings)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("ab", 0, 19, "c"), "row 2: place = 19 must be from 0 to 18 on this link"),
        (("ab", 1, 0, "c"), "row 2: lane = 1 must be from 0 to 0"),
        (("ab", 0, 3, "c"), "row 2: an earlier row has this place"),
        (("bc", 0, 3, "b"), 'row 2: there is no way from "bc" to its destination'),
        (("bc", 0, 3), "row 2: destination is missing"),
    ],
)
def test_a_vehicle_that_cannot_be_placed_is_refused(row, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Simulation(Scenario(network=road()), vehicles=[("ab", 0, 3, "bc"), row])


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"cycle": 30, "signals": "none"}, 'cycle is ignored unless signals is "fixed" and'),
        (
            {"detour_after": 3},
            "detour_after is ignored unless there are dynamic or informed drivers.",
        ),
        ({"demand_scale": 2}, "demand_scale is ignored unless demand is given."),
        ({"zones": ZONES}, "zones is ignored unless"),
        ({"trips": [(0, "x1y1", "x1y1")]}, "In 1 row of the demand or the trips, the origin and"),
        ({"trips": [{"depart": 0, "route": LOOP}]}, "In 1 row of the trips, the route reaches"),
        ({"demand": [("x0y0", "x1y0", 9)], "incidents": [("x0y0-east", 0)]}, "The incident on"),
        ({"seconds_per_step": 0.02}, "Speed limits are rounded to multiples of 84.4 km/h"),
        ({"network": road(metres=0.01), "density": 0}, "Most links are shorter than one cell"),
        ({"network": road(shape=[(150, 0), (0, 0)])}, 'For 2 links, such as "ab", the shape'),
        (
            {"closed_links": "x1y1-east", "detectors": "x1y1-east"},
            'No vehicle can reach "x1y1-east"',
        ),
    ],
)
def test_a_setting_with_no_effect_or_a_doubtful_one_gets_a_note(settings, text, notes):
    Simulation(Scenario(network=GRID, density=0.1, dynamic_share=0))
    assert not notes()
    Simulation(Scenario(**{"network": GRID} | settings))
    assert [each[: len(text)] for each in notes()] == [text]


def test_what_cannot_change_during_a_run():
    sim = Simulation(Scenario(network=GRID))
    sim.update(network=network.grid(4, 4, lanes=2), closed_links=[])
    for name, value in {"closed_links": "x0y0-east", "network": road(), "turning": 0}.items():
        with pytest.raises(InputError, match=f"{name} cannot change during a run"):
            sim.update(**{name: value})


def test_gridlock_counts_the_last_arrival_and_only_trips_that_can_come():
    junctions = [("a", 0, 0), ("b", 15, 0), ("e", -150, 0)]
    turns = [("ab", "ba"), ("ba", "ab"), ("ba", "ae")]
    net = Network(junctions, [(a + b, a, b) for a, b in ("ab", "ba", "ae")], turns)
    ring = [{"link": "ab", "destination_link": "ba"}, {"link": "ba", "destination_link": "ab"}]
    city = Scenario(network=net, slowdown=0, demand=[("a", "b", 600)], trips=[(50, "a", "e")])
    recording = Simulation(city, ring).record(200)
    assert recording.result.first_lock_step == 0
    assert recording.result.gridlock_step == recording.trips["ended"].max() > 50


def test_listed_trips_share_a_zone_evenly_too():
    trips = [(9 * n, *("west", "east")[:: 1 if n % 2 else -1]) for n in range(160)]
    pairs = ends_of(Simulation(Scenario(network=GRID, zones=ZONES, trips=trips)).record(2000).trips)
    assert len(pairs) == 16 and all(abs(count - 10) <= 2 for count in pairs.values())


@pytest.mark.parametrize("rate", [30, 60, 77])
def test_equal_headways_in_step_with_the_signals_are_still_free(rate):
    result = Simulation(Scenario(demand=[("x0y0", "x2y0", rate)])).run(36_000)
    assert result.mean_speed == pytest.approx(result.free_speed, rel=0.05)


def test_compare_warns_where_a_closure_only_removes_trips(notes):
    city = Scenario(network=GRID, demand=[("x0y0", "x3y3", 600), ("x0y0", "x1y1", 600)])
    runs = sweep(city, {"closed_links": [[], ["x2y3-east", "x3y2-north"]]}, 2, steps=300)
    notes()
    assert compare(runs, "closed_links", "vehicle_hours")["difference"].item() < 0
    assert "differ in their unroutable trips" in notes()[0]
