"""The searches that are stored for one job, and what becomes of those that another engine stored.

A stored search is resumed, or its report believed, only by the release that stored it, and only for the very
problem as it was built then. The others are foreign. They stay in the store until the job ends, so that every
replay of the job starts from the same designs. Only their designs are used, and those are scored again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.problem.choices import Choices
from mainsize.problem.digest import built_digest
from mainsize.problem.model import Problem
from mainsize.release import FIRST_RELEASES
from mainsize.search.plan import SearchPlan, SearchReport, Strategy
from mainsize.search.record import search_digest
from mainsize.text.notes import Note, NoteKind
from mainsize_services.orchestrator.job_control import JobControl
from mainsize_services.orchestrator.lease import StoredSearch
from mainsize_services.runtime.releases import RELEASE
from mainsize_services.wire.mirror import decode

_MOST_DESIGNS = 24  # the stored order is only a guess, so more than the first is scored again


class StoredSearches:
    """Reads and writes the searches of the job that is held. Threads may share it.

    A search is stored under a key with three parts: the release, the digest of the job's problem as built,
    and the digest of the search. The first releases used only the last.
    """

    def __init__(self, control: JobControl, problem: Problem) -> None:
        self._control = control
        self._problem = problem
        self._prefix = f"{RELEASE}/{built_digest(problem)}/"
        keys = control.patiently(control.lease.search_keys)
        foreign = control.patiently(lambda: control.lease.reports_not_under(self._prefix))
        self._foreign_releases = sorted({_release_in(key) for key in foreign})
        reports = [decode(report, SearchReport) for report in foreign.values() if report.costs.values]
        self._foreign_reports = sorted(reports, key=lambda report: (report.violations[0], report.costs[0]))
        self.starts_again = 0 < len(foreign) == len(keys)
        """Whether all that the job has stored is foreign, so that its progress so far no longer counts."""

    @property
    def foreign_designs(self) -> list[Designs]:
        """The best designs of the foreign searches that are designs of the whole problem too."""
        bests = (report.designs[0] for report in self._foreign_reports)
        fitting = {design.tobytes(): design for design in bests if _fits(design, self._problem.choices)}
        return list(fitting.values())[:_MOST_DESIGNS]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the job's result must say of the foreign searches; nothing if there are none."""
        if not self._foreign_releases:
            return ()
        if others := [release for release in self._foreign_releases if release != RELEASE]:
            cause = f"release {' and '.join(others)} began this job, and release {RELEASE} ended it"
        else:
            cause = "this job moved to a machine that builds its problem differently"
        start = ", from its best design so far, which was scored again" if self.foreign_designs else ""
        text = (
            f"{cause}, so the search started again{start}. A new job with this seed may give another design"
        )
        return (Note(NoteKind.SEARCH, text),)

    def restarted(self, plan: SearchPlan) -> SearchPlan:
        """The plan to run. An evolution also starts from the best design of the foreign search of its name.

        The other searches start from the best designs of the run, which include the foreign ones.
        """
        if plan.strategy is Strategy.EVOLUTION:
            for report in self._foreign_reports:
                if report.name == plan.name and _fits(report.designs[0], plan.problem.choices):
                    return replace(plan, starts=np.concatenate([report.designs[:1], plan.starts]))
        return plan

    def load(self, plans: Sequence[SearchPlan]) -> list[StoredSearch | None]:
        """What this release has stored of each plan's search; None where it has stored nothing."""
        keys = [self._key(plan) for plan in plans]
        stored = self._control.patiently(lambda: self._control.lease.stored_searches(keys))
        return [stored.get(key) for key in keys]

    def store(self, plan: SearchPlan, search: StoredSearch) -> None:
        """Replace what is stored of a plan's search."""
        key = self._key(plan)
        self._control.patiently(lambda: self._control.lease.store_search(key, search))

    def _key(self, plan: SearchPlan) -> str:
        return self._prefix + search_digest(plan)


def _release_in(key: str) -> str:
    release, separator, _ = key.partition("/")
    return release if separator else FIRST_RELEASES


def _fits(design: Designs, choices: Choices) -> bool:
    return len(design) == choices.count and bool((design < choices.option_count).all())
