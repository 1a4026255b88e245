"""One loading's flows, and its constraints in the program that `model.py` states.

Links that are shut stay shut. A pump or an open valve follows the tangent at its first operating point. A
control valve that is throttling may lose any head. If it is a PRV, it keeps its outlet head, and otherwise
it keeps its flow.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.epanet.network import ONE_WAY_LINKS, LinkKind
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import Bounds
from mainsize.search.linear.bundles import Bundles, Response
from mainsize.search.linear.program import Program
from mainsize.search.linear.window import Window

_CONTROL_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)
_THROTTLING = 0.01  # m: a control valve that loses more is taken to be active
_PUMP_STEEPNESS = 2 / 3  # -dH/dQ over H/Q, on EPANET's curve through one point
_VALVE_STEEPNESS = 2.0  # dH/dQ over H/Q, for a square law


class _Incidence(NamedTuple):
    """Which loops pass through which chains, or through which links. Each entry is one such passage."""

    member: Ints
    """The chain or the link."""
    loop: Ints
    sign: Ints
    """1 if the loop runs in the member's direction, and -1 if it runs against it."""

    @classmethod
    def of(cls, entries: list[tuple[int, int, int]]) -> "_Incidence":
        """Gather triples of member, loop and sign into arrays."""
        return cls(*np.array(entries, np.int64).reshape(-1, 3).T)


class Flows:
    """The flows of one loading, which begin as those of a solved design and move with each solution.

    In this class a "link" is a bundle that is open in that design. A chain is a run of links that lie on the
    same loops, so their flows change together.
    """

    def __init__(self, bundles: Bundles, design: Designs, state: State, bounds: Bounds) -> None:
        self._bundles = bundles
        self._bounds = bounds
        self._head = state.head
        self._junctions = len(bounds.low_head)
        self._is_open = bundles.open_options(design, state)
        carries_water = bundles.any(state.is_open[bundles.links])
        opens_or_closes = bundles.any(self._is_open) != carries_water[:, None]
        bundle, option = np.nonzero(opens_or_closes & (bundles.decision >= 0)[:, None])
        self.unreachable = (bundles.decision[bundle], option)
        """The decisions and options that would open or close a bundle, which the model cannot follow."""

        self._links = np.flatnonzero(carries_water)
        self._bundle_flow = bundles.flow(state.flow)
        self._start = bundles.start[carries_water]
        self._end = bundles.end[carries_water]
        self._kind = bundles.kind[carries_water]
        self._decision = bundles.decision[carries_water]
        self._first_flow = self._flow
        self._first_drop = state.head[self._start] - state.head[self._end]
        self._is_throttling = np.isin(self._kind, _CONTROL_VALVES) & (self._first_drop > _THROTTLING)
        self._flow_unit = max(float(np.median(np.abs(self._flow))), 1e-5) if carries_water.any() else 1.0
        """m3/s: the unit of the program's flows, which keeps it well scaled."""

        loops = bundles.loops(carries_water)
        self._loops = loops
        self.chain_count = len(loops.chain_loops)
        self._looped = np.flatnonzero(loops.chain >= 0)
        self._loop_closers = np.setdiff1d(self._looped, loops.feeder)
        self._one_way = self._looped[np.isin(self._kind[self._looped], ONE_WAY_LINKS)]
        self._by_chain = _Incidence.of(
            [(chain, loop, sign) for chain, own in enumerate(loops.chain_loops) for loop, sign in own]
        )
        along_chains = _Incidence.of(
            [
                (link, loop, sign)
                for link in self._looped.tolist()
                for loop, sign in loops.chain_loops[loops.chain[link]]
            ]
        )
        self._by_link = along_chains._replace(sign=along_chains.sign * loops.sign[along_chains.member])
        self._loop_columns = np.zeros(0, np.int64)
        """The variables for the loops' flows, in the program that was last written."""

    @property
    def _flow(self) -> Floats:
        return self._bundle_flow[self._links]

    def chain_scale(self) -> Floats:
        """Return, for each chain, a change of flow in m3/s that counts as large there."""
        least_flow = np.full(self.chain_count, np.inf)
        np.minimum.at(least_flow, self._loops.chain[self._looped], np.abs(self._flow[self._looped]))
        return least_flow + self._flow_unit

    def adopt(self, solution: Floats) -> Floats:
        """Take the flows of a solution to the program last written. Return each chain's change, in m3/s."""
        chain, loop, sign = self._by_chain
        loop_change = solution[self._loop_columns[loop]]
        chain_change = np.bincount(chain, sign * loop_change, self.chain_count) * self._flow_unit
        link_change = np.append(chain_change, 0.0)[self._loops.chain]  # 0 for a link that is on no loop
        self._bundle_flow[self._links] += self._loops.sign * link_change
        return np.asarray(chain_change, float)

    def write(
        self,
        program: Program,
        window: Window,
        columns: Ints,
        shares: Floats,
        most_change: Floats,
        penalty: float,
    ) -> None:
        """Add this loading's variables and constraints to a program.

        `columns` are the window's variables, and `shares` is the last solution, by decision and option.
        `most_change` bounds the change of each chain's flow. `penalty` is the cost of each unit by which
        a limit is broken.
        """
        response = self._bundles.respond(self._bundle_flow, self._is_open, self._bounds)
        self._loop_columns = program.add_columns(np.zeros(self._loops.count), -np.inf, np.inf)
        program.make_basic(self._loop_columns)
        loss_rows = self._write_losses(program, response, window, columns, shares)
        self._write_heads(program, loss_rows, penalty)
        for side in (1.0, -1.0):  # a loop may fail to close within the window and the trust region
            misclosures = program.add_columns(np.full(len(self._loop_closers), penalty), 0.0, np.inf)
            program.add_entries(loss_rows[self._loop_closers], misclosures, side)
        self._write_trust_region(program, most_change)
        if self._bounds.limits_links:
            self._write_flow_limit(program, response.most_flow, 1.0, window, columns, penalty)
            self._write_flow_limit(program, response.least_flow, -1.0, window, columns, penalty)

    def _write_losses(
        self, program: Program, response: Response, window: Window, columns: Ints, shares: Floats
    ) -> Ints:
        """Add each link's equation of head loss, all but the junctions' heads, and return those rows."""
        is_sized = self._decision >= 0
        sized = self._links[is_sized]
        decision = self._decision[is_sized]
        constant = np.where(is_sized, 0.0, response.loss[self._links, 0])
        slope = response.slope[self._links, 0]
        slope[is_sized] = (response.slope[sized] * shares[decision]).sum(axis=1)

        is_device = self._kind >= LinkKind.PUMP
        steepness = np.where(self._kind == LinkKind.PUMP, _PUMP_STEEPNESS, _VALVE_STEEPNESS)
        tangent = steepness * np.abs(self._first_drop) / np.maximum(np.abs(self._first_flow), 1e-6)
        drop_on_tangent = self._first_drop + tangent * (self._flow - self._first_flow)
        slope[is_device] = tangent[is_device]
        constant[is_device] = drop_on_tangent[is_device]
        slope[self._is_throttling] = 0.0
        constant[self._is_throttling] = 0.0

        source_head = np.where(np.arange(len(self._head)) < self._junctions, 0.0, self._head)
        constant += source_head[self._end] - source_head[self._start]
        rows = program.add_rows(constant, np.where(self._is_throttling, np.inf, constant))
        option_loss = response.loss[sized[:, None], window.options[decision]] * window.is_allowed[decision]
        program.add_entries(rows[is_sized, None], columns[decision], -option_loss)
        link, loop, sign = self._by_link
        program.add_entries(rows[link], self._loop_columns[loop], -slope[link] * sign * self._flow_unit)
        return rows

    def _write_heads(self, program: Program, loss_rows: Ints, penalty: float) -> None:
        """Add the junctions' heads. Each is a part within its limits, less a shortfall, plus an excess."""
        low = self._bounds.low_head.copy()
        high = self._bounds.high_head.copy()
        regulated = self._end[self._is_throttling & (self._kind == LinkKind.PRV)]
        low[regulated] = self._head[regulated]
        high[regulated] = self._head[regulated]

        within_limits = program.add_columns(0.0, low, np.maximum(low, high))
        program.make_basic(within_limits)
        shortfall = program.add_columns(penalty, np.zeros_like(low), np.inf)
        parts = [(within_limits, 1.0), (shortfall, -1.0)]
        if np.isfinite(high).any():
            excess = program.add_columns(penalty, np.zeros_like(low), np.inf)
            parts.append((excess, 1.0))
        for node, side in ((self._start, 1.0), (self._end, -1.0)):
            is_junction = node < self._junctions
            for columns, direction in parts:
                program.add_entries(loss_rows[is_junction], columns[node[is_junction]], side * direction)

    def _write_trust_region(self, program: Program, most_change: Floats) -> None:
        """Bound each chain's change of flow. No one-way link may reverse, and some valves fix their flow."""
        loops = self._loops
        bounds = np.array([most_change, most_change])  # against the chain's direction, and with it
        side_that_reverses = np.where(loops.sign[self._one_way] < 0, 1, 0)
        one_way_flow = np.maximum(self._flow[self._one_way], 0.0)
        np.minimum.at(bounds, (side_that_reverses, loops.chain[self._one_way]), one_way_flow)
        fixes_flow = self._is_throttling & (self._kind != LinkKind.PRV) & (loops.chain >= 0)
        bounds[:, loops.chain[fixes_flow]] = 0.0
        rows = program.add_rows(-bounds[0] / self._flow_unit, bounds[1] / self._flow_unit)
        chain, loop, sign = self._by_chain
        program.add_entries(rows[chain], self._loop_columns[loop], sign)

    def _write_flow_limit(
        self, program: Program, limit: Floats, side: float, window: Window, columns: Ints, penalty: float
    ) -> None:
        """Add side |Q + dQ| <= side limit for each pipe, taking its flow to keep its direction.

        `limit` has shape (bundles, options). `side` is 1 for a greatest flow, and -1 for a least flow.
        """
        flow = self._flow
        limit = np.where(np.isfinite(limit), limit, 0.0)[self._links] * side / self._flow_unit
        is_limited = limit.any(axis=1) & (self._kind <= LinkKind.PIPE)
        is_sized = is_limited & (self._decision >= 0)
        room = np.where(is_sized, 0.0, limit[:, 0]) - side * np.abs(flow) / self._flow_unit
        rows = np.full(len(flow), -1)
        rows[is_limited] = program.add_rows(-np.inf, room[is_limited])

        decision = self._decision[is_sized]
        option_limit = np.take_along_axis(limit[is_sized], window.options[decision], axis=1)
        program.add_entries(rows[is_sized, None], columns[decision], -option_limit)
        excess = program.add_columns(np.full(is_limited.sum(), penalty), 0.0, np.inf)
        program.add_entries(rows[is_limited], excess, -1.0)
        passes_limited = is_limited[self._by_link.member]
        link, loop, sign = (column[passes_limited] for column in self._by_link)
        direction = np.where(flow[link] < 0, -1, 1)
        program.add_entries(rows[link], self._loop_columns[loop], side * sign * direction)
