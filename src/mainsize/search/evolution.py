"""Differential evolution, a generation at a time."""

import time

import numpy as np

from mainsize.search.operators import Population, breed, empty_population, round_and_price, select, space_of
from mainsize.search.plan import Evaluate, SearchPlan, SearchReport, Stop
from mainsize.search.tally import Scored, Tally


class Evolution:
    """Implements `Search`. It has converged when no member is replaced for `plan.patience` generations."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        self._plan, self._tally = plan, Tally(plan)
        choices = plan.problem.choices
        self._space = space_of(choices)
        self._parents = empty_population(plan.population, choices.count)
        self._trials = empty_population(plan.population, choices.count)
        self._owners, self._counts = np.arange(plan.population), np.zeros(choices.count, np.int32)
        self._generation = self._idle = 0
        if checkpoint is not None:
            saved = self._tally.restore(checkpoint)
            self._parents = Population(*(saved[name] for name in Population._fields))
            self._generation, self._idle = saved["generations"].tolist()

    @property
    def finished(self) -> bool:
        """See `Search`."""
        plan = self._plan
        return (
            self._tally.remaining <= 0
            or 0 < plan.patience <= self._idle
            or 0 < plan.steps <= self._generation
        )

    def step(self, evaluate: Evaluate, stop: Stop) -> None:
        """See `Search`."""
        began, plan, tally, parents = time.perf_counter(), self._plan, self._tally, self._parents
        owners = self._owners[: tally.remaining]
        if self._generation == 0:
            kept = self._draw_first_generation(len(owners))
        else:
            rates = float(plan.mutation), float(plan.crossover)
            kept = breed(
                self._space, parents, self._trials, owners, self._counts, plan.seed, self._generation, *rates
            )
        violations = np.array(evaluate(self._trials.designs[:kept]) if kept else (), float)
        untried = int(np.count_nonzero(np.isnan(violations)))
        tally.candidates += len(owners) - untried
        tally.evaluations += kept - untried
        winners, best = select(parents, self._trials, owners, violations)
        if winners:
            tally.offer(
                Scored(parents.designs[best], float(parents.violations[best]), float(parents.costs[best]))
            )
        self._generation, self._idle = self._generation + 1, 0 if winners else self._idle + 1
        tally.seconds += time.perf_counter() - began

    def _draw_first_generation(self, members: int) -> int:
        plan, trials, capacity = self._plan, self._trials, self._plan.problem.choices.capacity
        random, decisions = np.random.default_rng(plan.seed), np.arange(len(capacity))
        for member, vector in enumerate(trials.vectors[:members]):
            if member < len(plan.starts):
                vector[:] = capacity[decisions, plan.starts[member]]
            elif len(plan.seeding):
                rows = random.integers(len(plan.seeding), size=len(decisions))
                vector[:] = capacity[decisions, plan.seeding[rows, decisions]]
            else:
                vector[:] = random.uniform(self._space.low, self._space.high)
            trials.costs[member] = round_and_price(self._space, vector, trials.designs[member], self._counts)
        return members

    def report(self) -> SearchReport:
        """See `Search`."""
        return self._tally.report(self.finished)

    def checkpoint(self) -> bytes:
        """See `Search`."""
        generations = np.array([self._generation, self._idle])
        return self._tally.checkpoint({**self._parents._asdict(), "generations": generations})
