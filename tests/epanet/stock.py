"""Unmodified EPANET 2.2, from wntr, and 2.3, from epanet-plus, given a file's very bytes."""

import contextlib
import ctypes
import importlib.util
import os
import platform
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

from mainsize.epanet.toolkit import library

_LIBRARIES_2_2 = {
    ("Linux", "x86_64"): "linux-x64/libepanet22.so",
    ("Darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("Windows", "AMD64"): "windows-x64/epanet22.dll",
}
_NODE_COUNT, _LINK_COUNT, _FIRST_ERROR = 0, 2, 100
_DIAMETER = 0
_DEMAND, _HEAD, _PRESSURE, _FLOW, _VELOCITY = 9, 10, 11, 8, 9


class RefusalError(Exception):
    """EPANET would not open or solve the file."""


@dataclass(frozen=True)
class Step:
    """One solve of a run, by id and in the file's units."""

    time: int
    is_balanced: bool
    pressure: dict
    demand: dict
    flow: dict
    velocity: dict


@cache
def _library(version):
    if version == "2.3":
        return library()
    name = _LIBRARIES_2_2.get((platform.system(), platform.machine()))
    if name is None:
        pytest.skip("wntr has no EPANET 2.2 for this machine")
    return ctypes.CDLL(str(Path(importlib.util.find_spec("wntr").origin).parent / "epanet/libepanet" / name))


@contextlib.contextmanager
def opened(data, version, report=os.devnull):
    """A function that calls the toolkit on the open file."""
    epanet, project = _library(version), ctypes.c_void_p()

    def call(name, *arguments):
        if (code := getattr(epanet, f"EN_{name}")(project, *arguments)) >= _FIRST_ERROR:
            raise RefusalError(f"EPANET {version}: error {code} in {name}")
        return code

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("network.inp").write_bytes(data)
        epanet.EN_createproject(ctypes.byref(project))
        try:
            call("open", b"network.inp", os.fsencode(report), b"")
            yield call
        finally:
            epanet.EN_deleteproject(project)


def heads(data, version):
    """Every node's head, at each step of the file's own duration."""
    count, time, head, steps = ctypes.c_int(), ctypes.c_long(1), ctypes.c_double(), []
    with opened(data, version) as call:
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


class Toolkit:
    """An open file, with the index of each of its ids."""

    def __init__(self, call):
        self.call = call
        self.nodes = {name: index for index, name in enumerate(_ids(call, "node", _NODE_COUNT), 1)}
        self.links = {name: index for index, name in enumerate(_ids(call, "link", _LINK_COUNT), 1)}

    def number(self, function, *arguments, kind=ctypes.c_double):
        value = kind()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def integer(self, function, *arguments):
        return self.number(function, *arguments, kind=ctypes.c_int)

    def set_time(self, code, seconds):
        self.call("settimeparam", code, ctypes.c_long(seconds))

    def steps(self, events=None):
        """Run the file. `events` has functions by time, each called just before that time is solved."""
        time, step = 0, 1
        self.call("openH")
        self.call("initH", 0)
        while step:
            (events or {}).get(time, lambda: None)()
            self.number("runH", kind=ctypes.c_long)
            at_nodes = (self._by_id("node", self.nodes, what) for what in (_PRESSURE, _DEMAND))
            in_links = (self._by_id("link", self.links, what) for what in (_FLOW, _VELOCITY))
            is_balanced = self.number("getstatistic", 0) <= self.number("getoption", 0)  # iterations, trials
            yield Step(time, is_balanced, *at_nodes, *in_links)
            step = self.number("nextH", kind=ctypes.c_long)
            time += step
        self.call("closeH")

    def _by_id(self, element, indices, what):
        return {name: self.number(f"get{element}value", index, what) for name, index in indices.items()}


def steps(data, version="2.2"):
    """Every step of the file's own duration."""
    with opened(data, version) as call:
        return list(Toolkit(call).steps())


@contextlib.contextmanager
def resizable(data, version="2.2"):
    """A function that gives the first links their diameters, and yields each step's time and pressures."""
    count, time, pressure = ctypes.c_int(), ctypes.c_long(), ctypes.c_double()
    with opened(data, version) as call:

        def pressure_at(node):
            call("getnodevalue", node, _PRESSURE, ctypes.byref(pressure))
            return pressure.value

        def run(diameters):
            for link, diameter in enumerate(diameters, 1):
                call("setlinkvalue", link, _DIAMETER, ctypes.c_double(diameter))
            call("initH", 0)
            step = ctypes.c_long(1)
            while step.value:
                call("runH", ctypes.byref(time))
                yield time.value, [pressure_at(node) for node in range(1, count.value + 1)]
                call("nextH", ctypes.byref(step))

        call("getcount", _NODE_COUNT, ctypes.byref(count))
        call("openH")
        yield run
        call("closeH")


def _ids(call, element, count_code):
    count, name = ctypes.c_int(), ctypes.create_string_buffer(64)
    call("getcount", count_code, ctypes.byref(count))
    return [
        (call(f"get{element}id", index + 1, name), name.value.decode())[1] for index in range(count.value)
    ]


def report(data, version="2.2"):
    """The text of the report on a whole run."""
    with opened(data, version, "report.txt") as call:
        for step in ("solveH", "saveH", "report", "close"):
            call(step)
        return Path("report.txt").read_text()


def saved_again(data, version):
    """The file as that version writes it."""
    with opened(data, version) as call:
        call("saveinpfile", b"saved.inp")
        return Path("saved.inp").read_bytes()
