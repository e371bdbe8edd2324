"""The bundled task for agents rewards looking at the traffic."""

from dataclasses import replace

import numpy as np
import pytest

from bml_od import Simulation, compare, load_config, sweep

CITY = load_config("shifting-peaks").scenario
CYCLES = [*range(6, 20, 2), 24, 30, 40, 60, 100, 1000]
LOOKING = ["actuated", "max-pressure"]


def hours_of(scenario):
    return np.mean([Simulation(replace(scenario, seed=s)).run(2000).vehicle_hours for s in (1, 2)])


def test_no_fixed_plan_comes_near_a_controller(notes):
    """A split of 0.5 is toggling. The best plan is chosen on other seeds than it is judged on."""
    plans = [
        replace(CITY, signals="fixed", cycle=cycle, split=first / cycle, offsets=offsets)
        for cycle in CYCLES
        for first in {cycle // 3, cycle // 2, cycle - cycle // 3}
        for offsets in ("none", "green-wave")
        if CITY.all_red < first < cycle - CITY.all_red
    ]
    best = replace(min(plans, key=hours_of), decision_interval=5)  # an agent's pace
    runs = sweep(best, {"signals": ["fixed", *LOOKING]}, 10, warmup=0, paired=True)
    gains = compare(runs, "signals", "vehicle_hours")
    assert gains["pairs"].tolist() == [10, 10]
    assert gains["difference_high"].max() < -runs["vehicle_hours"][:10].mean() / 3


def test_an_agent_that_looks_gets_a_better_reward(notes):
    gymnasium = pytest.importorskip("gymnasium")
    env = gymnasium.make("bml_od.rl:SignalControl-v0", scenario=CITY, reward="waiting")

    def total_reward(policy):
        (seen, _), total, is_over = env.reset(seed=1), 0, False
        while not is_over:
            seen, reward, _, is_over, info = env.step(policy(seen))
            total += reward
        assert info["time"] == max(row.end or 0 for row in CITY.demand)
        return total

    def fuller(seen):
        margin = seen[:, [5, 7]].sum(1) - seen[:, [4, 6]].sum(1)
        return np.where(margin, margin > 0, seen[:, 8]).astype(int)

    assert total_reward(lambda seen: 1 - seen[:, 8].astype(int)) < 2 * total_reward(fuller) < 0


def test_a_blind_plan_that_follows_the_timetable_does_as_the_study_says():
    plan = replace(load_config("shifting-peaks").scenario, signals="fixed", cycle=12)

    def hours(seed):
        sim, total = Simulation(replace(plan, offsets="green-wave", seed=seed)), 0
        for split in (0.75, 0.25, 0.75, 0.25):
            sim.update(split=split)
            total += sim.run(500).vehicle_hours
        return total

    assert sum(map(hours, range(20))) / 20 == pytest.approx(12.5, rel=0.05)
