"""Every feature beyond the paper against the plain twin, in random mixtures."""

import math
import random
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bml_od import Demand, Detector, Incident, InputError, Simulation
from bml_od.lattice.scenario.derived import grid_of
from tests.lattice.test_twin import compare, filled, follow
from tests.lattice.twin_city import City
from tests.lattice.twin_streets import streets_of
from tests.rules.samples import fickle, fuller, mindful, moody, patient, stubborn, wayward

CONTROLLERS = ["actuated", "max-pressure", "self-organising"]


def with_a_plan(scenario, rng):
    """Walls, and those of some random closures that leave a city that works."""
    walled, rows, spacing = replace(scenario, edges="walls", density=0), [], scenario.spacing
    for _ in range(rng.choice([0, 3, 12])):
        axis, whole = rng.randrange(2), rng.random() < 0.15
        cell = [rng.randrange(0, side, spacing) for side in (walled.width, walled.height)]
        cell[axis] = None if whole else cell[axis] + rng.randrange(1, spacing)
        row = (*cell, rng.choice([None, axis, axis + 2]))
        with suppress(InputError):
            walled, rows = replace(walled, closed_streets=[*rows, row]), [*rows, row]
    return replace(walled, density=0.8 * scenario.density)


def city(seed, **overrides):
    """A small crowded grid, with each feature on about half the time."""
    rng = random.Random(seed)
    spacing, columns, rows = rng.choice([2, 3, 4, 6]), rng.randint(1, 5), rng.randint(1, 3)
    base = filled(rng.choice([0.15, 0.3, 0.5, 0.7]), columns, rows, spacing, seed=seed)
    cells = [(x, y) for x in range(base.width) for y in range(base.height)]
    if has_walls := min(columns, rows) > 1 and seed % 5 < 3:
        base = with_a_plan(base, rng)
        cells = sorted(streets_of(base).cells)
    crossings = [(x, y) for x, y in cells if x % spacing == y % spacing == 0]
    on_links = [(x, y) for x, y in cells if (x % spacing == 0) != (y % spacing == 0)]

    def sometimes(value, otherwise):
        return value if rng.random() < 0.5 else otherwise

    def place(among):
        x, y = rng.choice(among)
        lanes = [0, 2] if x % spacing else [1, 3] if y % spacing else [0, 1, 2, 3]
        lanes = grid_of(base).open_lanes(x, y) if has_walls else lanes
        return {"x": x, "y": y, "heading": sometimes(rng.choice(lanes), None)}

    def window():
        start = sometimes(rng.randrange(30), 0)
        return {"start": start, "end": sometimes(start + rng.randint(1, 40), None)}

    def demand(origins):
        origin, (x, y) = place(origins), rng.choice(crossings + on_links)
        dx, dy = x - origin["x"] + base.width, y - origin["y"] - sometimes(base.height, 0)
        if has_walls:
            x, y = rng.choice([cell for cell in cells if cell != (origin["x"], origin["y"])])
            dx, dy = x - origin["x"], y - origin["y"]
        rate, driver = rng.choice([0, 200, 700, 1500, 9000]), sometimes("informed", None)
        return Demand(**origin, dx=dx, dy=dy, rate=rate, driver=driver, **window())

    road, origins = crossings + on_links, rng.choices(on_links, k=6)
    some = crossings[:: rng.choice([2, 3])]
    incidents = [
        Incident(**place(road), **window(), capacity=sometimes(rng.uniform(100, 5000), 0))
        for _ in range(min(4, len(on_links) // 4))
    ]
    incidents += [  # on the same places, overlapping or following on
        replace(row, **sometimes({"start": row.end or 0, "end": None}, window()), capacity=capacity)
        for row in sometimes(incidents, [])
        for capacity in [sometimes(rng.uniform(100, 2000), 0)]
    ]
    chosen = {
        "signals": rng.choice(["none", "fixed", "fixed", *CONTROLLERS]),
        "keep_clear": rng.choice([None, True, False]),
        "cycle": rng.randint(10, 17),
        "split": rng.choice([0.3, 0.5, 0.65]),
        "all_red": rng.randint(0, 2),
        "offsets": rng.choice(
            ["none", "green-wave", "random", {at: rng.randint(-30, 30) for at in some}]
        ),
        "signalised": sometimes(some, "all"),
        "min_green": rng.randint(1, 4),
        "max_green": rng.randint(4, 12),
        "sensor_range": rng.randint(1, 6),
        "patience": rng.randint(1, 30),
        "platoon_tail": rng.randint(0, 3),
        "dynamic_share": rng.choice([0, 0.4, 0.5]),
        "informed_share": sometimes(0.5, 0),
        "info_interval": rng.choice([1, 1, 7, 1000]),
        "info_weight": rng.choice([0.5, 2, 3.3, 50]),
        "info_links": rng.randint(1, 4),
        "slowdown": sometimes(rng.choice([0.1, 0.5]), 0),
        "yield_to_oncoming": sometimes(True, False),
        "respawn": rng.random() < 0.8,
        "incidents": sometimes(incidents, []),
        "detectors": sometimes([Detector(**place(road + origins)) for _ in range(4)], []),
        "seconds_per_step": sometimes(0.7, 1),
    }
    if rng.random() < 0.35:
        chosen |= {"density": 0, "demand": [demand(origins) for _ in range(rng.randint(1, 12))]}
        chosen["demand"] += [replace(row, **window()) for row in sometimes(chosen["demand"], [])]
        chosen |= {"arrivals": sometimes("poisson", "uniform"), "demand_scale": sometimes(1.5, 1)}
    if rng.random() < 0.4:
        rule = rng.choice([patient(wait=rng.randrange(6)), fickle, wayward, stubborn])
        rest = 1 - chosen["dynamic_share"] - chosen["informed_share"]
        chosen |= {"driver_rule": rule, "custom_share": rng.choice([0.5, 1]) * max(rest, 0)}
        chosen |= sometimes({"dynamic_share": 0, "informed_share": 0, "custom_share": 1}, {})
    if rng.random() < 0.25:
        chosen |= {
            "signals": "custom",
            "signal_rule": rng.choice([fuller(margin=0), moody, mindful]),
        }
    chosen["decision_interval"] = rng.choice([1, 1, 3])
    return replace(base, **chosen | overrides)


def same_readings(sim, twin):
    generated, waiting, present, arrived = sim.census
    assert generated == waiting + present + arrived
    assert (waiting, present) == (sum(map(len, twin.outside.values())), len(twin.cars))
    assert generated == twin.generated or not sim.scenario.demand
    assert list(sim.detected) == twin.detected
    assert sim.approaching.ravel().tolist() == list(map(len, twin.on_links().values()))
    assert sim.queues.ravel().tolist() == [
        sum(reach == n for n, (reach, _) in enumerate(cars, 1)) for cars in twin.on_links().values()
    ]
    if sim.gridlock_step is None:  # where computing stops
        assert sim.phases.ravel().tolist() == [twin.phase(*crossing) for crossing in twin.lights]
    locked = twin.locked()
    assert set(sim.locked()["id"]) == locked
    if locked and not hasattr(twin, "first_lock_step"):
        twin.first_lock_step = twin.time


seeds = st.integers(0, 2**63 - 1)


@given(seeds)
@settings(max_examples=200)
def test_random_cities(seed):
    result, twin = compare(city(seed), warmup=0, steps=70, rules=City, before_step=same_readings)
    first_lock_step = getattr(twin, "first_lock_step", 70 if twin.locked() else None)
    assert result.first_lock_step == first_lock_step
    assert list(result.detected) == twin.detected
    assert result.waiting == sum(map(len, twin.outside.values()))
    wait = fmean(twin.entry_waits) if twin.entry_waits else math.nan
    assert result.entry_wait == pytest.approx(wait, nan_ok=True)


@given(seeds)
@settings(max_examples=25)
def test_phases_set_at_random(seed):
    def set_phases(sim, twin):
        phases = rng.random(sim.phases.shape) < (0.1 if twin.time % 20 < 10 else 0.9)
        sim.set_phases(phases)
        for crossing, axis in zip(twin.lights, phases.ravel(), strict=True):
            if twin.lights[crossing].axis != axis:
                twin.switch(crossing)
        same_readings(sim, twin)

    sim, rng = Simulation(city(seed, signals="manual")), np.random.default_rng(seed)
    follow(sim, twin := City(sim.scenario, sim.vehicles.tolist()), 60, set_phases)
    assert sim.first_lock_step == getattr(twin, "first_lock_step", 60 if twin.locked() else None)


@given(seeds, st.integers(0, 90))
@settings(max_examples=80)
def test_a_saved_or_copied_city_goes_on_bit_for_bit(tmp_path, seed, steps):
    sim = Simulation(city(seed))
    sim.step(steps)
    sim.save(tmp_path / "state.npz", overwrite=True)
    rules = {name: getattr(sim.scenario, name) for name in ("driver_rule", "signal_rule")}
    others = [sim.copy(), Simulation.load(tmp_path / "state.npz", **rules), sim.copy()]
    others[-1].update()
    expected = repr(sim.run(150))
    for other in others:
        assert repr(other.run(150)) == expected
        assert other.vehicles.tolist() == sim.vehicles.tolist()
        assert (other.census, other.detected) == (sim.census, sim.detected)
        assert np.array_equal(other.phases, sim.phases)
