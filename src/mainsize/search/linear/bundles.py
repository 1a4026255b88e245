"""The network as the linear model sees it: a pipe that may be left unbuilt is bundled with those beside it.

A pipe that carries nothing tells nothing of what it would carry if it were built. Taken together with the
pipes beside it, it is one conduit, whose head loss at a total flow Q is known for every option:

    h = (sum of h_i(Q)^(-1/n))^(-n)

This is exact for a power law of exponent n, and close for Darcy-Weisbach.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.network import HeadLossLaw, LinkKind, Network
from mainsize.epanet.state import State
from mainsize.hydraulics.batch.friction import (
    HAZEN_WILLIAMS_EXPONENT,
    INVERSE_DIAMETER,
    losses_by_option,
    tabulate,
)
from mainsize.hydraulics.bounds import Bounds
from mainsize.hydraulics.loops import Loops, find_loops
from mainsize.problem.model import Problem

_LEAST_FLOW = 1e-9  # m3/s


@dataclass(frozen=True, eq=False)
class Response:
    """How each bundle would behave at its present flow. Each array has shape (bundles, options)."""

    loss: Floats
    """m: the head loss from start to end; 0 where the bundle is closed."""
    slope: Floats
    """m per m3/s: how fast that loss grows with the flow."""
    most_flow: Floats
    """m3/s: the greatest flow that meets the limits on velocity and head-loss gradient."""
    least_flow: Floats
    """m3/s: the least flow that meets the limit on velocity."""


class Bundles:
    """Every link of a network, in groups of parallel links. Most bundles are a single link.

    A bundle belongs to at most one decision. Its ends, kind and length are those of its first link.
    """

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        pipes = problem.choices.pipes
        decision_of_link = np.full(len(network.link_ids), -1)
        decision_of_link[pipes.link] = pipes.decision
        groups = _group_links(problem, decision_of_link)
        self.links: Ints = np.fromiter(chain.from_iterable(groups), np.int64)
        """Every link's index in the network, bundle by bundle."""
        self.bundle: Ints = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        """The bundle of each of `links`."""
        self._first = np.flatnonzero(np.diff(self.bundle, prepend=-1))
        """(bundles,) where each bundle begins in `links`."""
        first_link = self.links[self._first]
        self.start = network.start[first_link]
        self.end = network.end[first_link]
        self.kind = network.link_kind[first_link]
        self.length = network.length[first_link]
        self.decision: Ints = np.maximum.reduceat(decision_of_link[self.links], self._first)
        """(bundles,) the decision that sizes each bundle, or -1."""
        self._sign = np.where(network.start[self.links] == self.start[self.bundle], 1, -1)
        self._friction = tabulate(problem, self.links, _may_be_opened(problem)[self.links])
        inverse_diameter = self._friction.values[..., INVERSE_DIAMETER].astype(float)
        self.is_built: Bools = (inverse_diameter > 0) | ~network.is_pipe[self.links, None]
        """(links, options) whether each of `links` exists at each option."""
        self._area = np.pi / 4 / np.where(inverse_diameter > 0, inverse_diameter, 1.0) ** 2
        self._exponent = HAZEN_WILLIAMS_EXPONENT if network.law is HeadLossLaw.HAZEN_WILLIAMS else 2.0
        self._junctions = network.junction_count
        self._last_loops: tuple[Bools, Loops] | None = None

    def loops(self, carries_water: Bools) -> Loops:
        """Return the loops of the bundles that carry water.

        The last answer is kept, because one design mostly has the loops of the design before it.
        """
        if self._last_loops is not None:
            carried_water, loops = self._last_loops
            if (carried_water == carries_water).all():
                return loops
        loops = find_loops(self._junctions, self.start[carries_water], self.end[carries_water])
        self._last_loops = (carries_water, loops)
        return loops

    def flow(self, link_flow: Floats) -> Floats:
        """Return each bundle's total flow, given the flows of the network's links."""
        return np.add.reduceat(self._sign * link_flow[self.links], self._first)

    def any(self, flags: Bools) -> Bools:
        """Return, for each bundle, whether any of its links is flagged. The flags are ordered as `links`."""
        return np.logical_or.reduceat(flags, self._first)

    def open_options(self, design: Designs, state: State) -> Bools:
        """Return `is_built`, without the links that are shut in a state although the design builds them."""
        option = np.append(design, 0)[self.decision[self.bundle]]  # 0 for a bundle that is not sized
        is_built_now = self.is_built[np.arange(len(option)), option]
        is_shut = is_built_now & ~state.is_open[self.links]
        return np.asarray(self.is_built & ~is_shut[:, None])

    def respond(self, flow: Floats, is_open: Bools, bounds: Bounds) -> Response:
        """Return how each bundle would behave at each option, if it kept the given flow.

        `is_open` has the shape of `is_built`, and says which links can carry water.
        """
        n = self._exponent
        magnitude = np.maximum(np.abs(flow), _LEAST_FLOW)
        loss_per_flow, slope = losses_by_option(self._friction, magnitude[self.bundle])
        has_parallel_links = len(self.links) > len(flow)
        if has_parallel_links:
            conductance = is_open * np.maximum(loss_per_flow, 1e-12) ** (-1 / n)
            total_conductance = np.maximum(np.add.reduceat(conductance, self._first), 1e-30)
            flow_share = conductance / total_conductance[self.bundle]
            loss_share = flow_share**n
            loss_per_flow = np.maximum.reduceat(loss_per_flow * loss_share, self._first)
            slope = np.maximum.reduceat(slope * loss_share, self._first)
        else:
            flow_share = is_open.astype(float)
            loss_per_flow = loss_per_flow * flow_share
            slope = slope * flow_share
        loss = loss_per_flow * flow[:, None]
        if not bounds.limits_links:
            return Response(loss, slope, np.full_like(loss_per_flow, np.inf), np.zeros_like(loss_per_flow))

        links = self.links[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            flow_per_velocity = np.where(is_open, self._area / flow_share, np.nan)
            most_by_velocity = np.fmin.reduceat(flow_per_velocity * bounds.high_velocity[links], self._first)
            least_by_velocity = np.fmax.reduceat(flow_per_velocity * bounds.low_velocity[links], self._first)
            loss_ratio = bounds.high_loss[links][self._first] / (loss_per_flow * magnitude[:, None])
            most_by_loss = magnitude[:, None] * loss_ratio ** (1 / n)
        return Response(loss, slope, np.fmin(most_by_velocity, most_by_loss), np.fmax(least_by_velocity, 0.0))


def _may_be_opened(problem: Problem) -> Bools:
    """Flag the pipes that a control, a rule or a loading can open. Their sizes matter, even if closed now."""
    network = problem.network
    is_operated = np.zeros(len(network.link_ids), bool)
    is_operated[[command.link for command in network.schedule.commands]] = True
    is_operated[list({link for loading in problem.loadings for link in loading.opened})] = True
    return is_operated & network.is_pipe


def _group_links(problem: Problem, decision_of_link: Ints) -> list[list[int]]:
    """Return the links of each bundle.

    Parallel pipes of one decision are a bundle. The first such bundle with a pipe that may be left unbuilt
    also takes in the parallel pipes that are not sized.
    """
    pipes = problem.choices.pipes
    optional = set(pipes.link[pipes.is_optional].tolist())
    groups = []
    for links in _parallel_links(problem.network):
        if len(links) == 1:
            groups.append(links)
            continue
        unsized = [link for link in links if decision_of_link[link] < 0]
        decisions = dict.fromkeys(decision_of_link[link] for link in links if decision_of_link[link] >= 0)
        for decision in decisions:
            group = [link for link in links if decision_of_link[link] == decision]
            if optional.intersection(group):
                group += unsized
                unsized = []
            groups.append(group)
        groups += [[link] for link in unsized]
    return groups


def _parallel_links(network: Network) -> list[list[int]]:
    """Group the plain pipes that join the same two nodes. Every other link is alone in its group."""
    is_plain_pipe = (network.link_kind == LinkKind.PIPE).tolist()
    groups = defaultdict(list)
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        key = frozenset(ends) if is_plain_pipe[link] else link
        groups[key].append(link)
    return list(groups.values())
