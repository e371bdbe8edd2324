"""One search from start to end: its seeds, its stages and its verdict."""

from collections.abc import Callable
from itertools import product

import pandas as pd

from bml_od.compiled.machine import cores
from bml_od.network.graph.network import Network, topology_of
from bml_od.network.scenario.settings import Scenario
from bml_od.network.timing.gain import Gain, gain_of, on_locks, on_new_phases, on_side_effects
from bml_od.network.timing.options import MAX_REPLICATES, Options
from bml_od.network.timing.results import TimingResults, runs_of, timings_of
from bml_od.network.timing.search import Search
from bml_od.network.timing.signals import Plan, network_with, timed_signals_of, with_phases
from bml_od.network.timing.space import Space
from bml_od.network.timing.trials import Trials, objective_of
from bml_od.sweeps.model import digest_of
from bml_od.sweeps.plan import SEEDS
from bml_od.traffic.run_length import RunLength


class Optimisation:
    def __init__(self, scenario: Scenario, length: RunLength, options: Options) -> None:
        self._given, self._phased, self._length = scenario, with_phases(scenario), length
        self._workers = options.workers or cores()
        self.signals = timed_signals_of(self._phased, options.min_green)
        space = Space(self.signals, options.max_cycle, scenario.seconds_per_step)
        self._is_over_the_limit = space.excludes_the_given_plan
        first = digest_of(scenario.seed, "signal timing") % (SEEDS // 2)
        self._fresh = range(first, first + options.replicates)
        self.search = Search(space, options.budget, first + MAX_REPLICATES)
        before, after = (topology_of(each.network).phases for each in (scenario, self._phased))
        self._newly_phased = len(after) - len(before)
        self.runs = self.search.runs + (3 if self._newly_phased else 2) * len(self._fresh)

    def run(self, tell: Callable[[int], None]) -> tuple[TimingResults, list[str]]:
        """And the notes on them. `tell` gets the number of runs so far."""
        scenarios = self._given, self._phased
        trials = Trials(*scenarios, self.signals, self._length, self._workers, tell)
        self.search.run(trials)
        plan, before = self.search.best, trials.run(product([None], self._fresh))
        after = trials.run(product([plan], self._fresh)) if plan else before
        if (gain := gain_of(before, after)).low > 0:
            notes = [*on_side_effects(before, after), *on_locks(before, after)]
            if self._newly_phased:
                old_times = tuple(each.given for each in self.signals)
                alone = gain_of(before, trials.run(product([old_times], self._fresh)))
                notes += on_new_phases(self._newly_phased, alone)
        else:
            found = f"On fresh seeds, the best gained {gain}" if plan else "None did better"
            notes = [f"Your plan is kept, since no other was clearly better. {found}."]
            if self._is_over_the_limit:
                notes.append("Your plan has a cycle that is longer than max_cycle.")
            notes += on_locks(before, [])
            plan, gain, after = None, Gain(), before
        network, timings = self.applied(plan)
        return TimingResults(
            network=network,
            gain=gain.mean,
            gain_low=gain.low,
            gain_high=gain.high,
            objective=objective_of(self._given),
            timings=timings,
            runs=runs_of(self._fresh, before=before, after=after),
        ), notes

    def applied(self, plan: Plan | None) -> tuple[Network, pd.DataFrame]:
        """The network with this plan, or with None the given one, and the table of its timings."""
        before = self._phased.network
        after = network_with(plan, self.signals, self._phased) if plan else before
        return after if plan else self._given.network, timings_of(self.signals, before, after)
