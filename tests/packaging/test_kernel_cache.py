"""A kernel is compiled again when what it uses changes, and runs whatever is wrong with its cache."""

import errno
import importlib
import linecache
import shutil
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from tests.commands import edit

SOURCES = {
    "__init__.py": "",
    "tuning.py": "OFFSET = 100\nUNUSED = 1\n",
    "terms.py": '''
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from mainsize.kernels import formula

FACTOR = 2
TABLE = np.array([1000, 2000])

class Code(IntEnum):
    USED = 10000
    SPARE = 7

class Pair(NamedTuple):
    first: int
    second: int

@intrinsic
def combine(_, left, right):
    return types.int64(left, right), lambda context, builder, signature, values: builder.add(*values)

@formula
def scale(number):
    return FACTOR * number

@formula
def term(number, extra=0):
    """Scale it."""
    return scale(number) + extra

def unused():
    return 1
''',
    "total.py": '''
from mainsize.kernels import kernel
from trial import tuning
from trial.terms import TABLE, Code, combine, term

@kernel
def total(pair):
    """Add it up."""
    return combine(term(pair.first), tuning.OFFSET) + TABLE[0] + Code.USED.value
''',
}
TOTAL = 2 * 4 + 100 + 1000 + 10000


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "trial"
    folder.mkdir()
    for name, source in SOURCES.items():
        (folder / name).write_text(source)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses an edit within the same second
    monkeypatch.syspath_prepend(tmp_path)
    return folder


def run():
    """Import and call the kernel as a new process would. Return its result and its cache's statistics."""
    importlib.invalidate_caches()
    linecache.clearcache()
    try:
        total = importlib.import_module("trial.total").total
        return total(sys.modules["trial.terms"].Pair(4, 5)), total.stats
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "trial"]:
            del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "difference"),
    [
        pytest.param("terms.py", "FACTOR * number", "FACTOR + number", -2, id="function"),
        pytest.param("terms.py", "FACTOR = 2", "FACTOR = 3", 4, id="constant"),
        pytest.param("terms.py", "extra=0", "extra=1", 1, id="default"),
        pytest.param("terms.py", "[1000,", "[1001,", 1, id="array"),
        pytest.param("terms.py", "USED = 10000", "USED = 10001", 1, id="member of an enumeration"),
        pytest.param("terms.py", "builder.add", "builder.sub", -200, id="intrinsic"),
        pytest.param("terms.py", "first: int\n    second", "second: int\n    first", 2, id="order of fields"),
        pytest.param("tuning.py", "OFFSET = 100", "OFFSET = 101", 1, id="constant of a module"),
    ],
)
def test_a_change_in_another_file_reaches_the_kernel(package, file, old, new, difference):
    assert run()[0] == TOTAL
    edit(package / file, old, new)
    assert run()[0] == TOTAL + difference


def test_what_the_kernel_does_not_use_may_change_and_its_folder_may_move(package, monkeypatch):
    run()
    edit(package / "total.py", "Add it up.", "Return the sum.")
    edit(package / "total.py", "@kernel", "# A comment moves it down.\n@kernel")
    edit(package / "terms.py", "Scale it.", "Return the scaled number.")
    edit(package / "terms.py", "return 1", "return 2")
    edit(package / "terms.py", "SPARE = 7", "SPARE = 8")
    edit(package / "tuning.py", "UNUSED = 1", "UNUSED = 2")
    moved = shutil.move(package, package.parent / "elsewhere" / "trial")
    monkeypatch.syspath_prepend(moved.parent)
    result, statistics = run()
    assert result == TOTAL
    assert statistics.cache_hits
    assert not statistics.cache_misses


def test_a_change_to_an_operator_of_the_lanes_reaches_the_kernel(package):
    """No name leads from the kernel to the operator."""
    shutil.copy(importlib.import_module("mainsize.hydraulics.batch.lanes").__file__, package)
    edit(package / "lanes.py", "Lanes({element})", "TrialLanes({element})")
    edit(package / "total.py", "from trial import tuning", "from trial.lanes import count, double")
    edit(package / "total.py", "return combine", "return count(double(pair.first) < 5.0)  # ")
    assert run()[0] == 16
    edit(package / "lanes.py", "Its LLVM type.", "Return its type in LLVM.")
    assert run()[1].cache_hits
    edit(package / "lanes.py", '_comparison("<")', '_comparison(">")')
    assert run()[0] == 0


def test_the_files_of_older_sources_are_deleted(package):
    run()
    (old,) = package.rglob("*.nbc")
    edit(package / "terms.py", "FACTOR = 2", "FACTOR = 3")
    run()
    (new,) = package.rglob("*.nbc")
    assert new != old


def test_with_no_folder_to_write_to(package, monkeypatch):
    (package / "__pycache__").touch()  # a file in the way stops even root
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(package / "__pycache__"))
    result, statistics = run()
    assert result == TOTAL
    assert statistics.cache_path is None


def test_on_a_full_disk(package, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", no_space)
    assert run()[0] == TOTAL
    assert not list(package.rglob("*.nbc"))


@pytest.mark.parametrize("length", [0, 40])
def test_a_file_that_was_cut_short_is_replaced(package, length):
    run()
    (file,) = package.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:length])
    assert run()[0] == TOTAL
    result, statistics = run()
    assert result == TOTAL
    assert statistics.cache_hits
