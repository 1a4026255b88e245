"""Valves that hold a pressure, as a border to Newton's system.

An active PRV or PSV has an unknown loss t, and holds one junction's head H at its setting. H is the head of a
source less the losses along the forest's path p from there, so with K = B' s B, a change dt moves it by

    (B K^-1 B' s p - p)' dt

One substitution for each valve gives its row of a small dense system for dt. One more corrects the step.
"""

from typing import Any

import numpy as np

from mainsize.hydraulics.batch.block import Scratch, chain_step
from mainsize.hydraulics.batch.cholesky import signed_sum, solve_again
from mainsize.hydraulics.batch.devices import ACTIVE, PRV, Devices, DeviceState
from mainsize.hydraulics.batch.lanes import (
    add_to,
    count,
    double,
    larger,
    load,
    magnitude,
    single,
    store,
    where,
)
from mainsize.hydraulics.batch.layout import Layout
from mainsize.kernels import formula, kernel

_LEAST_RESPONSE = 1e-6  # keeps the system regular where a valve cannot move the head that it should hold


@kernel
def hold_pressures(layout: Layout, work: Scratch, devices: Devices, state: DeviceState) -> np.int64:
    """Correct the step for the valves that are active in any lane, and return how many those are.

    Their changes of loss are left in `state.misses`. No lane's numbers depend on which they are.
    """
    regulators, size = devices.regulators, np.int64(0)
    for valve in range(len(regulators.device)):
        store(state.throttle_step, regulators.device[valve], 0.0)
        if count(_is_active(state, regulators.device[valve])):
            state.active[size], size = valve, size + 1
    for row in range(size):
        _fill_row(layout, work, devices, state, row, size)
    if size:
        _eliminate(state, size)
        _correct_step(layout, work, devices, state, size)
    return size


@formula
def largest_change(state: DeviceState, size: int) -> Any:
    """Of the losses that `hold_pressures` has just changed."""
    largest = double(0.0)
    for row in range(size):
        largest = larger(largest, magnitude(load(state.misses, row)))
    return largest


@formula
def _is_active(state: DeviceState, device: int) -> Any:
    return magnitude(load(state.status, device) - ACTIVE) < 0.5


@formula
def _add_to_loops(layout: Layout, vector: Any, chain: int, value: Any) -> None:
    loops = layout.chain_loops
    for i in range(loops.start[chain], loops.start[chain + 1]):
        add_to(vector, loops.column[i], loops.sign[i] * value)


@formula
def _clear(vector: Any) -> None:
    for row in range(len(vector)):
        store(vector, row, 0.0)


@formula
def _fill_row(
    layout: Layout, work: Scratch, devices: Devices, state: DeviceState, row: int, size: int
) -> None:
    regulators, valve = devices.regulators, state.active[row]
    device, path = regulators.device[valve], regulators.path
    head = load(work.head, regulators.source[valve])
    _clear(state.vector)
    for i in range(path.start[valve], path.start[valve + 1]):
        pipe, sign = path.column[i], path.sign[i]
        head -= sign * double(load(work.loss, pipe))
        if layout.chain[pipe] >= 0:
            slope = sign * double(load(work.slope, pipe))
            head -= slope * chain_step(layout, work, layout.chain[pipe])
            _add_to_loops(layout, state.vector, layout.chain[pipe], slope)
    solve_again(layout.pattern, work.system.factors, state.vector)
    is_active = _is_active(state, device)
    store(state.misses, row, where(is_active, load(state.setting, device) - head, 0.0))
    for column in range(size):
        other = state.active[column]
        pipe = devices.pipe[regulators.device[other]]
        response = signed_sum(layout.chain_loops, layout.chain[pipe], state.vector)
        response = layout.link_sign[pipe] * (response - regulators.on_path[valve, other])
        if column == row:
            response += -_LEAST_RESPONSE if devices.kind[device] == PRV else _LEAST_RESPONSE
        store(state.responses, row * size + column, where(is_active, response, 1.0 if column == row else 0.0))


@formula
def _eliminate(state: DeviceState, size: int) -> None:
    """Gauss-Jordan, which turns `misses` into the solution. A valve answers most to itself: no pivoting."""
    matrix, vector = state.responses, state.misses
    for pivot in range(size):
        inverse = 1.0 / load(matrix, pivot * size + pivot)
        for row in range(size):
            if row != pivot:
                factor = (0.0 - load(matrix, row * size + pivot)) * inverse
                for column in range(pivot + 1, size):
                    add_to(matrix, row * size + column, factor * load(matrix, pivot * size + column))
                add_to(vector, row, factor * load(vector, pivot))
    for row in range(size):
        store(vector, row, load(vector, row) / load(matrix, row * size + row))


@formula
def _correct_step(layout: Layout, work: Scratch, devices: Devices, state: DeviceState, size: int) -> None:
    _clear(state.vector)
    for row in range(size):
        device = devices.regulators.device[state.active[row]]
        pipe, change = devices.pipe[device], load(state.misses, row)
        store(state.throttle_step, device, change)
        add_to(work.loss, pipe, single(layout.link_sign[pipe] * change))
        _add_to_loops(layout, state.vector, layout.chain[pipe], layout.link_sign[pipe] * change)
    solve_again(layout.pattern, work.system.factors, state.vector)
    for loop in range(len(state.vector)):
        add_to(work.system.solution, loop, load(state.vector, loop))
