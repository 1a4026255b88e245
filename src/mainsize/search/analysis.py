"""What a design's flows say about its sizes: gradients, the causes of a shortfall, and a linear model."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT, bounds_of
from mainsize.hydraulics.loops import find_loops
from mainsize.hydraulics.routes import Arcs
from mainsize.hydraulics.shared import shared_solver
from mainsize.problem.model import Problem
from mainsize.search import tuning
from mainsize.search.linear.bundles import Bundles
from mainsize.search.linear.flows import Flows
from mainsize.search.linear.model import LinearModel

UP, DOWN, TWO_DOWN = range(3)
"""The first axis of `FlowAnalysis.steps`."""


def has_linear_model(problem: Problem) -> bool:
    """Whether one program can hold its heads and flows."""
    is_small = len(problem.loadings) == 1 or model_size(problem) <= tuning.MOST_MODEL_LINKS
    return is_small and has_few_instants(problem)


def has_few_instants(problem: Problem) -> bool:
    """Whether it has few loadings, no period and no taper, so that its pipes can be sized for fixed flows.

    Over a period, tank levels and pump switches depend on the design, and no fixed flows describe that.
    """
    loadings = problem.loadings
    is_few = len(loadings) <= tuning.MOST_MODEL_LOADINGS
    return (
        is_few
        and not problem.choices.pipes.tapers.any()
        and not any(loading.duration for loading in loadings)
    )


def model_size(problem: Problem) -> int:
    """The links of a linear model, over its loadings."""
    return len(problem.network.link_ids) * len(problem.loadings)


def mesh_factor(problem: Problem) -> float:
    """Roughly how much harder its loops make a program than a tree's would be."""
    network = problem.network
    return 1 + tuning.LINKS_PER_LOOP * max(1 - network.junction_count / len(network.link_ids), 0)


def is_large(problem: Problem) -> bool:
    """Whether its linear programs take too long to be solved by the thousand, as branching needs."""
    return model_size(problem) * mesh_factor(problem) > tuning.LARGE_LINKS


def _cheapest(cost: Floats, otherwise: ArrayLike) -> Ints:
    """In each row, the largest of the cheapest options, if any cost is finite."""
    return np.where(
        np.isfinite(cost).any(axis=1), cost.shape[1] - 1 - cost[:, ::-1].argmin(axis=1), otherwise
    )


class FlowAnalysis:
    """Solves single designs in this process: their heads and flows are needed, not only a score."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.solver = problem, shared_solver(problem).solver
        self.bundles, choices = Bundles(problem), problem.choices
        is_option = np.arange(choices.cost.shape[1]) < choices.option_count[:, None]
        self._cost = np.where(is_option, choices.cost, np.inf)
        self._bounds = bounds_of(problem)

    def _states(self, design: Designs) -> Iterator[tuple[int, State]]:
        """Those of the loadings that can be solved, one at a time, since there may be thousands."""
        for index in range(len(self._bounds)):
            if (state := self.solver.state(design, index)) is not None:
                yield index, state

    def linear_model(self, design: Designs) -> LinearModel | None:
        """At a design, in every loading; None if there is no model there."""
        if not has_linear_model(self.problem):
            return None
        loadings = [
            Flows(self.bundles, design, state, self._bounds[index]) for index, state in self._states(design)
        ]
        return LinearModel(self.problem.choices, design, loadings) if loadings else None

    def gradients(self, design: Designs) -> Floats:
        """(decisions, options) the steepest head loss that each option would have at this design's flows.

        It is inf for an option that would cut the flow or break a pipe's limit.
        """
        bundles, gradient = self.bundles, np.zeros_like(self.problem.choices.cost)
        is_sized, is_cut = bundles.decision >= 0, ~bundles.any(bundles.is_built)
        for index, state in self._states(design):
            flow = bundles.flow(state.flow)
            response = bundles.respond(flow, bundles.is_built, self._bounds[index])
            loss = np.where(
                is_cut | (np.abs(flow)[:, None] > response.most_flow), np.inf, np.abs(response.loss)
            )
            np.maximum.at(
                gradient, bundles.decision[is_sized], loss[is_sized] / bundles.length[is_sized, None]
            )
        return gradient

    def responsibility(self, design: Designs) -> Floats:
        """(decisions,) roughly how much of the design's violation a larger size would remove.

        Each junction that falls short is charged to the pipes that feed it, by their share of its inflow, and
        so on up to the sources. A pipe is charged the junctions that it starves, times its head loss.
        """
        network, choices = self.problem.network, self.problem.choices
        charged = np.zeros(len(network.link_ids))
        diameter = np.ones_like(charged)
        diameter[choices.pipes.link] = np.maximum(choices.pipes.diameters(design), 1e-3)
        for index, state in self._states(design):
            bounds, flow = self._bounds[index], np.abs(state.flow)
            upstream, downstream = np.where(
                state.flow >= 0, [network.start, network.end], [network.end, network.start]
            )
            starved = np.zeros(len(state.head))
            starved[: network.junction_count] = state.head[: network.junction_count] < bounds.low_head
            inflow = np.bincount(downstream, flow, len(starved))
            share = np.divide(flow, inflow[downstream], out=np.zeros_like(flow), where=flow > 0)
            for link in np.argsort(state.head[downstream], kind="stable").tolist() if starved.any() else ():
                if upstream[link] < network.junction_count:
                    starved[upstream[link]] += share[link] * starved[downstream[link]]
            loss = np.abs(state.head[upstream] - state.head[downstream])
            too_fast = np.maximum(flow / (np.pi / 4 * diameter**2) - bounds.high_velocity, 0.0)
            charged += (
                loss * share * starved[downstream]
                + VELOCITY_WEIGHT * too_fast
                + np.maximum(loss - bounds.high_loss, 0.0)
            )
        return np.asarray(np.bincount(choices.pipes.decision, charged[choices.pipes.link]), float)

    def size_for(self, gradients: Floats, steepest: float) -> Designs:
        """The cheapest options that are no steeper than this, or else the largest."""
        choices = self.problem.choices
        cost = np.where(gradients <= steepest, self._cost, np.inf)
        return _cheapest(cost, choices.widest).astype(np.uint8)

    def by_distance(self, random: np.random.Generator, among: Ints | None = None) -> Ints:
        """Every decision, by a rough distance from one taken at random, perhaps from `among`."""
        network, choices = self.problem.network, self.problem.choices
        links = (
            choices.pipes.link
            if among is None
            else choices.pipes.link[np.isin(choices.pipes.decision, among)]
        )
        origin = int(network.start[random.choice(links)])
        distance = self._arcs.routes_from(origin, np.tile(random.random(len(network.link_ids)), 2)).distance
        nearest = np.full(choices.count, np.inf)
        np.minimum.at(
            nearest,
            choices.pipes.decision,
            np.minimum(distance[network.start], distance[network.end])[choices.pipes.link],
        )
        return np.argsort(nearest, kind="stable")

    @cached_property
    def smallest(self) -> Designs:
        """The least option of each decision that cuts no bundle."""
        bundles, least = self.bundles, np.zeros(self.problem.choices.count, np.uint8)
        is_sized = bundles.decision >= 0
        first_open = bundles.any(bundles.is_built).argmax(axis=1).astype(np.uint8)
        np.maximum.at(least, bundles.decision[is_sized], first_open[is_sized])
        return least

    @cached_property
    def steps(self) -> Ints:
        """(3, decisions, options) the next option up, the next down, and the one below that; itself if none.

        Up is the cheapest larger option, and down the largest cheaper one. They are the neighbours in a plain
        catalogue, but pass over such options as replacing a pipe where doubling it gives more for the price.
        """
        choices = self.problem.choices
        options, cost = np.arange(choices.cost.shape[1]), self._cost
        up, down = np.tile(options, (2, choices.count, 1))
        for option in options:
            above = np.where(options > option, cost, np.inf)
            up[:, option] = _cheapest(above, option)
            cheaper = np.where(cost < cost[:, option, None], options, -1).max(axis=1)
            down[:, option] = np.where(cheaper < 0, option, cheaper)
        return np.array([up, down, np.take_along_axis(down, down, axis=1)])

    @cached_property
    def is_looped(self) -> Bools:
        """(decisions,) whether water could go round any of its pipes."""
        network, choices = self.problem.network, self.problem.choices
        chain = find_loops(network.junction_count, network.start, network.end).chain
        return np.bincount(choices.pipes.decision, chain[choices.pipes.link] >= 0) > 0

    @cached_property
    def _arcs(self) -> Arcs:
        network = self.problem.network
        return Arcs(
            len(network.node_ids), np.r_[network.start, network.end], np.r_[network.end, network.start]
        )
