"""How functions are compiled, with numba."""

from collections.abc import Callable
from typing import Any

from numba import njit, typeof

kernel: Callable[[Any], Any] = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
"""Compiles a function that allocates nothing, and so needs no reference counts."""

formula: Callable[[Any], Any] = njit(forceinline=True, error_model="numpy", _nrt=False)
"""Compiles a function into each kernel that calls it."""


class Specialised:
    """A kernel whose arguments always have the types of its first call, which is not checked again.

    Finding the types of a few named tuples takes as long as solving a generation of a small network.
    """

    def __init__(self, function: Any) -> None:
        self._function, self._compiled = function, None

    def __call__(self, *arguments: Any) -> Any:
        compiled = self._compiled = self._compiled or self._function.compile(tuple(map(typeof, arguments)))
        return compiled(*arguments)
