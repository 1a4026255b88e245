"""How functions are compiled, with numba."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial
from pickle import UnpicklingError
from typing import Any

from numba import njit, typeof
from numba.core.runtime import rtsys


def kernel(function: Any) -> Any:
    """Compile a function that allocates nothing, and so needs no reference counts.

    It is cached on disk if there is a folder to write to, and otherwise compiled in each process.
    """
    compiled = njit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):
        compiled.enable_caching()
        cache = compiled._cache
        # The last release's cache may name modules that have since moved, and a crash may cut one short.
        unreadable = (ImportError, AttributeError, OSError, EOFError, UnpicklingError)
        cache._cache_file._load_index = _or_else(cache._cache_file._load_index, {}, unreadable)
        cache.load_overload = _or_else(partial(_load_compiled, cache), None, unreadable)
        cache.save_overload = _or_else(cache.save_overload, None, (OSError,))  # the disk may be full
    return compiled


def _load_compiled(cache: Any, signature: Any, context: Any) -> Any:
    """numba would first load all that compiling needs, scipy's linear algebra included."""
    rtsys.initialize(context)
    return cache._load_overload(signature, context)


def _or_else(action: Callable[..., Any], fallback: Any, errors: tuple[type[Exception], ...]) -> Any:
    def attempt(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except errors:
            return copy(fallback)

    return attempt


formula: Callable[[Any], Any] = njit(
    forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
"""Compiles a function into each kernel that calls it. Python cannot call it."""


class Specialised:
    """A kernel whose arguments always have the types of its first call, which is not checked again.

    Finding the types of a few named tuples takes as long as solving a generation of a small network.
    """

    def __init__(self, function: Any) -> None:
        self._function, self._compiled = function, None

    def __call__(self, *arguments: Any) -> Any:
        compiled = self._compiled = self._compiled or self._function.compile(tuple(map(typeof, arguments)))
        return compiled(*arguments)
