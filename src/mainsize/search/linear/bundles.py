"""The network as the linear model sees it: a pipe that may be left unbuilt is one with those beside it.

A pipe that carries nothing tells nothing of what it would carry if built. Taken together with its
neighbours, it is one conduit whose head loss at a total flow Q is known for every option:

    h = (sum of h_i(Q)^(-1/n))^(-n)

which is exact for a power law of exponent n, and close for Darcy-Weisbach.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.network import HeadLossLaw, LinkKind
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

_LEAST_FLOW = 1e-9


@dataclass(frozen=True, eq=False)
class Response:
    """How each bundle behaves at its present flow, at each option. Shape (bundles, options)."""

    loss: Floats
    """m from start to end; 0 where it is closed."""
    slope: Floats
    most_flow: Floats
    """m3/s within the velocity and gradient limits."""
    least_flow: Floats


class Bundles:
    """Groups of parallel links, most of them a single link. Each has at most one decision."""

    def __init__(self, problem: Problem) -> None:
        network, choices = problem.network, problem.choices
        decision = np.full(len(network.link_ids), -1)
        decision[choices.pipes.link] = choices.pipes.decision
        groups = _group(problem, decision)
        self.links: Ints = np.fromiter(chain.from_iterable(groups), np.int64)
        """Every link, bundle by bundle."""
        self.bundle: Ints = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        """The bundle of each of `links`."""
        self._first = np.flatnonzero(np.diff(self.bundle, prepend=-1))
        leader = self.links[self._first]
        self.start, self.end = network.start[leader], network.end[leader]
        self.kind, self.length = network.link_kind[leader], network.length[leader]
        self.decision: Ints = np.maximum.reduceat(decision[self.links], self._first)
        """(bundles,) -1 if it is not sized."""
        self._sign = np.where(network.start[self.links] == self.start[self.bundle], 1, -1)
        self._table = tabulate(problem, self.links)
        inverse_diameter = self._table.values[..., INVERSE_DIAMETER].astype(float)
        self.is_built: Bools = (inverse_diameter > 0) | ~network.is_pipe[self.links, None]
        """(links, options) in the order of `links`."""
        self._area = np.pi / 4 / np.where(inverse_diameter > 0, inverse_diameter, 1.0) ** 2
        self._exponent = HAZEN_WILLIAMS_EXPONENT if network.law is HeadLossLaw.HAZEN_WILLIAMS else 2.0
        self._junctions = network.junction_count
        self._loops: tuple[Bools, Loops] | None = None

    def loops(self, carries: Bools) -> Loops:
        """Those of the bundles that carry water. The last are kept, as one design's are mostly the next's."""
        if self._loops is None or (self._loops[0] != carries).any():
            self._loops = carries, find_loops(self._junctions, self.start[carries], self.end[carries])
        return self._loops[1]

    def flow(self, link_flow: Floats) -> Floats:
        """(bundles,) from the flows of the network's links."""
        return np.add.reduceat(self._sign * link_flow[self.links], self._first)

    def any(self, flags: Bools) -> Bools:
        """By bundle, from flags in the order of `links`."""
        return np.logical_or.reduceat(flags, self._first)

    def open_options(self, design: Designs, state: State) -> Bools:
        """`is_built`, less the links that are shut in this state although the design builds them."""
        option = np.append(design, 0)[self.decision[self.bundle]]
        is_shut = self.is_built[np.arange(len(option)), option] & ~state.is_open[self.links]
        return np.asarray(self.is_built & ~is_shut[:, None])

    def respond(self, flow: Floats, is_open: Bools, bounds: Bounds) -> Response:
        """`is_open` has the shape of `is_built`."""
        rate, n = np.maximum(np.abs(flow), _LEAST_FLOW), self._exponent
        secant, slope = losses_by_option(self._table, rate[self.bundle])
        share = is_open.astype(float)
        if len(self.links) > len(flow):
            conductance = is_open * np.maximum(secant, 1e-12) ** (-1 / n)
            share = conductance / np.maximum(np.add.reduceat(conductance, self._first), 1e-30)[self.bundle]
            secant, slope = (
                np.maximum.reduceat(values * share**n, self._first) for values in (secant, slope)
            )
        else:
            secant, slope = secant * share, slope * share
        most, least = np.full_like(secant, np.inf), np.zeros_like(secant)
        if bounds.limits_links:
            links = self.links[:, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                passage = np.where(is_open, self._area / share, np.nan)
                gentle = rate[:, None] * (
                    bounds.high_loss[links][self._first] / (secant * rate[:, None])
                ) ** (1 / n)
                most = np.fmin(np.fmin.reduceat(passage * bounds.high_velocity[links], self._first), gentle)
                least = np.fmax(np.fmax.reduceat(passage * bounds.low_velocity[links], self._first), 0.0)
        return Response(secant * flow[:, None], slope, most, least)


def _group(problem: Problem, decision: Ints) -> list[list[int]]:
    network, choices = problem.network, problem.choices
    optional = set(choices.pipes.link[choices.pipes.is_optional].tolist())
    between, is_plain = defaultdict(list), (network.link_kind == LinkKind.PIPE).tolist()
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        between[frozenset(ends) if is_plain[link] else link].append(link)
    groups = []
    for links in between.values():
        if len(links) == 1:
            groups.append(links)
            continue
        fixed = [link for link in links if decision[link] < 0]
        for owner in dict.fromkeys(decision[link] for link in links if decision[link] >= 0):
            group = [link for link in links if decision[link] == owner]
            if optional.intersection(group):
                group, fixed = group + fixed, []
            groups.append(group)
        groups += [[link] for link in fixed]
    return groups
