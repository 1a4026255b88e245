"""How a block's solved instant stands against the limits. `margins` has the same rules, for one lane."""

import numpy as np

from mainsize.epanet.supply import STARVED_DROP
from mainsize.hydraulics.batch.block import VIOLATION, Scratch, demand_of
from mainsize.hydraulics.batch.cases import Case
from mainsize.hydraulics.batch.devices import ACTIVE, CLOSED, EMITTER, PUMP, Devices, DeviceState
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER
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
from mainsize.hydraulics.batch.newton import velocity
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION, VELOCITY_WEIGHT
from mainsize.kernels import formula, kernel


@kernel
def score_instant(layout: Layout, case: Case, work: Scratch, devices: Devices, state: DeviceState) -> None:
    """Fill the row `VIOLATION`, but for tapers, resilience and what only `read_lane` finds cut off."""
    for piece in range(len(work.supplied)):
        store(work.supplied, piece, 0.0 if piece else 1.0)
    _trace_supply(case, work, devices, state)
    _score_heads(layout, case, work)
    if case.limits_links:
        _score_pipes(layout, case, work, state)


@formula
def _trace_supply(case: Case, work: Scratch, devices: Devices, state: DeviceState) -> None:
    """Spread from piece to piece, through the devices that carry water."""
    has_spread = True
    while has_spread:
        has_spread = False
        for device in range(len(devices.kind)):
            start, end = devices.start[device], devices.end[device]
            if devices.kind[device] == EMITTER or case.piece[start] == case.piece[end]:
                continue
            status = load(state.status, device)
            carries = where(status > CLOSED, double(1.0), 0.0)
            if devices.kind[device] > PUMP:
                is_starved = magnitude(load(work.head, start) - load(work.head, end)) > STARVED_DROP
                carries = where(is_starved & (magnitude(status - ACTIVE) < 0.5), 0.0, carries)
            one, other = load(work.supplied, case.piece[start]), load(work.supplied, case.piece[end])
            spreads = carries * magnitude(one - other) > 0.0
            if count(spreads):
                store(work.supplied, case.piece[start], where(spreads, 1.0, one))
                store(work.supplied, case.piece[end], where(spreads, 1.0, other))
                has_spread = True


@formula
def _score_heads(layout: Layout, case: Case, work: Scratch) -> None:
    violation = double(0.0)
    for junction in layout.junction:
        head = load(work.head, junction)
        # In this order a NaN head reaches the sum.
        excess = larger(0.0, larger(case.low_head[junction] - head, head - case.high_head[junction]))
        if case.piece[junction]:
            penalty = CUT_OFF_VIOLATION if case.low_head[junction] > -np.inf else 0.0
            drawn = magnitude(demand_of(case, work, junction)) + (1.0 if case.has_emitter[junction] else 0.0)
            if_cut_off = where(drawn > 1e-9, double(penalty), 0.0)
            excess = where(load(work.supplied, case.piece[junction]) > 0.0, excess, if_cut_off)
        violation += excess
    store(work.outcome, VIOLATION, violation)


@formula
def _score_pipes(layout: Layout, case: Case, work: Scratch, state: DeviceState) -> None:
    violation = single(0.0)
    for pipe in range(len(work.flow)):
        speed = velocity(work, pipe, load(work.flow, pipe))
        outside = larger(case.low_velocity[pipe] - speed, speed - case.high_velocity[pipe])
        steep = magnitude(load(work.loss, pipe)) - case.high_loss[pipe]
        excess = VELOCITY_WEIGHT * larger(0.0, outside) + larger(0.0, steep)
        is_open = load(work.sizes, 3 * pipe + INVERSE_DIAMETER) > 0.0
        if layout.device[pipe] >= 0:
            is_open = load(state.status, layout.device[pipe]) > CLOSED
        violation += where(is_open, excess, 0.0)
    add_to(work.outcome, VIOLATION, double(violation))
