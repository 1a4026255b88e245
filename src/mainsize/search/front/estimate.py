"""The resilience and the margins of the designs near one that has been solved, without solving them.

Uniformity is a matter of diameters alone, and is followed exactly. For the rest, each quantity has a
gradient with each decision's resistance r, by the adjoint method. A pipe in a loop sheds flow as it narrows,
so the gradient is multiplied not by p - 1, where p = r / r0, but by the `change`

    4 (p - 1) / (b + sqrt(b^2 - 4 p (p - 1) (1 - k)^2))        b = 2 p (1 - k) + 2 k

This is exact for one pipe with a square law in a network that is otherwise linear. k is the share of a small
flow between the pipe's ends that would go through it: 1 on a branch, where the change is p - 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Singles
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT
from mainsize.hydraulics.margins import Reading, empty_reading
from mainsize.hydraulics.resilience import powers_at, required_heads, supplied_heads, uniformity_of
from mainsize.hydraulics.sensitivity import Adjoint, adjoint_of, differentiate, linearise
from mainsize.hydraulics.sparsity import Pattern
from mainsize.hydraulics.sweep import Sweep
from mainsize.kernels import Specialised, kernel
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.front import tuning
from mainsize.search.meter import Meter
from mainsize.search.sensitivity.point import Point, point_of
from mainsize.search.sensitivity.resistances import Resistances

_MOST_RATIO = 1e6  # of resistances, which stands for no pipe at all


class Estimate(NamedTuple):
    """Made at one design, in the loading where it is least resilient."""

    cost: Floats
    """(decisions, options) with the change in the cost of energy."""
    change: Floats
    """(decisions, options)"""
    too_fast: Floats
    """(decisions, options) the violation of the decision's own pipe."""
    gradient: Floats
    """(decisions,) of the resilience, with every uniformity held."""
    weight: Floats
    """(junctions,) the gradient of the resilience with each uniformity."""
    uniformity: Floats
    margin: Singles
    """(rows,) of the tightest limits in any loading."""
    rows: Singles
    """(decisions, rows) their gradients."""


class Estimator:
    """Makes the estimates of one search."""

    def __init__(self, analysis: FlowAnalysis) -> None:
        self._problem = problem = analysis.problem
        self._solver, self._table = analysis.solver, Resistances(problem, analysis.bundles)
        self._adjoint, self._reading = adjoint_of(problem.network), empty_reading(problem)
        self._links = np.flatnonzero(self._table.owner >= 0)
        self._owners, self._conduits = self._table.owner[self._links], analysis.bundles.decision
        is_alone = np.bincount(self._owners)[problem.choices.pipes.decision] == 1
        self._lone_slots = np.flatnonzero(is_alone & (problem.choices.pipes.diameter > 0).all(axis=1))

    def at(self, design: Designs, meter: Meter) -> Estimate | None:
        """None if the design cannot be solved."""
        problem, table = self._problem, self._table
        sweep = Sweep.of(design, np.arange(len(problem.loadings)))
        findings = meter.sweep(
            replace(sweep, row_budget=tuning.ROW_BUDGET, measures_resilience=True), proposed=0
        )
        loading = int(findings.scores.resilience.argmin())
        is_solved = np.isfinite([findings.scores.violation.max(), findings.scores.resilience[loading]]).all()
        if not is_solved or (state := self._solver.state(design, loading)) is None:
            return None
        point = point_of(table, design, table.of(design), 0.0, findings)
        gradient, weight, uniformity = self._differentiate(design, loading, state)
        share = self._own_shares()[:, None]
        ratio = np.minimum(point.change(table.by_option) + 1, _MOST_RATIO)
        middle = 2 * ratio * (1 - share) + 2 * share
        change = 4 * (ratio - 1) / (middle + np.sqrt(middle**2 - 4 * ratio * (ratio - 1) * (1 - share) ** 2))
        return Estimate(
            problem.choices.cost + point.energy_gradient[:, None] * change,
            change,
            self._too_fast(loading, state, 1 - change * (1 - share) / 2),
            gradient,
            weight,
            uniformity,
            *_tightest_rows(point),
        )

    def _differentiate(self, design: Designs, loading: int, state: State) -> tuple[Floats, Floats, Floats]:
        network, choices = self._problem.network, self._problem.choices
        adjoint, reading, nodes = self._adjoint, self._reading, len(network.node_ids)
        reading.head[:], reading.flow[:], reading.status[:] = state.head, state.flow, state.status
        reading.diameter[choices.pipes.link] = choices.pipes.diameters(design)
        inflow = np.bincount(network.end, state.flow, nodes) - np.bincount(network.start, state.flow, nodes)
        emitted = state.emitted if len(state.emitted) else 0.0
        demand: Floats = np.where(network.has_demand, inflow[: network.junction_count] - emitted, 0.0)
        required = required_heads(network, self._problem.loadings[loading])
        powers = powers_at(network, required, state.head, state.flow, demand)
        uniformity = uniformity_of(network, reading.diameter)
        resilience, pumps = min(max(powers.resilience(uniformity), 0.0), 1.0), network.pumps

        linearise(adjoint, network, reading, state)
        adjoint.on_flow[:] = -resilience * supplied_heads(network, state.head)
        adjoint.on_head[: len(demand)] = demand * np.where(demand > 0, uniformity, resilience)
        np.add.at(adjoint.on_head, network.start[pumps], resilience * state.flow[pumps])
        np.add.at(adjoint.on_head, network.end[pumps], -resilience * state.flow[pumps])
        _differentiate(adjoint, reading, by_link := np.empty(len(state.flow)), np.empty(nodes))
        gradient = np.bincount(self._owners, by_link[self._links], choices.count) / powers.available
        return gradient, powers.surplus.clip(min=0) / powers.available, uniformity

    def _own_shares(self) -> Floats:
        """(decisions,) k, at the state last differentiated; for a group, the mean of its pipes'."""
        count, shares = self._problem.choices.count, np.empty(len(self._reading.flow))
        _fill_own_shares(self._adjoint, self._reading, np.empty_like(self._adjoint.factors), shares)
        conduits = np.bincount(self._conduits + 1, minlength=count + 1)[1:].clip(min=1)
        return np.asarray(np.bincount(self._owners, shares[self._links], count) / conduits).clip(1e-3, 1.0)

    def _too_fast(self, loading: int, state: State, flow_ratio: Floats) -> Floats:
        """The rows have only the pipes that are near their limit, and one size can double a velocity."""
        choices, slots, excess = self._problem.choices, self._lone_slots, np.zeros_like(flow_ratio)
        links, decisions = choices.pipes.link[slots], choices.pipes.decision[slots]
        if np.isfinite(limit := self._problem.loadings[loading].limits.max_velocity[links, None]).any():
            flow = np.abs(state.flow[links, None]) * flow_ratio[decisions]
            excess[decisions] = (flow / (np.pi / 4 * choices.pipes.diameter[slots] ** 2) - limit).clip(min=0)
        return VELOCITY_WEIGHT * excess


def _tightest_rows(point: Point) -> tuple[Singles, Singles]:
    kept = np.argsort(point.margin, kind="stable")[: tuning.MOST_ROWS]
    column = np.full(len(point.margin), len(kept))
    column[kept] = np.arange(len(kept))
    row, decision, value = point.gradient
    rows = np.zeros((len(point.design), len(kept) + 1), np.float32)
    rows[decision, column[row]] = value
    return point.margin[kept].astype(np.float32), rows[:, :-1].copy()


_differentiate = Specialised(differentiate)


@kernel
def _entry(pattern: Pattern, inverse: Floats, one: int, other: int) -> float:
    position = np.int64(pattern.column_start[min(one, other)])
    while pattern.row[position] != max(one, other):
        position += 1
    return float(inverse[position])


@Specialised
@kernel
def _fill_own_shares(adjoint: Adjoint, reading: Reading, inverse: Floats, shares: Floats) -> None:
    """k = G (Z_aa + Z_bb - 2 Z_ab), where Z is the inverse of A, found only where L has an entry.

    From the last column back, Z_ij = [i = j] / D_j - sum over m > j of L_mj Z_im (Takahashi's equations).
    """
    pattern, factors, junctions = adjoint.pattern, adjoint.factors, len(adjoint.place)
    for column in range(junctions - 1, -1, -1):
        diagonal, end = np.int64(pattern.column_start[column]), np.int64(pattern.column_start[column + 1])
        for position in range(end - 1, diagonal - 1, -1):
            row, value = (
                np.int64(pattern.row[position]),
                1 / factors[diagonal] if position == diagonal else 0.0,
            )
            for other in range(diagonal + 1, end):
                value -= factors[other] * _entry(pattern, inverse, row, np.int64(pattern.row[other]))
            inverse[position] = value
    for link in range(len(shares)):
        start, end, resistance = reading.start[link], reading.end[link], 0.0
        for node in (start, end):
            if node < junctions:
                resistance += inverse[pattern.column_start[adjoint.place[node]]]
        if max(start, end) < junctions:
            resistance -= 2 * _entry(pattern, inverse, adjoint.place[start], adjoint.place[end])
        shares[link] = adjoint.conductance[link] * resistance
