"""Scoring designs with EPANET, in compiled code.

From Python, the calls would add a tenth to a small network's solve, and far more where each pipe needs a call
of its own. Threads would also pass the GIL back and forth at every one.
"""

from typing import Any

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.compiled import Toolkit, call, code
from mainsize.epanet.simulation import BALANCED
from mainsize.epanet.toolkit import FIRST_ERROR, RESET_FLOWS, Link, Node, Statistic, Time
from mainsize.hydraulics.bounds import Bounds
from mainsize.hydraulics.margins import Reading, fill_margins, trace_supply
from mainsize.kernels import formula, kernel
from mainsize.problem.design_setter import Sizing, put_design

DOUBT = 0.02
"""A balanced design this close to a limit (in the units of a violation) needs a tighter solve."""


@kernel
def apply(toolkit: Toolkit, sizing: Sizing, reading: Reading, design: Designs) -> None:
    """Give the network one design, and tell the reading its diameters, tapers and ratings."""
    put_design(toolkit, sizing, design)
    for link in range(len(sizing.bores)):
        reading.diameter[link] = sizing.bores[link] * toolkit.diameter_unit
    for slot in range(len(sizing.link)):
        option = design[sizing.decision[slot]]
        reading.tapers[sizing.link[slot]] = sizing.tapers[slot, option]
        reading.oversize[sizing.link[slot]] = sizing.oversize[slot, option]
        reading.rating[sizing.link[slot]] = sizing.rating[slot, option]


@kernel
def screen(
    toolkit: Toolkit, sizing: Sizing, reading: Reading, bounds: Bounds,
    time: int, trials: float, designs: Designs, violations: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Score designs until one is in doubt, and leave that one in the network. Returns its index and error.

    The index is `len(designs)` if none is. A solve that takes more than `trials` has not converged.
    """
    for index in range(len(designs)):
        apply(toolkit, sizing, reading, designs[index])
        call(toolkit.initH, (toolkit.project, np.int32(RESET_FLOWS)))
        call(toolkit.settimeparam, (toolkit.project, code(Time.ELAPSED), time))
        violations[index] = np.inf
        if call(toolkit.runH, (toolkit.project, sizing.number)) < FIRST_ERROR:
            error = statistic(toolkit, sizing, Statistic.RELATIVE_ERROR)
            if statistic(toolkit, sizing, Statistic.ITERATIONS) > trials:
                if error <= BALANCED:  # the file may ask for more accuracy than rounding allows
                    return index, np.inf
                continue
            violations[index], least = measure(toolkit, reading, bounds)
            # What Newton's method leaves wrong grows as the square of its last step.
            if abs(least) < DOUBT * max(error / BALANCED, 1.0) ** 2:
                return index, error
    return len(designs), 0.0


@formula
def statistic(toolkit: Toolkit, sizing: Sizing, what: Statistic) -> Any:
    """A measure of the last solve."""
    call(toolkit.getstatistic, (toolkit.project, code(what), sizing.number))
    return sizing.number[0]


@formula
def read_all(function: int, toolkit: Toolkit, what: Any, values: Floats, unit: float) -> None:
    """One property of every node or link, in SI."""
    call(function, (toolkit.project, code(what), values))
    for index in range(len(values)):
        values[index] *= unit


@kernel
def measure(toolkit: Toolkit, reading: Reading, bounds: Bounds) -> tuple[float, float]:
    """Read the instant last solved. Returns its violation and its least margin."""
    read_all(toolkit.getnodevalues, toolkit, Node.HEAD, reading.head, toolkit.length_unit)
    call(toolkit.getlinkvalues, (toolkit.project, code(Link.STATE), reading.status))
    if bounds.limits_links or bounds.checks_taper:
        read_all(toolkit.getlinkvalues, toolkit, Link.FLOW, reading.flow, toolkit.flow_unit)
    is_all_supplied = trace_supply(reading)
    if not is_all_supplied:
        read_all(toolkit.getnodevalues, toolkit, Node.FULL_DEMAND, reading.widest, toolkit.flow_unit)
        for junction in range(len(reading.demand)):
            reading.demand[junction] = reading.widest[junction]
    result: tuple[float, float] = fill_margins(reading, bounds, is_all_supplied)
    return result
