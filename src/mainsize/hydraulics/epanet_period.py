"""Stepping EPANET through a period in compiled code, by the same rules as `Simulation.instants`."""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.compiled import Toolkit, call, code, set_link
from mainsize.epanet.network import Network
from mainsize.epanet.simulation import (
    BALANCED,
    MOST_DRY_STEPS,
    TIGHT_TRIALS,
    Stepping,
    longest_step,
)
from mainsize.epanet.toolkit import FIRST_ERROR, RESET_FLOWS, Link, Node, Option, Statistic, Time
from mainsize.hydraulics.bounds import Bounds
from mainsize.hydraulics.epanet_loop import measure, read_all, statistic
from mainsize.hydraulics.margins import Reading
from mainsize.kernels import formula, kernel
from mainsize.problem.design_setter import Sizing

_longest_step = formula(longest_step)


class Trace(NamedTuple):
    """Room for what a period leaves behind, with a row for each instant. SI."""

    tanks: Ints
    pumps: Ints
    patterns: Floats
    """(pumps,) the number of each one's speed pattern, or 0."""
    times: Ints
    tank_heads: Floats
    powers: Floats
    speeds: Floats
    pump_flows: Floats
    """0 while a pump is shut."""
    lifts: Floats
    heads: Floats
    """This and the next three have no rows, unless whole states are kept."""
    flows: Floats
    statuses: Floats
    outflows: Floats
    """(instants, nodes) what emitters and leaks let out; no rows if the network has neither."""
    margin: Floats
    """(limits,) the least of each, if states are kept."""
    worst: Ints
    """(limits,) the instant of that."""
    seconds: Any
    """(1,) a C long, for the times that EPANET returns."""


def empty_trace(network: Network, reading: Reading, instants: int, keeps_states: bool) -> Trace:
    """Room for so many instants."""
    states, nodes, links = instants * keeps_states, len(network.node_ids), len(network.link_ids)
    return Trace(
        tanks=network.tanks,
        pumps=network.pumps,
        patterns=np.zeros(len(network.pumps)),
        times=np.empty(instants, np.int64),
        tank_heads=np.empty((instants, len(network.tanks))),
        powers=np.empty((instants, len(network.pumps))),
        speeds=np.empty((instants, len(network.pumps))),
        pump_flows=np.empty((instants, len(network.pumps))),
        lifts=np.empty((instants, len(network.pumps))),
        heads=np.empty((states, nodes)),
        flows=np.empty((states, links)),
        statuses=np.empty((states, links)),
        outflows=np.empty((states * network.has_emitters, nodes)),
        margin=np.full(len(reading.margin) * keeps_states, np.inf),
        worst=np.zeros(len(reading.margin) * keeps_states, np.int64),
        seconds=np.zeros(1, np.long),
    )


@kernel
def run_period(
    toolkit: Toolkit, sizing: Sizing, reading: Reading, first_bounds: Bounds, bounds: Bounds,
    stepping: Stepping, tight: float, time: int, end: int, trace: Trace,
) -> tuple[int, float]:  # fmt: skip
    """Returns the instants solved, or 0 if the trace has too little room, and the worst violation so far."""
    _set_time(toolkit, Time.DURATION, end)
    call(toolkit.initH, (toolkit.project, np.int32(RESET_FLOWS)))
    _set_time(toolkit, Time.ELAPSED, time)
    for pump in range(len(trace.pumps)):
        trace.patterns[pump] = _value(toolkit.getlinkvalue, toolkit, sizing, trace.pumps[pump], Link.PATTERN)
    violation, dry_steps = 0.0, 0
    for index in range(len(trace.times)):
        if dry_steps >= MOST_DRY_STEPS or not _solve_tightly(toolkit, sizing, stepping, tight, trace):
            return index + 1, np.inf
        violation = max(violation, measure(toolkit, reading, bounds if index else first_bounds)[0])
        _record(toolkit, sizing, reading, bounds, trace, index, time)
        if time >= end:
            return index + 1, violation
        dry_steps = dry_steps + 1 if _has_tank_running_dry(toolkit, sizing, trace.tanks) else 0
        _set_time(toolkit, Time.HYDRAULIC_STEP, 1 if dry_steps else _longest_step(stepping, time, end))
        call(toolkit.nextH, (toolkit.project, trace.seconds))
        time += trace.seconds[0]
    return 0, violation


@formula
def _set_time(toolkit: Toolkit, what: Time, seconds: int) -> None:
    call(toolkit.settimeparam, (toolkit.project, code(what), np.int64(seconds)))


@formula
def _value(function: int, toolkit: Toolkit, sizing: Sizing, index: int, what: Any) -> Any:
    call(function, (toolkit.project, np.int32(index + 1), code(what), sizing.number))
    return sizing.number[0]


@kernel
def _iterate(toolkit: Toolkit, sizing: Sizing, accuracy: float, trials: float) -> bool:
    call(toolkit.setoption, (toolkit.project, code(Option.ACCURACY), accuracy))
    call(toolkit.setoption, (toolkit.project, code(Option.TRIALS), trials))
    has_run = call(toolkit.runH, (toolkit.project, sizing.number)) < FIRST_ERROR
    return bool(has_run and statistic(toolkit, sizing, Statistic.ITERATIONS) <= trials)


@formula
def _solve_tightly(toolkit: Toolkit, sizing: Sizing, stepping: Stepping, tight: float, trace: Trace) -> bool:
    """Every instant is tight, since a small error moves the time at which a pump switches."""
    accuracy, trials, more = stepping.accuracy, stepping.trials, float(TIGHT_TRIALS)
    is_solved = _iterate(toolkit, sizing, min(accuracy, BALANCED), trials)
    _follow_speed_patterns(toolkit, trace, False)
    is_solved = is_solved or (accuracy < BALANCED and _iterate(toolkit, sizing, BALANCED, trials))
    is_solved = is_solved and (
        _iterate(toolkit, sizing, tight, more) or _iterate(toolkit, sizing, BALANCED, trials)
    )
    _follow_speed_patterns(toolkit, trace, True)
    return bool(is_solved)


@formula
def _follow_speed_patterns(toolkit: Toolkit, trace: Trace, follows: bool) -> None:
    for pump in range(len(trace.pumps)):
        if trace.patterns[pump]:
            set_link(toolkit, trace.pumps[pump], Link.PATTERN, trace.patterns[pump] if follows else 0.0)


@formula
def _has_tank_running_dry(toolkit: Toolkit, sizing: Sizing, tanks: Ints) -> bool:
    for tank in tanks:
        outflow = -_value(toolkit.getnodevalue, toolkit, sizing, tank, Node.DEMAND) * toolkit.flow_unit
        left = _value(toolkit.getnodevalue, toolkit, sizing, tank, Node.VOLUME)
        left -= _value(toolkit.getnodevalue, toolkit, sizing, tank, Node.MIN_VOLUME)
        if outflow > 1e-6 and left * toolkit.length_unit**3 < outflow:
            return True
    return False


@formula
def _record(
    toolkit: Toolkit, sizing: Sizing, reading: Reading, bounds: Bounds, trace: Trace, index: int, time: int
) -> None:
    trace.times[index] = time
    for tank in range(len(trace.tanks)):
        trace.tank_heads[index, tank] = reading.head[trace.tanks[tank]]
    for pump in range(len(trace.pumps)):
        trace.powers[index, pump] = _value(
            toolkit.getlinkvalue, toolkit, sizing, trace.pumps[pump], Link.POWER
        )
        trace.speeds[index, pump] = _value(
            toolkit.getlinkvalue, toolkit, sizing, trace.pumps[pump], Link.SETTING
        )
        link = trace.pumps[pump]
        trace.pump_flows[index, pump] = (
            _value(toolkit.getlinkvalue, toolkit, sizing, link, Link.FLOW) * toolkit.flow_unit
        )
        trace.lifts[index, pump] = reading.head[reading.end[link]] - reading.head[reading.start[link]]
    if len(trace.heads):
        read_all(toolkit.getnodevalues, toolkit, Node.HEAD, trace.heads[index], toolkit.length_unit)
        read_all(toolkit.getlinkvalues, toolkit, Link.FLOW, trace.flows[index], toolkit.flow_unit)
        read_all(toolkit.getlinkvalues, toolkit, Link.STATE, trace.statuses[index], 1.0)
        for limit in range(len(reading.margin) if bounds.limits_links else 2 * len(reading.demand)):
            if reading.margin[limit] < trace.margin[limit]:
                trace.margin[limit], trace.worst[limit] = reading.margin[limit], index
    if len(trace.outflows):
        read_all(toolkit.getnodevalues, toolkit, Node.DEMAND, trace.outflows[index], toolkit.flow_unit)
        read_all(toolkit.getnodevalues, toolkit, Node.FULL_DEMAND, reading.widest, toolkit.flow_unit)
        for node in range(len(reading.widest)):
            trace.outflows[index, node] -= reading.widest[node]
