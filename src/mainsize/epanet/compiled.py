"""Calling the EPANET toolkit from compiled code."""

import ctypes
from typing import Any, NamedTuple, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mainsize.epanet.toolkit import Link, Project, library
from mainsize.kernels import formula
from mainsize.text.units import Units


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
