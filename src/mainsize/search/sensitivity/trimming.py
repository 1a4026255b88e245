"""Narrowing pipes by one size at a time, on the true hydraulics.

The rows overstate the harm of narrowing a pipe in a loop, so programs leave some savings. A whole sweep for
each would take too long. A narrowing is therefore first screened in the few loadings that it is likeliest to
fail, and is dropped at its first failure.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Sweep
from mainsize.search import tuning
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.repair import repair_by_rows

_MOST_CHANGE = 1e3  # of r / r0, which stands for taking the pipe away


class _Narrowings(NamedTuple):
    """Changes to a design, each of which takes one decision to its next cheaper option."""

    decision: Ints
    option: Ints
    change: Floats
    """The change in r / r0."""

    def part(self, rows: Bools | slice) -> "_Narrowings":
        """Return some of the narrowings, in the same order."""
        return _Narrowings(self.decision[rows], self.option[rows], self.change[rows])


def trim_by_rows(lineariser: Lineariser, start: Linearisation) -> Linearisation:
    """Narrow pipes for as long as the design meets the limits, and return the cheapest result.

    A design that does not meet them comes back as it is.
    """
    trimmer = _Trimmer(lineariser)
    current = start
    narrowings = trimmer.narrowings(current)
    while len(narrowings.decision) and not current.violations.any():
        narrowings = narrowings.part(trimmer.screen_each(current, narrowings))
        if not len(narrowings.decision):
            break
        better = trimmer.combine(current, narrowings)
        if better is None:
            narrowings = narrowings.part(slice(1, None))
            continue
        current = better
        further = trimmer.narrowings(current)
        narrowings = further.part(np.isin(further.decision, narrowings.decision))
    return current


class _Trimmer:
    """Tries narrowings, and learns which loadings tend to fail."""

    def __init__(self, lineariser: Lineariser) -> None:
        self._lineariser = lineariser
        self._meter = lineariser.step.meter
        self._screened_count = min(tuning.SCREENED_LOADINGS, len(lineariser.loadings))
        self._failures = np.zeros(len(lineariser.loadings))
        """(loadings,) how many trials have failed in each."""

    def narrowings(self, current: Linearisation) -> _Narrowings:
        """List the narrowings that save money, the largest saving first."""
        lineariser = self._lineariser
        design = current.design
        decision = np.arange(len(design))
        option = lineariser.analysis.adjacent.down[decision, design]
        cost = lineariser.choices.cost
        without_energy = cost[decision, option] - cost[decision, design]
        with_energy = lineariser.model(current).option_effects(design).extra_cost[decision, option]
        extra_cost = np.where(np.isfinite(with_energy), with_energy, without_energy)
        change = current.change(lineariser.resistances.by_option)[decision, option]
        order = np.argsort(extra_cost, kind="stable")[: np.count_nonzero(extra_cost < 0)]
        return _Narrowings(decision[order], option[order], change[order])

    def screen_each(self, current: Linearisation, narrowings: _Narrowings) -> Bools:
        """Flag the narrowings that, each alone, meet the limits in their riskiest loadings."""
        passes = _is_worth_trying(current, narrowings)
        passes &= np.cumsum(passes) <= self._meter.affordable(len(passes))
        loadings = np.zeros((len(passes), self._screened_count), np.int64)
        loadings[passes] = self._riskiest_loadings(current, narrowings.part(passes))
        first = 0
        batch_size = 1
        while first < self._screened_count and passes.any():
            alive = np.flatnonzero(passes)
            rows = np.arange(len(alive))
            designs = np.tile(current.design, (len(alive), 1))
            designs[rows, narrowings.decision[alive]] = narrowings.option[alive]
            batch = loadings[alive, first : first + batch_size]
            sweep = Sweep(designs, np.repeat(rows, batch.shape[1]), batch.ravel())
            new_candidates = len(designs) if first == 0 else 0
            violations = self._meter.sweep(sweep, new_candidates=new_candidates).scores.violation
            np.add.at(self._failures, sweep.loading[violations > 0], 1)
            passes[alive] = ~violations.reshape(batch.shape).any(axis=1)
            first += batch_size
            batch_size *= 3
        return passes

    def combine(self, current: Linearisation, narrowings: _Narrowings) -> Linearisation | None:
        """Make as many of some screened narrowings together as it can, and sweep the result in every loading.

        If the result is no better, even after a repair, it tries the first half of them, and so on. Returns
        None if not even the first narrowing is a gain.
        """
        designs = self._accumulate(current, narrowings)
        while designs:
            found = self._lineariser.at(designs[-1])
            if found.violations.any() and len(designs) > 1:
                self._failures[found.violations > 0] += 1
                found = repair_by_rows(self._lineariser, found)
            if found.scored.rank < current.scored.rank:
                return found
            designs = designs[: len(designs) // 2]
        return None

    def _accumulate(self, current: Linearisation, narrowings: _Narrowings) -> list[Designs]:
        """Make each narrowing that passes screening with those before it. Return the design after each."""
        design = current.design
        designs: list[Designs] = []
        riskiest = self._riskiest_loadings(current, narrowings)
        for decision, option, loadings in zip(narrowings.decision, narrowings.option, riskiest, strict=True):
            trial = design.copy()
            trial[decision] = option
            was_screened_alone = not designs
            if was_screened_alone or self._passes_screening(trial, loadings):
                design = trial
                designs.append(trial)
        return designs

    def _passes_screening(self, design: Designs, loadings: Ints) -> bool:
        """Return whether a new design meets the limits in some loadings. The first two are tried alone."""
        first_two = self._meter.sweep(Sweep.of(design, loadings[:2]), new_candidates=1)
        if first_two.scores.violation.any():
            return False
        the_rest = self._meter.sweep(Sweep.of(design, loadings[2:]), new_candidates=0)
        return not the_rest.scores.violation.any()

    def _riskiest_loadings(self, current: Linearisation, narrowings: _Narrowings) -> Ints:
        """Return the loadings in which to screen each narrowing, with shape (narrowings, screened loadings).

        First come those where the rows expect it to use up the largest share of a margin, and then those in
        which other trials have failed most often.
        """
        row, decision, value = current.gradient
        loading_of_row = current.loading
        by_decision = np.argsort(decision, kind="stable")
        sorted_decision = decision[by_decision]
        firsts = np.searchsorted(sorted_decision, narrowings.decision)
        ends = np.searchsorted(sorted_decision, narrowings.decision + 1)
        riskiest = np.empty((len(firsts), self._screened_count), np.int64)
        for index, (first, end) in enumerate(zip(firsts, ends, strict=True)):
            entries = by_decision[first:end]
            rows = row[entries]
            margin_change = value[entries] * min(narrowings.change[index], _MOST_CHANGE)
            safety = -1e-6 * self._failures
            np.minimum.at(safety, loading_of_row[rows], margin_change / (current.margin[rows] + 1e-3))
            riskiest[index] = np.argsort(safety, kind="stable")[: self._screened_count]
        return riskiest


def _is_worth_trying(current: Linearisation, narrowings: _Narrowings) -> Bools:
    """Flag the narrowings that would break no row if they did only a small share of their predicted harm.

    The rows say nothing of taking a pipe away, so that is always worth trying.
    """
    row, decision, value = current.gradient
    change = np.zeros(len(current.design))
    change[narrowings.decision] = np.minimum(narrowings.change, _MOST_CHANGE)
    worst_margin = np.zeros(len(current.design))
    np.minimum.at(worst_margin, decision, current.margin[row] + tuning.LEAST_HARM * value * change[decision])
    return np.asarray((worst_margin[narrowings.decision] >= 0) | ~np.isfinite(narrowings.change))
