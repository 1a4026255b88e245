"""The sizing problem, linearised at given flows.

At a flow Q, a pipe's head loss at each option k is a constant. The program chooses shares y of the options,
heads h, and corrections x to the flows around the loops. It minimises cost, with

    sum of y = 1                                       for each decision
    h_start - h_end = sum of y loss_k(Q) + slope dQ    for each pipe; dQ is the sum of x over its loops
    |Q + dQ| <= sum of y most_flow_k                   where velocity or gradient is limited; likewise below
    |dQ| <= most_change                                the trust region

All but the first repeat for each loading (see `flows.py`). Limits may be broken at a high cost, so there is
always a solution.
"""

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.problem.choices import Decisions
from mainsize.search import tuning
from mainsize.search.linear.flows import Flows
from mainsize.search.linear.program import Program, cost_unit
from mainsize.search.linear.window import Window


class LinearModel:
    """The present shares of the options, and each loading's flows, from which it writes the next program."""

    def __init__(self, decisions: Decisions, design: Designs, loadings: list[Flows]) -> None:
        self._loadings = loadings
        self.shares: Floats = np.eye(decisions.width)[design]
        """(decisions, options) each option's share of its pipes' length, in the last solution."""
        self._is_usable = np.arange(decisions.width) < decisions.option_count[:, None]
        for flows in loadings:
            self._is_usable[flows.unreachable] = False
        self._is_usable |= self.shares > 0
        self.cost_unit = cost_unit(decisions.cost)
        self.cost = decisions.cost / self.cost_unit
        """(decisions, options) each option's cost, in `cost_unit`."""
        cost_range = float(np.ptp(decisions.cost, axis=1).sum())
        self._penalty = tuning.HEAD_PENALTY * cost_range / self.cost_unit + 1

    def chain_scale(self) -> Floats:
        """Return a change of flow that counts as large, in m3/s, for each chain of each loading in turn."""
        return np.concatenate([flows.chain_scale() for flows in self._loadings])

    def nearest(self) -> Designs:
        """Return the design that takes the option with the largest share at each decision."""
        return np.asarray(self.shares.argmax(axis=1), np.uint8)

    def window(self, width: int) -> Window:
        """Return so many options for each decision, around its present shares.

        Option k always has place k mod width, so the last program's basis stays good when the window moves.
        """
        option_count = self.shares.shape[1]
        width = min(width, option_count)
        centre = (self.shares * np.arange(option_count)).sum(axis=1, keepdims=True)
        first = np.clip(np.rint(centre - (width - 1) / 2), 0, option_count - width).astype(np.int64)
        options = first + (np.arange(width) - first) % width
        return Window(options, np.take_along_axis(self._is_usable, options, axis=1))

    def program(self, window: Window, most_change: Floats, *, integer: bool = False) -> Program:
        """Write the program at the present flows. Its first variables are the shares of the window's options.

        `most_change` is the trust region, in the shape of `chain_scale`. With `integer`, no pipe is split.
        """
        program = Program()
        columns = program.add_columns(window.pick(self.cost), 0.0, window.is_allowed, integer=integer)
        shares_sum_to_one = program.add_rows(np.ones(len(columns)), 1.0)
        program.add_entries(shares_sum_to_one[:, None], columns, 1.0)
        largest_share = window.pick(self.shares).argmax(axis=1)
        program.make_basic(columns[np.arange(len(columns)), largest_share])
        first = 0
        for flows in self._loadings:
            own_chains = slice(first, first + flows.chain_count)
            flows.write(program, window, columns, self.shares, most_change[own_chains], self._penalty)
            first = own_chains.stop
        return program

    def adopt(self, window: Window, solution: Floats) -> Floats:
        """Move to a solution's shares and flows. Return the changes of flow, shaped as `chain_scale`."""
        window_shares = solution[: window.options.size].reshape(window.options.shape)
        self.shares = np.zeros_like(self.shares)
        np.put_along_axis(self.shares, window.options, window_shares, axis=1)
        return np.concatenate([flows.adopt(solution) for flows in self._loadings])
