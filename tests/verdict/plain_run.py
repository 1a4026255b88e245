"""Running a drawn system's design in EPANET 2.2 from its start, and adding a fire or a closure on the way.

It knows nothing of how Mainsize finds a loading's statuses: EPANET's own controls and rules set them.
"""

import ctypes

from tests.epanet.stock import Toolkit, opened

HOUR = 3600
SETTLING_SECONDS = 8
"""At a single instant, the rules are tested once a second for this long. The last half of that is judged."""

_VAST = 1e4
"""m: the diameter that keeps a tank's level still."""
_DURATION, _HYDRAULIC_STEP, _RULE_STEP = 0, 1, 7
_MULTIPLIER, _CONTROLS, _RULES = 4, 5, 6
_EMITTER, _LEVEL, _PRESSURE, _TANK_DIAMETER = 3, 8, 11, 17
_STATUS, _SETTING, _PATTERN = 11, 12, 15


def whole_run(design_inp, hours, closed_emitters=()):
    """Every step of the file as it is, for so many hours."""
    with opened(design_inp, "2.2") as call:
        epanet = Toolkit(call)
        for junction in closed_emitters:
            call("setnodevalue", epanet.nodes[junction], _EMITTER, ctypes.c_double(0))
        epanet.set_time(_DURATION, hours * HOUR)
        return list(epanet.steps())


def case_run(design_inp, system, case):
    """The steps by which one case is judged: those of its period, or those just after its instant."""
    start = round(case.hour * HOUR)
    seconds = round(case.hours * HOUR) or SETTLING_SECONDS
    period = case.period(system)
    with opened(design_inp, "2.2") as call:
        epanet = Toolkit(call)
        multiplier = case.multiplier * (period.multiplier if period else 1)
        epanet.set_time(_DURATION, start + seconds)
        _set_tank(epanet, system, _VAST, (period or case).tank_fill)
        events = {start: lambda: _begin(epanet, system, case, multiplier)}
        if period:
            before = events.get(first := round(period.hour * HOUR), lambda: None)
            events[first] = lambda: (_begin(epanet, system, period, period.multiplier), before())
        steps = list(epanet.steps(events))
    earliest = start if case.hours else start + SETTLING_SECONDS // 2
    return [step for step in steps if earliest <= step.time <= start + seconds]


def _begin(epanet, system, case, multiplier):
    call = epanet.call
    call("setoption", _MULTIPLIER, ctypes.c_double(multiplier))
    for name, (_, _, _, diameter) in system.tanks.items():
        if case.during:
            level = epanet.number("getnodevalue", epanet.nodes[name], _PRESSURE)
            _set_level(epanet, system, name, diameter if case.hours else _VAST, level)
        else:
            _set_tank(epanet, system, diameter if case.hours else _VAST, case.tank_fill)
    for hydrant in case.hydrants:
        call("adddemand", epanet.nodes[hydrant], ctypes.c_double(case.fire_flow / multiplier), b"", b"")
    for name in (*case.opened, *case.closed):
        link = epanet.links[name]
        _free(epanet, link)
        if name in system.pumps:
            call("setlinkvalue", link, _PATTERN, ctypes.c_double(0))
        call("setlinkvalue", link, _STATUS, ctypes.c_double(name not in case.closed))
    if not case.hours:
        epanet.set_time(_HYDRAULIC_STEP, 1)
        epanet.set_time(_RULE_STEP, 1)


def _set_tank(epanet, system, diameter, fill):
    for name, (_, level, top, _) in system.tanks.items():
        _set_level(epanet, system, name, diameter, level if fill is None else fill * top)


def _set_level(epanet, system, name, diameter, level):
    tank = epanet.nodes[name]
    epanet.call("setnodevalue", tank, _TANK_DIAMETER, ctypes.c_double(diameter))
    level = min(max(level, 1e-9), system.tanks[name][2] - 1e-9)
    epanet.call("setnodevalue", tank, _LEVEL, ctypes.c_double(level))


def _free(epanet, link):
    """Delete the controls and rules that operate a link. Each drawn rule operates only one."""
    operated, ignored = ctypes.c_int(), ctypes.byref(ctypes.c_double())
    for control in range(epanet.integer("getcount", _CONTROLS), 0, -1):
        epanet.call("getcontrol", control, ignored, ctypes.byref(operated), ignored, ignored, ignored)
        if operated.value == link:
            epanet.call("deletecontrol", control)
    for rule in range(epanet.integer("getcount", _RULES), 0, -1):
        epanet.call("getthenaction", rule, 1, ctypes.byref(operated), ignored, ignored)
        if operated.value == link:
            epanet.call("deleterule", rule)
