"""The base of every search but evolution. A guided search reads the hydraulics to choose its candidates."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.solver import work_per_solve
from mainsize.hydraulics.sweep import Evaluator
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.linear.program_solver import ProgramSolver
from mainsize.search.local_search import LocalSearch
from mainsize.search.meter import Meter
from mainsize.search.plan import Deadline, SearchPlan, SearchReport, Stop, deadline_of
from mainsize.search.record import Arrays, Scored, SearchRecord

_MEMORY_PREFIX = "_"  # marks the arrays of a checkpoint that belong to a subclass


@dataclass(frozen=True)
class StepContext:
    """The tools of one step. Each step gets new ones, so that a resumed search does as an unbroken one."""

    random: np.random.Generator
    highs: ProgramSolver
    meter: Meter
    local_search: LocalSearch
    stop: Stop


class GuidedSearch(ABC):
    """A `Search` that takes a few long steps. A subclass says in `_advance` what a step does.

    Only the record, `_step_number`, `_incumbent`, `_estimate` and `_memory` survive a checkpoint.
    """

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        self._plan = plan
        self._record = SearchRecord(plan)
        self._analysis = FlowAnalysis(plan.problem)
        self._step_number = 0
        """The number of the step that is being taken, or comes next. The first is 0."""
        self._incumbent = plan.problem.choices.widest
        """The design from which the next step goes on. It need not be the best in the record."""
        self._estimate = np.inf
        """The cost that a descent has reached with pipes split between sizes."""
        self._memory: Arrays = {}
        """Whatever else a subclass carries from one step to the next."""
        if checkpoint is not None:
            self._restore(checkpoint)

    @property
    def finished(self) -> bool:
        """Whether it has taken all its steps, or has no candidates left."""
        return self._step_number >= self._plan.steps or self._record.remaining <= 0

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """Take the next step, and count its candidates and its time."""
        began = time.perf_counter()
        step = self._context_of_step(evaluator, stop)
        self._advance(step)
        self._step_number += 1
        step.meter.charge_other_work()
        self._record.seconds += time.perf_counter() - began

    def report(self) -> SearchReport:
        """Return the best designs, the counters and the estimate so far."""
        return replace(self._record.report(self.finished), estimate=self._estimate)

    def checkpoint(self) -> bytes:
        """Return the search's whole state, from which it can resume."""
        state: Arrays = {
            "step": np.array(self._step_number),
            "lead": self._incumbent,
            "estimate": np.array(self._estimate),
        }
        for name, array in self._memory.items():
            state[_MEMORY_PREFIX + name] = array
        return self._record.checkpoint(state)

    def _restore(self, checkpoint: bytes) -> None:
        saved = self._record.restore(checkpoint)
        self._step_number = int(saved["step"])
        self._incumbent = saved["lead"]
        self._estimate = float(saved["estimate"])
        for name, array in saved.items():
            if name.startswith(_MEMORY_PREFIX):
                self._memory[name.removeprefix(_MEMORY_PREFIX)] = array

    def _context_of_step(self, evaluator: Evaluator, stop: Stop) -> StepContext:
        solver = self._analysis.solver
        random = np.random.default_rng([self._plan.seed, self._step_number])
        meter = Meter(evaluator, solver, stop, self._record, len(solver.problem.loadings))
        neighbours = max(int(tuning.NEIGHBOURHOOD_WORK / work_per_solve(solver)), tuning.FEWEST_NEIGHBOURS)
        local_search = LocalSearch(self._analysis, meter, random, neighbours)
        now = time.monotonic()
        seconds_for_programs = tuning.PROGRAMS_TIME_SHARE * (deadline_of(stop) - now)
        highs = ProgramSolver(Deadline(now + seconds_for_programs, stop))
        return StepContext(random, highs, meter, local_search, stop)

    @abstractmethod
    def _advance(self, step: StepContext) -> None:
        """Do the work of step number `_step_number`."""

    @property
    def _steps_after_this(self) -> int:
        return self._plan.steps - self._step_number - 1

    def _offer(self, step: StepContext, scored: Scored) -> None:
        """Offer a design to the record, which keeps it if it is the best so far."""
        step.meter.charge_other_work()
        self._record.offer(scored)

    def _repair_and_trim(self, step: StepContext, design: Designs) -> None:
        """Repair a design if it breaks a limit, take the easy savings, and offer the result to the record."""
        local_search = step.local_search
        repaired = local_search.repair(local_search.score(design))
        self._offer(step, local_search.trim(repaired, with_swaps=False))
