"""Several rows of demand, or of incidents, ask for what they add up to."""

import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings

from bml_od import Demand, Detector, Incident, Scenario, Simulation
from tests.lattice.test_twin_city import city, seeds

ORIGINS = [(x, y) for x, y in product(range(36), range(0, 36, 6)) if x % 6]
ROAD = {"x": 1, "y": 0, "dx": 30, "dy": 0}


def table(rates, **window):
    return [Demand(*at, 6, 0, rate, **window) for at, rate in zip(ORIGINS, rates, strict=False)]


def generated(rows, steps, **settings):
    """By the end of each step."""
    return Simulation(Scenario(demand=rows, **settings)).series(steps, 1)["generated"].to_numpy()


@pytest.mark.parametrize("end", [900, None])
@pytest.mark.parametrize("rate", [0.1, 1.5, 2, 2.5, 4, 6])
def test_thin_rows_get_what_they_ask_for_in_all(rate, end):
    asked = 180 * rate * np.arange(1, 901) / 3600
    assert generated(table([rate] * 180, end=end), 900) == pytest.approx(asked, abs=2.5)
    assert generated(table([rate] * 180, end=900), 900)[-1] == pytest.approx(asked[-1], abs=1.5)


def test_equal_rows_are_spread_over_their_headway():
    counts = generated(table([10] * 100), 360)
    assert (counts[-1], np.diff(counts, prepend=0).max()) == (100, 1)


@pytest.mark.parametrize("rate", [1, 2, 6])
def test_no_driver_length_or_destination_always_loses_the_rounding(rate):
    def arrived(rows):
        return Simulation(Scenario(demand=rows)).run(1500)

    kinds = [
        Demand(*at, 6, 0, rate, end=900, driver=k) for at in ORIGINS for k in ("static", "dynamic")
    ]
    assert 1500 * arrived(kinds).throughput_static == pytest.approx(45 * rate, abs=3)
    lengths = [Demand(*at, dx, 0, rate, end=900) for at in ORIGINS for dx in (6, 12, 18, 24)]
    assert arrived(lengths).flow * 792 * 1500 == pytest.approx(180 * rate * 15, rel=0.02)
    ends = [(6, 3), (12, 15), (24, 21), (30, 33)]
    matrix = [Demand(x, y, a - x, b - y, rate, end=900) for x, y in ORIGINS[::3] for a, b in ends]
    rows = Simulation(Scenario(demand=matrix))
    rows.step(900)
    came = rows._engine.traffic.features.sources.rows["generated"].reshape(-1, 4).sum(axis=0)
    assert came == pytest.approx([15 * rate] * 4, abs=3)


def test_a_table_of_one_row_keeps_its_times():
    steps = np.flatnonzero(np.diff(generated(table([100], start=7), 120), prepend=0))
    assert steps.tolist() == [25, 61, 97]


@given(seeds)
@settings(max_examples=10)
def test_each_period_and_each_trip_of_a_thin_table_gets_its_due(seed):
    rng = np.random.default_rng(seed)
    rates, scale = rng.uniform(0, 12, (6, 180)), rng.uniform(0.1, 2)
    rows = [r for n in range(6) for r in table(rates[n], start=600 * n, end=600 * (n + 1))]
    counters = [Detector(x + 6 - 36 * (x > 29), y, 0) for x, y in ORIGINS[4::5]]
    sim = Simulation(Scenario(demand=rows, demand_scale=scale, detectors=counters))
    series = sim.series(4200, 600)
    asked = np.cumsum(rates.sum(axis=1)) * scale / 6
    assert series["generated"][:6].to_numpy() == pytest.approx(asked, abs=1.5)
    came = sim._engine.traffic.features.sources.rows["generated"].reshape(180, 6).sum(axis=1)
    assert came == pytest.approx(rates.sum(axis=0) * scale / 6, abs=2)


@pytest.mark.parametrize("rates", [(10, 20), (7, 11, 13), (30, 90), (0, 45)])
def test_a_rate_that_changes_every_minute_loses_nothing_to_rounding(rates):
    minutes = np.resize(rates, 120)
    rows = [Demand(**ROAD, rate=r, start=60 * n, end=60 * n + 60) for n, r in enumerate(minutes)]
    assert generated(rows, 7200)[59::60] == pytest.approx(np.cumsum(minutes) / 60, abs=0.5001)


def passed(incidents, demand=1700):
    scenario = Scenario(demand=[Demand(**ROAD, rate=demand)], detectors=[Detector(25, 0)])
    return Simulation(replace(scenario, incidents=incidents)).run(3600, warmup=240).detected[0]


def test_the_lowest_limit_in_force_holds():
    limits = [Incident(15, 0, capacity=1500), Incident(15, 0, 0, capacity=1600)]
    assert passed(limits) == passed(limits[::-1]) == pytest.approx(1500, abs=1)


@pytest.mark.parametrize("capacities", [(100,), (100, 140), (50, 1200, 200), (100, 0)])
def test_a_limit_that_is_given_by_the_minute_passes_its_mean(capacities):
    minutes = enumerate(np.resize(capacities, 66))
    rows = [Incident(15, 0, None, 60 * n, 60 * n + 60, capacity) for n, capacity in minutes]
    assert passed(rows) == pytest.approx(np.mean(capacities), abs=1, rel=0.01)


def test_a_limit_that_is_updated_by_the_minute_does_too():
    sim = Simulation(Scenario(demand=[Demand(**ROAD, rate=900)], detectors=[Detector(15, 0)]))
    for minute in range(60):
        sim.update(incidents=[Incident(15, 0, capacity=90 + 20 * (minute % 2))])
        sim.step(60)
    assert sim.detected[0] == pytest.approx(100, abs=2)


def test_the_free_speed_is_of_the_trips_in_the_measured_steps():
    early, late = Demand(**ROAD, rate=600, end=3600), Demand(31, 6, -30, 0, 49, 3600, 7200)
    wave = Scenario(signals="fixed", offsets="green-wave", demand=[early, late])
    result = Simulation(wave).run(3400, warmup=3800)
    assert (result.phase, result.free_speed) == ("free", pytest.approx(0.683, abs=0.005))
    alone = Simulation(replace(wave, demand=[early])).run(3000).free_speed
    assert Simulation(wave).run(3000).free_speed == alone > 0.85
    assert Simulation(wave).run(100, warmup=7200).free_speed == result.free_speed


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_free_speed_is_under_the_runs_own_random_offsets(seed):
    lone = [Demand(**ROAD, rate=3)]
    scenario = Scenario(
        signals="fixed", offsets="random", demand=lone, arrivals="poisson", seed=seed
    )
    result = Simulation(scenario).run(2_000_000)
    assert result.mean_speed == pytest.approx(result.free_speed, rel=0.01)


# Pairs of features: each of these holds in any random city.


def story(sim, steps=120):
    return repr(sim.run(steps)), sim.vehicles.tolist(), sim.census, sim.detected


def cut(rows, rng):
    pieces = []
    for row in rows:
        inside = range(row.start + 1, row.end or 150)
        steps = [row.start, *sorted(rng.sample(inside, min(len(inside), 6))), row.end]
        pieces += [replace(row, start=start, end=end) for start, end in pairwise(steps)]
    return pieces


@given(seeds)
@settings(max_examples=150)
def test_rows_cut_into_consecutive_ones_act_like_the_whole(seed):
    whole, rng = city(seed, arrivals="uniform"), random.Random(seed)
    pieces = replace(whole, demand=cut(whole.demand, rng), incidents=cut(whole.incidents, rng))
    assert story(Simulation(pieces)) == story(Simulation(whole))


@given(seeds)
@settings(max_examples=100)
def test_a_looser_limit_changes_nothing(seed):
    scenario, rng = city(seed), random.Random(seed)
    looser = [
        replace(row, capacity=row.capacity + rng.uniform(0, 900))
        for row in cut(scenario.incidents, rng)[::2]
    ]
    both = [*looser, *scenario.incidents]
    assert story(Simulation(replace(scenario, incidents=both))) == story(Simulation(scenario))
    early, late = Simulation(scenario), Simulation(scenario)
    for sim in (early, late):
        sim.step(seed % 50)
    late.update(incidents=both)
    assert story(late) == story(early)


@given(seeds)
@settings(max_examples=100)
def test_an_unchanged_update_changes_nothing(seed):
    left, updated = Simulation(scenario := city(seed)), Simulation(scenario)
    for steps in (seed % 40, 7):
        left.step(steps)
        updated.step(steps)
        updated.update(**vars(scenario))
        updated.update(height=scenario.height or scenario.width, free_threshold=0.7)
        updated.update(free_threshold=scenario.free_threshold)
    assert story(updated) == story(left)


def test_a_state_goes_on_alike_when_its_settings_are_spelt_out(cli):
    demand = ("--demand", "x=1 y=0 dx=30 dy=6 rate=1500")
    cli("run --dynamic-share 0.5 --steps 100 --save s.npz", *demand)
    spelt_out = "--dynamic-share 0.5 --height 36 --density 0 --keep-clear false --save s.npz"
    plain = cli("run s.npz --json").stdout
    assert cli(f"run s.npz --json {spelt_out}", *demand).stdout == plain
