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
from mainsize.epanet.toolkit import FIRST_ERROR, RESET_FLOWS, Link, Node, Project, Statistic, library
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT, Bounds
from mainsize.hydraulics.simulation import BALANCED
from mainsize.kernels import formula, kernel

DOUBT = 0.02
"""A balanced design this close to a limit (in the units of a violation) needs a tighter solve."""


class Toolkit(NamedTuple):
    """The addresses of a project and of the functions `EN_<name>`."""

    project: int
    setlinkvalue: int
    setlinkvalues: int
    initH: int
    runH: int
    getstatistic: int
    getnodevalues: int
    getlinkvalues: int

    @classmethod
    def of(cls, project: Project) -> Self:
        """Valid while the project is open."""
        functions = (getattr(library(), f"EN_{name}") for name in cls._fields[1:])
        return cls(*(ctypes.cast(each, ctypes.c_void_p).value or 0 for each in (project.handle, *functions)))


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
    diameters: Floats
    """(links,) as last set."""


class Buffers(NamedTuple):
    """The buffers through which EPANET's results come, and what it takes to read them."""

    metres: float
    """In the file's unit of length."""
    start: Ints
    end: Ints
    head: Floats
    velocity: Floats
    is_open: Floats
    number: Floats
    """(1,) for any single value."""


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, arguments: Any) -> Any:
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
def _code(member: Any) -> Any:
    return np.int32(member.value)


@formula
def _set(toolkit: Toolkit, link: int, what: Link, value: float) -> None:
    _call(toolkit.setlinkvalue, (toolkit.project, np.int32(link + 1), _code(what), value))


@kernel
def apply(toolkit: Toolkit, sizing: Sizing, buffers: Buffers, design: Designs) -> None:
    """Give the network one design."""
    for slot in range(len(sizing.link)):
        diameter = sizing.diameter[slot, design[sizing.decision[slot]]]
        sizing.diameters[sizing.link[slot]] = diameter if diameter > 0 else 1.0
    _call(toolkit.setlinkvalues, (toolkit.project, _code(Link.DIAMETER), sizing.diameters, buffers.number))
    # A new diameter rescales the minor loss in place, and the rounding would build up.
    for link in sizing.fitted:
        _set(toolkit, link, Link.MINOR_LOSS, sizing.minor_loss[link])
    for slot in sizing.rough:
        roughness = sizing.roughness[slot, design[sizing.decision[slot]]]
        if roughness > 0:
            _set(toolkit, sizing.link[slot], Link.ROUGHNESS, roughness)
    for slot in sizing.optional:
        link, is_built = sizing.link[slot], sizing.diameter[slot, design[sizing.decision[slot]]] > 0
        _set(toolkit, link, Link.INITIAL_STATUS, 1.0 if is_built and not sizing.is_closed[link] else 0.0)


@kernel
def screen(
    toolkit: Toolkit, sizing: Sizing, buffers: Buffers, bounds: Bounds,
    roughest: float, designs: Designs, violations: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Score designs until one is in doubt, and leave that one in the network. Returns its index and error.

    The index is `len(designs)` if none is. A solve whose relative error is above `roughest` is no solution.
    """
    for index in range(len(designs)):
        apply(toolkit, sizing, buffers, designs[index])
        _call(toolkit.initH, (toolkit.project, np.int32(RESET_FLOWS)))
        has_failed = _call(toolkit.runH, (toolkit.project, buffers.number)) >= FIRST_ERROR
        _call(toolkit.getstatistic, (toolkit.project, _code(Statistic.RELATIVE_ERROR), buffers.number))
        error, violations[index] = buffers.number[0], np.inf
        if error <= roughest and not has_failed:
            violations[index], worst = measure(toolkit, buffers, bounds)
            # What Newton's method leaves wrong grows as the square of its last step.
            if abs(worst) < DOUBT * max(error / BALANCED, 1.0) ** 2:
                return index, error
    return len(designs), 0.0


@kernel
def measure(toolkit: Toolkit, buffers: Buffers, bounds: Bounds) -> tuple[float, float]:
    """The violation as last solved, and its largest single part, which is negative if there is none."""
    _call(toolkit.getnodevalues, (toolkit.project, _code(Node.HEAD), buffers.head))
    total, worst = _score_heads(buffers, bounds)
    if bounds.limits_links:
        _call(toolkit.getlinkvalues, (toolkit.project, _code(Link.VELOCITY), buffers.velocity))
        _call(toolkit.getlinkvalues, (toolkit.project, _code(Link.STATUS), buffers.is_open))
        more, other = _score_links(buffers, bounds)
        total, worst = total + more, max(worst, other)
    return (total, worst) if total < np.inf else (np.inf, np.inf)


@formula
def _score_heads(buffers: Buffers, bounds: Bounds) -> tuple[float, float]:
    total, worst = 0.0, -np.inf
    for junction in range(len(bounds.low_head)):
        head = buffers.head[junction] * buffers.metres
        outside = max(bounds.low_head[junction] - head, head - bounds.high_head[junction])
        total += 0.0 if outside <= 0 else outside
        worst = max(worst, outside)
    return total, worst


@formula
def _score_links(buffers: Buffers, bounds: Bounds) -> tuple[float, float]:
    total, worst = 0.0, -np.inf
    for link in range(len(buffers.start)):
        if buffers.is_open[link]:
            speed = buffers.velocity[link] * buffers.metres
            loss = abs(buffers.head[buffers.start[link]] - buffers.head[buffers.end[link]]) * buffers.metres
            outside = max(bounds.low_velocity[link] - speed, speed - bounds.high_velocity[link])
            outside, steep = VELOCITY_WEIGHT * outside, loss - bounds.high_loss[link]
            total += max(outside, 0.0) + max(steep, 0.0)
            worst = max(worst, outside, steep)
    return total, worst
