"""The environments, and `evaluate`, on networks."""

import pickle
from dataclasses import replace
from random import Random

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from bml_od import InputError, compare, load_config, network
from bml_od.rl import SignalControl, evaluate, parallel_env
from bml_od.traffic.measures import OF_TRAVEL
from tests.conftest import ROOT
from tests.network import towns
from tests.rl.test_lattice import ID
from tests.rl.twin import Twin

INGOLSTADT = ROOT.parent / "shared/data/networks/sumo-ingolstadt21/ingolstadt21.sumocfg"
POINTS = {"w": (-90, 0), "a": (0, 0), "b": (90, 0), "e": (180, 0), "n": (40, 90), "s": (80, -90)}
STREETS = ("wa", "ab", "be", "na", "sa", "sb")
UNEVEN = network.Scenario(
    network=network.Network(
        [
            {"junction": name, "x": x, "y": y, "control": "signal" if name in "ab" else "priority"}
            for name, (x, y) in POINTS.items()
        ],
        [
            {"link": a + b, "source": a, "target": b, "lanes": 1 + (street == "wa")}
            for street in STREETS
            for a, b in (street, street[::-1])
        ],
    ),
    density=0.2,
)
"""The signal a has three choices and five lanes. The signal b has two choices and three lanes."""


def longest_queue(seen):
    return (seen[..., :1] * seen[..., 7:]).sum(-2).argmax(-1)


def follow(scenario, rng, decisions, **terms):
    """Holds each step of each reward against the twin. Returns the highest cost of each."""
    rewards = ("trips", "queue", "pressure", "waiting")
    envs = {name: parallel_env(scenario, reward=name, padded=True, **terms) for name in rewards}
    twin, most = Twin(replace(scenario, signals="manual"), **terms), dict.fromkeys(rewards, 0)
    for env in envs.values():
        env.reset(seed=scenario.seed)
    for _ in range(decisions):
        actions = {name: rng.randrange(env.action_space(name).n) for name in env.agents}
        twin.act(list(actions.values()))
        expected = twin.observation()
        for name, env in envs.items():
            seen, given, *_, infos = env.step(actions)
            assert np.array_equal(list(seen.values()), expected) and expected in env.state_space
            assert [info["action_mask"].tolist() for info in infos.values()] == twin.masks()
            given = np.array(list(given.values()))
            if name == "waiting" and twin.sim.census.waiting:  # it knows no trip's first link
                assert given.sum() == pytest.approx(twin.reward(name).sum())
            else:
                assert given == pytest.approx(twin.reward(name))
            most[name] = max(most[name], abs(given).max())
        if not all(env.agents for env in envs.values()):
            break
    result = twin.result().to_dict()
    measures = {name: result[name] for name in OF_TRAVEL if not np.isnan(result[name])}
    for info in infos.values():
        del info["action_mask"]
        assert info == {"time": twin.sim.time, **measures}
    return most


def test_observations_and_rewards_are_those_of_the_twin():
    costs = []
    for seed in range(60):
        scenario, rng = replace(towns.case(seed).scenario, signals="manual"), Random(seed)
        if not scenario.custom_share and network.Simulation(scenario).signalised:
            terms = {"steps_per_action": rng.choice([1, 3, 5]), "keep_min_green": seed % 2 == 1}
            costs.append(
                follow(replace(scenario, max_green=9), rng, 25, observe_beyond=True, **terms)
            )
    assert len(costs) >= 10 and all(max(each[name] for each in costs) > 3 for name in costs[0])


@pytest.mark.skipif(not INGOLSTADT.is_file(), reason="needs ../shared")
def test_ingolstadt_for_longer_than_one_block_of_trips():
    city = load_config(INGOLSTADT).scenario
    terms = {"steps_per_action": 190, "keep_min_green": True, "observe_beyond": True}
    assert min(follow(city, Random(0), 20, **terms).values()) > 10


def test_it_passes_gymnasiums_checker():
    env = gymnasium.make(ID, scenario=UNEVEN, render_mode="rgb_array")
    check_env(env.unwrapped)
    assert env.action_space.nvec.tolist() == [3, 2] and env.observation_space.shape == (2, 5, 10)
    assert len(np.unique(env.unwrapped.render().reshape(-1, 3), axis=0)) > 10


@pytest.mark.parametrize("padded", [False, True])
def test_it_passes_pettingzoos_tests(padded):
    terms = {"padded": padded, "keep_min_green": True, "warmup": 20, "max_episode_steps": 30}
    parallel_api_test(env := parallel_env(UNEVEN, **terms), 50)
    parallel_seed_test(lambda: parallel_env(UNEVEN, **terms), 50)
    sizes = [(env.action_space(name).n, env.observation_space(name).shape) for name in "ab"]
    assert sizes == [(3, (5, 10)), (3, (5, 10)) if padded else (2, (3, 9))]


def fewest_vehicles(sim):
    return -sim.approaching.sum(1)


def test_the_environments_see_the_same():
    terms = {"reward": fewest_vehicles, "warmup": 30, "keep_min_green": True}
    one, many = SignalControl(UNEVEN, **terms), parallel_env(UNEVEN, **terms)
    one.reset(seed=5), many.reset(seed=5), one.action_space.seed(0)
    many, masks = pickle.loads(pickle.dumps(many)), set()
    for _ in range(20):
        rows, total, *_ = one.step(action := one.action_space.sample())
        seen, rewards, *_ = many.step(dict(zip("ab", action, strict=True)))
        assert np.array_equal(rows, many.state()) and total == sum(rewards.values())
        assert np.array_equal(rows[0], seen["a"]) and np.array_equal(rows[1, :3, :9], seen["b"])
        assert total == -rows[..., 1].sum() and not rows[..., 2].any()
        is_open = [n == row[0, 4] or row[0, 5] >= 5 for row in seen.values() for n in range(3)]
        assert one.action_masks().tolist() == is_open[:5]
        masks.add(tuple(is_open))
    assert len(masks) > 3


def test_a_masked_action_keeps_the_green():
    (env := parallel_env(UNEVEN, padded=True)).reset(seed=0)
    env.step({"a": 2, "b": 1})
    infos = env.step({"b": 2})[-1]
    assert env.simulation.phases.tolist() == [2, 1]
    assert infos["b"]["action_mask"].tolist() == [1, 1, 0]


def test_bad_input_is_refused():
    (many := parallel_env(UNEVEN, reward=lambda sim: [1, 2, 3])).reset()
    (one := SignalControl(UNEVEN)).reset()
    no_signal = network.Scenario(network=network.grid(2, 1))
    for call, message in (
        (lambda: many.step({"b": 2}), "b: the action 2 must be 0 or 1"),
        (lambda: many.step({"a": 0.5}), "must be a whole number from 0 to 2"),
        (lambda: many.step({}), r"each of the 2 signals, in the shape \(2,\)"),
        (lambda: one.step(np.array([0, 2])), "must be a choice of the junction .b"),
        (lambda: one.step([0]), "one entry for each of the 2 signals"),
        (lambda: one.reset(options={"network": no_signal.network}), "network defines the obs"),
        (lambda: evaluate(longest_queue, UNEVEN, padded=True), "padded needs by_agent"),
        (lambda: parallel_env(no_signal), "no junction of this network has a signal"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_those_outside_count_at_the_signal_that_they_will_meet_first(notes):
    city = replace(UNEVEN, density=0, demand=[("n", "s", 1800)])
    (env := parallel_env(city, reward="waiting")).reset(seed=0)
    for _ in range(40):
        rewards = env.step({})[1]
    waiting, standing = env.simulation.census.waiting, (env.simulation.vehicles["speed"] == 0).sum()
    assert rewards == {"a": -waiting - standing, "b": 0} and waiting > 80 and not notes()
    parallel_env(replace(city, demand=[], trips=[(0, "n", "s")]), reward="queue")
    (text,) = notes()
    assert 'With trips, use the reward "waiting"' in text


LATE = replace(UNEVEN, density=0, trips=[(0, "w", "e"), (2500, "n", "s")])


@pytest.mark.parametrize("serves_all", [False, True])
def test_an_episode_lasts_until_all_trips_have_arrived(serves_all):
    seen, _ = (env := parallel_env(LATE, reward="waiting")).reset(seed=0)
    while env.agents:
        actions = {name: longest_queue(own) * serves_all for name, own in seen.items()}
        seen, _, terminated, truncated, infos = env.step(actions)
    assert (terminated["a"], truncated["a"]) == (serves_all, not serves_all)
    assert env.simulation.census.arrived == 1 + serves_all
    assert 2500 < infos["a"]["time"] < 2600 if serves_all else infos["a"]["time"] == 4500


def test_gymnasiums_default_limit_gets_a_note_if_it_leaves_trips_out(notes):
    (env := gymnasium.make(ID, scenario=LATE)).reset()
    while not env.step([0, 0])[3]:
        pass
    env.reset()
    (text,) = notes()
    assert "until step 2,500" in text and "max_episode_steps=900" in text


@pytest.mark.parametrize("reward", ["trips", "queue"])
def test_gridlock_ends_an_episode_only_if_trips_are_the_reward(reward):
    env = SignalControl(
        network.Scenario(network=network.grid(3, 3, block=40), density=0.75), reward=reward
    )
    env.reset(seed=0)
    for decision in range(100):
        is_over = env.step([decision % 2] * 9)[2]
        assert is_over == (reward == "trips" and env.simulation.gridlock_step is not None)
    assert env.simulation.gridlock_step is not None


def test_the_baselines_are_the_users_plan_and_the_controllers():
    city = replace(UNEVEN, cycle=47, seed=3)
    runs = evaluate(longest_queue, city, 2, steps=300, steps_per_action=4)
    names = ["fixed", "actuated", "max-pressure", "self-organising"]
    table = compare(runs, "signals", "vehicle_km")
    assert table["signals"].tolist() == names and set(table["pairs"]) == {2}
    for run in runs[runs["signals"] != "manual"].itertuples():
        same = replace(city, signals=run.signals, seed=run.seed, decision_interval=4)
        assert network.Simulation(same).run(300, 500).vehicle_km == run.vehicle_km


def test_a_policy_scores_in_an_evaluation_as_in_an_episode():
    def by_agent(seen):
        return {name: longest_queue(own) for name, own in seen.items()}

    city = replace(UNEVEN, density=0, demand=[("n", "e", 600, 0, 200), ("w", "s", 900, 0, 200)])
    terms = {"replicates": 1, "baselines": [], "steps_per_action": 2}
    runs = evaluate(longest_queue, city, **terms)
    for padded in (False, True):
        assert evaluate(by_agent, city, by_agent=True, padded=padded, **terms).equals(runs)
    (run,) = runs.itertuples()
    assert (run.warmup, run.steps) == (0, 2200)
    env, is_over = SignalControl(city, steps_per_action=2, keep_min_green=True), False
    seen, _ = env.reset(seed=run.seed)
    while not is_over:
        seen, _, is_over, _, info = env.step(longest_queue(seen))
    assert info["vehicle_hours"] == run.vehicle_hours
