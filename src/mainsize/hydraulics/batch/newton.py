"""Newton's method on loop flows, `LANES` designs at a time.

Each pipe carries its flow in the spanning forest, plus the flow x of its chain, the signed sum of the loops
through it. With B the chain-by-loop signs, s a chain's slope dh/dq, and e its head loss less the difference
in source heads that drives it, a step solves

    (B' s B) y = B' e,    x <- x - B y

The first step replaces each pipe by its secant at a typical velocity, so the start depends on the design
alone. A design stops once every loop balances to `_TOLERANCE`; the step from there is applied to the head
losses linearly, which leaves an error of second order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Singles
from mainsize.hydraulics.batch.cholesky import System, signed_sum, solve
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, PipeTable, secant_and_slope
from mainsize.hydraulics.batch.lanes import (
    LANES,
    count,
    double,
    larger,
    load,
    magnitude,
    single,
    store,
    where,
)
from mainsize.hydraulics.batch.sparsity import Indices, Pattern, Signs
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT
from mainsize.kernels import formula, kernel

_TOLERANCE = 1e-3  # m
_ROUNDING = 4e-6  # of the largest head loss: all that single precision can resolve in a wild design
_VELOCITY_TOLERANCE = 3e-3  # m/s in the last step, where velocities are limited
_MAX_STEPS = 60
_TYPICAL_VELOCITY = 1.0  # m/s
_QUARTER_PI = math.pi / 4


class Layout(NamedTuple):
    """A network's structure. Pipes are sorted by chain, branches last, and turned to run with their chain."""

    chain_start: Indices
    """(chains + 1,) the first pipe of each."""
    chain_loops: Signs
    """B."""
    pattern: Pattern
    junction: Indices
    """(junctions,) each after its parent."""
    parent: Indices
    feeder: Indices
    feeder_sign: Floats


class Case(NamedTuple):
    """One loading, with pipes in the layout's order."""

    tree_flow: Floats
    """(pipes,)"""
    drive: Floats
    """(chains,)"""
    source_head: Floats
    closed: Indices
    low_head: Floats
    high_head: Floats
    limits_links: bool
    low_velocity: Floats
    high_velocity: Floats
    high_loss: Floats


class Scratch(NamedTuple):
    """One thread's working arrays, each of shape (rows, LANES)."""

    sizes: Singles
    """Three rows a pipe."""
    flow: Singles
    loss: Singles
    slope: Singles
    chain_flow: Floats
    system: System
    head: Floats
    violation: Floats
    """One row."""


@kernel
def score_designs(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, designs: Designs, total: Floats
) -> None:
    """Add each design's violation to `total`. `work` is left with the last block's solution."""
    for first in range(0, len(designs), LANES):
        block = designs[first : first + LANES]
        _look_up_sizes(table, case, block, work.sizes)
        _balance_loops(table, layout, case, work)
        _finish_pipes(table, layout, case, work)
        _score_heads(layout, case, work)
        if case.limits_links:
            _score_pipes(case, work)
        for lane in range(len(block)):
            violation = work.violation[0, lane]
            total[first + lane] += np.inf if np.isnan(violation) else violation


@kernel
def _look_up_sizes(table: PipeTable, case: Case, block: Designs, sizes: Singles) -> None:
    for pipe in range(len(table.values)):
        values, decision = table.values[pipe], table.decision[pipe]
        for lane in range(LANES):
            option = block[min(lane, len(block) - 1), decision]
            for value in range(3):
                sizes[3 * pipe + value, lane] = values[option, value]
    for closed in case.closed:
        store(sizes, 3 * closed + INVERSE_DIAMETER, 0.0)


@kernel
def _balance_loops(table: PipeTable, layout: Layout, case: Case, work: Scratch) -> None:
    """Leave each design at its last linearisation, with its step still to take. Unsolved scores inf."""
    unsolved = double(np.inf)
    for step in range(_MAX_STEPS):
        largest_loss = _linearise(table, layout, case, work, step == 0, unsolved > 0.0)
        error = solve(layout.pattern, work.system)
        if step > 0:
            balanced = error < _TOLERANCE + _ROUNDING * largest_loss
            if case.limits_links and count(balanced):
                balanced = balanced & (_largest_velocity_step(layout, work) < _VELOCITY_TOLERANCE)
            unsolved = where(balanced, 0.0, unsolved)
            if count(balanced) == LANES:
                break
    store(work.violation, 0, unsolved)


@formula
def _linearise(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, is_first: bool, moves: Any
) -> Any:
    """Take the step, and find s and e there. Returns the largest head loss in a looped pipe.

    A design that no longer `moves` repeats the same arithmetic until its neighbours finish.
    """
    largest_loss = single(0.0)
    for chain in range(len(work.chain_flow)):
        chain_flow, chain_loss, chain_slope = double(0.0), single(0.0), single(0.0)
        if not is_first:
            chain_flow = load(work.chain_flow, chain) + where(moves, _chain_step(layout, work, chain), 0.0)
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            flow = at = single(chain_flow + case.tree_flow[pipe])
            if is_first:
                inverse_diameter = larger(load(work.sizes, 3 * pipe + INVERSE_DIAMETER), 1e-3)
                at = _TYPICAL_VELOCITY * _QUARTER_PI / (inverse_diameter * inverse_diameter)
            secant, slope = secant_and_slope(table, pipe, work.sizes, at)
            store(work.loss, pipe, secant * flow)
            store(work.slope, pipe, slope)
            chain_loss += secant * flow
            chain_slope += secant if is_first else slope
            largest_loss = larger(largest_loss, magnitude(secant * flow))
        store(work.chain_flow, chain, chain_flow)
        store(work.system.slope, chain, chain_slope)
        store(work.system.excess, chain, double(chain_loss) - case.drive[chain])
    return double(largest_loss)


@formula
def _chain_step(layout: Layout, work: Scratch, chain: int) -> Any:
    return 0.0 - signed_sum(layout.chain_loops, chain, work.system.solution)


@formula
def _velocity(work: Scratch, pipe: int, flow: Any) -> Any:
    inverse_diameter = load(work.sizes, 3 * pipe + INVERSE_DIAMETER)
    return magnitude(flow) * inverse_diameter * inverse_diameter * (1 / _QUARTER_PI)


@formula
def _largest_velocity_step(layout: Layout, work: Scratch) -> Any:
    largest = single(0.0)
    for chain in range(len(work.chain_flow)):
        step = single(_chain_step(layout, work, chain))
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            largest = larger(largest, _velocity(work, pipe, step))
    return largest


@kernel
def _finish_pipes(table: PipeTable, layout: Layout, case: Case, work: Scratch) -> None:
    """Take the last step in the chains, and work out the branches."""
    for chain in range(len(work.chain_flow)):
        step = _chain_step(layout, work, chain)
        chain_flow = load(work.chain_flow, chain) + step
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            store(work.flow, pipe, single(chain_flow + case.tree_flow[pipe]))
            store(work.loss, pipe, load(work.loss, pipe) + load(work.slope, pipe) * single(step))
    for branch in range(np.int64(layout.chain_start[-1]), len(work.flow)):
        flow = single(case.tree_flow[branch])
        secant, _ = secant_and_slope(table, branch, work.sizes, flow)
        store(work.flow, branch, flow)
        store(work.loss, branch, secant * flow)


@kernel
def _score_heads(layout: Layout, case: Case, work: Scratch) -> None:
    for source in range(len(case.source_head)):
        store(work.head, len(layout.junction) + source, case.source_head[source])
    violation = load(work.violation, 0)
    for i in range(len(layout.junction)):
        junction, loss = layout.junction[i], double(load(work.loss, layout.feeder[i]))
        head = load(work.head, layout.parent[i]) - layout.feeder_sign[i] * loss
        store(work.head, junction, head)
        # In this order a NaN head reaches the sum.
        violation += larger(0.0, larger(case.low_head[junction] - head, head - case.high_head[junction]))
    store(work.violation, 0, violation)


@kernel
def _score_pipes(case: Case, work: Scratch) -> None:
    violation = single(0.0)
    for pipe in range(len(work.flow)):
        velocity = _velocity(work, pipe, load(work.flow, pipe))
        outside = larger(case.low_velocity[pipe] - velocity, velocity - case.high_velocity[pipe])
        steep = magnitude(load(work.loss, pipe)) - case.high_loss[pipe]
        excess = VELOCITY_WEIGHT * larger(0.0, outside) + larger(0.0, steep)
        violation += where(load(work.sizes, 3 * pipe + INVERSE_DIAMETER) > 0.0, excess, 0.0)
    store(work.violation, 0, load(work.violation, 0) + double(violation))
