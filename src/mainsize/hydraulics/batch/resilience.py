"""The resilience that `hydraulics.resilience` defines, for the solved instant of a block."""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.hydraulics.batch.block import RESILIENCE, Scratch, demand_of
from mainsize.hydraulics.batch.cases import Case
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER
from mainsize.hydraulics.batch.lanes import double, larger, load, single, store, where
from mainsize.hydraulics.batch.layout import Layout, Structure
from mainsize.hydraulics.resilience import LEAST_POWER
from mainsize.hydraulics.sparsity import Indices, indices, starts
from mainsize.kernels import formula, kernel


class Incidence(NamedTuple):
    """What the resilience needs of a network, with pipes in the layout's order."""

    customers: Ints
    """The junctions that ever draw water or take it in."""
    emitter: Ints
    """(customers,) the pipe that stands for each one's emitter, or -1."""
    start: Indices
    """(junctions + 1,) into the next."""
    pipe: Indices
    """Those that meet at each junction, and are not closed in the file."""
    sources: int
    pumps: Ints
    pump_ends: Ints
    """(pumps, 2)"""


def incidence_of(network: Network, structure: Structure) -> Incidence:
    """List the pipes at each junction."""
    links, junctions = np.flatnonzero(network.is_pipe & network.is_open), network.junction_count
    node, pipe = np.r_[network.start[links], network.end[links]], np.tile(structure.place[links], 2)
    order = np.argsort(node, kind="stable")[: np.count_nonzero(node < junctions)]
    customers = np.flatnonzero(network.has_demand | network.has_emitter)
    emitter = np.full(junctions, -1)
    emitter[structure.emitters] = structure.place[len(network.link_ids) :]
    return Incidence(
        customers=customers,
        emitter=emitter[customers],
        start=starts(np.bincount(node[order], minlength=junctions)),
        pipe=indices(pipe[order]),
        sources=len(network.node_ids) - junctions,
        pumps=structure.place[network.pumps],
        pump_ends=np.ascontiguousarray(np.c_[network.start, network.end][network.pumps]),
    )


@kernel
def measure_resilience(
    layout: Layout, case: Case, work: Scratch, incidence: Incidence, required_head: Floats
) -> None:
    """Fill the row `RESILIENCE`."""
    surplus, drawn, available = double(0.0), double(0.0), _supplied_power(layout, work, incidence)
    for customer in range(len(incidence.customers)):
        junction, emitter = incidence.customers[customer], incidence.emitter[customer]
        demand, head = demand_of(case, work, junction), load(work.head, junction)
        if emitter >= 0:
            demand += larger(layout.link_sign[emitter] * double(load(work.flow, emitter)), 0.0)
        consumed = larger(demand, 0.0)
        surplus += (
            double(_uniformity(work, incidence, junction)) * consumed * (head - required_head[junction])
        )
        available -= demand * where(demand > 0.0, required_head[junction], head)
        drawn += consumed
    store(work.outcome, RESILIENCE, where(drawn > 0.0, surplus / larger(available, LEAST_POWER), np.inf))


@formula
def _supplied_power(layout: Layout, work: Scratch, incidence: Incidence) -> Any:
    power, outlets = double(0.0), layout.outlets
    for source in range(incidence.sources):
        head = load(work.head, len(layout.junction) + source)
        for i in range(outlets.start[source], outlets.start[source + 1]):
            power += outlets.sign[i] * double(load(work.flow, outlets.column[i])) * head
    for number in range(len(incidence.pumps)):
        pipe, ends = incidence.pumps[number], incidence.pump_ends[number]
        lift = load(work.head, ends[1]) - load(work.head, ends[0])
        power += layout.link_sign[pipe] * double(load(work.flow, pipe)) * lift
    return power


@formula
def _uniformity(work: Scratch, incidence: Incidence, junction: int) -> Any:
    total, largest, built = single(0.0), single(0.0), single(0.0)
    for i in range(incidence.start[junction], incidence.start[junction + 1]):
        inverse = load(work.sizes, 3 * incidence.pipe[i] + INVERSE_DIAMETER)
        diameter = where(inverse > 0.0, 1.0 / inverse, 0.0)
        total, largest = total + diameter, larger(largest, diameter)
        built += where(inverse > 0.0, single(1.0), 0.0)
    return where(built > 0.0, total / (built * largest), 1.0)
