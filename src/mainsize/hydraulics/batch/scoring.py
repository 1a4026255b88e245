"""Scoring single instants a block at a time, and reading single lanes where a limit needs that."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.batch.block import RESILIENCE, UNSETTLED, VIOLATION, Scratch, Solves, load_block
from mainsize.hydraulics.batch.branches import fill_branches
from mainsize.hydraulics.batch.cases import Case, Operation
from mainsize.hydraulics.batch.controls import start_devices
from mainsize.hydraulics.batch.devices import CLOSED, OPEN, Devices, DeviceState
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, PipeTable
from mainsize.hydraulics.batch.lanes import LANES, store
from mainsize.hydraulics.batch.layout import Layout
from mainsize.hydraulics.batch.limits import score_instant
from mainsize.hydraulics.batch.newton import solve_instant
from mainsize.hydraulics.batch.resilience import Incidence, measure_resilience
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION, RESILIENCE_WEIGHT, Bounds
from mainsize.hydraulics.margins import Reading, fill_margins, trace_supply
from mainsize.kernels import kernel


class Criteria(NamedTuple):
    """What a solved instant is judged by, besides its `Case`."""

    bounds: Bounds
    reading: Reading
    reads_lanes: bool
    """Whether to score tapers, ratings and what unbuilt pipes and outages cut off, unless all is lost."""
    incidence: Incidence
    measures_resilience: bool


@kernel
def score_instants(
    table: PipeTable, layout: Layout, case: Case, operation: Operation, work: Scratch,
    devices: Devices, state: DeviceState, designs: Designs, solves: Solves, criteria: Criteria,
    scores: Floats,
) -> None:  # fmt: skip
    """Fill `scores`, of shape (3, solves), with NaN for a violation that did not settle.

    `work` is left with the last block's solution.
    """
    for first in range(0, len(solves.design), LANES):
        load_block(table, layout, case, work, designs, solves, first)
        if not len(solves.branch_loss):
            fill_branches(table, layout, case, work)
        if len(devices.kind):
            start_devices(operation, work, devices, state, solves.start[first : first + LANES])
        solve_instant(table, layout, case, operation, work, devices, state, np.bool_(False))
        judge(
            table, layout, case, work, devices, state, designs, solves.design[first : first + LANES], criteria
        )
        for lane in range(min(LANES, len(solves.design) - first)):
            scores[0, first + lane], scores[1, first + lane] = work.outcome[VIOLATION, lane], 0.0
            scores[2, first + lane] = work.outcome[RESILIENCE, lane]


@kernel
def judge(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, devices: Devices, state: DeviceState,
    designs: Designs, rows: Ints, criteria: Criteria,
) -> None:  # fmt: skip
    """Fill the rows `VIOLATION` and `RESILIENCE` for the instant just solved, whose designs are `rows`."""
    bounds = criteria.bounds
    score_instant(layout, case, work, devices, state)
    store(work.outcome, RESILIENCE, np.inf)
    if criteria.measures_resilience:
        measure_resilience(layout, case, work, criteria.incidence, bounds.required_head)
    for lane in range(len(rows)):
        violation = np.nan if work.outcome[UNSETTLED, lane] else work.outcome[VIOLATION, lane]
        if criteria.reads_lanes and violation < CUT_OFF_VIOLATION:
            design = designs[rows[lane]]
            violation = read_lane(table, layout, case, work, state, lane, design, criteria)
        lacking = bounds.least_resilience - work.outcome[RESILIENCE, lane]
        work.outcome[VIOLATION, lane] = violation + (
            RESILIENCE_WEIGHT * min(lacking, 1.0) if lacking > 0 else 0.0
        )


@kernel
def read_lane(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, state: DeviceState,
    lane: int, design: Designs, criteria: Criteria,
) -> float:  # fmt: skip
    """Fill a reading and its margins from one lane of the last block, and return its violation."""
    reading = criteria.reading
    for node in range(len(reading.head)):
        reading.head[node] = work.head[node, lane]
    for junction in range(len(reading.demand)):
        reading.demand[junction] = (
            work.demand[junction, lane] if len(work.demand) else case.demand[0, junction]
        )
    for pipe in range(len(layout.link)):
        link, option = layout.link[pipe], design[table.decision[pipe]]
        if link >= len(reading.flow):  # an emitter
            continue
        status = OPEN if work.sizes[3 * pipe + INVERSE_DIAMETER, lane] > 0 else CLOSED
        if layout.device[pipe] >= 0:
            status = state.status[layout.device[pipe], lane]
        inverse = table.values[pipe, option, INVERSE_DIAMETER]
        reading.status[link] = status
        reading.flow[link] = work.flow[pipe, lane] * layout.link_sign[pipe] if status > CLOSED else 0.0
        reading.diameter[link] = 1 / inverse if inverse > 0 else 0.0 if layout.is_optional[pipe] else 1.0
        reading.tapers[link] = layout.tapers[pipe, option]
        if len(layout.oversize):
            reading.oversize[link] = layout.oversize[pipe, option]
        if len(layout.rating):
            reading.rating[link] = layout.rating[pipe, option]
    return float(fill_margins(reading, criteria.bounds, trace_supply(reading))[0])
