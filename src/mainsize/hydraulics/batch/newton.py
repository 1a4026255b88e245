"""Newton's method on loop flows, for `LANES` designs or loadings at a time.

Each pipe carries its flow in the spanning forest, plus the flow x of its chain, the signed sum of the loops
through it. With B the chain-by-loop signs, s a chain's slope dh/dq, and e its head loss less the difference
in source heads that drives it, a step solves

    (B' s B) y = B' e,    x <- x - B y

The first step replaces each pipe by its secant at a typical velocity, so the start depends on the design
alone. Later in a period, it takes the tangent at the last instant's flow. A lane stops once every loop
balances to `_TOLERANCE`; the step from there is applied to the head losses linearly, which leaves an error
of second order.
"""

import math
from typing import Any

from mainsize.hydraulics.batch.block import BALANCED, MOVING, UNSETTLED, Scratch, chain_step, tree_flow_of
from mainsize.hydraulics.batch.cases import Case, Operation
from mainsize.hydraulics.batch.cholesky import solve
from mainsize.hydraulics.batch.device_losses import linearise_devices
from mainsize.hydraulics.batch.devices import Devices, DeviceState
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, PipeTable, secant_and_slope, typical_secant
from mainsize.hydraulics.batch.lanes import (
    add_to,
    count,
    double,
    larger,
    load,
    magnitude,
    single,
    store,
    where,
)
from mainsize.hydraulics.batch.layout import Layout
from mainsize.hydraulics.batch.regulators import hold_pressures, largest_change
from mainsize.hydraulics.batch.statuses import review_statuses
from mainsize.kernels import formula, kernel

_TOLERANCE = 1e-3  # m
_ROUNDING = 4e-6  # of the largest head loss: all that single precision can resolve in a wild design
_VELOCITY_TOLERANCE = 3e-3  # m/s in the last step, where velocities are limited
_MAX_STEPS = 60
_QUARTER_PI = math.pi / 4
_COLD, _WARM, _UNDER_WAY = range(3)


@kernel
def solve_instant(
    table: PipeTable, layout: Layout, case: Case, operation: Operation, work: Scratch,
    devices: Devices, state: DeviceState, is_warm: bool,
) -> None:  # fmt: skip
    """Find the flows and heads of the lanes that are `MOVING`, and mark as `UNSETTLED` those that fail.

    The branches must be filled. A lane that has finished repeats the same arithmetic until its neighbours do.
    """
    for step in range(_MAX_STEPS):
        phase = _UNDER_WAY if step else _WARM if is_warm else _COLD
        tolerance = _TOLERANCE + _ROUNDING * _linearise(table, layout, case, work, phase)
        store(work.outcome, BALANCED, 1.0 if step else 0.0)
        if len(devices.kind):
            linearise_devices(layout, case, work, devices, state)
        error = _solve(layout, work)
        if len(devices.kind):
            error = larger(largest_change(state, hold_pressures(layout, work, devices, state)), error)
        balanced = where(error < tolerance, load(work.outcome, BALANCED), 0.0)
        if case.limits_links and count(balanced > 0.0):
            balanced = where(_largest_velocity_step(layout, work) < _VELOCITY_TOLERANCE, balanced, 0.0)
        store(work.outcome, BALANCED, balanced)
        if len(devices.kind):
            review_statuses(layout, operation, work, devices, state, step)
        store(
            work.outcome, MOVING, where(load(work.outcome, BALANCED) > 0.0, 0.0, load(work.outcome, MOVING))
        )
        if not count(load(work.outcome, MOVING) > 0.0):
            break
    store(work.outcome, UNSETTLED, load(work.outcome, MOVING))
    if len(devices.kind):
        add_to(work.outcome, UNSETTLED, load(state.is_doubtful, 0))
    _finish(layout, case, work)


@kernel
def _linearise(table: PipeTable, layout: Layout, case: Case, work: Scratch, phase: int) -> Any:
    """Take the step in the moving lanes, and find s and e. Returns the largest head loss in a looped pipe."""
    largest_loss, moves = single(0.0), load(work.outcome, MOVING) > 0.0
    for chain in range(len(work.chain_flow)):
        chain_flow, chain_loss, chain_slope = double(0.0), single(0.0), single(0.0)
        if phase == _UNDER_WAY:
            chain_flow = load(work.chain_flow, chain) + where(moves, chain_step(layout, work, chain), 0.0)
        elif phase == _WARM:
            chain_flow = load(work.chain_flow, chain)
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            flow = single(chain_flow + tree_flow_of(case, work, pipe))
            if phase == _COLD:
                slope = typical_secant(table, pipe, work.sizes)
                loss = slope * flow
            else:
                at = load(work.flow, pipe) if phase == _WARM else flow
                secant, slope = secant_and_slope(table, pipe, work.sizes, at)
                loss = secant * at + slope * (flow - at) if phase == _WARM else secant * flow
            store(work.loss, pipe, loss)
            store(work.slope, pipe, slope)
            chain_loss += loss
            chain_slope += slope
            largest_loss = larger(largest_loss, magnitude(loss))
        store(work.chain_flow, chain, chain_flow)
        store(work.system.slope, chain, larger(chain_slope, 1e-6))
        store(work.system.excess, chain, double(chain_loss))
    _subtract_source_heads(layout, work)
    return double(largest_loss)


@formula
def _subtract_source_heads(layout: Layout, work: Scratch) -> None:
    outlets = layout.outlets
    for source in range(len(outlets.start) - 1):
        head = load(work.head, len(layout.junction) + source)
        for i in range(outlets.start[source], outlets.start[source + 1]):
            if layout.chain[outlets.column[i]] >= 0:
                add_to(work.system.excess, layout.chain[outlets.column[i]], -outlets.sign[i] * head)


@kernel
def _solve(layout: Layout, work: Scratch) -> Any:
    return solve(layout.pattern, work.system)


@formula
def velocity(work: Scratch, pipe: Any, flow: Any) -> Any:
    """m/s of this flow in a pipe; 0 if it is closed."""
    inverse_diameter = load(work.sizes, 3 * pipe + INVERSE_DIAMETER)
    return magnitude(flow) * inverse_diameter * inverse_diameter * (1 / _QUARTER_PI)


@kernel
def _largest_velocity_step(layout: Layout, work: Scratch) -> Any:
    largest = single(0.0)
    for chain in range(len(work.chain_flow)):
        step = single(chain_step(layout, work, chain))
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            largest = larger(largest, velocity(work, pipe, step))
    return largest


@kernel
def _finish(layout: Layout, case: Case, work: Scratch) -> None:
    """Take the last step, and follow the forest down for the heads."""
    for chain in range(len(work.chain_flow)):
        step = chain_step(layout, work, chain)
        chain_flow = load(work.chain_flow, chain) + step
        for pipe in range(layout.chain_start[chain], layout.chain_start[chain + 1]):
            store(work.flow, pipe, single(chain_flow + tree_flow_of(case, work, pipe)))
            add_to(work.loss, pipe, load(work.slope, pipe) * single(step))
    for i in range(len(layout.junction)):
        loss = double(load(work.loss, layout.feeder[i]))
        store(work.head, layout.junction[i], load(work.head, layout.parent[i]) - layout.feeder_sign[i] * loss)
