"""Informed drivers, slowdown and giving way."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bml_od import InputError, Scenario, Simulation, Trip


@pytest.mark.parametrize("slowdown", [0.1, 0.25, 0.5, 0.8])
@pytest.mark.parametrize("density", [0.1, 0.3, 0.5, 0.8])
def test_flow_on_a_ring_road_is_the_exact_one(slowdown, density):
    cells = 600
    starts = np.random.default_rng(0).choice(cells, cells, replace=False)
    trips = [Trip(x, 0, 10**9, 0) for x in starts if x % 6][: round(density * cells)]
    sim = Simulation(Scenario(width=cells, height=6, slowdown=slowdown), trips)
    flow = density * sim.run(30_000, warmup=10_000).mean_speed
    exact = (1 - math.sqrt(1 - 4 * (1 - slowdown) * density * (1 - density))) / 2
    assert flow == pytest.approx(exact, rel=0.01)


def test_a_slowdown_is_no_gridlock():
    result = Simulation(Scenario(slowdown=0.99), [Trip(1, 0, 10**6, 0)]).run(100_000)
    assert result.gridlock_step is None
    assert result.mean_speed == pytest.approx(0.01, rel=0.1)


def test_informed_drivers_who_give_no_weight_to_it_are_dynamic_ones():
    base = Scenario(density=0.4, signals="fixed")
    informed = Simulation(replace(base, informed_share=1, info_weight=0)).run(1000)
    dynamic = Simulation(replace(base, dynamic_share=1)).run(1000)
    assert informed.throughput_informed == dynamic.throughput_dynamic
    assert informed.mean_speed == dynamic.mean_speed


@pytest.mark.parametrize(("interval", "cell"), [(1, (7, 6)), (100, (6, 7))])
def test_stale_information_avoids_a_queue_that_has_gone(interval, cell):
    trips = [Trip(5, 6, 13, 6, "informed"), Trip(10, 6, 1, 0)]
    sim = Simulation(Scenario(info_interval=interval, respawn=False), trips)
    sim.step(2)
    assert sim.vehicles[["x", "y"]].tolist() == [cell]


def test_the_shares_convert_drivers_where_they_stand():
    sim = Simulation(Scenario(density=0.25, dynamic_share=0.5))
    sim.step(10)
    sim.update(informed_share=0.3)
    kinds, counts = np.unique(sim.vehicles["driver"], return_counts=True)
    assert dict(zip(kinds, counts, strict=True)) == {"static": 40, "dynamic": 99, "informed": 59}
    with pytest.raises(InputError, match=r"informed_share = 0.3 and dynamic_share = 0.8 add up"):
        sim.update(dynamic_share=0.8)


@pytest.mark.parametrize(("yields", "steps"), [(False, 2), (True, 7)])
def test_a_right_turn_waits_for_a_gap(yields, steps):
    oncoming = [Trip(x, 6, -10, 0) for x in (7, 9, 11)]
    sim = Simulation(Scenario(yield_to_oncoming=yields), [Trip(5, 6, 1, -4), *oncoming])
    sim.step(steps - 1)
    assert sim.vehicles[0]["y"] == 6
    sim.step()
    assert sim.vehicles[0]["y"] == 5
