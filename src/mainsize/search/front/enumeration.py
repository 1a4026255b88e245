"""Finding the exact front of a small problem, by trying every design."""

import numpy as np

from mainsize.hydraulics.solver import Solver, work_per_solve
from mainsize.search.front import tuning
from mainsize.search.front.archive_search import ArchiveSearch
from mainsize.search.guided import StepContext
from mainsize.search.numbered_designs import numbered_designs


def work_per_enumerated_design(solver: Solver) -> float:
    """Return the work that an enumeration spends on each design, in the units of `work_per_solve`."""
    return max(work_per_solve(solver), tuning.LEAST_WORK_PER_DESIGN)


class Enumeration(ArchiveSearch):
    """Tries the designs in order, a batch in each step, until it has used the plan's candidates."""

    def _advance(self, step: StepContext) -> None:
        batch_size = max(int(tuning.ENUMERATED_WORK / work_per_enumerated_design(self._analysis.solver)), 1)
        first = self._record.candidates
        numbers = np.arange(first, first + step.meter.affordable(batch_size))
        designs = numbered_designs(self._plan.problem.choices, numbers)
        promising = self._examiner.screen(designs, step.meter).beyond(self._archive)
        self._add_to_archive(self._examiner.confirm(promising, step.meter))
