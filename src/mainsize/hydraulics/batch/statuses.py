"""Reviewing the devices' statuses after a Newton step, by EPANET's rules and tolerances.

Statuses are reviewed at every other step at first, which saves steps, and later only when a lane balances, so
that they cannot chase unsettled flows. A lane is finished when it balances and no status changes.
"""

from typing import Any

import numpy as np

from mainsize.hydraulics.batch.block import BALANCED, MOVING, Scratch, chain_step, each_lane
from mainsize.hydraulics.batch.cases import Operation
from mainsize.hydraulics.batch.controls import HEAD_TOLERANCE, command, obey_near_levels, obey_pressures
from mainsize.hydraulics.batch.device_losses import next_tangent
from mainsize.hydraulics.batch.devices import (
    ACTIVE,
    CANNOT_LIFT,
    CHECK_VALVE,
    CLOSED,
    EMITTER,
    FCV,
    NO_SETTING,
    OPEN,
    PRV,
    PSV,
    PUMP,
    SHORT_OF_FLOW,
    SHUT_BY_TANK,
    Devices,
    DeviceState,
)
from mainsize.hydraulics.batch.friction import CLOSED_SLOPE
from mainsize.hydraulics.batch.lanes import add_to, double, load, magnitude, store, where
from mainsize.hydraulics.batch.layout import Layout
from mainsize.kernels import formula, kernel
from mainsize.text.units import CUBIC_FOOT

_FLOW_TOLERANCE = 1e-4 * CUBIC_FOOT
_EAGER_STEPS = 10
_DEAD_END_SLOPE = CLOSED_SLOPE / 20  # what is pumped only leaks through a few closed links


@kernel
def review_statuses(
    layout: Layout, operation: Operation, work: Scratch, devices: Devices, state: DeviceState, step: int
) -> None:
    """Clear `BALANCED` in each lane where something changes, and prepare those lanes for the next step."""
    _preview_heads(layout, work, devices)
    _preview_flows(layout, operation, work, devices, state)
    for lane in each_lane(work):
        if not work.outcome[MOVING, lane]:
            continue
        is_balanced, has_changed = work.outcome[BALANCED, lane] > 0, False
        if is_balanced or (step < _EAGER_STEPS and state.quiet_steps[0, lane] > 0):
            has_changed = _review_lane(work, devices, state, lane, is_balanced)
        state.quiet_steps[0, lane] = 0.0 if has_changed else state.quiet_steps[0, lane] + 1
        if has_changed or not is_balanced:
            work.outcome[BALANCED, lane] = 0.0
            _take_step(devices, state, lane)


@formula
def _take_step(devices: Devices, state: DeviceState, lane: int) -> None:
    for device in range(len(devices.kind)):
        state.throttle[device, lane] += state.throttle_step[device, lane]
        at, flow = state.linearised_at[device, lane], state.flow[device, lane]
        if state.status[device, lane] <= CLOSED:
            state.linearised_at[device, lane] = flow
        elif not np.isnan(at):
            state.linearised_at[device, lane] = next_tangent(devices, device, at, flow)


@formula
def _preview_heads(layout: Layout, work: Scratch, devices: Devices) -> None:
    """The heads that matter to statuses, as they will be after the step."""
    for i in devices.watched:
        pipe = layout.feeder[i]
        loss = double(load(work.loss, pipe))
        if layout.chain[pipe] >= 0:
            loss += double(load(work.slope, pipe)) * chain_step(layout, work, layout.chain[pipe])
        store(work.head, layout.junction[i], load(work.head, layout.parent[i]) - layout.feeder_sign[i] * loss)


@formula
def _preview_flows(
    layout: Layout, operation: Operation, work: Scratch, devices: Devices, state: DeviceState
) -> None:
    """The devices' flows and the tanks' inflows after the step. A period needs these settled too."""
    for tank in range(len(state.inflow)):
        store(state.inflow, tank, 0.0)
    balanced = load(work.outcome, BALANCED)
    for device in range(len(devices.kind)):
        pipe = devices.pipe[device]
        step = layout.link_sign[pipe] * chain_step(layout, work, layout.chain[pipe])
        flow = load(state.flow, device) + step
        store(state.flow, device, flow)
        tolerance = operation.flow_tolerance * magnitude(flow) + _FLOW_TOLERANCE
        balanced = where(magnitude(step) > tolerance, 0.0, balanced)
        for side in range(2):
            if devices.end_tanks[device, side] >= 0:
                inward = where(load(state.status, device) > CLOSED, (2 * side - 1) * flow, 0.0)
                add_to(state.inflow, devices.end_tanks[device, side], inward)
    store(work.outcome, BALANCED, balanced)


@formula
def _review_lane(work: Scratch, devices: Devices, state: DeviceState, lane: int, is_balanced: bool) -> bool:
    has_changed = False
    for device in range(len(devices.kind)):
        if not state.is_out[device, lane]:
            status = _next_status(work, devices, state, device, lane)
            if status != state.status[device, lane]:
                command(devices, state, device, lane, status, state.setting[device, lane])
                has_changed = True
    # EPANET may take other steps than these, and a control that has acted does not undo it.
    is_settled = is_balanced and not has_changed
    if obey_pressures(work, devices, state, lane, is_settled):
        state.is_doubtful[0, lane] = not is_settled
        return has_changed or is_settled
    return has_changed or (is_settled and obey_near_levels(devices, state, lane))


@formula
def _next_status(work: Scratch, devices: Devices, state: DeviceState, device: int, lane: int) -> Any:
    kind, before, setting = devices.kind[device], state.status[device, lane], state.setting[device, lane]
    above, below = work.head[devices.start[device], lane], work.head[devices.end[device], lane]
    flow, status = state.flow[device, lane], OPEN if before < CLOSED else before
    open_loss = devices.open_loss[device] * flow * flow
    if kind in (CHECK_VALVE, EMITTER):
        status = _check_valve(status, above - below, flow)
    elif kind == PUMP:
        status = _pump(devices, device, before, setting, below - above, flow)
    elif kind == PRV and setting != NO_SETTING:
        status = _regulator(status, above - setting, below - setting, flow, open_loss)
    elif kind == PSV and setting != NO_SETTING:
        status = _regulator(status, setting - below, setting - above, flow, open_loss)
    elif kind == FCV and setting != NO_SETTING:
        status = _flow_control_valve(before, above - below, flow, setting, open_loss)
    forward = flow if before > CLOSED else above - below
    if status > CLOSED and (
        _refuses(devices, state, devices.end_tanks[device, 0], lane, -forward)
        or _refuses(devices, state, devices.end_tanks[device, 1], lane, forward)
    ):
        return SHUT_BY_TANK
    return status


@formula
def _pump(devices: Devices, pump: int, status: float, speed: float, lift: float, flow: float) -> float:
    """One of constant power that has nowhere to send its water stays shut until it is told to run."""
    if status == CLOSED or speed == 0:
        return status if status == CLOSED else OPEN
    if devices.law[pump, 2] < 0:
        return SHUT_BY_TANK if status == SHUT_BY_TANK or lift > _DEAD_END_SLOPE * flow > 0 else OPEN
    return CANNOT_LIFT if lift > speed * speed * devices.law[pump, 0] + HEAD_TOLERANCE else OPEN


@formula
def _check_valve(status: float, drop: float, flow: float) -> float:
    if drop < -HEAD_TOLERANCE or flow < -_FLOW_TOLERANCE:
        return CLOSED
    return OPEN if drop > HEAD_TOLERANCE else status


@formula
def _regulator(status: float, supply: float, held: float, flow: float, open_loss: float) -> float:
    """For a PRV, `supply` and `held` are its two heads less its setting. A PSV is its mirror image."""
    if status == CLOSED:
        if supply >= HEAD_TOLERANCE and held < -HEAD_TOLERANCE:
            return ACTIVE
        return OPEN if held + HEAD_TOLERANCE < supply < -HEAD_TOLERANCE else CLOSED
    if flow < -_FLOW_TOLERANCE:
        return CLOSED
    if status == ACTIVE:
        return OPEN if supply - open_loss < -HEAD_TOLERANCE else ACTIVE
    return ACTIVE if held >= HEAD_TOLERANCE else OPEN


@formula
def _flow_control_valve(status: float, drop: float, flow: float, setting: float, open_loss: float) -> float:
    if drop < -HEAD_TOLERANCE or flow < -_FLOW_TOLERANCE or (status == ACTIVE and drop < open_loss):
        return SHORT_OF_FLOW
    return ACTIVE if status == SHORT_OF_FLOW and flow >= setting else status


@formula
def _refuses(devices: Devices, state: DeviceState, tank: int, lane: int, inflow: float) -> Any:
    """Whether a tank is too full to take this, or too empty to give it."""
    if tank < 0:
        return False
    tanks, volume = devices.tanks, state.volume[tank, lane]
    if inflow > 0:
        return volume >= tanks.most_volume[tank] and not tanks.overflows[tank]
    return inflow < 0 and volume <= tanks.least_volume[tank]
