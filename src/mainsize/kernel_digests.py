"""Digests of all that goes into a compiled kernel, under which it is stored on disk.

numba copies into a kernel the functions that it calls and the constants that it reads, from any file. So the
digest follows each name in the kernel's bytecode, as far as the kernel's own package reaches. It leaves out
paths, line numbers, comments, the wording of docstrings and all that the kernel does not use.
"""

import ast
import hashlib
import inspect
import re
import sys
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_DIGITS = 16
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def digest_of(value: Any, package: str) -> str:
    """Return the digest of a value and of all that it uses in `package`. Libraries count by name alone."""
    digest = _Digest(package)
    digest.add(value)
    return hashlib.sha256("\n".join(digest.lines).encode()).hexdigest()[:_DIGITS]


class _Digest:
    """The lines that describe a value in the same way in every process."""

    def __init__(self, package: str) -> None:
        self.lines: list[str] = []
        self._package = package
        self._numbers: dict[Any, int] = {}

    def add(self, value: Any) -> None:
        if isinstance(value, Enum):
            self._add_all(type(value).__qualname__, [value.value])
        elif isinstance(value, str | int | float | None):
            self.lines.append(repr(value))
        elif isinstance(value, tuple | list):
            self._add_all(repr(getattr(value, "_fields", ())), value)
        elif isinstance(value, set | frozenset):
            self._add_all("set", sorted(value, key=repr))
        elif isinstance(value, dict):
            self._add_all("dict", value.items())
        elif isinstance(value, np.ndarray):
            self.lines.append(f"{value.dtype} {value.shape} {value.tobytes().hex()}")
        elif isinstance(value, CodeType):
            self._add_code(value)
        elif isinstance(value, Dispatcher):
            self._add_all("compiled", [sorted(value.targetoptions.items()), value.py_func])
        elif isinstance(value, _Intrinsic):
            self._add_all("intrinsic", [value._defn])
        elif isinstance(value, types.Type):
            self._add_numba_type(value)
        elif isinstance(value, FunctionType) and self._is_own(value):
            self._add_function(value)
        elif isinstance(value, type) and self._is_own(value):
            self._add_class(value)
        else:
            self.lines.append(getattr(value, "__name__", None) or _ADDRESS.sub("", repr(value)))

    def _add_all(self, heading: str, values: Iterable[Any]) -> None:
        self.lines.append(f"{heading} (")
        for value in values:
            self.add(value)
        self.lines.append(")")

    def _is_own(self, value: Any) -> bool:
        module = value.__name__ if isinstance(value, ModuleType) else value.__module__
        return module.partition(".")[0] == self._package

    def _is_new(self, value: Any) -> bool:
        """Add the value's number, and say whether it has yet to be described."""
        is_new = value not in self._numbers
        self.lines.append(f"#{self._numbers.setdefault(value, len(self._numbers))}")
        return is_new

    def _add_function(self, function: FunctionType) -> None:
        if not self._is_new(function):
            return
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        name = f"{function.__module__}.{function.__qualname__}"
        self._add_all(name, [function.__defaults__, function.__kwdefaults__, enclosed])
        self._add_code(function.__code__, function.__doc__)
        self._add_named(function.__globals__, _names_in(function.__code__))

    def _add_code(self, code: CodeType, docstring: str | None = None) -> None:
        constants = [None if constant is docstring else constant for constant in code.co_consts]
        heading = f"{code.co_code.hex()} {code.co_names} {code.co_varnames} {code.co_argcount}"
        self._add_all(heading, constants)

    def _add_named(self, namespace: Mapping[str, Any], names: tuple[str, ...]) -> None:
        """Add the values that have these names, also as members of a module or a class among them."""
        for name in names:
            if name not in namespace:
                continue
            value = namespace[name]
            self.lines.append(name)
            self.add(value)
            if isinstance(value, ModuleType | type) and self._is_own(value) and self._is_new((value, names)):
                members = value.__members__ if isinstance(value, type(Enum)) else vars(value)
                plain = {
                    key: member for key, member in members.items() if not inspect.isdatadescriptor(member)
                }
                self._add_named(plain, names)

    def _add_class(self, kind: type) -> None:
        fields = [getattr(kind, "_fields", ()), getattr(kind, "_field_defaults", {})]
        self._add_all(f"{kind.__module__}.{kind.__qualname__}", fields)
        module = sys.modules.get(kind.__module__)
        # The operators and the layout of a new numba type are registered by its module, and have no names.
        if module and issubclass(kind, types.Type) and self._is_new(module):
            statements, names = _read_module(module)
            self.lines.append(statements)
            self._add_named(vars(module), names)

    def _add_numba_type(self, kind: Any) -> None:
        """numba takes two named tuples for the same even if their fields have changed places."""
        if isinstance(kind, types.BaseTuple):
            self._add_all("tuple", [getattr(kind, "instance_class", None), *kind])
        elif self._is_own(type(kind)):
            inner = [member for member in vars(kind).values() if isinstance(member, types.Type)]
            self._add_all(kind.name, [type(kind), *inner])
        else:
            self.lines.append(kind.name)


def _names_in(code: CodeType) -> tuple[str, ...]:
    """Return the globals and the attributes that the code names, with those of its inner functions."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return tuple(sorted(set(code.co_names).union(*map(_names_in, inner))))


@cache
def _read_module(module: ModuleType) -> tuple[str, tuple[str, ...]]:
    """Return a module's statements without its docstrings, and the names that they use."""
    tree = ast.parse(inspect.getsource(module))
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return ast.dump(tree), tuple(sorted(name for name in names if not name.startswith("__")))


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
