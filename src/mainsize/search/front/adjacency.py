"""Which decisions meet which, and at what junctions, as tables for compiled code."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.hydraulics.sparsity import Indices, indices, starts
from mainsize.problem.model import Problem


class Lists(NamedTuple):
    """Lists of indices, laid end to end."""

    start: Indices
    item: Indices


class Adjacency(NamedTuple):
    """Only junctions that have a demand are listed."""

    option_count: Ints
    neighbours: Lists
    """For each decision, those that share a node with it."""
    junctions: Lists
    """For each decision, those at the ends of its pipes."""
    pipes: Lists
    """For each junction, the pipes that meet there, and are not closed in the file."""
    decision: Indices
    """(links,) 0 for one that is not sized."""
    diameter: Floats
    """(links, options) m; the same at every option for one that is not sized."""


def adjacency_of(problem: Problem) -> Adjacency:
    """Build the tables."""
    network, choices = problem.network, problem.choices
    ends = np.c_[network.start, network.end].tolist()
    nodes_of: list[set[int]] = [set() for _ in range(choices.count)]
    decisions_at: list[set[int]] = [set() for _ in network.node_ids]
    pipes_at: list[set[int]] = [set() for _ in network.node_ids]
    for link, own in zip(choices.pipes.link.tolist(), choices.pipes.decision.tolist(), strict=True):
        for node in ends[link]:
            nodes_of[own].add(node)
            decisions_at[node].add(own)
    for link in np.flatnonzero(network.is_pipe & network.is_open).tolist():
        for node in ends[link]:
            pipes_at[node].add(link)
    customers = set(np.flatnonzero(network.has_demand).tolist())
    decision = np.zeros(len(ends), np.uint32)
    diameter = np.repeat(network.diameter[:, None], choices.width, axis=1)
    decision[choices.pipes.link], diameter[choices.pipes.link] = (
        choices.pipes.decision,
        choices.pipes.diameter,
    )
    return Adjacency(
        option_count=np.array(choices.option_count, np.int64),
        neighbours=_lists(
            {other for node in nodes for other in decisions_at[node]} - {own}
            for own, nodes in enumerate(nodes_of)
        ),
        junctions=_lists(nodes & customers for nodes in nodes_of),
        pipes=_lists(pipes_at),
        decision=decision,
        diameter=diameter,
    )


def _lists(sets: Iterable[set[int]]) -> Lists:
    lists = [sorted(each) for each in sets]
    return Lists(starts(map(len, lists)), indices(chain.from_iterable(lists)))
