"""Differential evolution, a generation at a time."""

import time

import numpy as np

from mainsize.hydraulics.sweep import Evaluator, Scores
from mainsize.kernels import Specialised
from mainsize.problem.choices import Decisions
from mainsize.search.operators import Population, breed, empty_population, round_and_price, select, space_of
from mainsize.search.plan import SearchPlan, SearchReport, Stop
from mainsize.search.record import Scored, SearchRecord
from mainsize.search.threads import ThreadTeam

_SECONDS_PER_DECISION = 3e-9  # to breed a trial, roughly: it only decides whether spare cores are woken


class Evolution:
    """A `Search` by differential evolution, in which each step is one generation.

    It knows the decisions only by their options' costs and coordinates, and nothing of pipes.
    """

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None, team: ThreadTeam) -> None:
        self._plan = plan
        self._team = team
        self._record = SearchRecord(plan)
        self._decisions: Decisions = plan.problem.choices
        self._space = space_of(self._decisions)
        self._seconds_per_trial = self._decisions.count * _SECONDS_PER_DECISION
        self._parents = empty_population(plan.population, self._decisions.count)
        self._trials = empty_population(plan.population, self._decisions.count)
        self._parent_of = np.arange(plan.population)
        """For each row of the trials, the member that it competes with, or -1 if the row is unused."""
        self._breed = Specialised(breed)
        self._select = Specialised(select)
        self._generation = 0
        self._idle_generations = 0
        """How many generations have passed since a member was replaced."""
        if checkpoint is not None:
            saved = self._record.restore(checkpoint)
            self._parents = Population(*(saved[name] for name in Population._fields))
            self._generation, self._idle_generations = saved["generations"].tolist()

    @property
    def finished(self) -> bool:
        """Whether it has used its candidates, its patience or its steps."""
        plan = self._plan
        has_converged = 0 < plan.patience <= self._idle_generations
        has_taken_all_steps = 0 < plan.steps <= self._generation
        return has_converged or has_taken_all_steps or self._record.remaining <= 0

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """Breed a trial for each member, solve those that could win, and replace the members that lose."""
        began = time.perf_counter()
        record = self._record
        parents = self._parents
        trials = self._trials
        members = min(self._plan.population, record.remaining)
        if self._generation == 0:
            self._draw_first_generation(members)
        else:
            self._team.share(self._breed_members, members, self._seconds_per_trial)

        (rows,) = (self._parent_of[:members] >= 0).nonzero()
        scores = evaluator.score(trials.designs[rows]) if len(rows) else Scores.untried(0)
        trials.costs[rows] += scores.energy_cost
        violations = np.ascontiguousarray(scores.violation)
        untried = int(np.count_nonzero(np.isnan(violations)))
        record.candidates += members - untried
        record.evaluations += len(rows) - untried

        winners, best = self._select(parents, trials, self._parent_of, rows, violations)
        if winners:
            violation = float(parents.violations[best])
            record.offer(Scored(parents.designs[best], violation, float(parents.costs[best])))
            self._idle_generations = 0
        else:
            self._idle_generations += 1
        self._generation += 1
        record.seconds += time.perf_counter() - began

    def _breed_members(self, members: slice) -> None:
        plan = self._plan
        self._breed(
            self._space,
            self._parents,
            self._trials,
            self._parent_of,
            members.start,
            members.stop,
            plan.seed,
            self._generation,
            float(plan.mutation),
            float(plan.crossover),
        )

    def _draw_first_generation(self, members: int) -> None:
        """Fill the trials with the plan's starts, and then from its seeding table, or else at random."""
        plan = self._plan
        trials = self._trials
        random = np.random.default_rng(plan.seed)
        coordinate = self._decisions.coordinate
        decisions = np.arange(self._decisions.count)
        low = self._space.low.astype(float)
        span = self._space.high - low
        for member, vector in enumerate(trials.vectors[:members]):
            if member < len(plan.starts):
                vector[:] = coordinate[decisions, plan.starts[member]]
            elif len(plan.seeding):
                rows = random.integers(len(plan.seeding), size=len(decisions))
                vector[:] = coordinate[decisions, plan.seeding[rows, decisions]]
            else:
                vector[:] = low + span * random.random(len(decisions))
            trials.costs[member] = round_and_price(self._space, vector, trials.designs[member])

    def report(self) -> SearchReport:
        """Return the best designs and the counters so far."""
        return self._record.report(self.finished)

    def checkpoint(self) -> bytes:
        """Return the record, the population and the counts of generations, from which it can resume."""
        generations = np.array([self._generation, self._idle_generations])
        return self._record.checkpoint({**self._parents._asdict(), "generations": generations})
