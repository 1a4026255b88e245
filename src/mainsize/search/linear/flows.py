"""One loading's flows, and its rows in the program that `model` states.

Links that are shut stay shut. A pump or an open valve follows the tangent at its first operating point. A
control valve that is throttling may lose any head, and holds its outlet head (a PRV) or its flow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.network import ONE_WAY_LINKS, LinkKind
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import Bounds
from mainsize.search.linear.bundles import Bundles, Response
from mainsize.search.linear.program import Program

_CONTROL_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)
_THROTTLING = 0.01  # m: a control valve that loses more is taken to be active
_PUMP_STEEPNESS = 2 / 3  # -dH/dQ over H/Q, on EPANET's curve through one point


@dataclass(frozen=True, eq=False)
class Window:
    """The options that each decision may take in one program. Shape (decisions, width)."""

    options: Ints
    allowed: Bools

    def pick(self, table: NDArray[Any]) -> NDArray[Any]:
        """The window's part of a (decisions, options) table."""
        return np.take_along_axis(table, self.options, axis=1)

    def within(self, allowed: Bools) -> "Window":
        """The same window, with fewer options allowed."""
        return Window(self.options, self.allowed & allowed)


class Flows:
    """Made at a solved design. Its "links" are the bundles that are open there."""

    def __init__(self, bundles: Bundles, design: Designs, state: State, bounds: Bounds) -> None:
        self._bundles, self._bounds, self._head = bundles, bounds, state.head
        self._junctions = len(bounds.low_head)
        self._is_open = bundles.open_options(design, state)
        carries = bundles.any(state.is_open[bundles.links])
        switches = (bundles.any(self._is_open) != carries[:, None]) & (bundles.decision >= 0)[:, None]
        bundle, option = np.nonzero(switches)
        self.unreachable = bundles.decision[bundle], option
        """The (decisions, options) that would open or close a bundle, which the model cannot follow."""

        self._links, self._bundle_flow = np.flatnonzero(carries), bundles.flow(state.flow)
        self._start, self._end = bundles.start[carries], bundles.end[carries]
        self._kind, self._decision = bundles.kind[carries], bundles.decision[carries]
        self._first_flow, self._first_drop = self._flow, state.head[self._start] - state.head[self._end]
        self._is_throttling = np.isin(self._kind, _CONTROL_VALVES) & (self._first_drop > _THROTTLING)
        self._unit = max(float(np.median(np.abs(self._flow))), 1e-5) if carries.any() else 1.0

        self._loops = loops = bundles.loops(carries)
        self.chain_count = len(loops.chain_loops)
        self._looped = np.flatnonzero(loops.chain >= 0)
        self._closers = np.setdiff1d(self._looped, loops.feeder)
        self._one_way = self._looped[np.isin(self._kind[self._looped], ONE_WAY_LINKS)]
        by_chain = [(chain, *member) for chain, members in enumerate(loops.chain_loops) for member in members]
        by_link = [
            (link, *member) for link in self._looped for member in loops.chain_loops[loops.chain[link]]
        ]
        self._by_chain, self._by_link = (
            np.array(rows, np.int64).reshape(-1, 3).T for rows in (by_chain, by_link)
        )
        self._by_link[2] *= loops.sign[self._by_link[0]]
        self._loop_columns = np.zeros(0, np.int64)

    @property
    def _flow(self) -> Floats:
        return self._bundle_flow[self._links]

    def chain_scale(self) -> Floats:
        """(chains,) the flow against which a change in each counts as large."""
        least = np.full(self.chain_count, np.inf)
        np.minimum.at(least, self._loops.chain[self._looped], np.abs(self._flow[self._looped]))
        return least + self._unit

    def move(self, solution: Floats) -> Floats:
        """Take the flows of a solution to the program last written. Returns each chain's step."""
        chain, loop, sign = self._by_chain
        step = np.bincount(chain, sign * solution[self._loop_columns[loop]], self.chain_count) * self._unit
        self._bundle_flow[self._links] += self._loops.sign * np.append(step, 0.0)[self._loops.chain]
        return np.asarray(step, float)

    def write(
        self, program: Program, window: Window, columns: Ints, shares: Floats, radius: Floats, penalty: float
    ) -> None:
        """Add the rows. `columns` are the window's variables, and `shares` their last values by option."""
        response = self._bundles.respond(self._bundle_flow, self._is_open, self._bounds)
        self._loop_columns = program.add_columns(np.zeros(self._loops.count), -np.inf, np.inf)
        program.make_basic(self._loop_columns)
        rows = self._write_losses(program, response, window, columns, shares)
        self._write_heads(program, rows, penalty)
        for side in (1.0, -1.0):  # a loop may fail to close within the window and the radius
            gaps = program.add_columns(np.full(len(self._closers), penalty), 0.0, np.inf)
            program.add_entries(rows[self._closers], gaps, side)
        self._write_radius(program, radius)
        if self._bounds.limits_links:
            self._write_flow_limit(program, response.most_flow, 1.0, window, columns, penalty)
            self._write_flow_limit(program, response.least_flow, -1.0, window, columns, penalty)

    def _write_losses(
        self, program: Program, response: Response, window: Window, columns: Ints, shares: Floats
    ) -> Ints:
        is_sized = self._decision >= 0
        sized, decision = self._links[is_sized], self._decision[is_sized]
        loss, slope = np.where(is_sized, 0.0, response.loss[self._links, 0]), response.slope[self._links, 0]
        slope[is_sized] = (response.slope[sized] * shares[decision]).sum(axis=1)

        is_device = self._kind >= LinkKind.PUMP
        steepness = np.where(self._kind == LinkKind.PUMP, _PUMP_STEEPNESS, 2.0)
        tangent = steepness * np.abs(self._first_drop) / np.maximum(np.abs(self._first_flow), 1e-6)
        slope[is_device] = tangent[is_device]
        loss[is_device] = (self._first_drop + tangent * (self._flow - self._first_flow))[is_device]
        slope[self._is_throttling] = loss[self._is_throttling] = 0.0

        fixed_head = np.where(np.arange(len(self._head)) < self._junctions, 0.0, self._head)
        loss += fixed_head[self._end] - fixed_head[self._start]
        rows = program.add_rows(loss, np.where(self._is_throttling, np.inf, loss))
        offered = response.loss[sized[:, None], window.options[decision]] * window.allowed[decision]
        program.add_entries(rows[is_sized, None], columns[decision], -offered)
        link, loop, sign = self._by_link
        program.add_entries(rows[link], self._loop_columns[loop], -slope[link] * sign * self._unit)
        return rows

    def _write_heads(self, program: Program, rows: Ints, penalty: float) -> None:
        """A head is a part within its limits, less a shortfall, plus an excess."""
        low, high = self._bounds.low_head.copy(), self._bounds.high_head.copy()
        regulated = self._end[self._is_throttling & (self._kind == LinkKind.PRV)]
        low[regulated] = high[regulated] = self._head[regulated]
        parts = [(program.add_columns(0.0, low, np.maximum(low, high)), 1.0)]
        program.make_basic(parts[0][0])
        for direction in (-1.0, 1.0) if np.isfinite(high).any() else (-1.0,):
            parts.append((program.add_columns(penalty, np.zeros_like(low), np.inf), direction))
        for node, side in ((self._start, 1.0), (self._end, -1.0)):
            is_junction = node < self._junctions
            for columns, direction in parts:
                program.add_entries(rows[is_junction], columns[node[is_junction]], side * direction)

    def _write_radius(self, program: Program, radius: Floats) -> None:
        loops, limits = self._loops, np.array([radius, radius])  # against the chain, and with it
        backwards = (loops.sign[self._one_way] < 0).astype(int), loops.chain[self._one_way]
        np.minimum.at(limits, backwards, np.maximum(self._flow[self._one_way], 0.0))
        is_held = self._is_throttling & (self._kind != LinkKind.PRV) & (loops.chain >= 0)
        limits[:, loops.chain[is_held]] = 0.0
        rows = program.add_rows(-limits[0] / self._unit, limits[1] / self._unit)
        chain, loop, sign = self._by_chain
        program.add_entries(rows[chain], self._loop_columns[loop], sign)

    def _write_flow_limit(
        self, program: Program, limit: Floats, side: float, window: Window, columns: Ints, penalty: float
    ) -> None:
        """side |Q + dQ| <= side limit, with the flow keeping its direction."""
        flow, limit = self._flow, np.where(np.isfinite(limit), limit, 0.0)[self._links] * side / self._unit
        applies = limit.any(axis=1) & (self._kind <= LinkKind.PIPE)
        is_sized = applies & (self._decision >= 0)
        room = np.where(is_sized, 0.0, limit[:, 0]) - side * np.abs(flow) / self._unit
        rows = np.full(len(flow), -1)
        rows[applies] = program.add_rows(-np.inf, room[applies])
        decision = self._decision[is_sized]
        offered = np.take_along_axis(limit[is_sized], window.options[decision], axis=1)
        program.add_entries(rows[is_sized, None], columns[decision], -offered)
        program.add_entries(
            rows[applies], program.add_columns(np.full(applies.sum(), penalty), 0.0, np.inf), -1.0
        )
        link, loop, sign = self._by_link[:, applies[self._by_link[0]]]
        program.add_entries(
            rows[link], self._loop_columns[loop], side * sign * np.where(flow[link] < 0, -1, 1)
        )
