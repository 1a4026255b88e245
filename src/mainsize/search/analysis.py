"""What a design's flows say about its sizes: gradients, the causes of a shortfall, and a linear model."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT, Bounds, bounds_of
from mainsize.hydraulics.loops import find_loops
from mainsize.hydraulics.routes import Arcs
from mainsize.hydraulics.shared import shared_solver
from mainsize.problem.model import Problem
from mainsize.search.adjacent_options import (
    AdjacentOptions,
    adjacent_options,
    cheapest_options,
    offered_costs,
)
from mainsize.search.linear.bundles import Bundles
from mainsize.search.linear.flows import Flows
from mainsize.search.linear.model import LinearModel
from mainsize.search.model_size import has_linear_model


class FlowAnalysis:
    """Answers a search's questions about one problem's network, and about the flows of a design in it.

    It solves designs in this process, because it needs their heads and flows, and not only a score. These
    solves do not count as candidates.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.solver = shared_solver(problem).solver
        self.bundles = Bundles(problem)
        self._cost = offered_costs(problem.choices)
        self._bounds = bounds_of(problem)

    def linear_model(self, design: Designs) -> LinearModel | None:
        """Linearise the problem at a design's flows, in every loading that can be solved.

        Returns None if the problem has no linear model, or if no loading can be solved.
        """
        if not has_linear_model(self.problem):
            return None
        flows = [Flows(self.bundles, design, state, bounds) for state, bounds in self._states(design)]
        if not flows:
            return None
        return LinearModel(self.problem.choices, design, flows)

    def head_loss_gradients(self, design: Designs) -> Floats:
        """Return the steepest head loss, in m/m, that each option would have at this design's flows.

        The shape is (decisions, options). An option that would cut the flow or break a pipe's limit has inf.
        """
        bundles = self.bundles
        is_sized = bundles.decision >= 0
        is_cut = ~bundles.any(bundles.is_built)
        steepest = np.zeros_like(self.problem.choices.cost)
        for state, bounds in self._states(design):
            flow = bundles.flow(state.flow)
            response = bundles.respond(flow, bundles.is_built, bounds)
            is_overloaded = np.abs(flow)[:, None] > response.most_flow
            loss = np.where(is_cut | is_overloaded, np.inf, np.abs(response.loss))
            gradient = loss[is_sized] / bundles.length[is_sized, None]
            np.maximum.at(steepest, bundles.decision[is_sized], gradient)
        return steepest

    def size_for(self, gradients: Floats, steepest: float) -> Designs:
        """Return the cheapest design whose `head_loss_gradients` are no steeper than a target.

        A decision that has no such option takes its widest.
        """
        cost = np.where(gradients <= steepest, self._cost, np.inf)
        return cheapest_options(cost, self.problem.choices.widest).astype(np.uint8)

    def responsibility(self, design: Designs) -> Floats:
        """Estimate, for each decision, how much of the design's violation a larger size would remove."""
        network = self.problem.network
        pipes = self.problem.choices.pipes
        diameter = np.ones(len(network.link_ids))
        diameter[pipes.link] = np.maximum(pipes.diameters(design), 1e-3)
        by_link = np.zeros_like(diameter)
        for state, bounds in self._states(design):
            by_link += _responsibility_of_links(network, diameter, state, bounds)
        return np.asarray(np.bincount(pipes.decision, by_link[pipes.link]), float)

    def by_distance(self, random: np.random.Generator, among: Ints | None = None) -> Ints:
        """Draw a pipe at random, and return every decision in order of its distance from that pipe.

        Given `among`, the pipe belongs to one of those decisions. Each link gets a random length, so two
        districts around one pipe differ.
        """
        network = self.problem.network
        pipes = self.problem.choices.pipes
        links = pipes.link
        if among is not None:
            links = links[np.isin(pipes.decision, among)]
        origin = int(network.start[random.choice(links)])
        lengths = random.random(len(network.link_ids))
        to_node = self._arcs.routes_from(origin, np.tile(lengths, 2)).distance
        to_link = np.minimum(to_node[network.start], to_node[network.end])
        to_decision = np.full(self.problem.choices.count, np.inf)
        np.minimum.at(to_decision, pipes.decision, to_link[pipes.link])
        return np.argsort(to_decision, kind="stable")

    @cached_property
    def smallest(self) -> Designs:
        """The design that takes the lowest option at each decision, short of cutting a bundle."""
        bundles = self.bundles
        is_sized = bundles.decision >= 0
        first_open = bundles.any(bundles.is_built).argmax(axis=1).astype(np.uint8)
        design = np.zeros(self.problem.choices.count, np.uint8)
        np.maximum.at(design, bundles.decision[is_sized], first_open[is_sized])
        return design

    @cached_property
    def adjacent(self) -> AdjacentOptions:
        """The options one size up and down from each option."""
        return adjacent_options(self.problem.choices)

    @cached_property
    def is_looped(self) -> Bools:
        """(decisions,) whether any pipe of the decision lies on a loop, so that water could go around it."""
        network = self.problem.network
        pipes = self.problem.choices.pipes
        chain = find_loops(network.junction_count, network.start, network.end).chain
        return np.bincount(pipes.decision, chain[pipes.link] >= 0) > 0

    @cached_property
    def _arcs(self) -> Arcs:
        """Every link forwards, and then every link backwards."""
        network = self.problem.network
        tails = np.concatenate([network.start, network.end])
        heads = np.concatenate([network.end, network.start])
        return Arcs(len(network.node_ids), tails, heads)

    def _states(self, design: Designs) -> Iterator[tuple[State, Bounds]]:
        """Yield the state and bounds of each loading that can be solved. There may be thousands."""
        for loading, bounds in enumerate(self._bounds):
            state = self.solver.state(design, loading)
            if state is not None:
                yield state, bounds


def _responsibility_of_links(network: Network, diameter: Floats, state: State, bounds: Bounds) -> Floats:
    """Share one loading's violation among the links.

    Each junction that falls short is charged to the pipes that feed it, by their share of its inflow, and so
    on up to the sources. A pipe answers for the junctions that it starves, times its head loss, and for
    whatever limits it breaks itself.
    """
    junctions = network.junction_count
    flow = np.abs(state.flow)
    upstream = np.where(state.flow >= 0, network.start, network.end)
    downstream = np.where(state.flow >= 0, network.end, network.start)
    inflow = np.bincount(downstream, flow, len(state.head))
    share = np.divide(flow, inflow[downstream], out=np.zeros_like(flow), where=flow > 0)

    starved = np.zeros(len(state.head))
    starved[:junctions] = state.head[:junctions] < bounds.low_head
    if starved.any():
        lowest_first = np.argsort(state.head[downstream], kind="stable")
        for link in lowest_first.tolist():
            if upstream[link] < junctions:
                starved[upstream[link]] += share[link] * starved[downstream[link]]

    loss = np.abs(state.head[upstream] - state.head[downstream])
    velocity = flow / (np.pi / 4 * diameter**2)
    excess_velocity = np.maximum(velocity - bounds.high_velocity, 0.0)
    excess_loss = np.maximum(loss - bounds.high_loss, 0.0)
    return np.asarray(loss * share * starved[downstream] + VELOCITY_WEIGHT * excess_velocity + excess_loss)
