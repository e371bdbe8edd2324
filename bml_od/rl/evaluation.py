"""A policy beside the built-in controllers, on equal terms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bml_od.lattice.agents import agents_of, axes_of, keeping_min_green, readings_of
from bml_od.lattice.scenario.derived import east_west_steps
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation
from bml_od.messages.errors import require, show
from bml_od.messages.notes import note
from bml_od.rl.episodes import DEFAULT, Pace, action_from, steered
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.signals import CONTROLLERS

if TYPE_CHECKING:
    import pandas as pd

_BASELINES = ("fixed", *CONTROLLERS)


def evaluate(
    policy: Callable[[Any], Any],
    scenario: Scenario = DEFAULT,
    replicates: int = 10,
    *,
    steps: int = RunLength.steps,
    warmup: int | None = None,
    steps_per_action: int = 5,
    observe_beyond: bool = False,
    keep_min_green: bool = True,
    by_agent: bool = False,
    baselines: Iterable[str] | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Run a policy and the built-in controllers on the same seeds, and return one row per run.

    The policy's runs come first, with "manual" in the column `signals`.

    Args:
        policy: A function from an observation to an action, as in `SignalControl`.
        scenario: The streets and the traffic.
        replicates: Runs for each controller.
        steps: Measured steps per run.
        warmup: Warm-up steps per run. If None, 500, or 0 with demand.
        steps_per_action: Steps between decisions, for the policy and all the controllers.
        observe_beyond: Also observe the links that leave each crossing.
        keep_min_green: Enforce `min_green` on the policy, as on the built-in controllers. Set it in
            the environment too, to train under the same rule.
        by_agent: The observation and the action are dicts by agent, as in `parallel_env`.
        baselines: The values of `signals` to compare with. If None, "fixed", every built-in
            controller, and the scenario's `signal_rule` if it has one.
        **settings: Any settings of a Scenario. They override `scenario`.

    >>> from bml_od import compare
    >>> from bml_od.rl import evaluate
    >>> def longer_queue(seen):
    ...     return seen[:, [1, 3]].sum(1) > seen[:, [0, 2]].sum(1)
    >>> runs = evaluate(longer_queue, replicates=3, steps=200)
    >>> compare(runs, "signals", "throughput")["signals"].tolist()
    ['fixed', 'actuated', 'max-pressure', 'self-organising']
    """
    from bml_od.studies.api import sweep

    require(callable(policy), f"policy = {show(policy)} must be a function of an observation")
    pace = Pace(
        steps_per_action=steps_per_action,
        observe_beyond=observe_beyond,
        keep_min_green=keep_min_green,
    )
    every = pace.steps_per_action
    require("decision_interval" not in settings, "give the decision_interval as steps_per_action")
    require("reward" not in settings, "an evaluation has no reward; it gives every measure")
    if getattr(scenario, "signals", None) in _BASELINES:  # it is run too, so it needs no note
        scenario = replace(scenario, signals="manual")
    scenario = steered(scenario, settings)
    if warmup is None:  # or a controller would gain by putting trips off until the warm-up is over
        warmup = 0 if scenario.demand else RunLength.warmup
    if baselines is None:
        baselines = [name for name in _BASELINES if name != "custom" or scenario.signal_rule]
    names = [baselines] if isinstance(baselines, str) else list(baselines)
    scenario = replace(
        scenario,
        decision_interval=every if set(names) & {*CONTROLLERS} else 1,
        **_fixed_timing(scenario, every) if "fixed" in names else {},
    )
    return sweep(
        scenario,
        {"signals": ["manual", *names]},
        replicates,
        steps=steps,
        warmup=warmup,
        paired=True,
        workers=1,  # a policy may keep state that no copy reaches
        controller=_Policy(policy, pace.observe_beyond, by_agent, pace.keep_min_green),
        every=every,
    )


def _fixed_timing(scenario: Scenario, every: int) -> dict[str, Any]:
    """Each axis's turn is rounded up to a whole number of decisions, and to the shortest green."""
    first = east_west_steps(scenario)
    least = scenario.min_green + scenario.all_red
    turns = [-(-max(turn, least, 2) // every) * every for turn in (first, scenario.cycle - first)]
    if turns != [first, scenario.cycle - first]:
        note(
            f"The fixed baseline has phases of {turns[0]:,} and {turns[1]:,} steps, not {first:,} "
            f"and {scenario.cycle - first:,}, to fit steps_per_action = {every} and min_green. "
            "It may do better with its own timing."
        )
    return {"cycle": sum(turns), "split": turns[0] / sum(turns)}


@dataclass
class _Policy:
    """As a controller."""

    policy: Callable[[Any], Any]
    observe_beyond: bool
    by_agent: bool
    keep_min_green: bool

    def __call__(self, simulation: Simulation) -> ArrayLike:
        seen = readings_of(simulation, self.observe_beyond)
        action: ArrayLike
        if self.by_agent:
            crossings = agents_of(simulation)
            actions = self.policy({agent: seen[at] for agent, at in crossings.items()})
            action = action_from(actions, crossings, axes_of(simulation))
        else:
            action = self.policy(seen)
        return keeping_min_green(simulation, action) if self.keep_min_green else action
