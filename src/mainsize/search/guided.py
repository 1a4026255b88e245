"""The base of the searches that read flows. Each takes a few long steps, and can resume between them."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.solver import work_per_solve
from mainsize.hydraulics.sweep import Evaluator
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.linear.program import ProgramSolver
from mainsize.search.meter import Meter
from mainsize.search.moves import LocalSearch
from mainsize.search.plan import Deadline, SearchPlan, SearchReport, Stop, deadline_of
from mainsize.search.record import Arrays, Scored, SearchRecord


@dataclass(frozen=True)
class StepContext:
    """The random generator, solvers and stop signal of one step."""

    random: np.random.Generator
    highs: ProgramSolver
    meter: Meter
    moves: LocalSearch
    stop: Stop


class GuidedSearch(ABC):
    """Implements `Search`, given `_advance`. It saves its record, step, incumbent, estimate and `_memory`."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        self._plan, self._record, self._analysis = plan, SearchRecord(plan), FlowAnalysis(plan.problem)
        self._step, self._incumbent, self._estimate = 0, plan.problem.choices.widest, np.inf
        self._memory: Arrays = {}
        if checkpoint is not None:
            saved = self._record.restore(checkpoint)
            self._step, self._incumbent = int(saved["step"]), saved["lead"]
            self._estimate = float(saved["estimate"])
            self._memory = {name[1:]: array for name, array in saved.items() if name.startswith("_")}

    @property
    def finished(self) -> bool:
        """See `Search`."""
        return self._step >= self._plan.steps or self._record.remaining <= 0

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """See `Search`."""
        began, solver = time.perf_counter(), self._analysis.solver
        random = np.random.default_rng([self._plan.seed, self._step])
        meter = Meter(evaluator, solver, stop, self._record, len(solver.problem.loadings))
        effort = max(int(tuning.NEIGHBOURHOOD_WORK / work_per_solve(solver)), tuning.LEAST_NEIGHBOURS)
        now = time.monotonic()
        highs = ProgramSolver(Deadline(now + tuning.PROGRAMS_TIME_SHARE * (deadline_of(stop) - now), stop))
        self._advance(
            StepContext(random, highs, meter, LocalSearch(self._analysis, meter, random, effort), stop)
        )
        self._step += 1
        meter.charge_other_work()
        self._record.seconds += time.perf_counter() - began

    @abstractmethod
    def _advance(self, step: StepContext) -> None:
        """Take step number `_step`."""

    def _keep(self, step: StepContext, scored: Scored) -> Scored:
        step.meter.charge_other_work()
        self._record.offer(scored)
        return scored

    def _repair_and_trim(self, step: StepContext, design: Designs) -> Scored:
        """Make a design feasible if need be, and take the easy savings."""
        moves = step.moves
        return self._keep(step, moves.trim(moves.repair(moves.score(design)), with_swaps=False))

    def report(self) -> SearchReport:
        """See `Search`."""
        return replace(self._record.report(self.finished), estimate=self._estimate)

    def checkpoint(self) -> bytes:
        """See `Search`."""
        own = {"step": np.array(self._step), "lead": self._incumbent, "estimate": np.array(self._estimate)}
        return self._record.checkpoint(own | {f"_{name}": array for name, array in self._memory.items()})
