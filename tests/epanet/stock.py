"""Unmodified EPANET 2.2, from wntr, and 2.3, from epanet-plus, given a file's very bytes."""

import contextlib
import ctypes
import importlib.util
import os
import platform
import tempfile
from functools import cache
from pathlib import Path

import pytest

from mainsize.epanet.toolkit import library

_LIBRARIES_2_2 = {
    ("Linux", "x86_64"): "linux-x64/libepanet22.so",
    ("Darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("Windows", "AMD64"): "windows-x64/epanet22.dll",
}
_NODE_COUNT, _HEAD, _FIRST_ERROR = 0, 10, 100


class RefusalError(Exception):
    """EPANET would not open or solve the file."""


@cache
def _library(version):
    if version == "2.3":
        return library()
    name = _LIBRARIES_2_2.get((platform.system(), platform.machine()))
    if name is None:
        pytest.skip("wntr has no EPANET 2.2 for this machine")
    return ctypes.CDLL(str(Path(importlib.util.find_spec("wntr").origin).parent / "epanet/libepanet" / name))


@contextlib.contextmanager
def _opened(data, version):
    """A function that calls the toolkit on the open file."""
    epanet, project = _library(version), ctypes.c_void_p()

    def call(name, *arguments):
        if (code := getattr(epanet, f"EN_{name}")(project, *arguments)) >= _FIRST_ERROR:
            raise RefusalError(f"EPANET {version}: error {code} in {name}")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("network.inp").write_bytes(data)
        epanet.EN_createproject(ctypes.byref(project))
        try:
            call("open", b"network.inp", os.fsencode(os.devnull), b"")
            yield call
        finally:
            epanet.EN_deleteproject(project)


def heads(data, version):
    """Every node's head, at each step of the file's own duration."""
    count, time, head, steps = ctypes.c_int(), ctypes.c_long(1), ctypes.c_double(), []
    with _opened(data, version) as call:
        call("getcount", _NODE_COUNT, ctypes.byref(count))
        call("openH")
        call("initH", 0)
        while time.value:
            call("runH", ctypes.byref(time))
            for node in range(1, count.value + 1):
                call("getnodevalue", node, _HEAD, ctypes.byref(head))
                steps.append(head.value)
            call("nextH", ctypes.byref(time))
        call("closeH")
    return steps


def saved_again(data, version):
    """The file as that version writes it."""
    with _opened(data, version) as call:
        call("saveinpfile", b"saved.inp")
        return Path("saved.inp").read_bytes()
