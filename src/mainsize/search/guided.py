"""The base of the searches that read flows. Each takes a few long steps, and can resume between them."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.solver import work_per_solve
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.linear.program import ProgramSolver
from mainsize.search.moves import LocalSearch
from mainsize.search.plan import Deadline, Evaluate, SearchPlan, SearchReport, Stop, deadline_of
from mainsize.search.record import Scored, SearchRecord


@dataclass(frozen=True)
class StepContext:
    """The random generator, solvers and stop signal of one step."""

    random: np.random.Generator
    highs: ProgramSolver
    moves: LocalSearch
    stop: Stop


class GuidedSearch(ABC):
    """Implements `Search`, given `_advance`. It saves its record, step, incumbent and estimate."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        self._plan, self._record, self._analysis = plan, SearchRecord(plan), FlowAnalysis(plan.problem)
        self._step, self._incumbent, self._estimate = 0, plan.problem.choices.largest, np.inf
        self._clock = 0.0
        if checkpoint is not None:
            saved = self._record.restore(checkpoint)
            self._step, self._incumbent = int(saved["step"]), saved["lead"]
            self._estimate = float(saved["estimate"])

    @property
    def finished(self) -> bool:
        """See `Search`."""
        return self._step >= self._plan.steps or self._record.remaining <= 0

    def step(self, evaluate: Evaluate, stop: Stop) -> None:
        """See `Search`."""
        began, self._clock = time.perf_counter(), time.thread_time()
        random = np.random.default_rng([self._plan.seed, self._step])
        effort = max(
            int(tuning.NEIGHBOURHOOD_WORK / work_per_solve(self._analysis.solver)), tuning.LEAST_NEIGHBOURS
        )
        moves = LocalSearch(
            self._analysis, lambda batch: self._evaluate(evaluate, stop, batch), random, effort
        )
        now = time.monotonic()
        highs = ProgramSolver(Deadline(now + tuning.PROGRAMS_TIME_SHARE * (deadline_of(stop) - now), stop))
        self._advance(StepContext(random, highs, moves, stop))
        self._step += 1
        self._charge_other_work()
        self._record.seconds += time.perf_counter() - began

    @abstractmethod
    def _advance(self, step: StepContext) -> None:
        """Take step number `_step`."""

    def _keep(self, scored: Scored) -> Scored:
        self._charge_other_work()
        self._record.offer(scored)
        return scored

    def _repair_and_trim(self, step: StepContext, design: Designs) -> Scored:
        """Make a design feasible if need be, and take the easy savings."""
        moves = step.moves
        return self._keep(moves.trim(moves.repair(moves.score(design)), with_swaps=False))

    def _evaluate(self, evaluate: Evaluate, stop: Stop, designs: Designs) -> Floats:
        record, solver = self._record, self._analysis.solver
        violations, affordable = np.full(len(designs), np.nan), designs[: record.remaining]
        if stop():
            # A program that was cut short may have left a good design, which is worth the one solve.
            evaluate, affordable = solver.violations, affordable[: int(len(designs) == 1)]
        if len(affordable):
            self._charge_other_work()
            violations[: len(affordable)] = evaluate(affordable)
            self._clock = time.thread_time()
        tried = int(np.count_nonzero(~np.isnan(violations)))
        record.candidates, record.evaluations = record.candidates + tried, record.evaluations + tried
        return np.where(np.isnan(violations), np.inf, violations)

    def _charge_other_work(self) -> None:
        now = time.thread_time()
        self._record.other_seconds += now - self._clock
        self._clock = now

    def report(self) -> SearchReport:
        """See `Search`."""
        return replace(self._record.report(self.finished), estimate=self._estimate)

    def checkpoint(self) -> bytes:
        """See `Search`."""
        return self._record.checkpoint(
            {"step": np.array(self._step), "lead": self._incumbent, "estimate": np.array(self._estimate)}
        )
