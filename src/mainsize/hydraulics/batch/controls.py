"""Simple controls and speed patterns, in one lane, by EPANET's rules."""

from typing import Any

import numpy as np

from mainsize.arrays import Floats
from mainsize.hydraulics.batch.block import Scratch, each_lane
from mainsize.hydraulics.batch.cases import Operation
from mainsize.hydraulics.batch.curves import interpolate
from mainsize.hydraulics.batch.devices import (
    AT_CLOCK_TIME,
    AT_TIME,
    CLOSED,
    EMITTER,
    GPV,
    NO_SETTING,
    ON_LEVEL,
    ON_PRESSURE,
    OPEN,
    PIPE,
    PUMP,
    Controls,
    Devices,
    DeviceState,
)
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER
from mainsize.hydraulics.batch.lanes import store
from mainsize.kernels import formula, kernel
from mainsize.text.units import CUBIC_FOOT, DAY, FOOT

HEAD_TOLERANCE = 0.0005 * FOOT
"""Within this, EPANET takes two heads as equal."""
STILL = 1e-6 * CUBIC_FOOT
"""A tank whose inflow is less is at rest."""

_SAME_VOLUME = 1e-7  # m3


@kernel
def start_devices(
    operation: Operation, work: Scratch, devices: Devices, state: DeviceState, starts: Floats
) -> None:
    """Put the devices and tanks of every lane as the loading, or its row of `starts`, has them."""
    count = len(devices.kind)
    for device in range(count):
        store(state.linearised_at, device, np.nan)
        store(state.throttle, device, 0.0)
        is_own = len(starts) > 0 and not operation.is_held[device]
        for lane in each_lane(work):
            row = min(lane, len(starts) - 1)
            status = starts[row, device] if is_own else operation.status[device]
            state.setting[device, lane] = starts[row, count + device] if is_own else operation.setting[device]
            is_out = work.sizes[3 * devices.pipe[device] + INVERSE_DIAMETER, lane] == 0
            state.is_out[device, lane] = is_out
            state.status[device, lane] = CLOSED if is_out else status
    for tank in range(len(devices.tanks.node)):
        store(state.volume, tank, operation.volume[tank])
        store(state.inflow, tank, 0.0)
        for lane in range(work.outcome.shape[1] if len(starts) else 0):
            volume = starts[min(lane, len(starts) - 1), 2 * count + tank]
            state.volume[tank, lane] = volume
            work.head[devices.tanks.node[tank], lane] = interpolate(devices.tanks.head_at, tank, volume)
    store(state.time, 0, operation.time)
    for lane in each_lane(work):
        begin_instant(operation, devices, state, lane, 0)


@formula
def begin_instant(operation: Operation, devices: Devices, state: DeviceState, lane: int, step: int) -> None:
    """Obey the speed patterns at this step of theirs, and then the controls on times and levels."""
    for number in range(len(devices.pumps)):
        pump, speed = devices.pumps[number], operation.speed[step, number]
        if not np.isnan(speed):
            command(devices, state, pump, lane, OPEN if speed > 0 else CLOSED, speed)
    for tank in range(len(state.reach)):
        state.reach[tank, lane] = abs(state.inflow[tank, lane])
    _obey_times_and_levels(devices, state, lane)
    state.quiet_steps[0, lane] = state.is_doubtful[0, lane] = 0.0


@formula
def command(
    devices: Devices, state: DeviceState, device: int, lane: int, status: float, setting: float
) -> None:
    """Give a device a status and a setting, unless it is out of service."""
    if not state.is_out[device, lane]:
        if devices.kind[device] in (PUMP, EMITTER) and state.status[device, lane] <= CLOSED < status:
            state.linearised_at[device, lane] = np.nan
        if status != state.status[device, lane]:
            state.throttle[device, lane] = state.throttle_step[device, lane] = 0.0
        state.status[device, lane], state.setting[device, lane] = status, setting


@formula
def _obey_times_and_levels(devices: Devices, state: DeviceState, lane: int) -> None:
    controls, time = devices.controls, np.int64(state.time[0, lane])
    for control in range(len(controls.trigger)):
        trigger, device = controls.trigger[control], controls.device[control]
        if trigger == ON_LEVEL:
            is_due = _has_reached(
                controls, state, control, lane, state.reach[controls.subject[control], lane]
            )
        else:
            now = (time + controls.start_clock) % DAY if trigger == AT_CLOCK_TIME else time
            is_due = trigger != ON_PRESSURE and now == controls.threshold[control]
        if is_due and (
            (CLOSED if state.status[device, lane] <= CLOSED else OPEN) != controls.status[control]
            or state.setting[device, lane] != controls.setting[control]
        ):
            command(devices, state, device, lane, controls.status[control], controls.setting[control])


@formula
def _has_reached(controls: Controls, state: DeviceState, control: int, lane: int, reach: float) -> Any:
    above = state.volume[controls.subject[control], lane] - controls.threshold[control]
    return (above if controls.is_below[control] else -above) <= reach + _SAME_VOLUME


@formula
def obey_near_levels(devices: Devices, state: DeviceState, lane: int) -> bool:
    """A control acts within a second's flow of its level. Returns whether the solved flows set one off."""
    controls, is_new = devices.controls, False
    for control in range(len(controls.trigger)):
        if controls.trigger[control] == ON_LEVEL:
            tank = controls.subject[control]
            if not _has_reached(controls, state, control, lane, state.reach[tank, lane]) and _has_reached(
                controls, state, control, lane, abs(state.inflow[tank, lane])
            ):
                state.reach[tank, lane], is_new = abs(state.inflow[tank, lane]), True
    if is_new:
        _obey_times_and_levels(devices, state, lane)
    return is_new


@formula
def obey_pressures(work: Scratch, devices: Devices, state: DeviceState, lane: int, acts: bool) -> bool:
    """Returns whether a control on a pressure changes its device, or would if it `acts`."""
    controls, changes = devices.controls, False
    for control in range(len(controls.trigger)):
        device = controls.device[control]
        if controls.trigger[control] != ON_PRESSURE or state.is_out[device, lane]:
            continue
        above = work.head[controls.subject[control], lane] - controls.threshold[control]
        kind, status, setting = devices.kind[device], controls.status[control], controls.setting[control]
        goes_by_status = kind in (PIPE, GPV) or setting == NO_SETTING
        if (above if controls.is_below[control] else -above) <= HEAD_TOLERANCE and (
            state.setting[device, lane] != setting
            or (goes_by_status and state.status[device, lane] != status)
        ):
            changes = True
            if acts:
                command(devices, state, device, lane, status, setting)
    return changes


@formula
def seconds_to_a_control(devices: Devices, state: DeviceState, lane: int, longest: int) -> int:
    """Until the first control on a time or a level would change its device; at most `longest`."""
    controls, time = devices.controls, state.time[0, lane]
    for control in range(len(controls.trigger)):
        trigger, threshold, wait = controls.trigger[control], controls.threshold[control], 0.0
        if trigger == ON_LEVEL:
            inflow = state.inflow[controls.subject[control], lane]
            if (-inflow if controls.is_below[control] else inflow) > STILL:
                wait = np.floor((threshold - state.volume[controls.subject[control], lane]) / inflow + 0.5)
        elif trigger == AT_TIME:
            wait = threshold - time
        elif trigger == AT_CLOCK_TIME:
            wait = (threshold - time - controls.start_clock) % DAY
        device = controls.device[control]
        if (
            0 < wait < longest
            and not state.is_out[device, lane]
            and (
                state.status[device, lane] != controls.status[control]
                or state.setting[device, lane] != controls.setting[control]
            )
        ):
            longest = int(wait)
    return longest
