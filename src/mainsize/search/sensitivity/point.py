"""The sizing problem, linearised at one design.

With r each decision's resistance and r0 its value here, a limit's margin is taken to be

    margin + sum over decisions of gradient (r / r0 - 1)

That is exact along a branch. In a loop it overstates the harm of narrowing a pipe and understates the good of
widening one, since the flow adapts. So a design that meets the rows nearly always meets the limits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import ENERGY, LIMITS_PER_LOADING, Findings
from mainsize.search.record import Scored
from mainsize.search.sensitivity.resistances import Resistances


class Entries(NamedTuple):
    """A sparse matrix of rows by decisions, row by row."""

    row: Ints
    decision: Ints
    value: Floats


@dataclass(frozen=True, eq=False)
class Point:
    """A design, perhaps stretched between sizes, as a sweep found it."""

    design: Designs
    resistance: Floats
    """(decisions,) r0."""
    violations: Floats
    """For each loading that was solved."""
    cost: float
    """With energy, and with split pipes priced on their hulls."""
    keys: Ints
    """(rows,) see `LIMITS_PER_LOADING`."""
    margin: Floats
    gradient: Entries
    energy_gradient: Floats
    """(decisions,) the same for the cost of energy."""

    @property
    def scored(self) -> Scored:
        """Only for one that is not stretched."""
        return Scored(self.design, float(self.violations.sum()), self.cost)

    @property
    def is_solved(self) -> bool:
        """Whether every loading was."""
        return bool(np.isfinite(self.violations).all())

    def change(self, resistance: Floats) -> Floats:
        """r / r0 - 1, for resistances whose first axis is the decisions; 0 where there is no pipe here."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(self.resistance), resistance.T / self.resistance - 1, 0.0).T

    def predict(self, change: Floats) -> Floats:
        """(rows,) the margins after such a change."""
        row, decision, value = self.gradient
        return self.margin + np.bincount(row, value * change[decision], len(self.margin))

    def with_rows_of(self, other: "Point", rows: Bools) -> "Point":
        """This point, with some rows of another, as that one predicts them here."""
        change, (row, decision, value) = other.change(self.resistance), other.gradient
        kept, number = rows[row], len(self.keys) + np.cumsum(rows) - 1
        more = number[row[kept]], decision[kept], value[kept] * (1 + change[decision[kept]])
        return replace(
            self,
            keys=np.append(self.keys, other.keys[rows]),
            margin=np.append(self.margin, other.predict(change)[rows]),
            gradient=Entries._make(np.append(*pair) for pair in zip(self.gradient, more, strict=True)),
        )


def point_of(
    table: Resistances, design: Designs, resistance: Floats, capital: float, findings: Findings
) -> Point:
    """From a sweep of the design over its loadings."""
    (violations, energy_costs, _), rows, decisions = findings.scores, findings.rows, len(design)
    row, decision = np.repeat(np.arange(len(rows.key)), rows.length), table.owner[rows.link]
    is_sized = decision >= 0
    row, decision, value = row[is_sized], decision[is_sized], rows.gradient[is_sized].astype(float)
    if np.count_nonzero(table.owner >= 0) > decisions:  # the links of one decision add up
        cells, cell = np.unique(row * decisions + decision, return_inverse=True)
        (row, decision), value = np.divmod(cells, decisions), np.bincount(cell, value)
    is_limit = rows.key % LIMITS_PER_LOADING != ENERGY
    of_limit = is_limit[row]
    return Point(
        design=design,
        resistance=resistance,
        violations=violations,
        cost=capital + float(energy_costs.sum()),
        keys=rows.key[is_limit],
        margin=rows.margin[is_limit],
        gradient=Entries((np.cumsum(is_limit) - 1)[row[of_limit]], decision[of_limit], value[of_limit]),
        energy_gradient=-np.bincount(decision[~of_limit], value[~of_limit], decisions).astype(float),
    )
