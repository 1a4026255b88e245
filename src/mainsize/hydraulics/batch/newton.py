"""Newton's method on loop flows, for `LANES` designs or loadings at a time.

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

from mainsize.arrays import Bools, Designs, Floats, Ints, Singles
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
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT
from mainsize.hydraulics.sparsity import Indices, Pattern, Signs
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
    position: Indices
    """(junctions,) of each in `junction`."""
    link: Indices
    """(pipes,) the network's index of each."""
    link_sign: Floats
    """(pipes,) +1 if it runs as the network's link does."""
    is_optional: Bools
    """(pipes,) whether it may be left unbuilt."""
    tapers: Bools
    """(pipes, options)"""


class Case(NamedTuple):
    """What the hydrants or outages of one stated loading share, with pipes in the layout's order."""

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
    demand: Floats
    """(junctions,)"""


class Solves(NamedTuple):
    """What differs among the solves of one call, with an entry for each."""

    design: Ints
    hydrant: Ints
    """The junction that draws `fire_flow` besides, or -1. Empty if there are neither hydrants nor outages."""
    fire_flow: Floats
    outage: Ints
    """The pipe that is closed besides, or -1."""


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
    tree_flow: Floats
    """A row a pipe if the lanes have hydrants of their own, and otherwise no rows."""


@formula
def solve_block(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, designs: Designs, solves: Solves, first: int
) -> None:
    """Solve the block that begins at `first`, and leave its heads, flows and violations in `work`."""
    _look_up_sizes(table, case, designs, solves.design[first : first + LANES], work.sizes)
    if len(solves.hydrant):
        _vary_loadings(layout, case, work, solves, first)
    _balance_loops(table, layout, case, work)
    _finish_pipes(table, layout, case, work)
    _score_heads(layout, case, work)
    if case.limits_links:
        _score_pipes(case, work)


@kernel
def _look_up_sizes(table: PipeTable, case: Case, designs: Designs, rows: Ints, sizes: Singles) -> None:
    for pipe in range(len(table.values)):
        values, options = table.values[pipe], designs[:, table.decision[pipe]]
        for lane in range(LANES):
            option = options[np.uint64(rows[min(lane, len(rows) - 1)])]
            for value in range(3):
                sizes[3 * pipe + value, lane] = values[option, value]
    for closed in case.closed:
        store(sizes, 3 * closed + INVERSE_DIAMETER, 0.0)


@kernel
def _vary_loadings(layout: Layout, case: Case, work: Scratch, solves: Solves, first: int) -> None:
    """Close each lane's own pipe, and send its fire flow down the forest to its hydrant."""
    for pipe in range(len(work.tree_flow)):
        store(work.tree_flow, pipe, case.tree_flow[pipe])
    for lane in range(min(LANES, len(solves.design) - first)):
        if solves.outage[first + lane] >= 0:
            work.sizes[3 * solves.outage[first + lane] + INVERSE_DIAMETER, lane] = 0.0
        node = solves.hydrant[first + lane]
        while 0 <= node < len(layout.junction):
            i = layout.position[node]
            work.tree_flow[layout.feeder[i], lane] += layout.feeder_sign[i] * solves.fire_flow[first + lane]
            node = np.int64(layout.parent[i])


@formula
def _tree_flow(case: Case, work: Scratch, pipe: int) -> Any:
    return load(work.tree_flow, pipe) if len(work.tree_flow) else double(case.tree_flow[pipe])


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
            flow = at = single(chain_flow + _tree_flow(case, work, pipe))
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
            store(work.flow, pipe, single(chain_flow + _tree_flow(case, work, pipe)))
            store(work.loss, pipe, load(work.loss, pipe) + load(work.slope, pipe) * single(step))
    for branch in range(np.int64(layout.chain_start[-1]), len(work.flow)):
        flow = single(_tree_flow(case, work, branch))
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
