"""Whether subnetworks sized apart say anything about the whole. Each test gives its objection, or ""."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from mainsize.arrays import Bools, Designs, Ints
from mainsize.epanet.network import Control, LinkKind, Network
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.supply import supplied_nodes
from mainsize.errors import InputError
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.partition.model import Subnetwork
from mainsize.problem.build import build_problem
from mainsize.problem.design_setter import DesignSetter
from mainsize.problem.model import Problem

_WORST_LOADINGS = 20  # in which junctions that fall short are looked for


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
    for control in _acting_at_an_instant(network):
        links = list(control.links)
        sources = np.unique(owner[[*control.nodes, *network.start[links], *network.end[links]]])
        if len(sources) > 1:
            first, second = (network.node_ids[source] for source in sources[:2])
            return f'a control or rule ties the subnetwork of "{first}" to that of "{second}"'
    return ""


def _acting_at_an_instant(network: Network) -> list[Control]:
    """At one instant a control on a tank's level is only a status. Rules and controls on a pressure act."""
    schedule, simple = network.schedule, len(network.controls) - len(network.schedule.rules)
    numbers = [control.number for control in schedule.controls if control.trigger is Trigger.PRESSURE]
    numbers += [simple + rule.number for rule in schedule.rules]
    return [network.controls[number - 1] for number in numbers]


def supply_objections(problem: Problem, subnetworks: tuple[Subnetwork, ...], is_cut: Bools) -> Iterator[str]:
    """For each, object if a junction that all sources together can serve falls short on its own alone."""
    short_anyway = cache(lambda: _short_junctions(problem))
    served = _plainly_served(problem, is_cut)
    for subnetwork in subnetworks:
        source = subnetwork.source
        if served.issuperset(subnetwork.junctions):
            yield ""
            continue
        try:
            short = _short_junctions(build_problem(problem.spec, subnetwork.nodes))
        except InputError as error:
            yield f'the subnetwork of "{source}" cannot stand alone ({error})'
            continue
        short = short and short - short_anyway()
        yield f'"{source}" alone cannot supply "{min(short)}", even with the largest pipes' if short else ""


def _plainly_served(problem: Problem, is_cut: Bools) -> set[str]:
    """The junctions that the largest pipes serve with the cut-set closed, where a few solves can tell.

    That spares building each subnetwork. With pumps or valves, one that is starved would draw on the others.
    """
    network, choices = problem.network, problem.choices
    if (
        len(problem.loadings) > _WORST_LOADINGS
        or network.controls
        or (network.link_kind != LinkKind.PIPE).any()
    ):
        return set()
    is_served = np.ones(network.junction_count, bool)
    cut = np.flatnonzero(is_cut).tolist()
    with closing(Simulation(network)) as simulation:
        DesignSetter(simulation, choices).put(choices.widest)
        for loading, bounds in zip(problem.loadings, bounds_of(problem), strict=True):
            with simulation.under(replace(loading, closed=tuple({*loading.closed, *cut}))):
                simulation.start()
                is_served &= simulation.solve() and simulation.heads()[: len(is_served)] >= bounds.low_head
    return set(compress(network.node_ids, is_served.tolist()))


def _short_junctions(problem: Problem) -> set[str]:
    """The junctions that fall short of their lowest head with every one of the probes."""
    return set.intersection(*(_short_with(problem, probe) for probe in problem.choices.probes))


def _short_with(problem: Problem, design: Designs) -> set[str]:
    network = problem.network
    solver = shared_solver(problem).solver
    is_short, bounds = np.zeros(network.junction_count, bool), bounds_of(problem)
    violations = solver.sweep(Sweep.of(design, np.arange(len(bounds)))).scores.violation
    for index in np.argsort(-violations, kind="stable")[
        : min(np.count_nonzero(violations), _WORST_LOADINGS)
    ].tolist():
        state = solver.state(design, index)
        if state is None:
            return set(network.node_ids[: len(is_short)])
        is_supplied = supplied_nodes(network, state)[: len(is_short)]
        is_short |= (state.head[: len(is_short)] < bounds[index].low_head) & (
            is_supplied | network.demands.draws_water
        )
    return {network.node_ids[junction] for junction in np.flatnonzero(is_short)}
