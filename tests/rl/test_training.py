"""Stable-Baselines3 and SuperSuit, if they are installed, train on the environments."""

import gymnasium
import pytest

from bml_od.rl import evaluate, parallel_env
from tests.rl.test_lattice import ID
from tests.rl.test_networks import UNEVEN

baselines = pytest.importorskip("stable_baselines3")
TERMS = {"reward": "waiting", "keep_min_green": True, "max_episode_steps": 20}
BRIEFLY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "device": "cpu"}


def evaluated(policy, **terms):
    return evaluate(policy, UNEVEN, 1, steps=50, warmup=0, baselines=[], **terms)["flow"][0]


def test_ppo_trains_on_all_signals_at_once():
    env = gymnasium.make(ID, scenario=UNEVEN, **TERMS)
    model = baselines.PPO("MlpPolicy", env, seed=0, **BRIEFLY).learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [20] * 3
    assert evaluated(lambda seen: model.predict(seen, deterministic=True)[0]) > 0


@pytest.mark.filterwarnings("ignore:The `render_mode` attribute")  # SuperSuit hides it
def test_ppo_trains_one_policy_for_all_agents():
    supersuit = pytest.importorskip("supersuit")
    env = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(UNEVEN, padded=True, **TERMS))
    env = supersuit.concat_vec_envs_v1(env, 2, base_class="stable_baselines3")
    env.venv.reset(seed=0)
    baselines.common.utils.set_random_seed(0)
    model = baselines.PPO("MlpPolicy", baselines.common.vec_env.VecMonitor(env), **BRIEFLY).learn(
        128
    )
    assert [episode["l"] for episode in model.ep_info_buffer] == [20] * 4

    def policy(seen):
        return {name: model.predict(own, deterministic=True)[0] for name, own in seen.items()}

    assert evaluated(policy, by_agent=True, padded=True) > 0
