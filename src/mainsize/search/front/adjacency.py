"""Which decisions meet which, and at what junctions, as tables for compiled code."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.hydraulics.sparsity import Indices, indices, starts
from mainsize.problem.model import Problem


class Lists(NamedTuple):
    """Lists of indices, laid end to end. List i is `item[start[i] : start[i + 1]]`."""

    start: Indices
    item: Indices


class Adjacency(NamedTuple):
    """What compiled code needs to move neighbouring decisions together, and to follow their uniformity."""

    option_count: Ints
    """(decisions,)"""
    neighbours: Lists
    """For each decision, the other decisions that share a node with it."""
    junctions: Lists
    """For each decision, the junctions at the ends of its pipes that have a demand."""
    pipes: Lists
    """For each node, the pipes that meet there and are not closed in the file."""
    decision: Indices
    """(links,) each link's decision; 0 for a link that is not sized."""
    diameter: Floats
    """(links, options) m. A link that is not sized has the same diameter at every option."""


def adjacency_of(problem: Problem) -> Adjacency:
    """Build the tables for a problem."""
    network = problem.network
    choices = problem.choices
    pipes = choices.pipes
    ends = np.column_stack([network.start, network.end]).tolist()

    nodes_of: list[set[int]] = [set() for _ in range(choices.count)]
    decisions_at: list[set[int]] = [set() for _ in network.node_ids]
    for link, decision in zip(pipes.link.tolist(), pipes.decision.tolist(), strict=True):
        for node in ends[link]:
            nodes_of[decision].add(node)
            decisions_at[node].add(decision)
    neighbours = [
        {other for node in nodes for other in decisions_at[node]} - {decision}
        for decision, nodes in enumerate(nodes_of)
    ]
    with_demand = set(np.flatnonzero(network.has_demand | network.has_emitter).tolist())

    pipes_at: list[set[int]] = [set() for _ in network.node_ids]
    for link in np.flatnonzero(network.is_pipe & network.is_open).tolist():
        for node in ends[link]:
            pipes_at[node].add(link)

    decision_of_link = np.zeros(len(ends), np.uint32)
    decision_of_link[pipes.link] = pipes.decision
    diameter = np.repeat(network.diameter[:, None], choices.width, axis=1)
    diameter[pipes.link] = pipes.diameter
    return Adjacency(
        option_count=np.array(choices.option_count, np.int64),
        neighbours=_lists(neighbours),
        junctions=_lists(nodes & with_demand for nodes in nodes_of),
        pipes=_lists(pipes_at),
        decision=decision_of_link,
        diameter=diameter,
    )


def _lists(sets: Iterable[set[int]]) -> Lists:
    lists = [sorted(each) for each in sets]
    return Lists(starts(map(len, lists)), indices(chain.from_iterable(lists)))
