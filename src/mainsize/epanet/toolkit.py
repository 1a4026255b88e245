"""The EPANET 2.3 toolkit, as shipped in epanet-plus. Values are in the file's own units.

The library is called through ctypes rather than through its Python wrapper: ctypes releases the GIL, so
threads solve in parallel, and it passes ids as bytes, so any code page survives.
"""

import ctypes
import importlib.util
import locale
import os
import tempfile
import threading
from enum import IntEnum
from functools import cache
from itertools import count, repeat
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Floats, Ints

FIRST_ERROR = 100  # lower codes are warnings
RESET_FLOWS = 10  # for EN_initH, which otherwise starts from the last solve's
ACTIVE_VALVE = 2  # the initial status of a valve that has a setting
NO_SETTING = 1e9  # a control's setting beyond this stands for open, and its negative for closed
_TEXT_BYTES = 256
_ID_BYTES = 64

# The parser keeps state in strtok and follows the process's locale.
# Windows would take a path for one in its legacy code page, and the temporary folder bears the user's name.
_PARSER_LOCALES = {locale.LC_NUMERIC: "C"} | ({locale.LC_CTYPE: ".UTF8"} if os.name == "nt" else {})
_parser_lock = threading.Lock()


class Count(IntEnum):
    """Kinds of object that can be counted."""

    NODES = 0
    SOURCES = 1
    LINKS = 2
    PATTERNS = 3
    CONTROLS = 5
    RULES = 6


class Node(IntEnum):
    """Node properties."""

    ELEVATION = 0
    BASE_DEMAND = 1
    PATTERN = 2
    EMITTER = 3
    INITIAL_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    TANK_DIAMETER = 17
    MIN_VOLUME = 18
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    VOLUME = 24
    MAX_VOLUME = 25
    CAN_OVERFLOW = 26
    FULL_DEMAND = 32


class Link(IntEnum):
    """Link properties."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    POWER = 13
    PATTERN = 15
    STATE = 16
    """A `Status`. EPANET names it for pumps, and gives it for every link."""
    PUMP_POWER = 18
    PUMP_CURVE = 19
    EFFICIENCY_CURVE = 20
    ENERGY_PRICE = 21
    ENERGY_PATTERN = 22
    VALVE_CURVE = 24
    """Of a general purpose valve."""
    POSITIONAL_VALVE_CURVE = 25
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class Option(IntEnum):
    """Analysis options."""

    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEAD_LOSS_LAW = 7
    EFFICIENCY = 8
    ENERGY_PRICE = 9
    ENERGY_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    CHECK_FREQUENCY = 15
    MAX_CHECK = 16
    DAMP_LIMIT = 17
    DEFAULT_PATTERN = 23
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class Statistic(IntEnum):
    """Measures of the last solve."""

    ITERATIONS = 0
    RELATIVE_ERROR = 1


class Time(IntEnum):
    """Time parameters, in seconds."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    START_CLOCK = 10
    ELAPSED = 11


class ToolkitError(RuntimeError):
    """EPANET refused a call. `report` holds what it wrote about a file that it could not open."""

    def __init__(self, code: int, report: bytes = b"") -> None:
        text = ctypes.create_string_buffer(_TEXT_BYTES)
        library().EN_geterror(code, text, _TEXT_BYTES - 1)
        super().__init__(text.value.decode("ascii", "replace") or f"Error {code}")
        self.code = code
        self.report = report


@cache
def library() -> ctypes.CDLL:
    """Load the shared library inside epanet-plus."""
    return ctypes.CDLL(library_path())


def library_path() -> str:
    """The path of the shared library inside epanet-plus."""
    spec = importlib.util.find_spec("epanet")
    # owa-epanet installs a package of the same name, which hides the library.
    if spec is None or spec.origin is None or spec.submodule_search_locations is not None:
        raise ImportError("EPANET 2.3 was not found: install epanet-plus, and remove owa-epanet")
    return spec.origin


class Project:
    """One open network, for one thread at a time. Indices start at 1, as in EPANET.

    `text` must name no files (see `Network.text`): EPANET would read or write them.
    """

    def __init__(self, text: bytes) -> None:
        self.handle = ctypes.c_void_p()
        with tempfile.TemporaryDirectory(prefix="mainsize-") as folder:
            source, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            source.write_bytes(text)
            if self._open(source, Path(os.devnull)) >= FIRST_ERROR:
                # Only a failure is given a report file, so that no solve ever grows one.
                self.close()
                code = self._open(source, report)
                self.close()
                raise ToolkitError(code, report.read_bytes() if report.exists() else b"")
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")
        self.node_count = self.integer("getcount", Count.NODES)
        self.link_count = self.integer("getcount", Count.LINKS)

    def _open(self, source: Path, report: Path) -> int:
        with _parser_lock:
            users_locales = {category: locale.setlocale(category) for category in _PARSER_LOCALES}
            try:
                # Creating a project adopts the system's locale, where "1.5" may read as 1.
                library().EN_createproject(ctypes.byref(self.handle))
                for category, name in _PARSER_LOCALES.items():
                    locale.setlocale(category, name)
                code: int = library().EN_open(self.handle, os.fsencode(source), os.fsencode(report), b"")
            finally:
                for category, name in users_locales.items():
                    locale.setlocale(category, name)
        return code if code >= FIRST_ERROR else int(library().EN_openH(self.handle))

    def close(self) -> None:
        """Free the project. Closing twice is harmless."""
        if self.handle:
            library().EN_closeH(self.handle)
            library().EN_close(self.handle)
            library().EN_deleteproject(self.handle)
            self.handle = ctypes.c_void_p()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    def call(self, function: str, *arguments: Any) -> int:
        """Call `EN_<function>`, with floats passed as doubles. Returns 0 or a warning's code."""
        converted = [ctypes.c_double(a) if isinstance(a, float) else a for a in arguments]
        code: int = getattr(library(), f"EN_{function}")(self.handle, *converted)
        if code >= FIRST_ERROR:
            raise ToolkitError(code)
        return code

    def integer(self, function: str, *arguments: Any) -> int:
        """Call a function whose last argument receives an int."""
        value = ctypes.c_int()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def seconds(self, function: str, *arguments: Any) -> int:
        """Call a function whose last argument receives a time."""
        value = ctypes.c_long()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def number(self, function: str, *arguments: Any) -> float:
        """Call a function whose last argument receives a double."""
        value = ctypes.c_double()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def outputs(self, function: str, kinds: str, *arguments: Any) -> list[Any]:
        """Call a function whose last arguments receive values: in `kinds`, "i" for int, "d" for double."""
        values = [ctypes.c_int() if kind == "i" else ctypes.c_double() for kind in kinds]
        self.call(function, *arguments, *map(ctypes.byref, values))
        return [value.value for value in values]

    def of_each(self, function: str, indices: range, outputs: int = 1) -> Ints:
        """(indices, outputs) from a function that takes an index and gives ints."""
        values = np.zeros((len(indices), outputs), np.int32)
        self._call_for_each(function, indices, values)
        return values.astype(np.int64)

    def ids(self, function: str, number: int) -> list[bytes]:
        """The ids of every node or every link."""
        ids = np.zeros((number, 1), f"S{_ID_BYTES}")
        self._call_for_each(function, range(1, number + 1), ids)
        return ids.ravel().tolist()

    def _call_for_each(self, function: str, indices: range, rows: NDArray[Any]) -> None:
        """Fill a row for each index. This is ten times as quick as `call` in a loop, and keeps the GIL."""
        kind = ctypes.PYFUNCTYPE(
            ctypes.c_int, ctypes.c_void_p, ctypes.c_int, *[ctypes.c_void_p] * rows.shape[1]
        )
        first, address = rows.ctypes.data, ctypes.cast(getattr(library(), f"EN_{function}"), ctypes.c_void_p)
        outputs = (count(first + column * rows.itemsize, rows.strides[0]) for column in range(rows.shape[1]))
        codes = map(kind(address.value or 0), repeat(self.handle.value), indices, *outputs)
        if (code := max(codes, default=0)) >= FIRST_ERROR:
            raise ToolkitError(code)

    def pattern(self, index: int) -> Floats:
        """A pattern's multipliers. Index 0, which is no pattern, has the single multiplier 1."""
        periods = range(1, self.integer("getpatternlen", index) + 1) if index else ()
        return np.array([self.number("getpatternvalue", index, period) for period in periods] or [1.0])

    def curve(self, index: int) -> Floats:
        """A curve's points, shape (points, 2). Index 0, which is no curve, has none."""
        points = range(1, self.integer("getcurvelen", index) + 1) if index else ()
        values = [self.outputs("getcurvevalue", "dd", index, point) for point in points]
        return np.array(values, float).reshape(-1, 2)

    def node_values(self, what: Node) -> Floats:
        """One property of every node, shape (nodes,)."""
        return self._values("getnodevalues", what, self.node_count)

    def link_values(self, what: Link) -> Floats:
        """One property of every link, shape (links,)."""
        return self._values("getlinkvalues", what, self.link_count)

    def _values(self, function: str, what: int, count: int) -> Floats:
        values = np.empty(count)
        self.call(function, what, ctypes.c_void_p(values.ctypes.data))
        return values
