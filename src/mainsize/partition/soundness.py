"""Whether subnetworks sized apart say anything about the whole. Each test gives its objection, or ""."""

import numpy as np

from mainsize.arrays import Ints
from mainsize.errors import InputError
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.shared import shared_solver
from mainsize.partition.model import Subnetwork
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem


def structural_objection(problem: Problem, owner: Ints) -> str:
    """`owner` gives each node's source, or -1."""
    network = problem.network
    for node in np.flatnonzero(owner < 0):
        return f'no source reaches junction "{network.node_ids[node]}"'
    for loading in problem.loadings:
        if loading.duration:
            return f'over the period of loading "{loading.name}" the sources fill and back each other'
    for link in np.flatnonzero(~network.is_pipe & (owner[network.start] != owner[network.end])):
        return f'pump or valve "{network.link_ids[link]}" runs between two sources'
    for control in network.controls:
        links = list(control.links)
        sources = np.unique(owner[[*control.nodes, *network.start[links], *network.end[links]]])
        if len(sources) > 1:
            first, second = (network.node_ids[source] for source in sources[:2])
            return f'a control or rule ties the subnetwork of "{first}" to that of "{second}"'
    return ""


def supply_objection(problem: Problem, subnetworks: tuple[Subnetwork, ...]) -> str:
    """Object if a junction that is served with all sources together falls short on its own source alone."""
    short_anyway = None
    for subnetwork in subnetworks:
        if not subnetwork.junctions:
            continue
        try:
            short = _short_junctions(build_problem(problem.spec, subnetwork.nodes))
        except InputError as error:
            return f'the subnetwork of "{subnetwork.source}" cannot stand alone ({error})'
        if short and short_anyway is None:
            short_anyway = _short_junctions(problem)
        for junction in sorted(short.difference(short_anyway or ())):
            return f'"{subnetwork.source}" alone cannot supply "{junction}", even with the largest pipes'
    return ""


def _short_junctions(problem: Problem) -> set[str]:
    network = problem.network
    is_short = np.zeros(network.junction_count, bool)
    bounds = bounds_of(problem)
    for index in range(len(bounds)):
        state = shared_solver(problem).solver.state(problem.choices.largest, index)
        is_short |= state is None or state.head[: len(is_short)] < bounds[index].low_head
    return {network.node_ids[junction] for junction in np.flatnonzero(is_short)}
