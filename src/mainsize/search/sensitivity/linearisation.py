"""The sizing problem, linearised at one design.

Let r be each decision's resistance, and r0 its value at that design. A limit's margin is taken to be

    margin + sum over decisions of gradient (r / r0 - 1)

This is the limit's "row". It is exact along a branch. In a loop it overstates the harm of narrowing a pipe,
and understates the good of widening one, because the flow adapts. So a design that meets the rows nearly
always meets the limits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Findings, Rows, loading_of
from mainsize.search.record import Scored
from mainsize.search.sensitivity.resistances import Resistances


class Entries(NamedTuple):
    """The entries of a sparse matrix of rows by decisions, in order of row."""

    row: Ints
    decision: Ints
    value: Floats

    def of_rows(self, is_kept: Bools) -> "Entries":
        """Return the matrix with only the rows that are flagged, numbered again from 0."""
        new_number = np.cumsum(is_kept) - 1
        kept = is_kept[self.row]
        return Entries(new_number[self.row[kept]], self.decision[kept], self.value[kept])


@dataclass(frozen=True, eq=False)
class Linearisation:
    """What a sweep found at one design, whose pipes may have been stretched to sizes between its options."""

    design: Designs
    resistance: Floats
    """(decisions,) r0: the resistances at which it was solved."""
    violations: Floats
    """The violation in each loading; inf for one that could not be solved, and 0 for one not tried."""
    cost: float
    """The cost of the pipes and of energy. A stretched pipe is priced as one that is split between sizes."""
    keys: Ints
    """(rows,) which limit of which loading each row is for. See `Rows.key`."""
    margin: Floats
    """(rows,) m: how much each limit has to spare; negative if it is broken."""
    gradient: Entries
    """m: the change in each margin with each decision's r / r0."""
    energy_gradient: Floats
    """(decisions,) the change in the cost of energy with each decision's r / r0."""

    @property
    def scored(self) -> Scored:
        """The design with its violation and cost. These are the design's own only if it was not stretched."""
        return Scored(self.design, float(self.violations.sum()), self.cost)

    @property
    def is_solved(self) -> bool:
        """Whether every loading of the sweep was solved."""
        return bool(np.isfinite(self.violations).all())

    @property
    def loading(self) -> Ints:
        """(rows,) the loading of each row."""
        return loading_of(self.keys)

    def change(self, resistance: Floats) -> Floats:
        """Return r / r0 - 1 for resistances whose first axis is the decisions; 0 where no pipe is built."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(self.resistance), resistance.T / self.resistance - 1, 0.0).T

    def predict(self, change: Floats) -> Floats:
        """Return each row's margin after each decision's r / r0 has changed by so much."""
        row, decision, value = self.gradient
        return self.margin + np.bincount(row, value * change[decision], len(self.margin))

    def with_rows_of(self, other: "Linearisation", is_taken: Bools) -> "Linearisation":
        """Return this linearisation with some rows of another added, as that one predicts them here."""
        change = other.change(self.resistance)
        taken = other.gradient.of_rows(is_taken)
        gradient = Entries(
            row=np.append(self.gradient.row, len(self.keys) + taken.row),
            decision=np.append(self.gradient.decision, taken.decision),
            value=np.append(self.gradient.value, taken.value * (1 + change[taken.decision])),
        )
        return replace(
            self,
            keys=np.append(self.keys, other.keys[is_taken]),
            margin=np.append(self.margin, other.predict(change)[is_taken]),
            gradient=gradient,
        )


def linearisation_of(
    resistances: Resistances, design: Designs, resistance: Floats, pipe_cost: float, findings: Findings
) -> Linearisation:
    """Build the linearisation from the findings of a sweep that solved a design at some resistances."""
    rows = findings.rows
    gradient = _by_decision(rows, resistances.decision_of_link, len(design))
    is_limit = ~rows.is_energy
    saving = gradient.of_rows(rows.is_energy)
    return Linearisation(
        design=design,
        resistance=resistance,
        violations=findings.scores.violation,
        cost=pipe_cost + float(findings.scores.energy_cost.sum()),
        keys=rows.key[is_limit],
        margin=rows.margin[is_limit],
        gradient=gradient.of_rows(is_limit),
        energy_gradient=-np.bincount(saving.decision, saving.value, len(design)).astype(float),
    )


def _by_decision(rows: Rows, decision_of_link: Ints, decisions: int) -> Entries:
    """Turn gradients by link into gradients by decision. The links of one decision add up."""
    row = np.repeat(np.arange(len(rows.key)), rows.length)
    decision = decision_of_link[rows.link]
    is_sized = decision >= 0
    entries = Entries(row[is_sized], decision[is_sized], rows.gradient[is_sized].astype(float))
    if np.count_nonzero(decision_of_link >= 0) <= decisions:
        return entries
    cell_of_entry = entries.row * decisions + entries.decision
    order = np.argsort(cell_of_entry, kind="stable")  # quick, as the entries are in sorted runs already
    cell_of_entry = cell_of_entry[order]
    firsts = np.flatnonzero(np.diff(cell_of_entry, prepend=-1))
    row, decision = np.divmod(cell_of_entry[firsts], decisions)
    return Entries(row, decision, np.add.reduceat(entries.value[order], firsts))
