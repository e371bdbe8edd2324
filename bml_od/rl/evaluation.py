"""A policy beside the built-in controllers, on equal terms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bml_od.messages.errors import require, show
from bml_od.models import model_for
from bml_od.rl.actions import Agents
from bml_od.rl.batch import Batch, Episode
from bml_od.rl.episodes import Terms
from bml_od.rl.scenarios import DEFAULT, steered
from bml_od.traffic.agents.view import AgentView
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.signals import CONTROLLERS

if TYPE_CHECKING:
    import pandas as pd

_BASELINES = ("fixed", *CONTROLLERS)


def evaluate(
    policy: Callable[[Any], Any],
    scenario: Any = DEFAULT,
    replicates: int = 10,
    *,
    steps: int | None = None,
    warmup: int | None = None,
    steps_per_action: int = 5,
    observe_beyond: bool = False,
    keep_min_green: bool = True,
    by_agent: bool = False,
    padded: bool = False,
    baselines: Iterable[str] | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Run a policy and the built-in controllers on the same seeds, and return one row per run.

    The policy's runs come first, with "manual" in the column `signals`.

    Args:
        policy: A function from an observation to an action, as in `SignalControl`.
        scenario: The streets and the traffic, of the lattice or of a network.
        replicates: Runs for each controller.
        steps: Measured steps per run. If None, 2,000. On a network whose trips or demand have
            an end, the run then lasts until 2,000 steps after that end.
        warmup: Warm-up steps per run. If None, 500, or 0 with demand or trips.
        steps_per_action: Steps between decisions, for the policy and all the controllers.
        observe_beyond: Also observe the links that leave each signal.
        keep_min_green: Enforce `min_green` on the policy, as on the built-in controllers. Set it in
            the environment too, to train under the same rule.
        by_agent: The observation and the action are dicts by agent, as in `parallel_env`.
        padded: With `by_agent`, all agents have the same spaces, as in `parallel_env`.
        baselines: The values of `signals` to compare with. If None, "fixed", every built-in
            controller, and the scenario's `signal_rule` if it has one.
        **settings: Any settings of the scenario. They override its own.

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
    terms = Terms(
        steps_per_action=steps_per_action,
        observe_beyond=observe_beyond,
        keep_min_green=keep_min_green,
        padded=padded,
    )
    every = terms.steps_per_action
    require("decision_interval" not in settings, "give the decision_interval as steps_per_action")
    require(by_agent or not padded, "padded needs by_agent=True")
    require("reward" not in settings, "an evaluation has no reward; it gives every measure")
    if getattr(scenario, "signals", None) in _BASELINES:  # it is run too, so it needs no note
        scenario = replace(scenario, signals="manual")
    scenario = steered(scenario, settings)
    model = model_for(scenario)
    view = model.agent_view()(scenario, terms.observe_beyond)
    if warmup is None:  # or a controller would gain by putting trips off until the warm-up is over
        warmup = 0 if any(getattr(scenario, name) for name in model.SCHEDULES) else RunLength.warmup
    if steps is None:
        steps = RunLength.steps + max(
            view.last_departure(scenario) - Terms(warmup=warmup).warmup, 0
        )
    if baselines is None:
        baselines = [name for name in _BASELINES if name != "custom" or scenario.signal_rule]
    names = [baselines] if isinstance(baselines, str) else list(baselines)
    scenario = replace(
        scenario,
        decision_interval=every if set(names) & {*CONTROLLERS} else 1,
        **view.fixed_timing(scenario, every) if "fixed" in names else {},
    )
    return sweep(
        scenario,
        {"signals": ["manual", *names]},
        replicates,
        steps=steps,
        warmup=warmup,
        paired=True,
        workers=1,  # a policy may keep state that no copy reaches
        controller=_Policy(policy, view, terms, Agents(view, terms.padded) if by_agent else None),
        every=every,
    )


@dataclass
class _Policy:
    """As a controller. Each run has its own copy."""

    policy: Callable[[Any], Any]
    view: AgentView
    terms: Terms
    agents: Agents | None
    batch: Batch | None = None

    def __call__(self, simulation: Any) -> ArrayLike:
        batch = self.batch = self.batch or Batch([self._episode_of(simulation)])
        batch.observe(0)
        seen = batch.observations[0].copy()
        if self.agents:
            batch.actions[0] = self.agents.joined(self.policy(self.agents.split(seen)))
        else:
            batch.take_one(self.policy(seen))
        batch.step()
        return batch.actions.ravel()

    def _episode_of(self, simulation: Any) -> Episode:
        """Its actions only set the signals, since the run takes the steps."""
        return Episode(
            self.view,
            simulation,
            steps=0,
            reward="trips",
            keep_min_green=self.terms.keep_min_green,
            observe_beyond=self.terms.observe_beyond,
        )
