"""Each decision as a resistance with a price, and the sizes that lie between the catalogue's."""

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.sensitivity import DIAMETER_EXPONENT
from mainsize.problem.model import Problem
from mainsize.search.linear.bundles import Bundles

_TYPICAL_VELOCITY = 1.0  # m/s, at which the options' head losses are compared
_ROUNDING = 1e-6


class Resistances:
    """A decision's resistance is that of its pipes with any that lie beside them, up to a constant.

    Splitting a pipe between two options prices any resistance on the lower convex hull of the options. The
    hull's corners run from the cheapest option to the widest, and a position counts corners along it.
    """

    def __init__(self, problem: Problem, bundles: Bundles) -> None:
        choices, network = problem.choices, problem.network
        self.choices, self._exponent = choices, DIAMETER_EXPONENT[network.law]
        self._decisions = np.arange(choices.count)
        self.owner: Ints = np.full(len(network.link_ids), -1)
        """(links,) the decision that each one's resistance counts under, or -1."""
        self.owner[bundles.links] = bundles.decision[bundles.bundle]
        self.by_option = _tabulate(problem, bundles)
        """(decisions, options) inf for one that leaves no pipe, or that the decision lacks."""
        self.corners = _hulls(self.by_option, choices.cost)
        """(decisions, corners) options; a short hull repeats its last."""
        self.at_corners = np.take_along_axis(self.by_option, self.corners, axis=1)
        is_twin = choices.pipes.is_twin
        self.has_twin = np.zeros(choices.cost.shape, bool)
        """(decisions, options) whether it lays a pipe beside one that is kept."""
        np.logical_or.at(self.has_twin, choices.pipes.decision[is_twin], choices.pipes.diameter[is_twin] > 0)
        is_alone = is_twin & (
            np.bincount(choices.pipes.decision[is_twin], minlength=choices.count)[choices.pipes.decision] == 1
        )
        doubler = np.full(len(network.link_ids) + 1, -1)
        doubler[choices.pipes.beside[is_alone]] = choices.pipes.decision[is_alone]
        self.standby: Ints = doubler[[loading.outage for loading in problem.loadings]]
        """(loadings,) the decision that may lay a twin beside the pipe that is out, or -1."""

    def of(self, design: Designs) -> Floats:
        """(decisions,) inf where it leaves no pipe."""
        return self.by_option[self._decisions, design]

    def filled(self, resistance: Floats) -> Floats:
        """(decisions, corners - 1) the share of each edge of the hull that lies before this resistance."""
        upper, fall = self.at_corners[:, :-1], -np.diff(self.at_corners)
        share = np.divide(upper - resistance[:, None], fall, out=np.zeros_like(fall), where=fall > 0)
        return np.clip(share, 0.0, 1.0)

    def steps(self, table: Floats) -> Floats:
        """(decisions, corners - 1) the change in a (decisions, options) table along each edge of the hull."""
        return np.diff(np.take_along_axis(table, self.corners, axis=1))

    def interpolate(self, table: Floats, resistance: Floats) -> Floats:
        """(decisions,) a table's value where the hull has this resistance."""
        first = table[self._decisions, self.corners[:, 0]]
        return np.asarray(first + (self.steps(table) * self.filled(resistance)).sum(axis=1))

    def rounded_up(self, resistance: Floats) -> Designs:
        """The cheapest options that have no more resistance."""
        enough = self.by_option <= np.maximum(resistance, self.at_corners[:, -1])[:, None] * (1 + _ROUNDING)
        return np.asarray(np.where(enough, self.choices.cost, np.inf).argmin(axis=1), np.uint8)

    def nearest(self, resistance: Floats) -> Designs:
        """The corners that are nearest in ratio."""
        nearest = np.abs(np.log(self.at_corners / resistance[:, None])).argmin(axis=1)
        return np.asarray(self.corners[self._decisions, nearest], np.uint8)

    def stretch(self, design: Designs, resistance: Floats) -> Floats:
        """(links,) the factors on diameters that give a design these resistances."""
        own = self.of(design)
        ratio = np.divide(own, resistance, out=np.ones_like(own), where=np.isfinite(own))
        return np.append(ratio ** (1 / self._exponent), 1.0)[self.owner]


def _tabulate(problem: Problem, bundles: Bundles) -> Floats:
    choices, is_sized = problem.choices, bundles.decision >= 0
    middle = choices.pipes.capacity[np.arange(choices.count), choices.option_count // 2]
    flow = np.append(_TYPICAL_VELOCITY * np.pi / 4 * middle**2, 1.0)[bundles.decision]
    loss = bundles.respond(flow, bundles.is_built, bounds_of(problem)[0]).loss
    is_open = bundles.any(bundles.is_built)
    # A pipe that is closed whatever its size has the same resistance at each.
    loss = np.where(is_open, loss, np.where(is_open.any(axis=1, keepdims=True), np.inf, 1e-9))
    table = np.zeros_like(choices.cost)
    np.add.at(table, bundles.decision[is_sized], loss[is_sized])
    return np.where(np.arange(table.shape[1]) < choices.option_count[:, None], table, np.inf)


def _hulls(resistance: Floats, cost: Floats) -> Ints:
    """From the cheapest option, each corner is the one that sheds resistance most cheaply from the last."""
    rows = np.arange(len(cost))
    corners = [np.lexsort((resistance, np.where(np.isfinite(resistance), cost, np.inf)))[:, 0]]
    while True:
        fall = resistance[rows, corners[-1], None] - resistance
        rise = cost - cost[rows, corners[-1], None]
        price = np.divide(rise, fall, out=np.full_like(cost, np.inf), where=fall > _ROUNDING * resistance)
        if not (goes_on := np.isfinite(price).any(axis=1)).any():
            return np.transpose(corners * (2 if len(corners) == 1 else 1))
        corners.append(np.where(goes_on, price.argmin(axis=1), corners[-1]))
