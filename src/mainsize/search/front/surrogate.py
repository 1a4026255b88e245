"""Estimating the resilience and the margins of the designs near a solved one, without solving them.

Uniformity depends on the diameters alone, and is followed exactly. Every other quantity has a gradient with
each decision's resistance r, by the adjoint method. A pipe in a loop sheds flow as it narrows. So with
p = r / r0, the gradient is multiplied not by p - 1, but by the effective change

    4 (p - 1) / (b + sqrt(b^2 - 4 p (p - 1) (1 - k)^2))        b = 2 p (1 - k) + 2 k

This is exact for one pipe with a square law, in a network that is otherwise linear. k is the pipe's own share
of a small flow between its ends (see `own_shares.py`). On a branch k is 1, and the change is p - 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Singles
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT
from mainsize.hydraulics.margins import empty_reading
from mainsize.hydraulics.resilience import powers_at, required_heads, supplied_heads, uniformity_of
from mainsize.hydraulics.sensitivity import adjoint_of, differentiate, linearise
from mainsize.hydraulics.sweep import Sweep
from mainsize.kernels import Specialised
from mainsize.problem.loading import Loading
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.front import tuning
from mainsize.search.front.own_shares import own_shares
from mainsize.search.meter import Meter
from mainsize.search.sensitivity.linearisation import Linearisation, linearisation_of
from mainsize.search.sensitivity.resistances import Resistances

_MOST_RATIO = 1e6  # of resistances, which stands for no pipe at all

_differentiate = Specialised(differentiate)


class Surrogate(NamedTuple):
    """A quick model of the designs near one. It takes resilience in that design's least resilient loading."""

    cost: Floats
    """(decisions, options) each option's cost, with the change that it makes to the cost of energy."""
    change: Floats
    """(decisions, options) the effective change in resistance, by which every gradient is multiplied."""
    too_fast: Floats
    """(decisions, options) the violation of the limit on velocity in the decision's own pipe."""
    gradient: Floats
    """(decisions,) the gradient of the resilience with each resistance, if no uniformity changes."""
    weight: Floats
    """(junctions,) the gradient of the resilience with each uniformity."""
    uniformity: Floats
    """(junctions,) the mean diameter of the pipes at each junction, over the largest."""
    margin: Singles
    """(rows,) the margins of the tightest limits, over all loadings."""
    margin_gradient: Singles
    """(decisions, rows) the gradients of those margins."""


class SurrogateBuilder:
    """Builds the surrogates of one search, and keeps its working arrays between them."""

    def __init__(self, analysis: FlowAnalysis) -> None:
        problem = analysis.problem
        pipes = problem.choices.pipes
        self._problem = problem
        self._solver = analysis.solver
        self._resistances = Resistances(problem, analysis.bundles)
        self._adjoint = adjoint_of(problem.network)
        self._reading = empty_reading(problem)
        self._sized_links = np.flatnonzero(self._resistances.decision_of_link >= 0)
        self._decision_of_sized = self._resistances.decision_of_link[self._sized_links]
        decision_of_bundle = analysis.bundles.decision
        bundle_count = np.bincount(
            decision_of_bundle[decision_of_bundle >= 0], minlength=problem.choices.count
        )
        self._bundle_count = bundle_count.clip(min=1)
        is_alone = np.bincount(self._decision_of_sized)[pipes.decision] == 1
        self._lone_slots = np.flatnonzero(is_alone & ~pipes.is_optional)
        """The slots whose pipe is always built, and is the only one of its decision."""

    def at(self, design: Designs, meter: Meter) -> Surrogate | None:
        """Sweep a design without counting it again, and return its surrogate, or None if it is unsolved."""
        problem = self._problem
        resistances = self._resistances
        followed = np.flatnonzero([not loading.is_other_hour for loading in problem.loadings])
        sweep = replace(
            Sweep.of(design, followed),
            rows_per_loading=tuning.ROWS_PER_LOADING,
            measures_resilience=True,
        )
        findings = meter.sweep(sweep, new_candidates=0)
        scores = findings.scores
        weakest = int(followed[scores.resilience.argmin()])
        if not (np.isfinite(scores.violation.max()) and np.isfinite(scores.resilience.min())):
            return None
        state = self._solver.state(design, weakest)
        if state is None:
            return None

        loading = problem.loadings[weakest]
        linearised = linearisation_of(resistances, design, resistances.of(design), 0.0, findings)
        gradient, weight, uniformity = self._differentiate_resilience(design, loading, state)
        own_share = self._own_shares()[:, None]
        ratio = np.minimum(linearised.change(resistances.by_option) + 1, _MOST_RATIO)
        change = _effective_change(ratio, own_share)
        flow_ratio = 1 - change * (1 - own_share) / 2
        margin, margin_gradient = _tightest_rows(linearised)
        return Surrogate(
            cost=problem.choices.cost + linearised.energy_gradient[:, None] * change,
            change=change,
            too_fast=self._too_fast(loading, state, flow_ratio),
            gradient=gradient,
            weight=weight,
            uniformity=uniformity,
            margin=margin,
            margin_gradient=margin_gradient,
        )

    def _differentiate_resilience(
        self, design: Designs, loading: Loading, state: State
    ) -> tuple[Floats, Floats, Floats]:
        """Linearise the adjoint at a state. Return a surrogate's `gradient`, `weight` and `uniformity`."""
        network = self._problem.network
        choices = self._problem.choices
        reading = self._reading
        reading.head[:] = state.head
        reading.flow[:] = state.flow
        reading.status[:] = state.status
        reading.diameter[choices.pipes.link] = choices.pipes.diameters(design)

        nodes = len(network.node_ids)
        inflow = np.bincount(network.end, state.flow, nodes) - np.bincount(network.start, state.flow, nodes)
        has_outflow = network.has_demand | (state.emitted > 0 if len(state.emitted) else False)
        demand: Floats = np.where(has_outflow, inflow[: network.junction_count], 0.0)
        powers = powers_at(network, required_heads(network, loading), state.head, state.flow, demand)
        uniformity = uniformity_of(network, reading.diameter)
        resilience = min(max(powers.resilience(uniformity), 0.0), 1.0)

        # Resilience is surplus power over available power. The quotient rule gives these terms, all of which
        # are then divided by the available power.
        adjoint = self._adjoint
        pumps = network.pumps
        linearise(adjoint, reading, state)
        adjoint.on_flow[:] = -resilience * supplied_heads(network, state.head)
        adjoint.on_head[: len(demand)] = demand * np.where(demand > 0, uniformity, resilience)
        np.add.at(adjoint.on_head, network.start[pumps], resilience * state.flow[pumps])
        np.add.at(adjoint.on_head, network.end[pumps], -resilience * state.flow[pumps])
        by_link = np.empty(len(state.flow))
        _differentiate(adjoint, reading, by_link, np.empty(nodes))
        gradient = self._sum_by_decision(by_link) / powers.available
        weight = powers.surplus.clip(min=0) / powers.available
        return gradient, weight, uniformity

    def _own_shares(self) -> Floats:
        """Return each decision's k, at the state last differentiated. A group has its pipes' mean."""
        total = self._sum_by_decision(own_shares(self._adjoint, self._reading))
        return np.asarray(total / self._bundle_count).clip(1e-3, 1.0)

    def _sum_by_decision(self, by_link: Floats) -> Floats:
        total = np.bincount(self._decision_of_sized, by_link[self._sized_links], self._problem.choices.count)
        return np.asarray(total, float)

    def _too_fast(self, loading: Loading, state: State, flow_ratio: Floats) -> Floats:
        """Return a surrogate's `too_fast`, given the factor by which each option changes its pipe's flow.

        The rows cannot serve for this. They cover only the pipes that are near their limit, and one size less
        can double a velocity.
        """
        pipes = self._problem.choices.pipes
        slots = self._lone_slots
        links = pipes.link[slots]
        decisions = pipes.decision[slots]
        limit = loading.highest_velocities[links, None]
        excess = np.zeros_like(flow_ratio)
        if np.isfinite(limit).any():
            flow = np.abs(state.flow[links, None]) * flow_ratio[decisions]
            velocity = flow / (np.pi / 4 * pipes.diameter[slots] ** 2)
            excess[decisions] = (velocity - limit).clip(min=0)
        return VELOCITY_WEIGHT * excess


def _effective_change(p: Floats, k: Floats) -> Floats:
    """Apply the formula at the top of this file."""
    b = 2 * p * (1 - k) + 2 * k
    return np.asarray(4 * (p - 1) / (b + np.sqrt(b**2 - 4 * p * (p - 1) * (1 - k) ** 2)))


def _tightest_rows(linearised: Linearisation) -> tuple[Singles, Singles]:
    """Return the margins of the tightest rows, and their gradients as a dense (decisions, rows) table."""
    kept = np.argsort(linearised.margin, kind="stable")[: tuning.MOST_ROWS]
    # The rows that are not kept all go to one more column, which is then dropped.
    column_of_row = np.full(len(linearised.margin), len(kept))
    column_of_row[kept] = np.arange(len(kept))
    row, decision, value = linearised.gradient
    gradient = np.zeros((len(linearised.design), len(kept) + 1), np.float32)
    gradient[decision, column_of_row[row]] = value
    return linearised.margin[kept].astype(np.float32), gradient[:, :-1].copy()
