"""The two searches for a front. Each reports the designs that it has added to its starts, cheapest first."""

import math
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.solver import Solver, work_per_solve
from mainsize.kernels import Specialised
from mainsize.problem.model import Problem
from mainsize.search.front import tuning
from mainsize.search.front.adjacency import Adjacency, adjacency_of
from mainsize.search.front.annealing import Rates, draw, propose
from mainsize.search.front.archive import Archive
from mainsize.search.front.estimate import Estimator
from mainsize.search.front.moves import Workspace, empty_workspace, vary
from mainsize.search.front.perturbation import Perturber, ladder
from mainsize.search.front.trials import Examiner, Trials
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.plan import SearchPlan, SearchReport
from mainsize.search.record import Scored

_vary = Specialised(vary)


class _ArchiveSearch(GuidedSearch):
    """It remembers an archive."""

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        super().__init__(plan, checkpoint)
        self._examiner, self._known = Examiner(plan.problem), {each.tobytes() for each in plan.starts}
        self._archive = Archive(plan.starts[:0], np.zeros(0), np.zeros(0))
        if checkpoint is not None:
            self._archive = Archive(*(self._memory[name] for name in ("designs", "costs", "resiliences")))

    def _enter(self, trials: Trials) -> None:
        archive = self._archive = self._archive.merged(*trials.beyond(self._archive)[:3])
        if len(archive):
            self._record.offer(Scored(archive.designs[0], 0.0, float(archive.costs[0])))

    def report(self) -> SearchReport:
        """See `Search`."""
        is_new = np.array([each.tobytes() not in self._known for each in self._archive.designs], bool)
        new = self._archive.part(is_new)
        return replace(
            super().report(),
            designs=new.designs,
            costs=new.costs,
            violations=np.zeros(len(new)),
            resiliences=new.resiliences,
        )

    def checkpoint(self) -> bytes:
        """See `Search`."""
        archive = self._archive
        self._memory |= {
            "designs": archive.designs,
            "costs": archive.costs,
            "resiliences": archive.resiliences,
        }
        return super().checkpoint()


def design_count(problem: Problem) -> int:
    """How many designs there are."""
    return math.prod(problem.choices.option_count.tolist())


def work_per_design(solver: Solver) -> float:
    """That of an enumeration."""
    return max(work_per_solve(solver), tuning.LEAST_WORK_PER_DESIGN)


class Enumeration(_ArchiveSearch):
    """Tries the designs in order, as far as its budget goes."""

    def _advance(self, step: StepContext) -> None:
        counts, first = self._plan.problem.choices.option_count, self._record.candidates
        batch = max(int(tuning.ENUMERATED_WORK / work_per_design(self._analysis.solver)), 1)
        numbers = np.arange(first, first + step.meter.affordable(batch))
        designs = (numbers[:, None] // np.cumprod([1, *counts[:-1]]) % counts).astype(np.uint8)
        trials = self._examiner.screen(designs, step.meter)
        self._enter(self._examiner.prove(trials.beyond(self._archive), step.meter))


class FrontSearch(_ArchiveSearch):
    """Improves the front through its starts, which must be feasible. Each step is one descent and one walk.

    It works along the whole curve, or else around its focus.
    """

    def _advance(self, step: StepContext) -> None:
        if self._step == 0:
            self._begin(step)
        if len(self._archive):
            work = empty_workspace(self._plan.problem.choices.count, step.random)
            self._descend(step, work)
            self._walk(step, work)

    @cached_property
    def _adjacency(self) -> Adjacency:
        return adjacency_of(self._plan.problem)

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._analysis)

    @cached_property
    def _perturber(self) -> Perturber:
        return Perturber(self._analysis, self._adjacency)

    def _begin(self, step: StepContext) -> None:
        plan, examiner, meter = self._plan, self._examiner, step.meter
        self._enter(examiner.screen(plan.starts, meter, are_new=False))
        focus = examiner.screen(plan.focus[:1], meter, are_new=False)
        self._memory["focus"] = np.array([focus.costs, focus.resiliences])
        costs = self._archive.costs
        if len(costs) <= tuning.FEW_DESIGNS or costs[-1] <= tuning.NARROW_COSTS * costs[0]:
            self._enter(examiner.prove(examiner.screen(ladder(plan.problem, plan.starts[0]), meter), meter))

    def _draw_positions(self, random: np.random.Generator, count: int) -> Floats:
        if len(focus := self._archive.position(*self._memory["focus"])):
            return np.asarray(focus + draw(random, tuning.FOCUS_WIDTHS, count) * random.normal(size=count))
        return random.uniform(-tuning.END_MARGIN / 3, self._archive.positions[-1] + tuning.END_MARGIN, count)

    def _descend(self, step: StepContext, work: Workspace) -> None:
        """From a design of the archive, perhaps perturbed, take the best proposal while there is a gain."""
        archive, random = self._archive, step.random
        place = archive.nearest(position := self._draw_positions(random, 1))
        now = Trials(archive.designs[place], archive.costs[place], archive.resiliences[place], np.zeros(1))
        origin, steps_ahead = now.designs[0], 0
        rates = Rates(*archive.rates(position[0], now.costs[0], draw(random, tuning.SLOPE_WIDTHS, 1)[0]))
        is_past_the_end = position[0] > archive.positions[-1] + tuning.END_MARGIN / 3
        share = 1.0 if is_past_the_end else tuning.PERTURBED_SHARE
        if random.random() < share * min(len(archive) / tuning.MANY_DESIGNS, 1.0):
            perturbed = self._perturber.perturb(work, archive, int(place[0]), random)
            now = self._examiner.prove(self._examiner.screen(perturbed[None], step.meter), step.meter)
        for _ in range(tuning.MOST_DESCENT_STEPS if len(now.costs) else 0):
            found = self._improve(step, work, now, origin, rates)
            if found is None or (gain := (_merits(now, rates) - _merits(found, rates))[0]) <= 0:
                break
            now, gap = found, (archive.gap(found.costs, found.resiliences) + found.penalties)[0]
            rates = rates._replace(severity=rates.severity * tuning.SEVERITY if now.violations[0] else 1.0)
            steps_ahead += gap <= 0 and not now.violations[0] and gain < tuning.LARGE_GAIN
            if gap > tuning.PATIENCE * gain or steps_ahead >= tuning.STEPS_AHEAD:
                break

    def _improve(
        self, step: StepContext, work: Workspace, now: Trials, origin: Designs, rates: Rates
    ) -> Trials | None:
        """The best of the proposals, alone or together. Half are for where the descent has made changes."""
        design, examiner, random = now.designs[0], self._examiner, step.random
        if step.meter.is_spent or (estimate := self._estimator.at(design, step.meter)) is None:
            return None
        centres = random.integers(
            len(design), size=tuning.PROPOSALS * (tuning.DEAR_ESTIMATE if examiner.is_dear else 1)
        )
        if len(changed := np.flatnonzero(design != origin)):
            centres[::2] = random.choice(changed, len(centres[::2]))
        proposals = propose(self._adjacency, work, estimate, design, centres, rates, random)
        trials = examiner.screen(proposals, step.meter)
        merits = _merits(trials, rates)
        gainful = np.argsort(merits, kind="stable")[: np.count_nonzero(merits < _merits(now, rates))]
        if len(together := _combined(design, trials.designs[gainful])):
            trials = trials.joined(examiner.screen(together, step.meter))
        if examiner.is_dear:
            ranks = _spread(examiner.most_proofs, len(gainful) + len(together))
            trials = trials.part(
                np.argsort(_merits(trials, rates), kind="stable")[ranks[ranks < len(trials.costs)]]
            )
        self._enter(trials := examiner.prove(trials, step.meter))
        return trials.part(_merits(trials, rates).argmin(0, keepdims=True)) if len(trials.costs) else None

    def _walk(self, step: StepContext, work: Workspace) -> None:
        """Blind moves from many designs at once, each kept while it stays near the curve."""
        archive, examiner, random = self._archive, self._examiner, step.random
        count = min(int(tuning.WALK_WORK / work_per_solve(self._analysis.solver)), tuning.MOST_WALKERS)
        if count < tuning.FEWEST_WALKERS:
            return
        count -= count % tuning.FEWEST_WALKERS
        places = archive.nearest(self._draw_positions(random, count))
        walkers, tolerances = archive.designs[places], draw(random, tuning.TOLERANCES, count)
        hopeful = []
        for _ in range(tuning.GENERATIONS):
            _vary(self._adjacency, work, walkers, archive.designs, places, children := np.empty_like(walkers))
            trials = examiner.screen(children, step.meter)
            gaps = archive.gap(trials.costs, trials.resiliences)
            (near,) = (gaps + trials.penalties < tolerances[: len(gaps)]).nonzero()
            hopeful.append(trials.beyond(archive))
            walkers[near] = children[near]
            places[near] = archive.nearest(archive.position(trials.costs[near], trials.resiliences[near]))
        self._enter(examiner.prove(reduce(Trials.joined, hopeful), step.meter))


def _merits(trials: Trials, rates: Rates) -> Floats:
    """Lower is better."""
    return (
        rates.cost * trials.costs - rates.resilience * trials.resiliences + rates.severity * trials.penalties
    )


def _spread(count: int, among: int) -> Ints:
    """So many ranks, from 0 and ever further apart. The best proposals are the boldest, and often fail."""
    ranks: Ints = np.maximum(np.geomspace(1, max(among, count), count).astype(int) - 1, np.arange(count))
    return ranks


def _combined(design: Designs, proposals: Designs) -> Designs:
    """The design with the changes of the first two proposals, the first three and so on, but for clashes."""
    together = design
    combinations: list[Designs] = []
    for proposal in proposals:
        changes = proposal != design
        if len(combinations) <= tuning.COMBINED and not (changes & (together != design)).any():
            combinations.append(together := np.where(changes, proposal, together))
    return np.array(combinations[1:], np.uint8).reshape(-1, len(design))
