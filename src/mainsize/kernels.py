"""How functions are compiled with numba, and kept on disk."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from numba import __version__ as numba_version
from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from mainsize.kernel_digests import digest_of


def kernel(function: Any) -> Any:
    """Compile a function that allocates nothing, and so needs no reference counts.

    It is cached on disk if there is a folder to write to, and otherwise compiled in each process.
    """
    compiled = njit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):
        compiled._cache = _KernelCache(compiled)
    return compiled


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """The files of one kernel, each named for its sources and for its argument types and processor.

    numba's own cache sees only a change to the kernel's own file. It also has an index, which names a stale
    file if a process stops between writing the two.
    """

    def __init__(self, compiled: Any) -> None:
        function = compiled.py_func
        super().__init__(function)
        self._compiled = compiled
        self._package = function.__module__.partition(".")[0]
        module = Path(function.__code__.co_filename).stem
        self._stem = f"{module}.{function.__name__}"
        self._python = f"py{sys.version_info.major}{sys.version_info.minor}"

    @cached_property
    def _prefix(self) -> str:
        """This waits for the first call, since a kernel may use what its module defines further down."""
        return f"{self._stem}-{digest_of((self._compiled, numba_version), self._package)}.{self._python}."

    def _file_name(self, signature: Any, codegen: Any) -> str:
        return f"{self._prefix}{digest_of((signature, codegen.magic_tuple()), self._package)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if its file is missing, cut short or names what has moved."""
        # numba would first load all that compiling needs, scipy's linear algebra included.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        with suppress(OSError, EOFError, UnpicklingError, ImportError, AttributeError):
            return self._impl.rebuild(context, self._cache_file._load_data(name))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the compiled kernel, unless the disk is full, and delete what older sources left."""
        if not self._impl.check_cachable(result):
            return
        with suppress(OSError):
            self._impl.locator.ensure_cache_path()
            self._cache_file._save_data(self._file_name(signature, result.codegen), self._impl.reduce(result))
            for file in Path(self.cache_path).glob(f"{self._stem}-*.{self._python}.*"):
                if not file.name.startswith(self._prefix):
                    file.unlink()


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
