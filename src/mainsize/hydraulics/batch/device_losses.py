"""Head loss h(q) across each kind of device, by EPANET's formulas, with s its setting.

    closed                       h = 1e8 q, in feet and cubic feet a second; 1e9 q for an emitter
    pump on a fitted curve       h = r s^(2-n) q^n - s^2 h0; one of constant power has n = -1 and h0 = 0
    pump on any other curve      h = -s^2 curve(q / s)
    open valve, or TCV           h = m q^2, with m from its loss coefficient, or from s
    active FCV                   h = 1e8 (q - s)
    active PBV                   h = s, unless it would lose more when open
    active PRV or PSV            h is an unknown of its own (see `regulators`)
    GPV                          h = curve(q)
    emitter                      h = r q^n

A pipe's friction is counted with the plain pipes'. Devices are few, so their lanes are taken one at a time.
"""

import math
from typing import Any

import numpy as np

from mainsize.hydraulics.batch.block import BALANCED, Scratch, each_lane, tree_flow_of
from mainsize.hydraulics.batch.cases import Case
from mainsize.hydraulics.batch.curves import has_points, interpolate, segment
from mainsize.hydraulics.batch.devices import (
    ACTIVE,
    CLOSED,
    EMITTER,
    FCV,
    GPV,
    NO_SETTING,
    PBV,
    PIPE,
    PUMP,
    TCV,
    Devices,
    DeviceState,
)
from mainsize.hydraulics.batch.friction import CLOSED_SLOPE
from mainsize.hydraulics.batch.lanes import add_to, load, single, store
from mainsize.hydraulics.batch.layout import Layout
from mainsize.kernels import formula, kernel
from mainsize.text.units import CUBIC_FOOT, FOOT

_LOSSLESS_SLOPE = 1e-6 * FOOT / CUBIC_FOOT
_SAME_FLOW = 1e-9  # m3/s


@kernel
def linearise_devices(
    layout: Layout, case: Case, work: Scratch, devices: Devices, state: DeviceState
) -> None:
    """Add each device's tangent to its pipe and its chain. A lane is not balanced on a tangent from afar."""
    for device in range(len(devices.kind)):
        pipe = devices.pipe[device]
        chain, sign = layout.chain[pipe], layout.link_sign[pipe]
        store(state.flow, device, sign * (load(work.chain_flow, chain) + tree_flow_of(case, work, pipe)))
        for lane in each_lane(work):
            if np.isnan(state.linearised_at[device, lane]):
                speed = state.setting[device, lane] if devices.kind[device] == PUMP else 1.0
                state.linearised_at[device, lane] = speed * devices.typical_flow[device]
            at, flow = state.linearised_at[device, lane], state.flow[device, lane]
            loss, slope = _loss_and_slope(devices, state, device, lane, at)
            state.loss[device, lane], state.slope[device, lane] = sign * (loss + slope * (flow - at)), slope
            if abs(flow - at) > _SAME_FLOW:
                work.outcome[BALANCED, lane] = 0.0
        add_to(work.loss, pipe, single(load(state.loss, device)))
        add_to(work.slope, pipe, single(load(state.slope, device)))
        add_to(work.system.excess, chain, load(state.loss, device))
        add_to(work.system.slope, chain, single(load(state.slope, device)))


@formula
def _loss_and_slope(devices: Devices, state: DeviceState, device: int, lane: int, flow: float) -> Any:
    kind, status, setting = devices.kind[device], state.status[device, lane], state.setting[device, lane]
    if status <= CLOSED or (kind == PUMP and setting == 0):
        slope = 10 * CLOSED_SLOPE if kind == EMITTER else CLOSED_SLOPE
        return slope * flow, slope
    if kind <= PIPE:
        return 0.0, 0.0
    if kind == PUMP and has_points(devices.curve, device):
        intercept, slope = segment(devices.curve, device, abs(flow) / setting)
        return -setting * (setting * intercept + slope * flow), -setting * slope
    if kind in (PUMP, EMITTER):
        return _power_law(devices, device, setting if kind == PUMP else 1.0, flow)
    if kind == GPV:
        intercept, slope = segment(devices.curve, device, abs(flow))
        slope = max(slope, _LOSSLESS_SLOPE)
        return math.copysign(1.0, flow) * intercept + slope * flow, slope
    return _valve_loss(devices, device, status, setting, state.throttle[device, lane], flow)


@formula
def _power_law(devices: Devices, device: int, speed: float, flow: float) -> Any:
    shutoff, resistance, exponent = devices.law[device, 0], devices.law[device, 1], devices.law[device, 2]
    rate = max(abs(flow) / speed, _SAME_FLOW)
    power = rate if exponent == 2 else 1 / (rate * rate) if exponent == -1 else rate ** (exponent - 1)
    secant = resistance * speed * power
    return secant * flow - speed * speed * shutoff, max(exponent * secant, _LOSSLESS_SLOPE)


@formula
def _valve_loss(
    devices: Devices, valve: int, status: float, setting: float, throttle: float, flow: float
) -> Any:
    kind, resistance = devices.kind[valve], devices.open_loss[valve]
    if kind == TCV:
        resistance = resistance if setting == NO_SETTING else setting * devices.loss_per_coefficient[valve]
    elif kind == PBV:
        if setting > 0 and resistance * flow * flow <= setting:
            return setting, 0.0
    elif status == ACTIVE:
        return (CLOSED_SLOPE * (flow - setting), CLOSED_SLOPE) if kind == FCV else (throttle, 0.0)
    secant = resistance * abs(flow)
    return (secant + _LOSSLESS_SLOPE) * flow, 2 * secant + _LOSSLESS_SLOPE


@formula
def next_tangent(devices: Devices, device: int, at: float, flow: float) -> float:
    """Where to linearise next, after a step from `at` has led to `flow`.

    A pump of constant power has no curve below zero flow. So where the step is long, it goes to the flow that
    gives the lift which the step arrived at.
    """
    return at / (2 - flow / at) if devices.law[device, 2] < 0 and flow < at / 2 and at > 0 else flow


@formula
def pump_power(devices: Devices, pump: int, flow: float, lift: float, speed: float) -> Any:
    """kW. An efficiency curve is adjusted for speed as by Sarbu and Borza."""
    efficiency = devices.usual_efficiency
    if has_points(devices.efficiency, pump):
        efficiency = 100 - (100 - interpolate(devices.efficiency, pump, abs(flow) / speed)) * speed**-0.1
    return devices.kilowatts * abs(flow * lift) / min(max(efficiency, 1.0), 100.0)
