"""A network's structure, in the order in which the batch solver visits it.

An emitter is a link from its junction to a source of its own, at the junction's elevation. These links and
sources are numbered after the network's. "Pipes" are all the links, sorted by chain with the branches last,
and each turned to run with its chain.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import LinkKind, Network
from mainsize.hydraulics.loops import Loops, find_loops
from mainsize.hydraulics.sparsity import (
    Indices,
    Pattern,
    Signs,
    indices,
    order_unknowns,
    pattern_of,
    signs_of,
    starts,
)
from mainsize.problem.model import Problem
from mainsize.problem.taper_sizes import link_oversizes, option_oversizes

_AT_LIMIT = 1e-3  # m from a tank's lowest or highest level, at which EPANET may shut its pipes


class Layout(NamedTuple):
    """What the kernels need of the structure."""

    chain_start: Indices
    """(chains + 1,) the first pipe of each."""
    chain_loops: Signs
    """B."""
    pattern: Pattern
    junction: Indices
    """(junctions,) each after its parent."""
    parent: Indices
    feeder: Indices
    feeder_sign: Floats
    position: Indices
    """(junctions,) of each in `junction`."""
    chain: Ints
    """(pipes,) -1 for a branch."""
    outlets: Signs
    """For each source its pipes, with +1 for one that runs away from it."""
    link: Indices
    """(pipes,) the network's index of each."""
    link_sign: Floats
    """(pipes,) +1 if it runs as the network's link does."""
    device: Ints
    """(pipes,) its number among the devices, or -1."""
    is_optional: Bools
    """(pipes,) whether it may be left unbuilt."""
    tapers: Bools
    """(pipes, options)"""
    oversize: Floats
    """(pipes, options) the size that a taper compares, over the bore; no rows if nothing tapers."""
    rating: Floats
    """(pipes, options) m; no rows unless ratings are checked for each design."""


@dataclass(frozen=True, eq=False)
class Structure:
    """A layout, and what it was made from. Arrays are by link, with the emitters' last."""

    layout: Layout
    loops: Loops
    start: Ints
    end: Ints
    place: Ints
    """Each link's number as a pipe."""
    devices: Ints
    """The links, ascending, whose status can change or whose loss is not a pipe's."""
    emitters: Ints
    """The junctions that have one."""


def lay_out(problem: Problem) -> Structure:
    """Find the loops, and order them for the factorisation."""
    network, choices = problem.network, problem.choices
    emitters, nodes = np.flatnonzero(network.has_emitter), len(network.node_ids)
    start, end = np.append(network.start, emitters), np.append(network.end, nodes + np.arange(len(emitters)))
    devices = _device_links(problem)
    loops = find_loops(network.junction_count, start, end)
    order, columns = order_unknowns(loops.count, loops.chain_loops)
    loops = _with_chains_for(_renumbered(loops, order), devices)
    links = np.argsort(np.where(loops.chain < 0, len(loops.chain_loops), loops.chain), kind="stable")
    place, device = np.argsort(links), np.full(len(links), -1)
    device[place[devices]] = np.arange(len(devices))
    tapers, is_optional = np.zeros((len(links), choices.width), bool), np.zeros(len(links), bool)
    tapers[place[choices.pipes.link]] = choices.pipes.tapers
    is_optional[place[choices.pipes.link]] = choices.pipes.is_optional & (choices.pipes.beside < 0)
    outlets: list[list[tuple[int, int]]] = [[] for _ in range(network.junction_count, nodes + len(emitters))]
    for ends, away in ((start, 1), (end, -1)):
        for link in np.flatnonzero(ends >= network.junction_count):
            outlets[ends[link] - network.junction_count].append((place[link], away * loops.sign[link]))
    layout = Layout(
        chain_start=starts(np.bincount(loops.chain[loops.chain >= 0])),
        chain_loops=signs_of(loops.chain_loops),
        pattern=pattern_of(loops.chain_loops, columns),
        junction=indices(loops.order),
        parent=indices(loops.parent),
        feeder=indices(place[loops.feeder]),
        feeder_sign=(loops.feeder_sign * loops.sign[loops.feeder]).astype(float),
        position=indices(np.argsort(loops.order)),
        chain=loops.chain[links],
        outlets=signs_of(outlets),
        link=indices(links),
        link_sign=loops.sign[links].astype(float),
        device=device,
        is_optional=is_optional,
        tapers=tapers,
        oversize=_oversizes(problem, place),
        rating=_ratings(problem, place),
    )
    return Structure(layout, loops, start, end, place, devices, emitters)


def _oversizes(problem: Problem, place: Ints) -> Floats:
    pipes = problem.choices.pipes
    if not pipes.tapers.any():
        return np.ones((0, 0))
    bores = problem.network.diameter
    table = np.ones((len(place), problem.choices.width))
    table[place[: len(bores)]] = link_oversizes(pipes, bores)[:, None]
    table[place[pipes.link]] = option_oversizes(pipes)
    return table


def _ratings(problem: Problem, place: Ints) -> Floats:
    if not problem.has_live_ratings:
        return np.ones((0, 0))
    table = np.full((len(place), problem.choices.width), np.inf)
    table[place[problem.choices.pipes.link]] = problem.choices.pipes.rating
    return table


def _device_links(problem: Problem) -> Ints:
    """All but the plain pipes. A tank's pipes are plain only if nothing depends on its level."""
    network = problem.network
    is_device = network.link_kind != LinkKind.PIPE
    is_device[[link for control in network.controls for link in control.links]] = True
    is_device[list({link for loading in problem.loadings for link in loading.opened})] = True
    if (
        network.controls
        or any(loading.duration or loading.tank_fill is not None for loading in problem.loadings)
        or _starts_at_a_limit(network)
    ):
        is_device |= np.isin(network.start, network.tanks) | np.isin(network.end, network.tanks)
    return np.flatnonzero(np.append(is_device, np.ones(np.count_nonzero(network.has_emitter), bool)))


def _starts_at_a_limit(network: Network) -> bool:
    initial, lowest, highest = network.tank_levels
    return bool((np.minimum(initial - lowest, highest - initial) < _AT_LIMIT).any())


def _renumbered(loops: Loops, place: list[int]) -> Loops:
    """With each loop in its place, and the chains in the order in which the elimination reads them."""
    chains = [tuple(sorted((place[loop], sign) for loop, sign in members)) for members in loops.chain_loops]
    order = sorted(range(len(chains)), key=chains.__getitem__)
    number = np.append(np.argsort(order), -1).astype(np.int64)  # a branch keeps its -1
    return replace(loops, chain=number[loops.chain], chain_loops=tuple(chains[chain] for chain in order))


def _with_chains_for(loops: Loops, devices: Ints) -> Loops:
    """A device on a branch becomes a chain on no loop, so that each step visits it."""
    chain, alone = loops.chain.copy(), devices[loops.chain[devices] < 0]
    chain[alone] = len(loops.chain_loops) + np.arange(len(alone))
    return replace(loops, chain=chain, chain_loops=loops.chain_loops + ((),) * len(alone))
