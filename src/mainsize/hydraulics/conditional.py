"""The limits that depend on which pipes a design lays, and need no solve to apply or to score."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.state import State
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.sweep import Findings, Scores, Sweep
from mainsize.problem.loading import ROUNDING
from mainsize.problem.model import Problem
from mainsize.problem.static_heads import static_heads

if TYPE_CHECKING:
    from mainsize.hydraulics.solver import Solver

_MOST_CASES = 100_000  # in one sweep, which bounds the arrays that list them
_KEPT_LAYOUTS = 512


def has_conditions(problem: Problem) -> bool:
    """Whether a problem's solver must be wrapped in a `ConditionalSolver`."""
    return _may_fail_at_rest(problem) or any(loading.needs_pipe >= 0 for loading in problem.loadings)


def _may_fail_at_rest(problem: Problem) -> bool:
    """Whether a maximum is broken at rest, or a design could raise a head by parting a pump's loop."""
    rest = problem.rest
    if rest is None:
        return False
    pipes = problem.choices.pipes
    may_part_a_loop = (pipes.is_optional & ~pipes.is_twin).any() and len(problem.network.pumps) > 0
    if may_part_a_loop and not rest.heads.is_upper_bound:
        return True
    return bool(rest.excess(problem.network, rest.heads).any())


class ConditionalSolver:
    """Implements `Solver` around another, and adds two things.

    A loading that needs a parallel pipe is not solved for a design without that pipe, and breaks no limit.
    What a design breaks at rest is added to its violation in the first loading.
    """

    def __init__(self, solver: "Solver") -> None:
        self._solver = solver
        self.problem = problem = solver.problem
        self.name = solver.name
        self.reason = solver.reason
        self.grain = solver.grain
        self.has_devices = solver.has_devices
        pipes = problem.choices.pipes
        slot_of = np.full(len(problem.network.link_ids) + 1, -1)
        slot_of[pipes.link] = np.arange(len(pipes.link))
        self._needed_slot = slot_of[[loading.needs_pipe for loading in problem.loadings]]
        self._optional = np.flatnonzero(pipes.is_optional & ~pipes.is_twin)
        self._may_fail_at_rest = _may_fail_at_rest(problem)
        self._at_rest = lru_cache(_KEPT_LAYOUTS)(self._find_rest)

    def score(self, designs: Designs) -> Scores:
        """Score each design in every loading that applies to it."""
        if (self._needed_slot < 0).all():
            scores = self._solver.score(designs)
            return scores._replace(violation=scores.violation + self._violations_at_rest(designs))
        count = len(self.problem.loadings)
        size = max(_MOST_CASES // count, 1)
        total = Scores.untried(len(designs))
        for first in range(0, len(designs), size):
            part = designs[first : first + size]
            rows, loadings = np.divmod(np.arange(len(part) * count), count)
            cases = self.sweep(Sweep(part, rows, loadings)).scores
            violation, energy_cost, resilience = (values.reshape(-1, count) for values in cases)
            summed = Scores(violation.sum(axis=1), energy_cost.sum(axis=1), resilience.min(axis=1))
            total.fill(slice(first, first + size), summed)
        return total

    def sweep(self, sweep: Sweep) -> Findings:
        """Solve the cases that apply, and give the others a violation of 0."""
        sweep.check(self.problem)
        designs = checked(self.problem.choices, sweep.designs)
        slot = self._needed_slot[sweep.loading]
        solved = np.flatnonzero((slot < 0) | self._is_laid(designs, sweep.design, slot))
        findings = self._solver.sweep(
            replace(sweep, design=sweep.design[solved], loading=sweep.loading[solved])
        )
        scores = Scores.untried(len(slot))
        scores.violation[:] = 0.0
        scores.fill(solved, findings.scores)
        is_first = sweep.loading == 0
        scores.violation[is_first] += self._violations_at_rest(designs[sweep.design[is_first]])
        return Findings(scores, findings.rows)

    def state(self, design: Designs, loading: int) -> State | None:
        """Solve one design in one loading, whether or not that applies."""
        return self._solver.state(design, loading)

    def close(self) -> None:
        """Release what the solver within holds."""
        self._solver.close()

    def _is_laid(self, designs: Designs, rows: Ints, slots: Ints) -> Bools:
        pipes = self.problem.choices.pipes
        return pipes.diameter[slots, designs[rows, pipes.decision[slots]]] > 0

    def _violations_at_rest(self, designs: Designs) -> Floats:
        if not self._may_fail_at_rest:
            return np.zeros(len(designs))
        layouts = self._is_laid(designs, np.arange(len(designs))[:, None], self._optional)
        pipes = self.problem.choices.pipes
        violations = np.zeros(len(designs))
        for row, (design, layout) in enumerate(zip(designs, layouts, strict=True)):
            over_maxima, pressure = self._at_rest(layout.tobytes())
            over_rating = pressure - pipes.taken(pipes.rating, design)
            violations[row] = over_maxima + over_rating[over_rating > ROUNDING].sum()
        return violations

    def _find_rest(self, layout: bytes) -> tuple[float, Floats]:
        """The metres over the maxima at rest, in all, and the pressure that each slot must withstand.

        `layout` says which of the optional pipes are laid.
        """
        problem = self.problem
        network = problem.network
        rest = problem.rest
        assert rest is not None
        links = problem.choices.pipes.link
        is_built = np.ones(len(network.link_ids), bool)
        is_built[links[self._optional]] = np.frombuffer(layout, bool)
        heads = static_heads(network, rest.opened, is_built)
        return float(rest.excess(network, heads).sum()), heads.in_pipes(network)[links] + problem.surge
