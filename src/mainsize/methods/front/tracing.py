"""What each round searches, and what is carried to the next.

A front that has been well polished beats the first designs of any other pattern of flows, even a better one.
So as its gains fall off, searches go to challengers. Each works toward one place on the curve from far away,
knows only its own designs, and is given up once it stops closing in.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.methods.front import tuning
from mainsize.methods.front.goal import Goal
from mainsize.problem.model import Problem
from mainsize.search.front.archive import Archive
from mainsize.search.plan import SearchPlan, SearchReport, Strategy

FRONT = "front"
"""The name of the stage."""

_SAMPLES = 2000
_NEW_GROUND = 0.1  # the share of cost that a resilience counts as saving, where no design reached it before


@dataclass
class _Challenger:
    archive: Archive
    target: Archive
    """One design of the front."""
    rounds: int = 0

    def goes_on(self, report: SearchReport | None, front: Archive) -> bool:
        """Take in its search's report."""
        before, self.archive, self.rounds = self.archive, merged(self.archive, [report]), self.rounds + 1
        span = _span_round(front, float(self.target.resiliences[0]))
        gain, behind = _saving(before, self.archive, span), _saving(self.archive, front, span)
        is_closing_in = gain > max(behind / tuning.CHALLENGER_PATIENCE, tuning.WORTHWHILE_GAIN)
        return is_closing_in or self.rounds < tuning.CHALLENGER_ROUNDS


class Tracing:
    """Keeps at most so many designs between rounds."""

    def __init__(
        self, problem: Problem, goal: Goal, archive: Archive, kept: int, random: np.random.Generator
    ) -> None:
        self._problem, self._goal, self._kept, self._random = problem, goal, kept, random
        self.archive, self.gain = archive, np.inf
        """The front, and the mean share of cost that the last round saved where it is wanted."""
        self._challengers: list[_Challenger] = []

    def plan(self) -> list[SearchPlan]:
        """The next round's searches, not yet named or seeded. The challengers' come last."""
        archive, challengers = self.archive, self._challengers
        while len(challengers) < sum(self.gain < each for each in tuning.CHALLENGING_GAINS):
            challengers.append(self._new_challenger())
        focus = archive.designs[:0] if (at := self._focus()) is None else archive.designs[[at]]
        return [plan_search(self._problem, archive.designs, focus)] * (
            tuning.ROUND_WIDTH - len(challengers)
        ) + [plan_search(self._problem, each.archive.designs, each.target.designs) for each in challengers]

    def update(self, reports: list[SearchReport | None]) -> None:
        """Take in a report for each search of the round; None for one that never began."""
        before, focus, after = self.archive, self._focus(), merged(self.archive, reports)
        whole = float(after.resiliences[0]), float(after.resiliences[-1])
        span = whole if focus is None else _span_round(after, float(before.resiliences[focus]))
        self.archive, self.gain = after, _saving(before, after, span)
        own = zip(self._challengers, reports[len(reports) - len(self._challengers) :], strict=True)
        self._challengers = [each for each, report in own if each.goes_on(report, after)]
        self.archive = after.thinned(self._kept, self._focus())

    def _focus(self) -> int | None:
        return None if self._goal.is_whole else self._goal.closest(self.archive)

    def _new_challenger(self) -> _Challenger:
        """It starts from the further of two designs that are drawn at random."""
        archive, random, target = self.archive, self._random, self._focus()
        if target is None:
            along = (1 + tuning.CHALLENGED_END) * random.random(1) ** tuning.CHEAP_END_BIAS
            target = int(archive.nearest(archive.positions[-1] * along)[0])
        places = archive.positions[-1] * random.random(2)
        start = archive.nearest(places[np.abs(places - archive.positions[target]).argmax(keepdims=True)])
        return _Challenger(archive.part(start), archive.part(np.array([target])))


def plan_search(problem: Problem, starts: Designs, focus: Designs) -> SearchPlan:
    """Not yet named or seeded. `focus` has one design, or none for the whole curve."""
    affordable = int(tuning.SEARCH_WORK / work_per_solve(shared_solver(problem).solver))
    steps = min(max(affordable, tuning.FEWEST_STEPS), tuning.MOST_STEPS)
    candidates = steps * tuning.CANDIDATES_PER_STEP
    return SearchPlan(
        stage=FRONT,
        problem=problem,
        strategy=Strategy.FRONT,
        max_candidates=candidates,
        starts=starts,
        focus=focus,
        steps=steps,
    )


def merged(archive: Archive, reports: Iterable[SearchReport | None]) -> Archive:
    """An archive with the designs of some reports."""
    for report in filter(None, reports):
        archive = archive.merged(report.designs, report.costs, report.resiliences)
    return archive


def _span_round(front: Archive, resilience: float) -> tuple[float, float]:
    width = tuning.FOCUS_WIDTH * float(np.ptp(front.resiliences))
    return resilience - width, min(resilience + width, float(front.resiliences[-1]))


def _saving(before: Archive, after: Archive, span: tuple[float, float]) -> float:
    """The mean share of cost that is saved, over a span of resilience."""
    old, new = (each.cost_at(np.linspace(*span, _SAMPLES)) for each in (before, after))
    ratio = np.divide(new, old, out=np.ones_like(new), where=(old > 0) & np.isfinite(new))
    return float(np.where(np.isfinite(old), 1 - ratio, _NEW_GROUND * np.isfinite(new)).mean())
