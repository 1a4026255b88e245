"""The base of the searches for a front."""

from dataclasses import replace

import numpy as np

from mainsize.search.front.archive import Archive
from mainsize.search.front.examiner import Examined, Examiner
from mainsize.search.guided import GuidedSearch
from mainsize.search.plan import SearchPlan, SearchReport
from mainsize.search.record import Scored


class ArchiveSearch(GuidedSearch):
    """A search that keeps an archive of the feasible designs that no other beats."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        super().__init__(plan, checkpoint)
        self._examiner = Examiner(plan.problem)
        self._starts = {design.tobytes() for design in plan.starts}
        if checkpoint is None:
            self._archive = Archive(plan.starts[:0], np.zeros(0), np.zeros(0))
        else:
            memory = self._memory
            self._archive = Archive(memory["designs"], memory["costs"], memory["resiliences"])

    def report(self) -> SearchReport:
        """Return the counters, with every design of the archive that was not a start, cheapest first."""
        is_new = np.array([design.tobytes() not in self._starts for design in self._archive.designs], bool)
        new = self._archive.part(is_new)
        return replace(
            super().report(),
            designs=new.designs,
            costs=new.costs,
            violations=np.zeros(len(new)),
            resiliences=new.resiliences,
        )

    def checkpoint(self) -> bytes:
        """Return the search's whole state, archive included, from which it can resume."""
        self._memory["designs"] = self._archive.designs
        self._memory["costs"] = self._archive.costs
        self._memory["resiliences"] = self._archive.resiliences
        return super().checkpoint()

    def _add_to_archive(self, examined: Examined) -> None:
        """Add the designs that are feasible and unbeaten, and offer the archive's cheapest to the record."""
        new = examined.beyond(self._archive)
        archive = self._archive.merged(new.designs, new.costs, new.resiliences)
        self._archive = archive
        if len(archive):
            self._record.offer(Scored(archive.designs[0], 0.0, float(archive.costs[0])))
