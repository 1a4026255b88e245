"""What a solver can be asked, and what it answers: scores of whole designs, and sweeps over loadings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints, Singles
from mainsize.errors import InputError
from mainsize.problem.model import Problem

LIMITS_PER_LOADING = 2**24
"""The number of keys that each loading has for its rows. See `Rows.key`."""
_ENERGY_NUMBER = LIMITS_PER_LOADING - 1  # no limit's number is so high
LEAST_GRADIENT = 2e-5
"""m. A smaller entry is left out of a row: a thousand of them add up to two centimetres."""


class Scores(NamedTuple):
    """One value for each design, or each case of a sweep."""

    violation: Floats
    """See `bounds`: 0 if feasible, inf if unsolved. Once a search is told to stop, NaN if not tried."""
    energy_cost: Floats
    """The present worth of pumping; 0 where the problem does not price it."""
    resilience: Floats
    """The least, over the instants where it is limited or a sweep asks for it; inf if there are none."""

    @classmethod
    def untried(cls, count: int) -> Self:
        """Scores to fill in."""
        return cls(np.full(count, np.nan), np.zeros(count), np.full(count, np.inf))

    def fill(self, rows: slice | Ints, part: "Scores") -> None:
        """Put the scores of some rows in their places."""
        for values, own in zip(self, part, strict=True):
            values[rows] = own


class Rows(NamedTuple):
    """Margins, linearised: the change in each with the logarithm of each link's resistance.

    Most rows are for limits. A loading whose energy is priced has one more: see `of_energy` and `is_energy`.
    """

    key: Ints
    """(rows,) the loading's index times `LIMITS_PER_LOADING`, plus the limit's number within the loading.

    `margins.py` and `period_rows.py` number the limits.
    """
    margin: Floats
    length: Ints
    """(rows,) how many of the entries below belong to each."""
    link: Ints
    gradient: Singles

    @classmethod
    def of(cls, key: Ints, margin: Floats, gradient: Floats) -> Self:
        """From a dense gradient of shape (rows, links), less its negligible entries."""
        row, link = np.nonzero(np.abs(gradient) > LEAST_GRADIENT)
        return cls(
            key, margin, np.bincount(row, minlength=len(key)), link, gradient[row, link].astype(np.float32)
        )

    @classmethod
    def of_energy(cls, loading: int, cost: float, gradient: Floats) -> Self:
        """Return the row for a loading's cost of energy, given that cost and its gradient by link.

        The row has both with their signs turned, so that higher is better, as it is for a limit's margin.
        """
        key = np.array([loading * LIMITS_PER_LOADING + _ENERGY_NUMBER], np.int64)
        return cls.of(key, np.array([-cost]), -gradient[None])

    @property
    def is_energy(self) -> Bools:
        """(rows,) whether a row is for the cost of energy, and not for a limit."""
        return np.asarray(self.key % LIMITS_PER_LOADING == _ENERGY_NUMBER)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """One after another."""
        return Rows(*map(np.concatenate, zip(NO_ROWS, *parts, strict=True)))


NO_ROWS = Rows.of(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)))


def loading_of(keys: Ints) -> Ints:
    """Return the index of the loading that each row's key belongs to."""
    return keys // LIMITS_PER_LOADING


@dataclass(frozen=True, eq=False)
class Sweep:
    """Cases to solve, each one design in one loading. A case's result depends on no other case."""

    designs: Designs
    design: Ints
    """(cases,) the row of `designs`."""
    loading: Ints
    """(cases,)"""
    stretch: Floats = field(default_factory=lambda: np.zeros(0))
    """(links,) factors on the pipes' diameters, which give sizes between the catalogue's; empty for none."""
    rows_per_loading: int = 0
    """The tightest limits to linearise for each stated loading, shared among its hydrants or outages."""
    watched: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The keys, ascending, of limits to linearise besides. They are ignored if `rows_per_loading` is 0."""
    measures_resilience: bool = False
    """Whether to give it for each loading that has one, even if it is not limited."""

    @classmethod
    def of(cls, design: Designs, loadings: Ints) -> Self:
        """One design in some loadings."""
        return cls(design[None], np.zeros(len(loadings), np.int64), loadings)

    @classmethod
    def for_resilience(cls, designs: Designs, loadings: Ints) -> Self:
        """Return the sweep that measures each design's resilience in some loadings, design by design."""
        design = np.arange(len(designs)).repeat(len(loadings))
        return cls(designs, design, np.tile(loadings, len(designs)), measures_resilience=True)

    def in_loadings(self, loadings: Ints) -> Self:
        """The same request, for its first design in other loadings."""
        return replace(self, design=np.zeros(len(loadings), np.int64), loading=loadings)

    def part(self, cases: slice) -> Self:
        """Some of the cases, with only the designs that they use."""
        used, design = np.unique(self.design[cases], return_inverse=True)
        return replace(self, designs=self.designs[used], design=design, loading=self.loading[cases])

    def check(self, problem: Problem) -> None:
        """Refuse indices that compiled code would follow out of its arrays."""
        fits = (
            len(self.design) == len(self.loading)
            and ((self.design >= 0) & (self.design < len(self.designs))).all()
            and ((self.loading >= 0) & (self.loading < len(problem.loadings))).all()
            and len(self.stretch) in (0, len(problem.network.link_ids))
            and (self.stretch > 0).all()
        )
        if not fits:
            raise InputError("a sweep does not fit its problem")


class Findings(NamedTuple):
    """The answer to a sweep."""

    scores: Scores
    rows: Rows = NO_ROWS

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        """From the answers to consecutive parts of a sweep."""
        scores = Scores(*map(np.concatenate, zip(Scores.untried(0), *(p.scores for p in parts), strict=True)))
        return Findings(scores, Rows.joined([part.rows for part in parts]))


class Evaluator(Protocol):
    """Whatever solves a search's designs: a solver, threads that share one, or the evaluator pool.

    The caller must leave the arrays as they are afterwards, since a part may still be on its way out.
    """

    def score(self, designs: Designs) -> Scores:
        """Designs of shape (n, decisions), with n >= 1, each in every loading."""

    def sweep(self, sweep: Sweep) -> Findings:
        """The scores of its cases, and any rows that it asks for."""
