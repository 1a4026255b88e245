"""The record that every search keeps: its counters, its best designs, and how they improved."""

import hashlib
import io
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.problem.digest import built_digest
from mainsize.release import release_name
from mainsize.search.plan import SearchPlan, SearchReport

Arrays = dict[str, NDArray[Any]]

_FORMAT_VERSION = 1
_KEPT = 8  # the runners-up stand in if EPANET rejects the best by a hair


@dataclass(frozen=True, eq=False)
class Scored:
    """A design, with its violation and cost."""

    design: Designs
    violation: float
    cost: float

    @property
    def rank(self) -> tuple[float, float]:
        """Deb's order: the lower violation is better, and then the lower cost."""
        return self.violation, self.cost


def best_designs(report: SearchReport) -> list[Scored]:
    """The best few of a report, best first."""
    return list(map(Scored, report.designs[:_KEPT], report.violations.tolist(), report.costs.tolist()))


def search_digest(plan: SearchPlan) -> str:
    """SHA-256 of all that a search's scores depend on: its plan, its problem as built, and this release.

    A checkpoint or a stored report may be used only where this is the same as when it was made.
    """
    return hashlib.sha256(f"{plan.digest} {built_digest(plan.problem)} {release_name()}".encode()).hexdigest()


class SearchRecord:
    """The running record of one search."""

    def __init__(self, plan: SearchPlan) -> None:
        self._plan = plan
        self.candidates = self.evaluations = 0
        self.other_seconds = self.seconds = 0.0
        self._designs: list[Designs] = []
        self._history: list[tuple[float, float, float, float]] = []

    @property
    def remaining(self) -> int:
        """How many more candidates the plan allows."""
        return self._plan.max_candidates - self.candidates

    @property
    def best(self) -> Scored:
        """The best design offered. There must have been one."""
        _, _, cost, violation = self._history[-1]
        return Scored(self._designs[0], violation, cost)

    def offer(self, scored: Scored) -> None:
        """Keep a copy of the design if it is the best so far."""
        if not self._history or scored.rank < self.best.rank:
            self._designs = [scored.design.copy(), *self._designs[: _KEPT - 1]]
            self._history.append((self.candidates, self.other_seconds, scored.cost, scored.violation))

    def report(self, finished: bool) -> SearchReport:
        """Where the search stands."""
        history = np.array(self._history, float).reshape(-1, 4)
        latest = history[::-1][: len(self._designs)]
        return SearchReport(
            name=self._plan.name,
            finished=finished,
            designs=np.array(self._designs, np.uint8).reshape(len(latest), self._plan.problem.choices.count),
            costs=latest[:, 2].copy(),
            violations=latest[:, 3].copy(),
            candidates=self.candidates,
            evaluations=self.evaluations,
            other_seconds=self.other_seconds,
            seconds=self.seconds,
            history=history,
        )

    def checkpoint(self, state: Arrays) -> bytes:
        """The record and a search's own arrays, as a NumPy archive."""
        report, file = self.report(False), io.BytesIO()
        np.savez(
            file,
            allow_pickle=False,
            format_version=_FORMAT_VERSION,
            plan=search_digest(self._plan),
            counts=[self.candidates, self.evaluations],
            times=[self.other_seconds, self.seconds],
            best_designs=report.designs,
            history=report.history,
            **state,
        )
        return file.getvalue()

    def restore(self, checkpoint: bytes) -> Arrays:
        """Take up a checkpoint's record, and return its arrays."""
        try:
            with np.load(io.BytesIO(checkpoint), allow_pickle=False) as archive:
                saved: Arrays = dict(archive)
            version, digest = int(saved["format_version"]), str(saved["plan"])
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile) as error:
            raise InputError(f'the checkpoint of "{self._plan.name}" is damaged: {error}') from error
        if version > _FORMAT_VERSION:
            raise InputError(
                f'the checkpoint of "{self._plan.name}" is from a later release (format {version})'
            )
        if digest != search_digest(self._plan):
            raise InputError(
                f'the checkpoint given for "{self._plan.name}" belongs to another search or another release'
            )
        self.candidates, self.evaluations = saved["counts"].tolist()
        self.other_seconds, self.seconds = saved["times"].tolist()
        self._designs = list(saved["best_designs"])
        self._history = [tuple(point) for point in saved["history"].tolist()]
        return saved
