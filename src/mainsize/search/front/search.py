"""Improving a front, by descents on a surrogate and by random walks near the curve."""

from functools import cached_property, reduce

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.solver import work_per_solve
from mainsize.kernels import Specialised
from mainsize.search.front import tuning
from mainsize.search.front.adjacency import Adjacency, adjacency_of
from mainsize.search.front.annealing import Rates, propose
from mainsize.search.front.archive_search import ArchiveSearch
from mainsize.search.front.draws import draw_log_uniform
from mainsize.search.front.examiner import Examined
from mainsize.search.front.moves import Workspace, empty_workspace, vary
from mainsize.search.front.perturbation import Perturber, ladder
from mainsize.search.front.surrogate import SurrogateBuilder
from mainsize.search.guided import StepContext

_vary = Specialised(vary)


class FrontSearch(ArchiveSearch):
    """Improves the front through the plan's starts, which must be feasible.

    Each step is one descent and one walk. They work around the plan's focus, or else along the whole curve.
    """

    def _advance(self, step: StepContext) -> None:
        if self._step_number == 0:
            self._begin(step)
        if len(self._archive):
            work = empty_workspace(self._plan.problem.choices.count, step.random)
            self._descend(step, work)
            self._walk(step, work)

    @cached_property
    def _adjacency(self) -> Adjacency:
        return adjacency_of(self._plan.problem)

    @cached_property
    def _surrogates(self) -> SurrogateBuilder:
        return SurrogateBuilder(self._analysis)

    @cached_property
    def _perturber(self) -> Perturber:
        return Perturber(self._analysis, self._adjacency)

    def _begin(self, step: StepContext) -> None:
        """Solve the starts and the focus. If the starts span little of the curve, add ever wider designs."""
        plan = self._plan
        examiner = self._examiner
        self._add_to_archive(examiner.screen(plan.starts, step.meter, are_new=False))
        focus = examiner.screen(plan.focus[:1], step.meter, are_new=False)
        self._memory["focus"] = np.array([focus.costs, focus.resiliences])
        costs = self._archive.costs
        if len(costs) <= tuning.FEW_DESIGNS or costs[-1] <= tuning.NARROW_COSTS * costs[0]:
            self._add_to_archive(examiner.examine(ladder(plan.problem, plan.starts[0]), step.meter))

    def _draw_positions(self, random: np.random.Generator, count: int) -> Floats:
        """Draw positions along the curve: around the focus, or else evenly and a little past each end."""
        focus_costs, focus_resiliences = self._memory["focus"]
        if len(focus_costs):
            focus = self._archive.position(focus_costs, focus_resiliences)
            widths = draw_log_uniform(random, tuning.FOCUS_WIDTHS, count)
            return np.asarray(focus + widths * random.normal(size=count))
        end = self._archive.positions[-1]
        return random.uniform(-tuning.END_MARGIN, end + tuning.RESILIENT_END_MARGIN, count)

    def _descend(self, step: StepContext, work: Workspace) -> None:
        """From a design of the archive, perhaps perturbed, move to the best proposal while it gains."""
        archive = self._archive  # progress is measured against the curve as it is now
        random = step.random
        positions = self._draw_positions(random, 1)
        rows = archive.nearest(positions)
        current = Examined(archive.designs[rows], archive.costs[rows], archive.resiliences[rows], np.zeros(1))
        origin = current.designs[0]
        (slope_width,) = draw_log_uniform(random, tuning.SLOPE_WIDTHS, 1)
        rates = Rates(*archive.rates(positions[0], current.costs[0], slope_width))
        if random.random() < self._chance_of_perturbing(positions[0]):
            perturbed = self._perturber.perturb(work, archive, int(rows[0]), random)
            current = self._examiner.examine(perturbed[None], step.meter)
            if not current.size:
                return

        moves_ahead = 0
        for _ in range(tuning.MOST_DESCENT_MOVES):
            found = self._best_proposal(step, work, current, origin, rates)
            if found is None:
                break
            (gain,) = _merits(current, rates) - _merits(found, rates)
            if gain <= 0:
                break
            current = found
            is_feasible = current.violations[0] == 0
            rates = rates._replace(severity=1.0 if is_feasible else rates.severity * tuning.SEVERITY)
            (gap,) = archive.gap(current.costs, current.resiliences) + current.penalties
            if is_feasible and gap <= 0 and gain < tuning.LARGE_GAIN:
                moves_ahead += 1
            if gap > tuning.PATIENCE * gain or moves_ahead >= tuning.MOVES_AHEAD:
                break

    def _chance_of_perturbing(self, position: float) -> float:
        is_past_resilient_end = position > self._archive.positions[-1] + tuning.END_MARGIN
        chance = 1.0 if is_past_resilient_end else tuning.PERTURBED_SHARE
        return chance * min(len(self._archive) / tuning.MANY_DESIGNS, 1.0)

    def _best_proposal(
        self, step: StepContext, work: Workspace, current: Examined, origin: Designs, rates: Rates
    ) -> Examined | None:
        """Solve proposals near the current design, alone and combined, and offer them to the archive.

        Returns the one with the best merit, or None if there is none. `origin` is where the descent began.
        """
        examiner = self._examiner
        design = current.designs[0]
        if step.meter.is_spent:
            return None
        surrogate = self._surrogates.at(design, step.meter)
        if surrogate is None:
            return None
        centres = self._draw_centres(step.random, design, origin)
        proposals = propose(self._adjacency, work, surrogate, design, centres, rates, step.random)
        screened = examiner.screen(proposals, step.meter)

        merits = _merits(screened, rates)
        gainful = np.argsort(merits, kind="stable")[: np.count_nonzero(merits < _merits(current, rates))]
        combinations = _combinations(design, screened.designs[gainful])
        if len(combinations):
            screened = screened.joined(examiner.screen(combinations, step.meter))
        if examiner.has_many_loadings:
            best_first = np.argsort(_merits(screened, rates), kind="stable")
            ranks = _spread_ranks(examiner.most_confirmed, len(gainful) + len(combinations))
            screened = screened.part(best_first[ranks[ranks < screened.size]])

        confirmed = examiner.confirm(screened, step.meter)
        self._add_to_archive(confirmed)
        if not confirmed.size:
            return None
        return confirmed.part(_merits(confirmed, rates).argmin(0, keepdims=True))

    def _draw_centres(self, random: np.random.Generator, design: Designs, origin: Designs) -> Ints:
        """Draw the decisions to anneal around. Half are among those that the descent has changed, if any."""
        count = tuning.PROPOSALS
        if self._examiner.has_many_loadings:
            count *= tuning.MANY_LOADINGS_FACTOR
        centres = random.integers(len(design), size=count)
        changed = np.flatnonzero(design != origin)
        if len(changed):
            centres[::2] = random.choice(changed, len(centres[::2]))
        return centres

    def _walk(self, step: StepContext, work: Workspace) -> None:
        """Vary many designs blindly for a few generations, and keep each variation that is near the curve."""
        archive = self._archive
        count = min(int(tuning.WALK_WORK / work_per_solve(self._analysis.solver)), tuning.MOST_WALKERS)
        count -= count % tuning.WALKERS_PER_BLOCK
        if not count:
            return
        nearest = archive.nearest(self._draw_positions(step.random, count))
        walkers = archive.designs[nearest]
        tolerances = draw_log_uniform(step.random, tuning.TOLERANCES, count)
        promising = []
        for _ in range(tuning.GENERATIONS):
            children = np.empty_like(walkers)
            _vary(self._adjacency, work, walkers, archive.designs, nearest, children)
            screened = self._examiner.screen(children, step.meter)
            promising.append(screened.beyond(archive))
            gaps = archive.gap(screened.costs, screened.resiliences) + screened.penalties
            (kept,) = (gaps < tolerances[: len(gaps)]).nonzero()
            walkers[kept] = children[kept]
            nearest[kept] = archive.nearest(
                archive.position(screened.costs[kept], screened.resiliences[kept])
            )
        self._add_to_archive(self._examiner.confirm(reduce(Examined.joined, promising), step.meter))


def _merits(examined: Examined, rates: Rates) -> Floats:
    """Weigh each design's cost, resilience and violation into one number. Lower is better."""
    cost = rates.cost * examined.costs
    resilience = rates.resilience * examined.resiliences
    return cost - resilience + rates.severity * examined.penalties


def _spread_ranks(count: int, among: int) -> Ints:
    """Return so many ranks, from 0 and ever further apart. The best proposals are bold, and often fail."""
    geometric = np.geomspace(1, max(among, count), count).astype(int) - 1
    ranks: Ints = np.maximum(geometric, np.arange(count))
    return ranks


def _combinations(design: Designs, proposals: Designs) -> Designs:
    """Return the design with the changes of the first two proposals, of the first three, and so on.

    A proposal is skipped if it changes a decision that an earlier one has changed.
    """
    combined = design
    combinations: list[Designs] = []
    for proposal in proposals:
        if len(combinations) > tuning.MOST_COMBINATIONS:
            break
        is_changed = proposal != design
        clashes = (is_changed & (combined != design)).any()
        if not clashes:
            combined = np.where(is_changed, proposal, combined)
            combinations.append(combined)
    return np.array(combinations[1:], np.uint8).reshape(-1, len(design))  # the first is one proposal alone
