"""How functions are compiled, with numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit, typeof


def kernel(function: Any) -> Any:
    """Compile a function that allocates nothing, and so needs no reference counts.

    It is cached on disk if there is a folder to write to, and otherwise compiled in each process.
    """
    compiled = njit(nogil=True, error_model="numpy", _nrt=False)(function)
    with suppress(RuntimeError):
        compiled.enable_caching()
        _pass_over_foreign_index(compiled._cache._cache_file)
    return compiled


def _pass_over_foreign_index(cache: Any) -> None:
    """An upgrade leaves the last release's cache behind, which may name modules that have since moved."""
    load = cache._load_index

    def load_or_start_again() -> Any:
        try:
            return load()
        except (ImportError, AttributeError):
            return {}

    cache._load_index = load_or_start_again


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
