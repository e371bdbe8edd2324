"""The native vector environment gives the episodes of separate environments."""

from copy import deepcopy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from bml_od import InputError, network
from bml_od.rl.vector import SignalControlVector
from tests.rl.test_lattice import CROSSING, ID

TOWN = network.Scenario(network=network.grid(3, 3, block=40), density=0.1)
FEW_TRIPS = network.Scenario(network=TOWN.network, demand=[("x0y0", "x2y2", 900, 0, 30)])


def both(count=3, **keywords):
    native = gymnasium.make_vec(ID, count, **keywords)
    assert type(native) is SignalControlVector
    own = {name: keywords.pop(name) for name in keywords.keys() & {"autoreset_mode"}}
    return native, gymnasium.make_vec(ID, count, "sync", own, **keywords)


def alike(pair, call):
    ours, theirs = map(call, pair)
    assert data_equivalence(ours, theirs, exact=True)
    return ours


def play(pair, decisions):
    """Returns how many episodes were terminated, and how many truncated."""
    (space := pair[0].action_space).seed(0)
    ends = np.zeros(2, int)
    for actions in [space.sample() for _ in range(decisions)]:
        ends += np.sum(alike(pair, lambda env, given=actions: env.step(given))[2:4], 1)
    return ends


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    ("keywords", "terminates"),
    [
        ({"reward": "pressure", "observe_beyond": True, "keep_min_green": True}, False),
        ({"width": 12, "density": 0.6, "dynamic_share": 0}, True),
        ({"reward": "waiting", "steps_per_action": 2, **CROSSING}, False),
        ({"reward": lambda sim: sim.queues[..., 0] / 3, "warmup": 9, "threads": 2}, False),
        ({"scenario": TOWN, "reward": "queue", "keep_min_green": True, "warmup": 7}, False),
        ({"scenario": TOWN, "density": 0.75}, True),
        ({"scenario": FEW_TRIPS, "reward": "waiting"}, True),
    ],
)
def test_the_episodes_are_those_of_separate_environments(keywords, terminates, mode):
    pair = both(max_episode_steps=25, autoreset_mode=mode, **keywords)
    alike(pair, lambda env: env.reset(seed=3))
    terminated, truncated = play(pair, 80)
    assert terminated if terminates else truncated == 9


def test_an_episode_has_400_actions_unless_there_is_no_limit():
    for limit, truncated in ({}, 1), ({"max_episode_steps": -1}, 0):
        pair = both(1, reward="queue", width=12, **limit)
        alike(pair, lambda env: env.reset(seed=0))
        assert play(pair, 402)[1] == truncated


def test_seeds_options_and_partial_resets():
    pair = both(seed=4, max_episode_steps=6)
    for how in ({}, {"seed": [9, None, 2]}, {"options": {"density": 0.1}}):
        alike(pair, lambda env, how=how: env.reset(**how))
        play(pair, 4)
    alike(pair, lambda env: env.reset(options={"reset_mask": np.array([False, True, False])}))
    assert play(pair, 3)[1] == 2


def test_with_no_autoreset_an_ended_copy_must_be_reset():
    pair = both(max_episode_steps=2, autoreset_mode="Disabled")
    alike(pair, lambda env: env.reset(seed=0))
    play(pair, 2)
    with pytest.raises(InputError, match="copy 0 has ended"):
        play(pair, 1)


def test_its_copies_can_be_reached_and_changed():
    pair = both(render_mode="rgb_array", width=12)
    for env in pair:
        env.reset(seed=0)
        env.step(np.ones(env.action_space.shape))
        first, second, third = env.get_attr("simulation")
        first.update(dynamic_share=0.5, seconds_per_step=1)
        second.control(lambda sim: sim.queues[..., 1] > 0, every=2)
        env.set_attr("simulation", [first, second, third.copy()])
        env.envs[2].unwrapped.simulation.step(3)
    play(pair, 5)
    alike(pair, lambda env: env.render())
    assert alike(pair, lambda env: [sim.time for sim in env.call("simulation")]) == [30, 30, 33]
    play((twin := deepcopy(pair[0]), pair[1]), 3)
    assert pair[0].call("simulation")[0].time == 30 < twin.call("simulation")[0].time


def test_wrappers_around_its_copies_see_each_step():
    pair = both(2, width=12, render_mode="rgb_array_list")
    alike(pair, lambda env: env.reset(seed=0))
    play(pair, 1)
    assert len(pair[0].render()[0]) == 2
    pair = both(2)
    for env in pair:
        env.envs[1] = gymnasium.wrappers.TransformReward(env.envs[1], lambda reward: -1)
        env.reset(seed=0)
    assert alike(pair, lambda env: env.step(np.zeros((2, 36))))[1][1] == -1


def test_bad_actions_are_refused_before_any_copy_moves():
    env = gymnasium.make_vec(ID, 2, width=12)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros((2, 4)))
    env.reset()
    for bad in (2, -1, 0.5, np.nan):
        with pytest.raises(InputError, match=r"action\[3\] = .* must be 0 \(east-west\)"):
            env.step(np.array([[0] * 4, [0, 0, 0, bad]]))
    with pytest.raises(InputError, match="one action for each of the 2 copies"):
        env.step(np.zeros((3, 4)))
    assert env.step([[[0, 1], [1, 0]]] * 2)[-1]["time"].tolist() == [5, 5]


def test_calls_that_gymnasium_refuses_for_a_native_environment_still_work():
    flat = gymnasium.wrappers.FlattenObservation
    made = [
        gymnasium.make_vec(ID, 2, wrappers=[flat]),
        gymnasium.make_vec(flat(gymnasium.make(ID)).spec, 2),
        gymnasium.make_vec(ID, 2, vector_kwargs={"copy": False}),
    ]
    assert {type(each) for each in made} == {gymnasium.vector.SyncVectorEnv}
    assert [each.reset(seed=1)[0].shape for each in made] == [(2, 360), (2, 360), (2, 36, 10)]
    for spec in (ID, gymnasium.make_vec(ID, 2).spec, deepcopy(gymnasium.spec("SignalControl-v0"))):
        assert type(gymnasium.make_vec(spec, 2, "vector_entry_point")) is SignalControlVector
    assert "SignalControlVector" in gymnasium.spec("SignalControl-v0").to_json()
