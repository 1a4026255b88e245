"""The frame of the searches that are guided by flows: a few long steps, each from the saved state alone."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.solver import work_per_solve
from mainsize.search.linear.program import Optimiser
from mainsize.search.moves import LocalSearch
from mainsize.search.plan import Deadline, Evaluate, SearchPlan, SearchReport, Stop, deadline_of
from mainsize.search.tally import Scored, Tally
from mainsize.search.terrain import Terrain

_NEIGHBOURHOOD_WORK = 2e7  # about a tenth of a second
_LEAST_NEIGHBOURS = 32
_PROGRAMS_SHARE = 0.75  # of the time left: the rest is for repairing what they leave


@dataclass(frozen=True)
class Tools:
    """What one step works with."""

    random: np.random.Generator
    optimiser: Optimiser
    moves: LocalSearch
    stop: Stop


class GuidedSearch(ABC):
    """Implements `Search`, given `_advance`. Its state is the tally, the step, `_lead` and `_estimate`."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        self._plan, self._tally, self._terrain = plan, Tally(plan), Terrain(plan.problem)
        self._step, self._lead, self._estimate = 0, plan.problem.choices.largest, np.inf
        self._clock = 0.0
        if checkpoint is not None:
            saved = self._tally.restore(checkpoint)
            self._step, self._lead = int(saved["step"]), saved["lead"]
            self._estimate = float(saved["estimate"])

    @property
    def finished(self) -> bool:
        """See `Search`."""
        return self._step >= self._plan.steps or self._tally.remaining <= 0

    def step(self, evaluate: Evaluate, stop: Stop) -> None:
        """See `Search`."""
        began, self._clock = time.perf_counter(), time.thread_time()
        random = np.random.default_rng([self._plan.seed, self._step])
        effort = max(int(_NEIGHBOURHOOD_WORK / work_per_solve(self._terrain.solver)), _LEAST_NEIGHBOURS)
        moves = LocalSearch(self._terrain, lambda batch: self._judge(evaluate, stop, batch), random, effort)
        now = time.monotonic()
        optimiser = Optimiser(Deadline(now + _PROGRAMS_SHARE * (deadline_of(stop) - now), stop))
        self._advance(Tools(random, optimiser, moves, stop))
        self._step += 1
        self._charge_other_work()
        self._tally.seconds += time.perf_counter() - began

    @abstractmethod
    def _advance(self, tools: Tools) -> None:
        """Take step number `_step`."""

    def _keep(self, scored: Scored) -> Scored:
        self._charge_other_work()
        self._tally.offer(scored)
        return scored

    def _settle(self, tools: Tools, design: Designs) -> Scored:
        """Make a design feasible if need be, and take the easy savings."""
        moves = tools.moves
        return self._keep(moves.trim(moves.repair(moves.score(design)), with_swaps=False))

    def _judge(self, evaluate: Evaluate, stop: Stop, designs: Designs) -> Floats:
        tally, solver = self._tally, self._terrain.solver
        violations, affordable = np.full(len(designs), np.nan), designs[: tally.remaining]
        if stop():
            # A program that was cut short may have left a good design, which is worth the one solve.
            evaluate, affordable = solver.violations, affordable[: int(len(designs) == 1)]
        if len(affordable):
            self._charge_other_work()
            violations[: len(affordable)] = evaluate(affordable)
            self._clock = time.thread_time()
        tried = int(np.count_nonzero(~np.isnan(violations)))
        tally.candidates, tally.evaluations = tally.candidates + tried, tally.evaluations + tried
        return np.where(np.isnan(violations), np.inf, violations)

    def _charge_other_work(self) -> None:
        now = time.thread_time()
        self._tally.other_seconds += now - self._clock
        self._clock = now

    def report(self) -> SearchReport:
        """See `Search`."""
        return replace(self._tally.report(self.finished), estimate=self._estimate)

    def checkpoint(self) -> bytes:
        """See `Search`."""
        return self._tally.checkpoint(
            {"step": np.array(self._step), "lead": self._lead, "estimate": np.array(self._estimate)}
        )
