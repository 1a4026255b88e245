"""The source-partitioning cut-set: section 5.1 of the paper."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.supply import pieces
from mainsize.errors import InputError
from mainsize.partition.model import Partition, Subnetwork
from mainsize.partition.slopes import supply_of
from mainsize.partition.soundness import structural_objection, supply_objections
from mainsize.problem.model import Problem
from mainsize.text.messages import nearest

_NOBODY = -1  # the owner of a node that no source has
_NO_PATH = -1e9  # a merit below any shortfall, and finite so that merits can be summed
_TIE = 0.05  # of the best slope: the middle of the band that gives the paper's subnetworks of Balerma
_MOST_UNSOUND = 0.5  # of the junctions: with more that need another source, the rest says little of the whole


def partition_network(problem: Problem, cut_set: tuple[str, ...] | None = None) -> Partition:
    """One connected subnetwork for each source, by the friction-slope rule or at the given cut-set."""
    network = problem.network
    owner = _owners_by_slope(problem) if cut_set is None else _owners_by_cut(problem, cut_set)
    is_cut = owner[network.start] != owner[network.end]
    junctions = network.junction_count
    subnetworks = tuple(
        Subnetwork(
            source=network.node_ids[source],
            junctions=_ids(network.node_ids, owner[:junctions] == source),
            pipes=_ids(network.link_ids, ~is_cut & (owner[network.start] == source)),
        )
        for source in range(junctions, len(owner))
    )
    reason = structural_objection(problem, owner) if len(subnetworks) > 1 else ""
    if not reason and cut_set is None and is_cut.any():
        objections = zip(subnetworks, supply_objections(problem, subnetworks, is_cut), strict=True)
        subnetworks = tuple(replace(subnetwork, reason=objection) for subnetwork, objection in objections)
        unsound = [subnetwork for subnetwork in subnetworks if subnetwork.reason]
        if sum(len(subnetwork.junctions) for subnetwork in unsound) >= _MOST_UNSOUND * junctions:
            reason = unsound[0].reason
    return Partition(_ids(network.link_ids, is_cut), subnetworks, reason)


def _ids(ids: tuple[str, ...], chosen: Bools) -> tuple[str, ...]:
    return tuple(ids[index] for index in np.flatnonzero(chosen).tolist())


def _pieces(network: Network, links: Bools) -> list[list[int]]:
    """The sets of nodes that the given links hold together, each ascending, so with its sources last."""
    piece = pieces(network, links)
    order = np.argsort(piece, kind="stable")
    return [nodes.tolist() for nodes in np.split(order, np.flatnonzero(np.diff(piece[order])) + 1)]


def _owners_by_slope(problem: Problem) -> Ints:
    """For each node, the index of its source.

    Slopes within `_TIE` of the best are a tie, which goes to the nearer source, and then to the first in the
    file: the slope is too rough a guide to tell them apart, and a shorter path has less pipe to enlarge.
    """
    network, junctions = problem.network, problem.network.junction_count
    supply = supply_of(problem)
    merit = np.maximum(supply.merit, _NO_PATH)
    best = merit.max(axis=0)
    winner = np.where(merit >= np.minimum(best, (1 - _TIE) * best), supply.distance, np.inf).argmin(axis=0)
    owner = np.concatenate([junctions + winner, np.arange(junctions, len(network.node_ids))])
    # A pump or valve is no pipe to cut, so its two ends go together.
    for piece in _pieces(network, ~network.is_pipe) if not network.is_pipe.all() else ():
        inside = [node for node in piece if node < junctions]
        if len(piece) > 1 and inside:
            owner[inside] = (
                piece[-1] if piece[-1] >= junctions else junctions + merit[:, inside].sum(axis=1).argmax()
            )
    _adopt_stranded(network, owner, merit)
    return owner


def _adopt_stranded(network: Network, owner: Ints, merit: Floats) -> None:
    """Hand each piece that its source cannot reach inside its own subnetwork to the best neighbour."""
    junctions = network.junction_count
    is_inside = owner[network.start] == owner[network.end]
    stranded = [
        piece
        for piece in _pieces(network, is_inside & (network.is_open | ~network.is_pipe))
        if piece[-1] < junctions
    ]
    for piece in stranded:
        owner[piece] = _NOBODY
    for usable in (network.is_open, np.ones_like(network.is_open)):  # a closed link is the last resort
        near = np.concatenate([network.start[usable], network.end[usable]])
        far = np.concatenate([network.end[usable], network.start[usable]])
        near, far = near[owner[near] == _NOBODY], far[owner[near] == _NOBODY]
        waiting = None
        while waiting != len(stranded):
            waiting = len(stranded)
            for piece in stranded:
                neighbours = np.setdiff1d(owner[far[np.isin(near, piece)]], [_NOBODY])
                if len(neighbours):
                    owner[piece] = neighbours[merit[:, piece][neighbours - junctions].sum(axis=1).argmax()]
            stranded = [piece for piece in stranded if owner[piece[0]] == _NOBODY]


def _owners_by_cut(problem: Problem, cut_set: tuple[str, ...]) -> Ints:
    network, choices = problem.network, problem.choices
    is_cut = np.zeros(len(network.link_ids), bool)
    for name in cut_set:
        if name not in network.link_index:
            raise InputError(f'cut-set: the network has no pipe "{name}"{nearest(name, network.link_ids)}')
        if not network.is_pipe[network.link_index[name]]:
            raise InputError(f'cut-set: "{name}" is a pump or valve, and only pipes can be cut')
        is_cut[network.link_index[name]] = True
    is_cut[choices.pipes.link[choices.pipes.is_twin & is_cut[choices.pipes.beside]]] = True

    owner = np.empty(len(network.node_ids), np.int64)
    for piece in _pieces(network, ~is_cut):
        sources = [network.node_ids[node] for node in piece if node >= network.junction_count]
        if not sources:
            raise InputError(f'cut-set: it leaves junction "{network.node_ids[piece[0]]}" with no source')
        if len(sources) > 1:
            raise InputError(
                f'cut-set: sources "{sources[0]}" and "{sources[1]}" are still joined; cut more pipes'
            )
        owner[piece] = piece[-1]
    for name in _ids(network.link_ids, is_cut & (owner[network.start] == owner[network.end])):
        raise InputError(f'cut-set: pipe "{name}" has both ends in one subnetwork; leave it out')
    return owner
