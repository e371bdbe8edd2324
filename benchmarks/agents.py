"""The speed of the environments, at five steps a decision: python -m benchmarks.agents

Episodes are whole, and their resets are timed too. The actions are made beforehand.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

import gymnasium
import numpy as np

from benchmarks.cities import CITIES, FOLDER
from benchmarks.report import Report
from bml_od import load_config, network
from bml_od.rl import parallel_env

ID = "bml_od.rl:SignalControl-v0"
EVERY, ROUNDS, COPIES = 5, 3, 64
EPISODE, HOUR = 400, 720  # decisions


def rate(env: Any, actions: Any, episodes: int = 1) -> float:
    """Decisions a second, of all its copies together."""
    start = process_time()
    for seed in range(episodes):
        env.reset(seed=seed)
        for action in actions:
            env.step(action)
    return episodes * len(actions) * getattr(env, "num_envs", 1) / (process_time() - start)


def in_turns(*measures: Callable[[], float]) -> np.ndarray:
    """[measure, round]"""
    return np.array([[measure() for measure in measures] for _ in range(ROUNDS)]).T


def random_actions(space: gymnasium.Space) -> list[Any]:
    space.seed(0)
    return [space.sample() for _ in range(EPISODE)]


def planned_actions(scenario: network.Scenario) -> list[np.ndarray]:
    """Those that follow the fixed plan, so that the traffic is like SUMO's."""
    simulation, actions = network.Simulation(scenario), []
    action = np.zeros(len(simulation.choices), int)
    for _ in range(HOUR):
        actions.append(action := np.where(simulation.phases < 0, action, simulation.phases))
        simulation.step(EVERY)
    return actions


def sumo_rate(config: Path, lanes: list[tuple[str, int]]) -> float:
    """It reads two counts of each lane. It sets no signal, and only its loop is timed."""
    import libsumo

    lean = ["--route-steps", "0", "--no-step-log", "--no-warnings", "--xml-validation", "never"]
    libsumo.start(["sumo", "-c", str(config), *lean])
    for_cars: dict[str, list[str]] = {link: [] for link, _ in lanes}
    for name in libsumo.lane.getIDList():
        link = libsumo.lane.getEdgeID(name)
        if link in for_cars and "passenger" not in libsumo.lane.getDisallowed(name):
            for_cars[link].append(name)
    names = [for_cars[link][lane] for link, lane in lanes]
    halting, present = libsumo.lane.getLastStepHaltingNumber, libsumo.lane.getLastStepVehicleNumber
    start = process_time()
    for _ in range(HOUR):
        libsumo.simulationStep(libsumo.simulation.getTime() + EVERY)
        np.array([(halting(name), present(name)) for name in names], np.float32)
    seconds = process_time() - start
    libsumo.close()
    return HOUR / seconds


def beside_sumo(report: Report, config: Path, city: network.Scenario) -> None:
    terms = {"scenario": city, "max_episode_steps": HOUR}
    actions = planned_actions(city)
    one, many = gymnasium.make(ID, reward="queue", **terms), parallel_env(reward="queue", **terms)
    by_agent = [dict(zip(many.possible_agents, each.tolist(), strict=True)) for each in actions]
    lanes = [lane for signal in many.simulation.lanes for lane in signal]
    report.heading(f"Ingolstadt's hour: {len(by_agent[0])} signals, {len(lanes)} lanes")
    rate(one, actions)
    sumo, *ours = in_turns(
        lambda: sumo_rate(config, lanes),
        lambda: rate(one, actions, 10),
        lambda: rate(many, by_agent, 10),
    )
    report.figure("libsumo", median(sumo), "decisions/s")
    for name, own in zip(("Gymnasium", "PettingZoo"), ours, strict=True):
        report.figure(name, median(own), "decisions/s")
        report.figure("  ÷ libsumo", median(own / sumo), "×", at_least=30)


def beside_sync(
    report: Report, title: str, target: float | None, actions: Any = None, **keywords: Any
) -> None:
    report.heading(f"{COPIES} copies of {title}")
    native, sync = (gymnasium.make_vec(ID, COPIES, mode, **keywords) for mode in (None, "sync"))
    actions = actions or random_actions(native.action_space)
    rate(native, actions[:1])
    ours, theirs = in_turns(lambda: rate(native, actions), lambda: rate(sync, actions))
    report.figure("SyncVectorEnv", median(theirs), "decisions/s")
    report.figure("Native", median(ours), "decisions/s")
    report.figure("  ÷ SyncVectorEnv", median(ours / theirs), "×", at_least=target)


def main() -> int:
    report, env = Report(), gymnasium.make(ID)
    report.heading("The default lattice, with random actions")
    rate(env, actions := random_actions(env.action_space))
    speed = median(rate(env, actions, 25) for _ in range(ROUNDS))
    report.figure("Gymnasium", speed, "decisions/s", at_least=20_000)
    beside_sync(report, "the default lattice", 3)
    beside_sync(report, "the default network", None, scenario=network.Scenario())
    if not (config := CITIES["Ingolstadt"]).is_file():
        print(f"\nSkipped Ingolstadt, since it is not in {FOLDER}")
        return report.exit_code
    city = load_config(config).scenario
    actions = [np.tile(action, (COPIES, 1)) for action in planned_actions(city)]
    beside_sync(report, "Ingolstadt", None, actions, scenario=city, max_episode_steps=HOUR)
    beside_sumo(report, config, city)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
