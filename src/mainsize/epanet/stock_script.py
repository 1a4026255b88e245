"""Run network.inp in the working folder with an EPANET library, and write what happened to outcome.json.

    python stock_script.py LIBRARY MOST_SECONDS MOST_STEPS [QUANTITY ...]

The quantities are "velocity" and "loss", to be watched in each open link besides the nodes' heads.

It is a program of its own, on the standard library alone: it starts at once, and a file that crashes EPANET
takes nothing else with it. It uses the calls that EPANET 2.2 and 2.3 have in common. Its standard output is
of no use for the outcome, since EPANET 2.2 prints there too.
"""

import ctypes
import sys

_FIRST_ERROR = 100
_NODES, _LINKS = 0, 2
_HEAD, _STATUS, _DURATION = 10, 11, 0
_OF_LINKS = {"velocity": 9, "loss": 10}
_HUGE = 1e300


class _Watch:
    """The least and the most of one quantity in each node or link, each with the time of it."""

    def __init__(self, library: ctypes.CDLL, project: ctypes.c_void_p, quantity: str) -> None:
        count = ctypes.c_int()
        self._is_of_links = quantity in _OF_LINKS
        library.EN_getcount(project, _LINKS if self._is_of_links else _NODES, ctypes.byref(count))
        self._project = project
        self._read = library.EN_getlinkvalue if self._is_of_links else library.EN_getnodevalue
        self._code = _OF_LINKS.get(quantity, _HEAD)
        self.rows: list[list[float]] = [[_HUGE, 0, -_HUGE, 0] for _ in range(count.value)]

    def observe(self, time: int) -> None:
        read, project, number = self._read, self._project, ctypes.c_double()
        into = ctypes.byref(number)
        for index, row in enumerate(self.rows, start=1):
            if self._is_of_links and (read(project, index, _STATUS, into) or not number.value):
                continue
            read(project, index, self._code, into)
            value = number.value
            if value < row[0]:
                row[:2] = max(value, -_HUGE), time
            if value > row[2]:
                row[2:] = min(value, _HUGE), time


def run(library: ctypes.CDLL, most_seconds: int, most_steps: int, quantities: list[str]) -> dict[str, object]:
    """EPANET's last code, how far it came, and the extremes of each quantity."""
    project = ctypes.c_void_p()
    time, step, duration = ctypes.c_long(), ctypes.c_long(1), ctypes.c_long()
    library.EN_createproject(ctypes.byref(project))
    code = library.EN_open(project, b"network.inp", b"report.txt", b"")
    watches = {}
    if code < _FIRST_ERROR:
        library.EN_setstatusreport(project, 0)
        library.EN_setreport(project, b"MESSAGES YES")
        library.EN_gettimeparam(project, _DURATION, ctypes.byref(duration))
        watches = {quantity: _Watch(library, project, quantity) for quantity in ("head", *quantities)}
        code = library.EN_openH(project) or library.EN_initH(project, 0)
    while code < _FIRST_ERROR and step.value and most_steps and (time.value < most_seconds or not time.value):
        code = library.EN_runH(project, ctypes.byref(time))
        most_steps -= 1
        for watch in watches.values() if code < _FIRST_ERROR else ():
            watch.observe(time.value)
        library.EN_nextH(project, ctypes.byref(step))
    library.EN_close(project)
    is_cut_short = code < _FIRST_ERROR and step.value > 0
    return {
        "code": code,
        "reached": time.value,
        "duration": duration.value,
        "is_cut_short": int(is_cut_short),
        "extremes": {quantity: watch.rows for quantity, watch in watches.items()},
    }


if __name__ == "__main__":
    outcome = run(ctypes.CDLL(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
    # Loading the json or pathlib module would take longer than all the rest, for a small network.
    with open("outcome.json", "w", encoding="ascii") as file:  # noqa: PTH123
        file.write(repr(outcome).replace("'", '"'))
