"""Each decision as a resistance with a cost, including the sizes that lie between those of the catalogue."""

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.sensitivity import DIAMETER_EXPONENT
from mainsize.problem.choices import Choices
from mainsize.problem.model import Problem
from mainsize.search.linear.bundles import Bundles

_TYPICAL_VELOCITY = 1.0  # m/s, at which the options' head losses are compared
_TOLERANCE = 1e-6  # the share by which two resistances may differ and still count as equal


class Resistances:
    """The resistance of every option, and the least cost of any resistance between them.

    A decision's resistance is that of its pipes with any that lie beside them, up to a constant factor.
    A pipe that is split between two options has a cost and a resistance on the line between theirs. So the
    least cost of each resistance lies on the lower convex hull of the options. The hull's corners are
    options, from the cheapest to the one with least resistance, and its edges join them.
    """

    def __init__(self, problem: Problem, bundles: Bundles) -> None:
        network = problem.network
        self.choices = problem.choices
        self._exponent = DIAMETER_EXPONENT[network.law]
        self._decisions = np.arange(self.choices.count)
        self.decision_of_link: Ints = np.full(len(network.link_ids), -1)
        """(links,) the decision under which each link's resistance counts, or -1."""
        self.decision_of_link[bundles.links] = bundles.decision[bundles.bundle]
        self.by_option = _resistances_by_option(problem, bundles)
        """(decisions, options) inf for an option that leaves no pipe, or that the decision lacks."""
        self._corners = _hull_corners(self.by_option, self.choices.cost)
        """(decisions, corners) the options at the corners. A short hull repeats its last."""
        self.at_corners = np.take_along_axis(self.by_option, self._corners, axis=1)
        """(decisions, corners) the resistances at the corners, which fall."""
        self.greatest = self.at_corners[:, 0]
        """(decisions,) the resistance at the hull's cheap end."""
        self.least = self.at_corners[:, -1]
        """(decisions,) the resistance at the hull's expensive end."""
        self.has_twin = _has_twin(self.choices)
        """(decisions, options) whether the option lays a pipe beside one that is kept."""
        self.standby = _standby_decisions(problem)
        """(loadings,) the decision that may lay a twin beside the pipe that is out of service, or -1."""

    def of(self, design: Designs) -> Floats:
        """Return the resistance of each decision in a design; inf where the design leaves no pipe."""
        return self.by_option[self._decisions, design]

    def share_of_edges(self, resistance: Floats) -> Floats:
        """Return the share of each edge that lies between the hull's cheap end and a decision's resistance.

        The shape is (decisions, edges).
        """
        past_start = self.at_corners[:, :-1] - resistance[:, None]
        length = -np.diff(self.at_corners)
        share = np.divide(past_start, length, out=np.zeros_like(length), where=length > 0)
        return np.clip(share, 0.0, 1.0)

    def along_edges(self, table: Floats) -> Floats:
        """Return the change in a (decisions, options) table along each edge, shaped (decisions, edges)."""
        return np.diff(np.take_along_axis(table, self._corners, axis=1))

    def interpolate(self, table: Floats, resistance: Floats) -> Floats:
        """Return the value of a (decisions, options) table where each decision's hull has this resistance."""
        at_cheap_end = table[self._decisions, self._corners[:, 0]]
        changes = self.along_edges(table) * self.share_of_edges(resistance)
        return np.asarray(at_cheap_end + changes.sum(axis=1))

    def rounded_up(self, resistance: Floats) -> Designs:
        """Return the cheapest design that has no more than these resistances, as far as the options allow."""
        most = np.maximum(resistance, self.least)[:, None] * (1 + _TOLERANCE)
        cost = np.where(self.by_option <= most, self.choices.cost, np.inf)
        return np.asarray(cost.argmin(axis=1), np.uint8)

    def nearest(self, resistance: Floats) -> Designs:
        """Return the design that takes the corner nearest in ratio to each resistance."""
        corner = np.abs(np.log(self.at_corners / resistance[:, None])).argmin(axis=1)
        return np.asarray(self._corners[self._decisions, corner], np.uint8)

    def stretch(self, design: Designs, resistance: Floats) -> Floats:
        """Return the factor on each link's diameter that gives a design these resistances."""
        unstretched = self.of(design)
        ratio = np.divide(
            unstretched, resistance, out=np.ones_like(unstretched), where=np.isfinite(unstretched)
        )
        factor = ratio ** (1 / self._exponent)
        return np.append(factor, 1.0)[self.decision_of_link]  # 1 for a link that is not sized


def _resistances_by_option(problem: Problem, bundles: Bundles) -> Floats:
    """Take as an option's resistance its head loss, at a flow that suits the decision's middle option."""
    choices = problem.choices
    middle_diameter = choices.pipes.capacity[np.arange(choices.count), choices.option_count // 2]
    typical_flow = _TYPICAL_VELOCITY * np.pi / 4 * middle_diameter**2
    flow = np.append(typical_flow, 1.0)[bundles.decision]  # any flow will do for a bundle that is not sized
    loss = bundles.respond(flow, bundles.is_built, bounds_of(problem)[0]).loss
    is_open = bundles.any(bundles.is_built)
    # A pipe that is closed whatever its size has the same resistance at each.
    loss_if_closed = np.where(is_open.any(axis=1, keepdims=True), np.inf, 1e-9)
    loss = np.where(is_open, loss, loss_if_closed)
    is_sized = bundles.decision >= 0
    resistance = np.zeros_like(choices.cost)
    np.add.at(resistance, bundles.decision[is_sized], loss[is_sized])
    return np.where(np.arange(choices.width) < choices.option_count[:, None], resistance, np.inf)


def _hull_corners(resistance: Floats, cost: Floats) -> Ints:
    """Find the corners of each decision's hull, at least two for each.

    The first is the cheapest option. Each next one is the option that sheds resistance most cheaply.
    """
    decisions = np.arange(len(cost))
    cost_with_a_pipe = np.where(np.isfinite(resistance), cost, np.inf)
    corners = [np.lexsort((resistance, cost_with_a_pipe))[:, 0]]
    while True:
        last = corners[-1]
        shed = resistance[decisions, last, None] - resistance
        extra_cost = cost - cost[decisions, last, None]
        sheds_some = shed > _TOLERANCE * resistance
        cost_per_shed = np.divide(extra_cost, shed, out=np.full_like(cost, np.inf), where=sheds_some)
        goes_on = np.isfinite(cost_per_shed).any(axis=1)
        if not goes_on.any():
            break
        corners.append(np.where(goes_on, cost_per_shed.argmin(axis=1), last))
    if len(corners) == 1:
        corners.append(corners[0])
    return np.transpose(corners)


def _has_twin(choices: Choices) -> Bools:
    pipes = choices.pipes
    has_twin = np.zeros(choices.cost.shape, bool)
    np.logical_or.at(has_twin, pipes.decision[pipes.is_twin], pipes.diameter[pipes.is_twin] > 0)
    return has_twin


def _standby_decisions(problem: Problem) -> Ints:
    """Find the decision that may double each loading's failed pipe. One that doubles several is ignored."""
    pipes = problem.choices.pipes
    twins_of_decision = np.bincount(pipes.decision[pipes.is_twin], minlength=problem.choices.count)
    is_only_twin = pipes.is_twin & (twins_of_decision[pipes.decision] == 1)
    # The extra entry at the end is for the loadings whose outage is -1.
    doubled_by = np.full(len(problem.network.link_ids) + 1, -1)
    doubled_by[pipes.beside[is_only_twin]] = pipes.decision[is_only_twin]
    return doubled_by[[loading.outage for loading in problem.loadings]]
