"""The options that a local search moves to, when it takes a decision one size up or down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mainsize.arrays import Floats, Ints
from mainsize.problem.choices import Decisions


class AdjacentOptions(NamedTuple):
    """Tables of shape (decisions, options), which give the option itself where there is no other.

    In a plain catalogue these are the neighbouring sizes. They skip a poor option, such as replacing a pipe
    where doubling it gives more capacity for the price.
    """

    up: Ints
    """The cheapest of the higher options."""
    down: Ints
    """The highest of the cheaper options."""
    two_down: Ints
    """The option that two moves down reach."""


def adjacent_options(decisions: Decisions) -> AdjacentOptions:
    """Tabulate the moves from every option of every decision."""
    cost = offered_costs(decisions)
    options = np.arange(decisions.width)
    up = np.empty(cost.shape, np.int64)
    down = np.empty(cost.shape, np.int64)
    for option in options:
        cost_of_higher = np.where(options > option, cost, np.inf)
        up[:, option] = cheapest_options(cost_of_higher, option)
        is_cheaper = cost < cost[:, option, None]
        highest_cheaper = np.where(is_cheaper, options, -1).max(axis=1)
        down[:, option] = np.where(highest_cheaper < 0, option, highest_cheaper)
    return AdjacentOptions(up, down, np.take_along_axis(down, down, axis=1))


def offered_costs(decisions: Decisions) -> Floats:
    """Return the (decisions, options) table of costs, with inf beyond each decision's last option."""
    is_offered = np.arange(decisions.width) < decisions.option_count[:, None]
    return np.where(is_offered, decisions.cost, np.inf)


def cheapest_options(cost: Floats, otherwise: ArrayLike) -> Ints:
    """Return the cheapest option in each row of costs, or `otherwise` if no cost in the row is finite.

    Of options that cost the same, it takes the highest.
    """
    cheapest = cost.shape[1] - 1 - cost[:, ::-1].argmin(axis=1)
    return np.where(np.isfinite(cost).any(axis=1), cheapest, otherwise)
