"""The Gymnasium environment."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bml_od import InputError, Scenario, Simulation
from bml_od.viewer import theme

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
        ({"width": 12}, "width shapes the observations"),
        ({"densty": 0.1}, 'Did you mean "density"'),
        ({"signals": "fixed"}, "left to the agent"),
    ):
        with pytest.raises(InputError, match=message):
            env.reset(options=options)


def test_gymnasiums_own_seeds_are_taken():
    env = gymnasium.make(ID)
    assert first_traffic(env, seed=2**127 + 5) == first_traffic(env, seed=2**127 + 5)
    assert first_traffic(env, seed=2**127 + 5) != first_traffic(env, seed=5)
    fresh = gymnasium.make(ID)
    assert first_traffic(fresh) == first_traffic(fresh, seed=fresh.unwrapped.np_random_seed)
