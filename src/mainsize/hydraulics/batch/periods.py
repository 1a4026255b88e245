"""Scoring periods, a block at a time, in the steps that `Simulation.instants` has EPANET take.

Each lane keeps its own clock, since its tanks reach their levels at times of their own.
"""

from typing import Any

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.simulation import MOST_DRY_STEPS, longest_step
from mainsize.hydraulics.batch.block import (
    MOVING,
    RESILIENCE,
    VIOLATION,
    Scratch,
    Solves,
    draw_fire_flow,
    load_block,
)
from mainsize.hydraulics.batch.branches import fill_branches
from mainsize.hydraulics.batch.cases import Case, Operation
from mainsize.hydraulics.batch.controls import STILL, begin_instant, seconds_to_a_control, start_devices
from mainsize.hydraulics.batch.curves import interpolate
from mainsize.hydraulics.batch.device_losses import pump_power
from mainsize.hydraulics.batch.devices import CLOSED, Devices, DeviceState
from mainsize.hydraulics.batch.friction import PipeTable
from mainsize.hydraulics.batch.lanes import LANES, load, store
from mainsize.hydraulics.batch.layout import Layout
from mainsize.hydraulics.batch.newton import solve_instant
from mainsize.hydraulics.batch.scoring import Criteria, judge
from mainsize.hydraulics.batch.starts import record_starts
from mainsize.hydraulics.batch.trials import tally_instant
from mainsize.hydraulics.period import LEVEL_ROUNDING
from mainsize.kernels import formula, kernel

_longest_step = formula(longest_step)
_MOST_INSTANTS_A_STEP = 20  # more means controls that chatter, on which one lane would hold up the rest
_LEAST_OUTFLOW = 1e-6  # m3/s, of a tank that is running dry
_IS_RUNNING, _DRY_STEPS = range(2)


@kernel
def score_periods(
    table: PipeTable, layout: Layout, case: Case, operation: Operation, work: Scratch, devices: Devices,
    state: DeviceState, designs: Designs, solves: Solves, criteria: Criteria, later: Criteria,
    progress: Floats, scores: Floats, starts: Floats, tallies: Floats,
) -> None:  # fmt: skip
    """As `score_instants`. A violation is that of the worst instant, plus what the tanks lack.

    `later` judges all instants but the first. `progress` is two rows of room. `starts` has the shape
    (solves, hours, numbers), and is filled for as many hours as it has room for. `tallies` has one for each
    solve of a trial run, and otherwise none.
    """
    steps = (operation.end - operation.time) // operation.stepping.hydraulic_step + len(case.demand)
    for first in range(0, len(solves.design), LANES):
        rows, own = solves.design[first : first + LANES], scores[:, first : first + LANES]
        load_block(table, layout, case, work, designs, solves, first)
        start_devices(operation, work, devices, state, solves.start[first : first + LANES])
        _start_scores(work, devices, state, progress, own)
        running = len(rows)
        for instant in range(_MOST_INSTANTS_A_STEP * steps):
            store(work.outcome, MOVING, load(progress, _IS_RUNNING))
            fill_branches(table, layout, case, work)
            solve_instant(table, layout, case, operation, work, devices, state, instant > 0)
            judge(table, layout, case, work, devices, state, designs, rows, later if instant else criteria)
            running = _advance(
                layout, case, operation, work, devices, state, solves, first, progress, own, starts, tallies
            )
            if not running:
                break
        for lane in range(len(rows) if running else 0):
            own[0, lane] = np.nan if progress[_IS_RUNNING, lane] else own[0, lane]


@formula
def _start_scores(work: Scratch, devices: Devices, state: DeviceState, progress: Floats, scores: Any) -> None:
    store(progress, _IS_RUNNING, load(work.outcome, MOVING))
    store(progress, _DRY_STEPS, 0.0)
    for tank in range(len(devices.tanks.node)):
        store(state.lowest_head, tank, load(work.head, devices.tanks.node[tank]))
    for lane in range(scores.shape[1]):
        scores[0, lane], scores[1, lane], scores[2, lane] = 0.0, 0.0, np.inf


@kernel
def _advance(
    layout: Layout, case: Case, operation: Operation, work: Scratch, devices: Devices, state: DeviceState,
    solves: Solves, first: int, progress: Floats, scores: Any, starts: Floats, tallies: Floats,
) -> int:  # fmt: skip
    """Score the instant just solved, and move each lane to its next. Returns how many have one."""
    running = 0
    for lane in range(scores.shape[1]):
        if not progress[_IS_RUNNING, lane]:
            continue
        violation, time = work.outcome[VIOLATION, lane], np.int64(state.time[0, lane])
        progress[_DRY_STEPS, lane] = (
            progress[_DRY_STEPS, lane] + 1 if _runs_dry(devices, state, lane) else 0.0
        )
        has_failed = np.isnan(violation) or progress[_DRY_STEPS, lane] >= MOST_DRY_STEPS
        scores[0, lane] = np.nan if has_failed else max(scores[0, lane], violation)
        scores[2, lane] = min(scores[2, lane], work.outcome[RESILIENCE, lane])
        if has_failed or time >= operation.end:
            if len(tallies):
                tally_instant(work, devices, state, lane, 0, 0, tallies[first + lane])
            scores[0, lane] += _tank_shortfall(operation, work, devices, state, lane)
            progress[_IS_RUNNING, lane] = 0.0
            continue
        seconds = 1 if progress[_DRY_STEPS, lane] else _longest_step(operation.stepping, time, operation.end)
        seconds = seconds_to_a_control(
            devices, state, lane, _seconds_to_a_limit(devices, state, lane, seconds)
        )
        record_starts(devices, state, lane, time - operation.time, seconds, starts[first + lane])
        if len(tallies):
            tally_instant(work, devices, state, lane, seconds, operation.end - time, tallies[first + lane])
        before, after = _pattern_step(operation, time), _pattern_step(operation, time + seconds)
        scores[1, lane] += _cost_an_hour(operation, work, devices, state, lane, before) * seconds / 3600
        if after != before:
            _load_demands(layout, case, work, lane, after)
            draw_fire_flow(layout, work, lane, solves.hydrant[first + lane], solves.fire_flow[first + lane])
        _fill_tanks(work, devices, state, lane, seconds)
        state.time[0, lane] = time + seconds
        begin_instant(operation, devices, state, lane, after)
        running += 1
    return running


@formula
def _pattern_step(operation: Operation, time: Any) -> Any:
    """The row of the loading's tables."""
    start, step = operation.stepping.pattern_start, operation.stepping.pattern_step
    return (time + start) // step - (operation.time + start) // step


@formula
def _load_demands(layout: Layout, case: Case, work: Scratch, lane: int, step: int) -> None:
    for pipe in range(len(work.tree_flow)):
        work.tree_flow[pipe, lane] = case.tree_flow[step, pipe]
    for junction in range(len(work.demand)):
        work.demand[junction, lane] = case.demand[step, junction]
    for source in range(case.source_head.shape[1]):
        work.head[len(layout.junction) + source, lane] = case.source_head[step, source]


@formula
def _runs_dry(devices: Devices, state: DeviceState, lane: int) -> bool:
    for tank in range(len(state.volume)):
        outflow = -state.inflow[tank, lane]
        if outflow > _LEAST_OUTFLOW and state.volume[tank, lane] - devices.tanks.least_volume[tank] < outflow:
            return True
    return False


@formula
def _seconds_to_a_limit(devices: Devices, state: DeviceState, lane: int, longest: int) -> int:
    """Until the first tank fills or empties; at most `longest`."""
    tanks = devices.tanks
    for tank in range(len(tanks.node)):
        inflow = state.inflow[tank, lane]
        if abs(inflow) > STILL:
            limit = tanks.most_volume[tank] if inflow > 0 else tanks.least_volume[tank]
            wait = np.floor((limit - state.volume[tank, lane]) / inflow + 0.5)
            longest = int(wait) if 0 < wait < longest else longest
    return longest


@formula
def _fill_tanks(work: Scratch, devices: Devices, state: DeviceState, lane: int, seconds: int) -> None:
    """A tank that is within a second of full is full."""
    tanks = devices.tanks
    for tank in range(len(tanks.node)):
        inflow = state.inflow[tank, lane]
        volume = state.volume[tank, lane] + inflow * seconds
        if volume + inflow >= tanks.most_volume[tank]:
            volume = tanks.most_volume[tank]
        elif volume - inflow <= tanks.least_volume[tank]:
            volume = tanks.least_volume[tank]
        head = interpolate(tanks.head_at, tank, volume)
        state.volume[tank, lane], work.head[tanks.node[tank], lane] = volume, head
        state.lowest_head[tank, lane] = min(state.lowest_head[tank, lane], head)


@formula
def _cost_an_hour(
    operation: Operation, work: Scratch, devices: Devices, state: DeviceState, lane: int, step: int
) -> float:
    cost = 0.0
    for number in range(len(devices.pumps)):
        pump, price = devices.pumps[number], operation.price[step, number]
        if price and state.status[pump, lane] > CLOSED and state.setting[pump, lane] > 0:
            lift = work.head[devices.end[pump], lane] - work.head[devices.start[pump], lane]
            cost += price * pump_power(devices, pump, state.flow[pump, lane], lift, state.setting[pump, lane])
    return cost


@formula
def _tank_shortfall(
    operation: Operation, work: Scratch, devices: Devices, state: DeviceState, lane: int
) -> float:
    shortfall = 0.0
    for tank in range(len(devices.tanks.node)):
        head = work.head[devices.tanks.node[tank], lane]
        shortfall += max(operation.reserve_head[tank] - state.lowest_head[tank, lane] - LEVEL_ROUNDING, 0.0)
        shortfall += max(operation.final_head[tank] - head - LEVEL_ROUNDING, 0.0)
    return shortfall
