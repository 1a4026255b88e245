"""The sizing problem, linearised at given flows.

At a flow Q, a pipe's head loss at each option k is a constant. Choose shares y of the options, heads h, and
corrections x to the flows round the loops, to minimise cost, with

    sum of y = 1                                       for each decision
    h_start - h_end = sum of y loss_k(Q) + slope dQ    for each pipe, dQ being the sum of x over its loops
    |Q + dQ| <= sum of y most_flow_k                   where velocity or gradient is limited, and likewise below
    |dQ| <= reach                                      the trust region

Head and flow limits may be broken at a high price, so there is always a solution. The rows repeat for each loading.
Pumps and valves follow a tangent at the operating point where the model was made.
"""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.bounds import Bounds
from mainsize.hydraulics.loops import find_loops
from mainsize.hydraulics.state import State
from mainsize.problem.model import Problem
from mainsize.problem.network import LinkKind
from mainsize.search.linear.bundles import Bundles, Response
from mainsize.search.linear.program import Program

_ONE_WAY = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
_THROTTLING = 0.01  # m: a control valve that loses more is taken to be active
_PUMP_STEEPNESS = 2 / 3  # -dH/dQ over H/Q, on EPANET's curve through one point
_NEAR_LIMIT = 0.5


@dataclass(frozen=True, eq=False)
class Window:
    """The options that each decision may take in one program. Shape (decisions, width)."""

    options: Ints
    allowed: Bools


class Flows:
    """One loading's flows, which a descent moves, and its rows in the program."""

    def __init__(
        self, problem: Problem, bundles: Bundles, design: Designs, state: State, bounds: Bounds
    ) -> None:
        self._bundles, self._bounds, self._junctions = bundles, bounds, problem.network.junction_count
        self._head = state.head
        option = np.append(design, 0)[bundles.decision[bundles.bundle]]
        is_built = bundles.is_built[np.arange(len(option)), option]
        is_shut = is_built & ~state.is_open[bundles.links]
        self._is_open = bundles.is_built & ~is_shut[:, None]
        carries = bundles.any(state.is_open[bundles.links])
        self.carriers = np.flatnonzero(carries)
        """The bundles that are open. The arrays below have one entry for each."""
        self.changes_state = bundles.any(self._is_open) != bundles.any(self._is_open & is_built[:, None]).any(
            axis=1, keepdims=True
        )
        """(bundles, options) the options that would open or close a bundle, which the model cannot follow."""
        self._all_flow = bundles.flow(state.flow)
        self._start, self._end, self._kind, self._decision = (
            values[carries] for values in (bundles.start, bundles.end, bundles.kind, bundles.decision)
        )
        self._first_flow = self._all_flow[carries]
        self._drop = state.head[self._start] - state.head[self._end]

        loops = find_loops(self._junctions, self._start, self._end)
        self._loop_count, self._chain, self._sign = loops.count, loops.chain, loops.sign
        self._chain_entries = _entries(
            [(c, loop, s) for c, members in enumerate(loops.chain_loops) for loop, s in members]
        )
        self._link_entries = _entries([
            (link, loop, sign * loops.sign[link])
            for link in np.flatnonzero(loops.chain >= 0).tolist()
            for loop, sign in loops.chain_loops[loops.chain[link]]
        ])  # fmt: skip
        self.chain_count = len(loops.chain_loops)
        self.typical = max(float(np.median(np.abs(self._first_flow))), 1e-5) if carries.any() else 1.0
        self._loop_columns = np.zeros(0, np.int64)

    @property
    def flow(self) -> Floats:
        """m3/s in each carrier."""
        return self._all_flow[self.carriers]

    def chain_scale(self) -> Floats:
        """(chains,) the flow against which a change in each counts as large."""
        looped, scale = self._chain >= 0, np.full(self.chain_count, np.inf)
        np.minimum.at(scale, self._chain[looped], np.abs(self.flow[looped]))
        return scale + self.typical

    def chain_step(self, solution: Floats) -> Floats:
        """(chains,) the change of flow in a solution."""
        chain, loop, sign = self._chain_entries
        return np.bincount(chain, sign * solution[self._loop_columns[loop]], self.chain_count) * self.typical

    def move(self, chain_step: Floats) -> None:
        """Change the flows."""
        self._all_flow[self.carriers] += self._sign * np.append(chain_step, 0.0)[self._chain]

    def write(
        self, program: Program, window: Window, columns: Ints, shares: Floats, reach: Floats, penalty: float
    ) -> None:
        """Add this loading's rows. `columns` are the window's variables, and `shares` their present values by option."""
        response = self._bundles.respond(self._all_flow, self._is_open, self._bounds)
        is_sized, flow = self._decision >= 0, self.flow
        sized = np.flatnonzero(is_sized)
        cells = self.carriers[sized, None], window.options[self._decision[sized]]
        slope = response.slope[self.carriers, 0]
        slope[sized] = (response.slope[self.carriers[sized]] * shares[self._decision[sized]]).sum(axis=1)
        loss = np.where(is_sized, 0.0, response.loss[self.carriers, 0])

        is_device = self._kind >= LinkKind.PUMP
        is_throttling = np.isin(self._kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)) & (
            self._drop > _THROTTLING
        )
        steepness = np.where(self._kind == LinkKind.PUMP, _PUMP_STEEPNESS, 2.0)
        tangent = steepness * np.abs(self._drop) / np.maximum(np.abs(self._first_flow), 1e-6)
        slope = np.where(is_throttling, 0.0, np.where(is_device, tangent, slope))
        loss = np.where(
            is_throttling, 0.0, np.where(is_device, self._drop + slope * (flow - self._first_flow), loss)
        )

        fixed_head = np.where(np.arange(len(self._head)) < self._junctions, 0.0, self._head)
        loss += fixed_head[self._end] - fixed_head[self._start]
        rows = program.add_rows(loss, np.where(is_throttling, np.inf, loss))
        program.add_entries(
            rows[sized, None],
            columns[self._decision[sized]],
            -response.loss[cells] * window.allowed[self._decision[sized]],
        )
        self._write_heads(program, rows, self._end[is_throttling & (self._kind == LinkKind.PRV)], penalty)

        self._loop_columns = program.add_columns(np.zeros(self._loop_count), -np.inf, np.inf)
        link, loop, sign = self._link_entries
        program.add_entries(rows[link], self._loop_columns[loop], -slope[link] * sign * self.typical)
        self._write_reach(program, reach, is_throttling & (self._kind != LinkKind.PRV))
        if self._bounds.limits_links:
            self._write_flow_limits(program, response, window, columns, penalty)

    def _write_heads(self, program: Program, rows: Ints, regulated: Ints, penalty: float) -> None:
        low, high = self._bounds.low_head.copy(), self._bounds.high_head.copy()
        low[regulated] = high[regulated] = self._head[regulated]
        high = np.maximum(low, high)
        parts = [(program.add_columns(0.0, low, high), 1.0)]
        parts += [(program.add_columns(penalty, np.zeros_like(low), np.inf), -1.0)]
        if np.isfinite(high).any():
            parts += [(program.add_columns(penalty, np.zeros_like(low), np.inf), 1.0)]
        for node, side in ((self._start, 1.0), (self._end, -1.0)):
            is_junction = node < self._junctions
            for columns, direction in parts:
                program.add_entries(rows[is_junction], columns[node[is_junction]], side * direction)

    def _write_reach(self, program: Program, reach: Floats, is_held: Bools) -> None:
        back, forth, looped = reach.copy(), reach.copy(), self._chain >= 0
        for link in np.flatnonzero(looped & np.isin(self._kind, _ONE_WAY)):
            limit, chain = back if self._sign[link] > 0 else forth, self._chain[link]
            limit[chain] = min(limit[chain], max(self._all_flow[self.carriers[link]], 0.0))
        back[self._chain[looped & is_held]] = forth[self._chain[looped & is_held]] = 0.0
        chain, loop, sign = self._chain_entries
        program.add_entries(
            program.add_rows(-back / self.typical, forth / self.typical)[chain],
            self._loop_columns[loop],
            sign,
        )

    def _write_flow_limits(
        self, program: Program, response: Response, window: Window, columns: Ints, penalty: float
    ) -> None:
        flow, is_pipe = self.flow, self._kind <= LinkKind.PIPE
        most, least = response.most_flow[self.carriers], response.least_flow[self.carriers]
        for side, limit, applies in (
            (1.0, most, np.isfinite(most).any(axis=1)),
            (-1.0, least, (least > 0).any(axis=1)),
        ):
            links = np.flatnonzero(applies & is_pipe)
            limit = side * np.where(np.isfinite(limit[links]), limit[links], 0.0) / self.typical
            decision = self._decision[links]
            is_sized = decision >= 0
            rows = program.add_rows(
                -np.inf, np.where(is_sized, 0.0, limit[:, 0]) - side * np.abs(flow[links]) / self.typical
            )
            offered = np.take_along_axis(limit[is_sized], window.options[decision[is_sized]], axis=1)
            program.add_entries(rows[is_sized, None], columns[decision[is_sized]], -offered)
            program.add_entries(rows, program.add_columns(np.full(len(rows), penalty), 0.0, np.inf), -1.0)
            row_of = np.full(len(flow), -1)
            row_of[links] = rows
            link, loop, sign = (values[row_of[self._link_entries[0]] >= 0] for values in self._link_entries)
            program.add_entries(
                row_of[link], self._loop_columns[loop], side * sign * np.where(flow[link] < 0, -1, 1)
            )


def _entries(triples: list[tuple[int, int, int]]) -> tuple[Ints, Ints, Ints]:
    first, second, third = np.array(triples, np.int64).reshape(-1, 3).T
    return first, second, third


class LinearModel:
    """The program at the flows of one design, in some loadings."""

    def __init__(
        self, problem: Problem, bundles: Bundles, design: Designs, cases: list[tuple[State, Bounds]]
    ) -> None:
        choices = problem.choices
        self.loadings = [Flows(problem, bundles, design, state, bounds) for state, bounds in cases]
        self.shares: Floats = np.eye(choices.capacity.shape[1])[design]
        """(decisions, options) the last solution."""
        self._usable = np.arange(self.shares.shape[1]) < choices.option_count[:, None]
        for flows in self.loadings:
            bundle, option = np.nonzero(flows.changes_state & (bundles.decision >= 0)[:, None])
            self._usable[bundles.decision[bundle], option] = False
        self._usable |= self.shares > 0
        self.cost_unit = max(float(np.ptp(choices.cost, axis=1).mean()) / 100, 1e-9)
        self._cost = choices.cost / self.cost_unit
        self._penalty = float(np.ptp(self._cost, axis=1).sum()) / 20

    def window(self, width: int) -> Window:
        """The options round the present shares. Option k always has place k mod width, so a basis stays meaningful."""
        options = self.shares.shape[1]
        width = min(width, options)
        first = np.clip(
            np.rint(self.shares @ np.arange(options) - (width - 1) / 2), 0, options - width
        ).astype(np.int64)[:, None]
        chosen = first + (np.arange(width) - first) % width
        return Window(chosen, np.take_along_axis(self._usable, chosen, axis=1))

    def program(self, window: Window, reaches: list[Floats], *, whole: bool = False) -> Program:
        """Its first variables are the window's."""
        program = Program()
        columns = program.add_columns(
            np.take_along_axis(self._cost, window.options, axis=1), 0.0, window.allowed, whole=whole
        )
        program.add_entries(program.add_rows(np.ones(len(columns)), 1.0)[:, None], columns, 1.0)
        for flows, reach in zip(self.loadings, reaches, strict=True):
            flows.write(program, window, columns, self.shares, reach, self._penalty)
        return program

    def adopt(self, window: Window, solution: Floats) -> list[Floats]:
        """Move to a solution's shares and flows. Returns the steps in chain flow, by loading."""
        self.shares = np.zeros_like(self.shares)
        np.put_along_axis(
            self.shares, window.options, solution[: window.options.size].reshape(window.options.shape), axis=1
        )
        steps = [flows.chain_step(solution) for flows in self.loadings]
        for flows, step in zip(self.loadings, steps, strict=True):
            flows.move(step)
        return steps
