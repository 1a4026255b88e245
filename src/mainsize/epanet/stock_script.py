"""Run network.inp in the working folder with an EPANET library, and write what happened to outcome.json.

    python stock_script.py LIBRARY MOST_SECONDS MOST_STEPS

It is a program of its own, on the standard library alone: it starts at once, and a file that crashes EPANET
takes nothing else with it. It uses the calls that EPANET 2.2 and 2.3 have in common. Its standard
output is of no use for the outcome, since EPANET 2.2 prints there too.
"""

import ctypes
import sys

_FIRST_ERROR = 100
_NODES, _SOURCES, _HEAD, _DURATION = 0, 1, 10, 0


def run(library: ctypes.CDLL, most_seconds: int, most_steps: int) -> dict[str, object]:
    """EPANET's last code, how far it came, and each junction's lowest head with the time of it."""
    project, count, head = ctypes.c_void_p(), ctypes.c_int(), ctypes.c_double()
    time, step, duration = ctypes.c_long(), ctypes.c_long(1), ctypes.c_long()
    library.EN_createproject(ctypes.byref(project))
    code = library.EN_open(project, b"network.inp", b"report.txt", b"")
    lowest: list[list[float]] = []
    if code < _FIRST_ERROR:
        library.EN_setstatusreport(project, 0)
        library.EN_setreport(project, b"MESSAGES YES")
        library.EN_gettimeparam(project, _DURATION, ctypes.byref(duration))
        library.EN_getcount(project, _NODES, ctypes.byref(count))
        nodes = count.value
        library.EN_getcount(project, _SOURCES, ctypes.byref(count))
        lowest = [[1e300, 0]] * (nodes - count.value)
        code = library.EN_openH(project) or library.EN_initH(project, 0)
    read, into = library.EN_getnodevalue, ctypes.byref(head)
    while code < _FIRST_ERROR and step.value and most_steps and (time.value < most_seconds or not time.value):
        code, most_steps = library.EN_runH(project, ctypes.byref(time)), most_steps - 1
        for index in range(len(lowest) if code < _FIRST_ERROR else 0):
            read(project, index + 1, _HEAD, into)
            if head.value < lowest[index][0]:
                lowest[index] = [max(head.value, -1e300), time.value]
        library.EN_nextH(project, ctypes.byref(step))
    library.EN_close(project)
    is_cut_short = code < _FIRST_ERROR and step.value > 0
    return {
        "code": code,
        "reached": time.value,
        "duration": duration.value,
        "is_cut_short": int(is_cut_short),
        "lowest": lowest,
    }


if __name__ == "__main__":
    outcome = run(ctypes.CDLL(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
    # Loading the json or pathlib module would take longer than all the rest, for a small network.
    with open("outcome.json", "w", encoding="ascii") as file:  # noqa: PTH123
        file.write(repr(outcome).replace("'", '"'))
