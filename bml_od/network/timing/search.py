"""An evolution strategy in which each signal learns from the streets around it.

One total for a whole city says little about any one signal. So all signals change in every plan,
and each then moves toward the plans that were best near it.
"""

import math
from collections.abc import Iterator
from itertools import count, product

import numpy as np

from bml_od.messages.errors import require
from bml_od.network.timing.signals import Plan
from bml_od.network.timing.space import Point, Space
from bml_od.network.timing.trials import Outcome, Trials, cost_of

_SEEDS_TO_SCAN, _SEEDS_TO_CHOOSE = 2, 8
_MIN_POPULATION, _MAX_GENERATIONS, _GENERATIONS_PER_CHOICE = 16, 320, 20
_LAST_SPREAD = 0.35
_PULL_BACK = 0.03
"""Toward the given splits, in each generation. Or else those that hardly matter would drift."""


class Search:
    """It uses only the seeds from `first_seed` on."""

    def __init__(self, space: Space, budget: int, first_seed: int) -> None:
        self._space, self._first_seed = space, first_seed
        scan = _SEEDS_TO_SCAN * len(space.first_cycles())
        self._population = max(_MIN_POPULATION, 2 * (budget // (2 * _MAX_GENERATIONS)))
        self._generations = (budget - scan) // self._population
        choices = 2 + math.ceil(self._generations / _GENERATIONS_PER_CHOICE)
        self.runs = scan + self._population * self._generations + _SEEDS_TO_CHOOSE * choices
        self.best: Plan | None = None
        """So far. None while that is the user's own network."""

    def run(self, trials: Trials) -> None:
        """The best plan is chosen on seeds that do not steer the search."""

        def judged(plan: Plan | None) -> float:
            return cost_of(*trials.run(product([plan], to_choose)))

        seeds = count(self._first_seed)
        to_choose = [next(seeds) for _ in range(_SEEDS_TO_CHOOSE)]
        least = judged(None)
        require(least, "no vehicle drives in the measured steps; check the trips, steps and warmup")
        for plan in self._candidates(trials, seeds):
            if (cost := judged(plan)) < least:
                self.best, least = plan, cost

    def _candidates(self, trials: Trials, seeds: Iterator[int]) -> Iterator[Plan]:
        space, random = self._space, np.random.default_rng(self._first_seed)
        centre, cycles = np.zeros(space.size), self._best_cycles(trials, seeds)
        yield space.plan_at(centre, cycles)
        for generation in range(1, self._generations + 1):
            spread = _LAST_SPREAD ** (generation / self._generations)
            moves = random.normal(0, spread, (self._population // 2, space.size))
            # A signal can only tell what it gains by keeping in step once the offsets are good.
            moves[:, space.own_cycles] *= 2 * generation > self._generations
            moves, seed = (
                np.vstack([moves, -moves]),
                next(seeds),
            )  # one seed alone would be overfitted
            outcomes = trials.run((space.plan_at(centre + move, cycles), seed) for move in moves)
            centre += self._step(moves, outcomes)
            centre[0] = np.clip(centre[0], *space.scales(cycles))
            centre[space.splits] *= 1 - _PULL_BACK
            if not generation % _GENERATIONS_PER_CHOICE or generation == self._generations:
                yield space.plan_at(centre, cycles)

    def _best_cycles(self, trials: Trials, seeds: Iterator[int]) -> list[int]:
        cycles, own = self._space.first_cycles(), [next(seeds) for _ in range(_SEEDS_TO_SCAN)]
        plans = [self._space.plan_at(np.zeros(self._space.size), each) for each in cycles]
        runs = trials.run(product(plans, own))
        costs = [cost_of(*runs[at : at + len(own)]) for at in range(0, len(runs), len(own))]
        return cycles[np.argmin(costs)]

    def _step(self, moves: Point, outcomes: list[Outcome]) -> Point:
        """A weighted mean of the better half of the moves, as in CMA-ES."""
        nearby = np.transpose([each.nearby for each in outcomes])
        costs = np.empty(moves.shape[::-1])
        costs[0] = list(map(cost_of, outcomes))
        for part, own in zip(self._space.parts, nearby, strict=True):
            costs[part] = own
        ranked = np.take_along_axis(moves.T, costs.argsort(kind="stable"), axis=1)
        weights = np.log((len(moves) + 1) / 2 / np.arange(1, len(moves) + 1)).clip(0)
        return np.asarray((ranked * weights).sum(axis=1) / weights.sum())
