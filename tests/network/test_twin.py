"""The network's kernel against the plain twin, cell for cell and measure for measure."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from math import nan
from random import Random
from types import SimpleNamespace

import pytest

from bml_od import load_config, network
from bml_od.network import engine
from bml_od.network.kernel.along import BATCH
from tests.network import towns, twin_locks
from tests.network.twin import Twin

STATE = ["id", "driver", "link", "lane", "place", "speed"]
STEERED_EVERY = 2


class Locks:
    """The twin's locked vehicles, and since when there have been any, or no others."""

    def __init__(self, twin):
        self.twin, self.first_step, self.gridlock_step = twin, None, None
        ends = [car.due for car in twin.coming] + [row.end for row in twin.scenario.demand]
        self.end_of_the_tables = max(ends, default=0)
        self.look()

    def look(self):
        twin = self.twin
        self.ids = twin_locks.locked(twin)
        is_gridlock = 0 < len(self.ids) == len(twin.cars) and not twin_locks.can_ever_enter(twin)
        self.first_step = self.since(self.first_step) if self.ids else None
        self.gridlock_step = self.since(self.gridlock_step) if is_gridlock else None

    def since(self, step):
        return self.twin.time if step is None else step

    def assert_same_steps(self, found):
        assert found.first_lock_step == self.first_step
        if self.gridlock_step in (None, self.twin.time):  # reported once its step has been taken
            assert found.gridlock_step is None
        elif self.gridlock_step >= self.end_of_the_tables:
            assert found.gridlock_step == self.gridlock_step
        elif found.gridlock_step is None:  # a trip that is not yet due may be expected on any lane
            assert self.twin.time <= self.end_of_the_tables
        else:
            assert self.gridlock_step <= found.gridlock_step <= self.end_of_the_tables


def assert_same_state(sim, twin):
    assert sim.time == twin.time
    assert sim.vehicles[STATE].tolist() == twin.vehicles()
    assert sim.census == twin.census()
    assert sim.detected == twin.detected()
    if signals := twin.signals.values():
        assert sim.phases.tolist() == [each.choice if each.age >= 0 else -1 for each in signals]


def assert_same_signals(sim, twin):
    def named(pairs):
        return {(twin.links[link].link, twin.links[exit].link) for link, exit in pairs}

    assert sim.signalised == tuple(twin.signals)
    for at, signal in enumerate(twin.signals.values()):
        lanes = signal.lanes()
        spare = [0] * (sim.queues.shape[1] - len(lanes))
        assert list(map(set, sim.green_turns[at])) == list(map(named, signal.choices))
        assert sim.lanes[at] == [(twin.links[link].link, lane) for link, lane in lanes]
        assert sim.queues[at].tolist() == [signal.queue_in(*lane) for lane in lanes] + spare
        assert sim.approaching[at].tolist() == [len(signal.cars_in(*n)) for n in lanes] + spare


def whim(time, choices):
    """The answer of a controller for manual signals."""
    return [Random(time + 1000 * at).randrange(size) for at, size in enumerate(choices)]


def steered(sim):
    if sim.scenario.signals == "manual":
        sim.control(lambda own: whim(own.time, own.choices.tolist()), every=STEERED_EVERY)
    return sim


def assert_same_locks(sim, locks):
    locked = sim.locked()
    assert set(locked["id"].tolist()) == locks.ids
    locks.assert_same_steps(sim)
    ring = set(locked["id"][locked["ring"]].tolist())
    assert bool(ring) == bool(locks.ids)
    assert twin_locks.locked(locks.twin, among=ring) == ring


def assert_same_measures(result, twin, tally, steps):
    def ratio(amount, among):
        return amount / among if among else nan

    metres, seconds = twin.scenario.metres_per_cell, twin.scenario.seconds_per_step
    expected = {
        "waiting": len(twin.waiting),
        "entry_wait": ratio(tally["entry wait", None], tally["entered", None]),
        "unroutable": tally["unroutable", None],
    }
    for kind in ("", "static", "dynamic", "custom"):
        count = Counter()
        for (what, driver), number in tally.items():
            count[what] += number if kind in ("", driver) else 0
        measures = {
            "mean_speed": ratio(count["cells"], count["steps"]),
            "flow": count["cells"] / steps / twin.lane_cells,
            "throughput": count["trips"] / steps,
            "travel_time": ratio(count["travel"] * seconds, count["trips"]),
            "vehicle_hours": (count["steps"] + count["outside"]) * seconds / 3600,
            "vehicle_km": count["cells"] * metres / 1000,
        }
        expected |= {f"{name}_{kind}".rstrip("_"): value for name, value in measures.items()}
    found = {name: getattr(result, name) for name in expected}
    assert found == pytest.approx(expected, rel=1e-12, nan_ok=True)


def follow(sim, twin, locks, steps, rng):
    for _ in range(steps):
        were_locked = locks.ids
        if twin.scenario.signals == "manual" and not twin.time % STEERED_EVERY:
            signals = twin.signals.values()
            wanted = whim(twin.time, [len(signal.choices) for signal in signals])
            sim.set_phases(wanted)
            for signal, choice in zip(signals, wanted, strict=True):
                signal.change_to(choice)
        sim.step()
        twin.step()
        locks.look()
        assert_same_state(sim, twin)
        assert were_locked <= locks.ids
        assert not any(twin.cars[id].speed for id in were_locked)
        if rng.random() < 0.1:
            assert_same_locks(sim, locks)


def handed_on(sim, way, folder):
    if way == "file":
        sim.save(folder / "state.npz", overwrite=True)
        rules = {name: getattr(sim.scenario, name) for name in ("driver_rule", "signal_rule")}
        return network.Simulation.load(folder / "state.npz", **rules)
    return sim.copy() if way == "copy" else sim


def compare(case, folder):
    """One simulation goes step by step. Another takes each stage in one call, and is handed on."""
    rng = Random(case.scenario.seed)
    twin = Twin(case.scenario, case.vehicles)
    stepping, leaping = (network.Simulation(case.scenario, case.vehicles) for _ in range(2))
    locks = Locks(twin)
    assert_same_state(stepping, twin)
    for settings, steps in case.stages:
        was_gridlock = locks.gridlock_step is not None
        for each in (twin, stepping, leaping):
            each.update(**settings)
        locks.look()
        twin.seen["gridlock freed"] += was_gridlock and locks.gridlock_step is None

        tally, detected = twin.tally.copy(), twin.detected()
        follow(stepping, twin, locks, steps, rng)
        result = steered(leaping).run(steps)
        assert_same_measures(result, twin, twin.tally - tally, steps)
        assert result.detected == tuple(
            b - a for a, b in zip(detected, twin.detected(), strict=True)
        )
        locks.assert_same_steps(result)
        leaping = handed_on(leaping, rng.choice(["itself", "copy", "file"]), folder)
        assert_same_state(leaping, twin)
        assert_same_locks(leaping, locks)
        if twin.signals:
            assert_same_signals(leaping, twin)

        twin.seen["local lock"] += 0 < len(locks.ids) < len(twin.cars)
        twin.seen["gridlock with a queue outside"] += bool(locks.gridlock_step and twin.waiting)
    twin.seen["unroutable"], twin.seen["waited outside"] = map(
        twin.total, ("unroutable", "outside")
    )
    return +twin.seen


RARE_EVENTS = {
    "changed its turn under phases",
    "custom detour",
    "cut short",
    "dynamic detour",
    "entered with no choice",
    "followed a report",
    "found no lane",
    "gave way",
    "gridlock with a queue outside",
    "informed detour",
    "left its route",
    "local lock",
    "lost a slot",
    "set out by a report",
    "unroutable",
    "waited outside",
}


def test_random_towns(tmp_path):
    seen = Counter()
    for seed in range(120):
        try:
            seen += compare(towns.case(seed), tmp_path)
        except Exception as error:
            error.add_note(f"in towns.case({seed})")
            raise
    assert set(seen) >= RARE_EVENTS


def test_random_towns_with_controllers(tmp_path):
    seen, cases = Counter(), map(towns.controlled_case, range(1000))
    for case in islice((case for case in cases if Twin(case.scenario, []).signals), 60):
        try:
            seen += compare(case, tmp_path)
        except Exception as error:
            error.add_note(f"in the towns.controlled_case with seed = {case.scenario.seed}")
            raise
    kinds = ("actuated", "self-organising", "custom")
    assert set(seen) >= {
        *(f"{kind} {event}" for kind in kinds for event in ("changed", "was overdue")),
        *("max-pressure skipped a choice", "max-pressure was overdue"),
        *("a turn stayed green", "changed its turn under phases"),
    }


def test_manual_signals_that_are_set_again_during_a_change(tmp_path):
    scenario = replace(load_config("old-town").scenario, signals="manual")
    stages = [({"all_red": STEERED_EVERY + 1}, 150), ({"all_red": 1}, 30)]
    case = SimpleNamespace(scenario=scenario, vehicles=None, stages=stages)
    assert compare(case, tmp_path)["changed during a change"]


@pytest.mark.parametrize("signals", ["actuated", "max-pressure", "self-organising"])
def test_controllers_on_long_links_with_three_choices(signals, tmp_path):
    """Their lanes are longer than a word of the bitmap."""
    town = load_config("old-town").scenario.network
    scenario = network.Scenario(network=town, metres_per_cell=1.5, density=0.01, signals=signals)
    scenario = replace(scenario, sensor_range=70, max_destinations=5)
    compare(SimpleNamespace(scenario=scenario, vehicles=None, stages=[({}, 50)]), tmp_path)


def small_grid(**settings):
    return network.Scenario(network=network.grid(3, 3, block=22.5), cycle=14, **settings)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("turning", [None, 0])
def test_a_regular_grid_where_left_and_right_tie(side, turning, tmp_path):
    town = network.grid(3, 3, block=30, lanes=2, side=side)
    drivers = {"dynamic_share": 0.5, "detour_after": 1, "turning": turning}
    scenario = network.Scenario(network=town, density=0.3, signals="none", **drivers)
    compare(SimpleNamespace(scenario=scenario, vehicles=None, stages=[({}, 60)]), tmp_path)


@pytest.mark.parametrize("rule", [towns.patient, towns.fickle])
def test_a_large_city_that_is_sorted_and_goes_in_batches(rule, monkeypatch):
    monkeypatch.setattr(engine, "_SORTED_FROM", 0)
    monkeypatch.setattr(engine, "_STEPS_PER_SORT", 7)
    drivers = {"dynamic_share": 0.4, "custom_share": 0.4, "driver_rule": rule, "detour_after": 1}
    town = network.grid(12, 12, block=75, lanes=2)
    scenario = network.Scenario(network=town, density=0.45, max_destinations=20, **drivers)
    sim, twin = network.Simulation(scenario), Twin(scenario, None)
    assert sim.census.present > BATCH
    for _ in range(30):
        sim.step()
        twin.step()
        assert_same_state(sim, twin)
    assert sim.census.arrived  # and started again, in order of id


def across_the_grid(rate):
    names = small_grid().network.junctions["junction"]
    pairs = [(a, b) for a in names for b in names if a != b]
    return [{"origin": a, "destination": b, "rate": rate} for a, b in pairs]


@pytest.mark.parametrize("turning", [None, 0.6])
def test_one_long_call_across_a_gridlock_and_an_update_that_frees_it(turning, tmp_path):
    """The steps of a gridlock are skipped, but must leave the state that they would have left."""
    stages = [({}, 300), ({"dynamic_share": 1, "detour_after": 50, "keep_clear": False}, 80)]
    scenario = small_grid(density=0.45, turning=turning)
    case = SimpleNamespace(scenario=scenario, vehicles=None, stages=stages)
    assert compare(case, tmp_path)["gridlock freed"]


@pytest.mark.parametrize("arrivals", ["uniform", "poisson"])
@pytest.mark.parametrize("rate", [15, 60], ids=["flowing", "jammed"])
def test_hours_of_demand_are_the_same_however_they_are_cut(rate, arrivals, tmp_path):
    """Trips are listed an hour at a time, which is longer than the twin could follow."""
    trips = [(depart, "x0y0", "x2y2") for depart in (3599, 3600, 7199.5)]
    scenario = small_grid(demand=across_the_grid(rate), arrivals=arrivals, trips=trips)
    whole, cut, rng = network.Simulation(scenario), network.Simulation(scenario), Random(rate)
    whole.step(7300)
    for time in (1, 1800, 3599, 3600, 3601, 7200, 7300):
        cut.step(time - cut.time)
        cut = handed_on(cut, rng.choice(["copy", "file"]), tmp_path)
    for sim in (whole, cut):
        sim.update(dynamic_share=1)
    assert cut.run(100) == whole.run(100)
    assert cut.census == whole.census
    assert cut.vehicles.tolist() == whole.vehicles.tolist()
