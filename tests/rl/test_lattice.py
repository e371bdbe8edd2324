"""The environments, and `evaluate`, on the lattice."""

import pickle
from functools import partial
from threading import Lock

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from bml_od import InputError, Scenario, Simulation, classic, compare
from bml_od.rl import evaluate, parallel_env
from bml_od.traffic.measures import OF_TRAVEL
from bml_od.viewer import theme
from tests.rules.samples import patient

ID = "bml_od.rl:SignalControl-v0"


@pytest.mark.parametrize(
    "settings", [{}, {"width": 6, "all_red": 0, "demand": [(1, 0, 9, 0, 900)]}]
)
def test_it_passes_gymnasiums_checker(settings):
    check_env(gymnasium.make(ID, render_mode="rgb_array", **settings).unwrapped)


def test_an_episode_is_the_librarys_run():
    env, rng = gymnasium.make(ID, height=24), np.random.default_rng(0)
    sim = Simulation(Scenario(density=0.3, dynamic_share=1, signals="manual", height=24, seed=7))
    env.reset(seed=7)
    for decision in range(1, 401):
        observation, reward, terminated, truncated, _ = env.step(action := rng.integers(2, size=24))
        sim.set_phases(action)
        assert reward == round(5 * sim.run(5).throughput)
        assert np.array_equal(observation[:, :4], sim.queues.reshape(24, 4))
        assert np.array_equal(observation[:, 4:8], sim.approaching.reshape(24, 4))
        assert np.array_equal(observation[:, 8], action)
        assert observation in env.observation_space
        assert (terminated, truncated) == (False, decision == 400)


def test_gridlock_ends_an_episode():
    env = gymnasium.make(ID, density=0.6, dynamic_share=0)
    env.reset(seed=0)
    assert any(env.step(np.full(36, n % 2))[2] for n in range(399))
    assert len(env.unwrapped.simulation.locked()) == 475


@pytest.mark.parametrize("reward", ["queue", "pressure"])
def test_gridlock_is_no_escape_from_a_cost(reward, notes):
    options = {"density": 0.6, "dynamic_share": 0, "warmup": 2000, "min_green": 4, "reward": reward}
    one, many = gymnasium.make(ID, **options), parallel_env(**options)
    one.reset(seed=0)
    many.reset(seed=0)
    assert set(notes()) == {"The city gridlocks in the warm-up, before the agent can act."}
    _, cost, is_over, *_ = one.step(np.zeros(36))
    assert cost < 0 and not is_over and not any(many.step({})[2].values())


def test_a_frame_shows_the_vehicles_and_the_lights():
    env = gymnasium.make(ID, render_mode="rgb_array")
    env.reset(seed=0)
    frame = env.render()
    for colour in (theme.DYNAMIC, theme.RED, theme.GREEN):
        assert (np.abs(frame.astype(int) - colour) < 8).all(axis=2).sum() > 100


def test_an_action_of_the_wrong_shape_is_refused():
    env = gymnasium.make(ID).unwrapped
    env.reset()
    with pytest.raises(InputError, match=r"action has the shape \(35,\); it must be .* \(36,\)"):
        env.step(np.zeros(35))


def first_traffic(env, **how):
    env.reset(**how)
    return env.unwrapped.simulation.vehicles.tolist()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_seed_among_the_keywords_repeats(seed):
    expected = first_traffic(gymnasium.make(ID), seed=seed)
    assert first_traffic(gymnasium.make(ID, seed=seed)) == expected


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_each_copy_in_a_vector_has_its_own_traffic(mode):
    scenario = Scenario(seed=4, density=0.3)
    copies = gymnasium.make_vec(ID, 2, mode, scenario=scenario)
    try:
        observations, _ = copies.reset()
    finally:
        copies.close()
    for index, observation in enumerate(observations):
        alone = gymnasium.make(ID, scenario=scenario).reset(seed=4 + index)[0]
        assert np.array_equal(observation, alone)
    assert not np.array_equal(*observations)


def test_options_are_settings_for_one_episode():
    env = gymnasium.make(ID)
    assert len(first_traffic(env, options={"density": 0.1})) == 79
    assert len(first_traffic(env)) == 238
    for options, message in (
        ({"width": 12}, "width defines the observation space"),
        ({"densty": 0.1}, 'Did you mean "density"'),
        ({"signals": "fixed"}, "the agent sets them"),
    ):
        with pytest.raises(InputError, match=message):
            env.reset(options=options)


def test_gymnasiums_own_seeds_are_taken():
    env = gymnasium.make(ID)
    assert first_traffic(env, seed=2**127 + 5) == first_traffic(env, seed=2**127 + 5)
    assert first_traffic(env, seed=2**127 + 5) != first_traffic(env, seed=5)
    fresh = gymnasium.make(ID)
    assert first_traffic(fresh) == first_traffic(fresh, seed=fresh.unwrapped.np_random_seed)


@pytest.mark.parametrize("settings", [{}, {"signalised": [(6, 6), (0, 12)], "warmup": 20}])
def test_it_passes_pettingzoos_tests(settings):
    options = {"reward": "pressure", "observe_beyond": True, "max_episode_steps": 30, **settings}
    parallel_api_test(parallel_env(**options), 50)
    parallel_seed_test(lambda: parallel_env(**options), 50)
    assert len(parallel_env(**settings).possible_agents) == (2 if settings else 36)


@pytest.mark.parametrize("reward", ["queue", "pressure", lambda sim: sim.queues[..., 0]])
def test_the_two_environments_see_the_same(reward):
    options = {"reward": reward, "observe_beyond": True, "warmup": 30, "height": 24}
    one = gymnasium.make(ID, **options)
    many = parallel_env(**options)
    rng = np.random.default_rng(0)
    assert one.reset(seed=5)[1] == many.reset(seed=5)[1]["x0_y0"] == {"time": 30}
    for _ in range(20):
        rows, total, *_ = one.step(action := rng.integers(2, size=24))
        seen, rewards, *_ = many.step(dict(zip(many.agents, action, strict=True)))
        assert np.array_equal(rows, list(seen.values())) and total == sum(rewards.values())
        assert rows in one.observation_space
    sim = many.simulation
    shifts = (0, -1), (-1, 0), (0, 1), (1, 0)
    beyond = np.dstack([np.roll(sim.approaching[..., h], s, (0, 1)) for h, s in enumerate(shifts)])
    assert np.array_equal(rows[:, 10:], beyond.reshape(24, 4))
    expected = {"queue": -sim.queues.sum(2), "pressure": -abs((sim.approaching - beyond).sum(2))}
    assert list(rewards.values()) == expected.get(reward, sim.queues[..., 0]).ravel().tolist()


def test_an_agent_that_gives_no_action_keeps_its_green():
    (env := parallel_env()).reset(seed=0)
    env.step({"x6_y0": 1})
    seen, rewards, *_ = env.step({})
    assert [agent for agent, row in seen.items() if row[8]] == ["x6_y0"]
    assert len(set(rewards.values())) == 1
    for actions, message in (({"x6_y0": 2}, "must be 0 or 1"), ({"x7_y0": 1}, "unknown agent")):
        with pytest.raises(InputError, match=message):
            env.step(actions)


def test_a_bad_reward_is_refused():
    with pytest.raises(InputError, match='"queue" or "pressure" or "waiting", or a function'):
        parallel_env(reward="speed")
    (env := parallel_env(reward=lambda sim: None)).reset()
    with pytest.raises(InputError, match="the reward None must be a number"):
        env.step({})


def test_signals_that_are_overridden_get_a_note(notes):
    gymnasium.make(ID, scenario=Scenario(signals="actuated"))
    assert notes() == ['signals = "actuated" is ignored because the agent sets the signals.']


@pytest.mark.parametrize(("every", "min_green"), [(1, 3), (4, 6)])
def test_a_policy_that_is_a_controller_scores_as_that_does(every, min_green, notes):
    def actuated(seen):
        east_west, north_south = seen[:, [4, 6]].sum(1), seen[:, [5, 7]].sum(1)
        return np.where(
            seen[:, 8],
            north_south.astype(bool) | (east_west == 0),
            (north_south > 0) & (east_west == 0),
        )

    terms = {"steps_per_action": every, "min_green": min_green, "max_green": 10**6}
    runs = evaluate(actuated, replicates=2, steps=150, warmup=20, sensor_range=5, **terms)
    flows = runs.pivot(index="seed", columns="signals", values="flow")
    assert flows.shape == (2, 5) and flows["manual"].equals(flows["actuated"])
    assert not flows["manual"].equals(flows["max-pressure"])
    assert set(runs["cycle"]) == {10 if every == 1 else 16}
    assert ["phases of 8 and 8 steps, not 5 and 5" in text for text in notes()] == [True] * (
        every > 1
    )
    assert set(compare(runs, "signals", "flow")["pairs"]) == {2}


def test_a_policy_by_agent_is_evaluated_alike():
    def by_agent(seen):
        return {agent: row[11] > row[10] for agent, row in seen.items()}

    terms = {"replicates": 1, "steps": 50, "warmup": 0, "observe_beyond": True, "baselines": []}
    expected = evaluate(lambda seen: seen[:, 11] > seen[:, 10], **terms)
    assert evaluate(by_agent, by_agent=True, **terms).equals(expected)


def test_with_demand_every_trip_is_measured():
    runs = evaluate(lambda seen: seen[:, 8] == 0, demand=[(1, 0, 9, 6, 900, 0, 600)], replicates=1)
    assert (runs["throughput"] * 2000).round().tolist() == [150] * 5


def test_a_policy_that_cannot_be_copied_is_explained():
    with pytest.raises(InputError, match="wrap it in a lambda"):
        evaluate(partial(lambda lock, seen: seen[:, 8], Lock()), replicates=1)


CROSSING = {
    "width": 60,
    "spacing": 30,
    "signalised": [(30, 30)],
    "keep_clear": False,
    "demand": [(20, 30, 20, 0, 700), (30, 20, 0, 20, 700)],
}


def test_a_starved_approach_shows_in_the_time_from_door_to_door():
    def starving(seen):
        return np.zeros(len(seen), int)

    runs = evaluate(starving, replicates=1, steps=1020, baselines=["max-pressure"], **CROSSING)
    starved, fair = runs.itertuples()
    assert starved.relative_trip_time < fair.relative_trip_time
    # A vehicle is due every 3600 / 700 steps, and none of those from the south ever arrives.
    lost = 700 / 3600 * 1020**2 / 2 / 3600
    assert starved.vehicle_hours > lost > 5 * fair.vehicle_hours


def test_the_reward_waiting_counts_those_outside(notes):
    def score(reward, period):
        (env := gymnasium.make(ID, reward=reward, **CROSSING)).reset(seed=0)
        return sum(env.step([at // period % 2] * 4)[1] for at in range(200))

    assert score("waiting", 3) > score("waiting", 1000) / 10 and not notes()
    for reward in ("queue", "pressure"):
        score(reward, 1000)
        (text,) = notes()
        assert "does not count the vehicles that wait outside" in text


@pytest.mark.parametrize("settings", [CROSSING, {"width": 60, "spacing": 30, "density": 0.1}])
def test_the_info_has_the_episodes_measures(settings, notes):
    city = Scenario(signals="manual", seed=4, dynamic_share=0.5, seconds_per_step=2, **settings)
    single, parallel = gymnasium.make(ID, scenario=city, warmup=20), parallel_env(city, warmup=20)
    single.reset(seed=4), parallel.reset(seed=4)
    twin = parallel.simulation.copy()
    for sim in (single.unwrapped.simulation, parallel.simulation, twin):
        sim.set_phases([0] * 4)
        sim.update(dynamic_share=0.7)
    for _ in range(40):
        info, infos = single.step([0] * 4)[-1], parallel.step({})[-1]
    result = twin.run(200).to_dict()
    observed = {name: result[name] for name in OF_TRAVEL if not np.isnan(result[name])}
    assert infos["x30_y30"] == info == {"time": 220, **observed} and info["travel_time"] > 0


@pytest.mark.parametrize("keep", [False, True])
def test_training_and_evaluation_can_have_the_same_min_green(keep):
    def restless(seen):
        return seen[:, 8] == 0

    terms = {"steps_per_action": 3, "keep_min_green": keep, "dynamic_share": 1}
    runs = evaluate(restless, replicates=1, steps=300, warmup=0, baselines=[], **terms)
    seen, _ = (env := gymnasium.make(ID, **terms)).reset(seed=int(runs["seed"][0]))
    trips, ages = 0, set()
    for _ in range(100):
        seen, reward, *_ = env.step(restless(seen).astype(int))
        trips += reward
        ages.add(seen[0, 9])
    assert trips == round(300 * runs["throughput"][0]) and (max(ages) > 3) == keep


def test_a_reward_of_another_shape_is_refused():
    def step(shape):
        rewards = np.arange(8).reshape(shape)
        (env := parallel_env(width=24, height=12, reward=lambda _: rewards)).reset()
        return env.step({})[1]

    assert step((2, 4)) == step(8) and step(8)["x0_y6"] == 4
    with pytest.raises(InputError, match=r"the shape \(4, 2\) must"):
        step((4, 2))


def test_copies_of_a_seeded_environment_get_a_note(notes):
    seeded, unseeded = pickle.dumps(parallel_env(seed=5)), pickle.dumps(parallel_env())
    parallel_env(seed=5).reset()
    pickle.loads(unseeded).reset()
    pickle.loads(seeded).reset(seed=1)
    assert not notes()
    pickle.loads(seeded).reset()
    (text,) = notes()
    assert "gets the same traffic" in text


@pytest.mark.parametrize("seed", [-1, 1.5, "7"])
def test_a_bad_seed_is_refused(seed):
    for env in (gymnasium.make(ID).unwrapped, parallel_env()):
        with pytest.raises(InputError, match="must be a whole number of 0 or more"):
            env.reset(seed=seed)


def test_a_rules_parameter_is_a_setting():
    env = parallel_env(custom_share=1, driver_rule=patient, **{"driver_rule.wait": 7})
    env.reset()
    assert env.simulation.scenario.driver_rule == patient(wait=7)
    env.reset(options={"driver_rule.wait": 9})
    assert env.simulation.scenario.driver_rule == patient(wait=9)


def test_with_no_signal_at_their_first_crossing_all_share_those_who_wait():
    demand = [(20, 30, 20, 0, 3000), (20, 0, 20, 0, 3600), (30, 50, 0, 20, 3600)]
    city = CROSSING | {"signalised": [(30, 30), (0, 30)], "demand": demand}
    (env := parallel_env(reward="waiting", **city)).reset(seed=0)
    for _ in range(60):
        seen, rewards, *_ = env.step({"x30_y30": 1})
    outside = {agent: -rewards[agent] - row[:4].sum() for agent, row in seen.items()}
    assert sum(outside.values()) == env.simulation.census.waiting
    assert outside["x30_y30"] > 200 + outside["x0_y30"] > 200


def test_a_simulation_of_ones_own_is_taken_over():
    env = gymnasium.make(ID).unwrapped
    env.reset(seed=0)
    env.step([0] * 36)
    own = Simulation(Scenario(density=0.1, signals="manual"))
    own.step(7)
    env.simulation, twin = own, own.copy()
    info = env.step([0] * 36)[-1]
    assert info["time"] == own.time == 12 and info["vehicle_km"] == twin.run(5).vehicle_km
    with pytest.raises(InputError, match="width defines the observation space"):
        env.simulation = Simulation(Scenario(width=12, signals="manual"))
    own.update(signals="actuated")
    with pytest.raises(InputError, match='to set the phases, use "manual"'):
        env.step([0] * 36)


def test_a_model_with_no_signals_is_refused():
    with pytest.raises(InputError, match="the classic lattice has no signals"):
        parallel_env(classic.Scenario())
