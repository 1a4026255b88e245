"""Differential evolution, a generation at a time."""

import time

import numpy as np

from mainsize.hydraulics.sweep import Evaluator, Scores
from mainsize.kernels import Specialised
from mainsize.search.operators import Population, breed, empty_population, round_and_price, select, space_of
from mainsize.search.plan import SearchPlan, SearchReport, Stop
from mainsize.search.record import Scored, SearchRecord
from mainsize.search.threads import ThreadTeam

_SECONDS_PER_DECISION = 3e-9  # to breed a trial, roughly: it only decides whether spare cores are woken


class Evolution:
    """Implements `Search`. It has converged when no member is replaced for `plan.patience` generations."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None, team: ThreadTeam) -> None:
        self._plan, self._record, self._team = plan, SearchRecord(plan), team
        choices = plan.problem.choices
        self._space = space_of(choices)
        self._parents = empty_population(plan.population, choices.count)
        self._trials = empty_population(plan.population, choices.count)
        self._owners = np.arange(plan.population)
        self._breed, self._select = Specialised(breed), Specialised(select)
        self._generation = self._idle = 0
        if checkpoint is not None:
            saved = self._record.restore(checkpoint)
            self._parents = Population(*(saved[name] for name in Population._fields))
            self._generation, self._idle = saved["generations"].tolist()

    @property
    def finished(self) -> bool:
        """See `Search`."""
        plan = self._plan
        return (
            self._record.remaining <= 0
            or 0 < plan.patience <= self._idle
            or 0 < plan.steps <= self._generation
        )

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """See `Search`."""
        began, plan, record, parents = time.perf_counter(), self._plan, self._record, self._parents
        members = min(plan.population, record.remaining)
        if self._generation == 0:
            self._draw_first_generation(members)
        else:
            self._team.share(self._breed_rows, members, plan.problem.choices.count * _SECONDS_PER_DECISION)
        (rows,) = (self._owners[:members] >= 0).nonzero()
        violations, energy_costs, _ = (
            evaluator.score(self._trials.designs[rows]) if len(rows) else Scores.untried(0)
        )
        self._trials.costs[rows] += energy_costs
        untried = int(np.count_nonzero(np.isnan(violations)))
        record.candidates += members - untried
        record.evaluations += len(rows) - untried
        winners, best = self._select(
            parents, self._trials, self._owners, rows, np.ascontiguousarray(violations)
        )
        if winners:
            record.offer(
                Scored(parents.designs[best], float(parents.violations[best]), float(parents.costs[best]))
            )
        self._generation, self._idle = self._generation + 1, 0 if winners else self._idle + 1
        record.seconds += time.perf_counter() - began

    def _breed_rows(self, rows: slice) -> None:
        plan = self._plan
        self._breed(
            self._space, self._parents, self._trials, self._owners, rows.start, rows.stop,
            plan.seed, self._generation, float(plan.mutation), float(plan.crossover),
        )  # fmt: skip

    def _draw_first_generation(self, members: int) -> None:
        plan, trials, capacity = self._plan, self._trials, self._plan.problem.choices.coordinate
        random, decisions = np.random.default_rng(plan.seed), np.arange(len(capacity))
        low = self._space.low.astype(float)
        span = self._space.high - low
        for member, vector in enumerate(trials.vectors[:members]):
            if member < len(plan.starts):
                vector[:] = capacity[decisions, plan.starts[member]]
            elif len(plan.seeding):
                rows = random.integers(len(plan.seeding), size=len(decisions))
                vector[:] = capacity[decisions, plan.seeding[rows, decisions]]
            else:
                vector[:] = low + span * random.random(len(decisions))
            trials.costs[member] = round_and_price(self._space, vector, trials.designs[member])

    def report(self) -> SearchReport:
        """See `Search`."""
        return self._record.report(self.finished)

    def checkpoint(self) -> bytes:
        """See `Search`."""
        generations = np.array([self._generation, self._idle])
        return self._record.checkpoint({**self._parents._asdict(), "generations": generations})
