"""Telling apart the pressure classes that share a bore, which an EPANET file cannot show."""

from contextlib import closing

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.epanet.network import Network
from mainsize.epanet.sized_network import SizedNetwork
from mainsize.problem.loading import ROUNDING
from mainsize.problem.model import Problem
from mainsize.problem.static_heads import static_heads


def with_needed_classes(problem: Problem, found: Network, design: Designs) -> Designs:
    """The design with the cheapest class of each bore that withstands its pressure, or else the strongest.

    `found` is the sized file. It is solved only if the problem offers several classes of some size in it.
    """
    if not problem.has_live_ratings:
        return design
    choices = problem.choices
    pipes = choices.pipes
    is_same_pipe = (pipes.diameter == pipes.diameters(design)[:, None]) & (
        pipes.roughness == pipes.taken(pipes.roughness, design)[:, None]
    )
    is_alike = _in_every_slot(problem, is_same_pipe) & (
        np.arange(choices.width) < choices.option_count[:, None]
    )
    if is_alike.sum(axis=1).max() == 1:
        return design
    needed = _highest_pressures(problem, found, design)[pipes.link] + problem.surge - ROUNDING
    withstands = is_alike & _in_every_slot(problem, pipes.rating >= needed[:, None])
    strength = np.full(choices.cost.shape, np.inf)
    np.minimum.at(strength, pipes.decision, pipes.rating)
    cheapest = np.where(withstands, choices.cost, np.inf).argmin(axis=1)
    strongest = np.where(is_alike, strength, -np.inf).argmax(axis=1)
    return np.asarray(np.where(withstands.any(axis=1), cheapest, strongest), np.uint8)


def _in_every_slot(problem: Problem, is_true: Bools) -> Bools:
    """(decisions, options) from (slots, options)."""
    found = np.ones(problem.choices.cost.shape, bool)
    np.logical_and.at(found, problem.choices.pipes.decision, is_true)
    return found


def _highest_pressures(problem: Problem, found: Network, design: Designs) -> Floats:
    """(links,) m at either end, in any loading or at rest."""
    network = problem.network
    highest = np.zeros(len(network.node_ids))
    with closing(SizedNetwork(network, found)) as sized:
        for loading in problem.loadings:
            applies = loading.needs_pipe < 0 or network.link_ids[loading.needs_pipe] in found.link_index
            if applies and not loading.is_trial:
                with sized.under(loading):
                    for solved in sized.instants():
                        highest = np.fmax(highest, solved.head - network.elevation)
    is_built = np.ones(len(network.link_ids), bool)
    is_built[problem.choices.pipes.link] = problem.choices.pipes.diameters(design) > 0
    at_rest = static_heads(network, problem.rest.opened if problem.rest else (), is_built).in_pipes(network)
    return np.asarray(np.max([highest[network.start], highest[network.end], at_rest], axis=0))
