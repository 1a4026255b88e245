"""Scoring solves a block at a time, and reading single lanes where a limit needs more than their heads."""

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.state import Status
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, PipeTable
from mainsize.hydraulics.batch.lanes import LANES
from mainsize.hydraulics.batch.newton import Case, Layout, Scratch, Solves, solve_block
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION, Bounds
from mainsize.hydraulics.margins import Reading, fill_margins, trace_supply
from mainsize.kernels import kernel

_OPEN, _CLOSED = float(Status.OPEN), float(Status.CLOSED)


@kernel
def score_solves(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, designs: Designs, solves: Solves,
    reading: Reading, bounds: Bounds, reads_lanes: bool, violations: Floats,
) -> None:  # fmt: skip
    """Fill `violations`, and leave `work` with the last block's solution.

    With `reads_lanes`, tapers and junctions that are cut off are scored too, unless the design is hopeless.
    """
    for first in range(0, len(solves.design), LANES):
        solve_block(table, layout, case, work, designs, solves, first)
        for lane in range(min(LANES, len(solves.design) - first)):
            violation = work.violation[0, lane]
            if reads_lanes and violation < CUT_OFF_VIOLATION:
                hydrant = solves.hydrant[first + lane] if len(solves.hydrant) else -1
                design = designs[solves.design[first + lane]]
                violation = read_lane(table, layout, case, work, lane, design, hydrant, reading, bounds)
            violations[first + lane] = np.inf if np.isnan(violation) else violation


@kernel
def read_lane(
    table: PipeTable, layout: Layout, case: Case, work: Scratch,
    lane: int, design: Designs, hydrant: int, reading: Reading, bounds: Bounds,
) -> float:  # fmt: skip
    """Fill a reading and its margins from one lane of the last block, and return its violation."""
    for node in range(len(reading.head)):
        reading.head[node] = work.head[node, lane]
    for junction in range(len(reading.demand)):
        reading.demand[junction] = 1.0 if junction == hydrant else case.demand[junction]
    for pipe in range(len(layout.link)):
        link, option = layout.link[pipe], design[table.decision[pipe]]
        is_open, inverse = (
            work.sizes[3 * pipe + INVERSE_DIAMETER, lane] > 0,
            table.values[pipe, option, INVERSE_DIAMETER],
        )
        reading.status[link] = _OPEN if is_open else _CLOSED
        reading.flow[link] = work.flow[pipe, lane] * layout.link_sign[pipe] if is_open else 0.0
        reading.diameter[link] = 1 / inverse if inverse > 0 else 0.0 if layout.is_optional[pipe] else 1.0
        reading.tapers[link] = layout.tapers[pipe, option]
    return float(fill_margins(reading, bounds, trace_supply(reading))[0])
