"""The sizing problem, linearised at given flows.

At a flow Q, a pipe's head loss at each option k is a constant. Choose shares y of the options, heads h,
and corrections x to the flows round the loops, to minimise cost, with

    sum of y = 1                                       for each decision
    h_start - h_end = sum of y loss_k(Q) + slope dQ    for each pipe; dQ is the sum of x over its loops
    |Q + dQ| <= sum of y most_flow_k                   where velocity or gradient is limited; likewise below
    |dQ| <= radius                                     the trust region

All but the first repeat for each loading (see `flows`). Limits may be broken at a high price, so there is
always a solution.
"""

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.problem.choices import Choices
from mainsize.search import tuning
from mainsize.search.linear.flows import Flows, Window
from mainsize.search.linear.program import Program


class LinearModel:
    """The program at the flows of one design, in some loadings."""

    def __init__(self, choices: Choices, design: Designs, loadings: list[Flows]) -> None:
        self._loadings = loadings
        self.shares: Floats = np.eye(choices.width)[design]
        """(decisions, options) the last solution."""
        self._usable = np.arange(self.shares.shape[1]) < choices.option_count[:, None]
        for flows in loadings:
            self._usable[flows.unreachable] = False
        self._usable |= self.shares > 0
        spread = np.ptp(choices.cost, axis=1)
        self.cost_unit = float(spread.mean()) / 100 or 1.0
        self.cost = choices.cost / self.cost_unit
        """(decisions, options) in `cost_unit`, which keeps the program well scaled in any currency."""
        self._penalty = tuning.HEAD_PENALTY * float(spread.sum()) / self.cost_unit + 1

    def chain_scale(self) -> Floats:
        """The scale of flow in each chain, one loading after another. Radii and steps have this shape."""
        return np.concatenate([flows.chain_scale() for flows in self._loadings])

    def nearest(self) -> Designs:
        """The design nearest to the present shares."""
        return np.asarray(self.shares.argmax(axis=1), np.uint8)

    def window(self, width: int) -> Window:
        """The options round the present shares. Option k keeps place k mod width, so a basis stays good."""
        options = self.shares.shape[1]
        width = min(width, options)
        centre = (self.shares * np.arange(options)).sum(axis=1, keepdims=True)
        first = np.clip(np.rint(centre - (width - 1) / 2), 0, options - width).astype(np.int64)
        chosen = first + (np.arange(width) - first) % width
        return Window(chosen, np.take_along_axis(self._usable, chosen, axis=1))

    def program(self, window: Window, radius: Floats, *, whole: bool = False) -> Program:
        """Its first variables are the window's."""
        program = Program()
        columns = program.add_columns(window.pick(self.cost), 0.0, window.allowed, whole=whole)
        program.add_entries(program.add_rows(np.ones(len(columns)), 1.0)[:, None], columns, 1.0)
        program.make_basic(columns[np.arange(len(columns)), window.pick(self.shares).argmax(axis=1)])
        radii = np.split(radius, np.cumsum([flows.chain_count for flows in self._loadings])[:-1])
        for flows, own_radius in zip(self._loadings, radii, strict=True):
            flows.write(program, window, columns, self.shares, own_radius, self._penalty)
        return program

    def adopt(self, window: Window, solution: Floats) -> Floats:
        """Move to a solution's shares and flows. Returns the step in each chain's flow."""
        self.shares = np.zeros_like(self.shares)
        chosen = solution[: window.options.size].reshape(window.options.shape)
        np.put_along_axis(self.shares, window.options, chosen, axis=1)
        return np.concatenate([flows.move(solution) for flows in self._loadings])
