"""Teach the signals by tabular Q-learning, and set the result beside the built-in controllers.

python examples/q_learning.py [EPISODES]   # needs the extra `rl`, and writes q-learning.png

Every crossing is an agent, and all share one table. So one step teaches 16 lessons.
"""

import sys
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from bml_od import load_config, sweep
from bml_od.rl import evaluate, parallel_env

CITY = replace(load_config("shifting-peaks").scenario, signals="manual")
RATE, DISCOUNT, EXPLORING = 0.01, 0.8, 0.1
AXIS = 8  # the column of an observation that has the axis with green
MOST = 5  # any larger count is taken as this one
MEASURE, REPLICATES = "vehicle_hours", 20


def states_of(rows):
    """The vehicles that queue and all that come, on green and on red."""
    counts = np.c_[rows[:, 0:2] + rows[:, 2:4], rows[:, 4:6] + rows[:, 6:8]].clip(0, MOST)
    return tuple(np.where(rows[:, [AXIS]], counts[:, [1, 0, 3, 2]], counts).astype(int).T)


def train(episodes):
    """Returns the value of keeping the green, and of changing it, in each state."""
    env = parallel_env(CITY, reward="waiting", keep_min_green=True)
    table, rng = np.zeros([MOST + 1] * 4 + [2]), np.random.default_rng(0)
    for episode in range(episodes):
        env.reset(seed=episode)
        rows = env.state()
        while env.agents:
            state, tries = states_of(rows), rng.random(len(rows)) < EXPLORING
            change = table[state].argmax(1) ^ tries
            actions = (rows[:, AXIS] != change).tolist()
            rewards = env.step(dict(zip(env.agents, actions, strict=True)))[1]
            rows = env.state()
            worth = np.array([*rewards.values()]) + DISCOUNT * table[states_of(rows)].max(1)
            np.add.at(table, (*state, change), RATE * (worth - table[*state, change]))
    return table


def best_fixed_plan():
    """Chosen on other seeds than those of the comparison. Its signals can change at any step."""
    plans = {"cycle": range(6, 61, 2), "offsets": ["none", "green-wave"]}
    with warnings.catch_warnings(action="ignore"):  # of the long queues under the worst plans
        runs = sweep(replace(CITY, signals="fixed", seed=1), plans, 5, warmup=0, paired=True)
    cycle, offsets = runs.groupby([*plans], observed=True)[MEASURE].mean().idxmin()
    print(f"The best fixed plan has cycle = {cycle} and offsets = {offsets}.")
    return replace(CITY, signals="fixed", cycle=int(cycle), offsets=offsets)


table = train(int(sys.argv[1]) if sys.argv[1:] else 100)
# `evaluate` and `sweep` derive the same seeds from CITY's, and training used none of them.
runs = evaluate(lambda rows: rows[:, AXIS] != table[states_of(rows)].argmax(1), CITY, REPLICATES)
hours = runs.pivot(index="seed", columns="signals", values=MEASURE)
hours = hours.rename(columns={"manual": "learned", "fixed": "toggling"})
# The learner may hold a green for as long as it likes, so give one controller that freedom too.
unlimited = replace(CITY, signals="actuated", decision_interval=5, max_green=10**6)
for name, city in {"best fixed": best_fixed_plan(), "actuated, no max_green": unlimited}.items():
    hours[name] = sweep(city, {}, REPLICATES, warmup=0, paired=True).set_index("seed")[MEASURE]

means = hours.mean().sort_values()
print("Vehicle-hours, and the 95 % interval of the difference from the learned policy:")
for name, mean in means.items():
    extra = hours[name] - hours["learned"]
    margin = stats.t.ppf(0.975, REPLICATES - 1) * extra.sem()
    print(f"{name:22} {mean:6.2f}   {extra.mean():+6.2f} ± {margin:.2f}")
figure, ax = plt.subplots(figsize=(6.4, 2.8), layout="constrained")
ax.bar_label(ax.barh(means.index, means), fmt="%.2f", padding=3)
ax.set(xlabel=f"Vehicle-hours, mean of {REPLICATES} runs (lower is better)", xmargin=0.15)
ax.invert_yaxis()
figure.savefig("q-learning.png", dpi=150)
