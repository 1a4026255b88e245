"""Putting designs into EPANET and scoring what comes out, in compiled code.

From Python, the calls would add a tenth to a small network's solve, and far more where each pipe needs a call
of its own. Threads would also pass the GIL back and forth at every one.
"""

import ctypes
from typing import Any, NamedTuple, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.simulation import BALANCED
from mainsize.epanet.toolkit import FIRST_ERROR, RESET_FLOWS, Link, Node, Project, Statistic, Time, library
from mainsize.hydraulics.bounds import Bounds
from mainsize.hydraulics.margins import Reading, fill_margins, trace_supply
from mainsize.kernels import formula, kernel
from mainsize.text.units import Units

DOUBT = 0.02
"""A balanced design this close to a limit (in the units of a violation) needs a tighter solve."""


class Toolkit(NamedTuple):
    """The file's units in SI, and the addresses of a project and of the functions `EN_<name>`."""

    length_unit: float
    diameter_unit: float
    flow_unit: float
    project: int
    setlinkvalue: int
    setlinkvalues: int
    settimeparam: int
    setoption: int
    initH: int
    runH: int
    nextH: int
    getstatistic: int
    getnodevalue: int
    getlinkvalue: int
    getnodevalues: int
    getlinkvalues: int

    @classmethod
    def of(cls, project: Project, units: Units) -> Self:
        """Valid while the project is open."""
        functions = (getattr(library(), f"EN_{name}") for name in cls._fields[4:])
        addresses = (ctypes.cast(each, ctypes.c_void_p).value or 0 for each in (project.handle, *functions))
        return cls(units.length.factor, units.diameter.factor, units.flow.factor, *addresses)


class Sizing(NamedTuple):
    """What designs do to the network, in the file's units. Slots are as in `Choices`."""

    link: Ints
    decision: Ints
    diameter: Floats
    """(slots, options) 0 for a pipe that is not built."""
    roughness: Floats
    rough: Ints
    """The slots whose roughness varies."""
    optional: Ints
    """The slots that may be left unbuilt."""
    fitted: Ints
    """The links that have a minor loss."""
    minor_loss: Floats
    """(links,)"""
    is_closed: Bools
    """(links,) by the loading."""
    tapers: Bools
    """(slots, options)"""
    unsized: Floats
    """(links,) the diameters in the file."""
    stretch: Floats
    """(links,) see `Sweep`."""
    diameters: Floats
    """(links,) as last set."""
    number: Floats
    """(1,) for any single value that EPANET returns."""


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that returns an int. An array is passed as a pointer to its data."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        passed = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True)
        ]
        function = ir.FunctionType(ir.IntType(32), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.int32(address, arguments), emit


@formula
def code(member: Any) -> Any:
    """An enum's member as EPANET takes it."""
    return np.int32(member.value)


@formula
def set_link(toolkit: Toolkit, link: int, what: Link, value: float) -> None:
    """Set one property of a link, in the file's units."""
    call(toolkit.setlinkvalue, (toolkit.project, np.int32(link + 1), code(what), value))


@kernel
def apply(toolkit: Toolkit, sizing: Sizing, reading: Reading, design: Designs) -> None:
    """Give the network one design."""
    for link in range(len(sizing.diameters)):
        sizing.diameters[link] = sizing.unsized[link] * sizing.stretch[link]
    for slot in range(len(sizing.link)):
        link, option = sizing.link[slot], design[sizing.decision[slot]]
        sizing.diameters[link] = sizing.diameter[slot, option] * sizing.stretch[link]
        reading.tapers[link] = sizing.tapers[slot, option]
    for link in range(len(sizing.diameters)):
        reading.diameter[link] = sizing.diameters[link] * toolkit.diameter_unit
        sizing.diameters[link] = sizing.diameters[link] or 1.0
    call(toolkit.setlinkvalues, (toolkit.project, code(Link.DIAMETER), sizing.diameters, sizing.number))
    # A new diameter rescales the minor loss in place, and the rounding would build up.
    for link in sizing.fitted:
        set_link(toolkit, link, Link.MINOR_LOSS, sizing.minor_loss[link])
    for slot in sizing.rough:
        roughness = sizing.roughness[slot, design[sizing.decision[slot]]]
        if roughness > 0:
            set_link(toolkit, sizing.link[slot], Link.ROUGHNESS, roughness)
    for slot in sizing.optional:
        link = sizing.link[slot]
        set_link(
            toolkit,
            link,
            Link.INITIAL_STATUS,
            1.0 if reading.diameter[link] and not sizing.is_closed[link] else 0.0,
        )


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
