"""A block is `LANES` solves that are made together. These are its working arrays, and how they are filled."""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints, Singles
from mainsize.hydraulics.batch.cases import Case
from mainsize.hydraulics.batch.cholesky import System, signed_sum
from mainsize.hydraulics.batch.friction import (
    DARCY_WEISBACH,
    INVERSE_DIAMETER,
    RESISTANCE,
    ROUGHNESS,
    PipeTable,
)
from mainsize.hydraulics.batch.lanes import LANES, double, empty_rows, load, store
from mainsize.hydraulics.batch.layout import Layout
from mainsize.kernels import formula, kernel

MOVING, BALANCED, UNSETTLED, VIOLATION, RESILIENCE = range(5)
"""The rows of `Scratch.outcome`. The first three are 1 or 0."""


class Solves(NamedTuple):
    """What differs among the solves of one call, with an entry for each."""

    design: Ints
    hydrant: Ints
    """The junction that draws `fire_flow` besides, or -1. Empty if the lanes share their demands."""
    fire_flow: Floats
    outage: Ints
    """The pipe that is closed besides, or -1."""
    branch_loss: Singles
    """(branches, options) shared by all the solves; no rows if it is to be worked out for each."""
    start: Floats
    """A row for each solve, as in `starts`; no rows if they all begin as their `Operation` says."""


class Scratch(NamedTuple):
    """One thread's working arrays, each of shape (rows, LANES)."""

    sizes: Singles
    """Three rows a pipe."""
    flow: Singles
    loss: Singles
    slope: Singles
    chain_flow: Floats
    system: System
    head: Floats
    outcome: Floats
    supplied: Floats
    """1 for each of `Case.piece` that water reaches."""
    tree_flow: Floats
    """A row a pipe if the lanes have demands of their own, and otherwise no rows."""
    demand: Singles
    """Likewise, a row a junction."""


def empty_scratch(layout: Layout, pieces: int) -> Scratch:
    """For lanes that share their demands."""
    pipes, chains = len(layout.link), len(layout.chain_start) - 1
    loops = len(layout.pattern.column_start) - 1
    return Scratch(
        sizes=empty_rows(3 * pipes, np.float32),
        flow=empty_rows(pipes, np.float32),
        loss=empty_rows(pipes, np.float32),
        slope=empty_rows(pipes, np.float32),
        chain_flow=empty_rows(chains),
        system=System(
            slope=empty_rows(chains, np.float32),
            excess=empty_rows(chains),
            solution=empty_rows(loops),
            factors=empty_rows(len(layout.pattern.row)),
            column=empty_rows(loops),
        ),
        head=empty_rows(len(layout.junction) + len(layout.outlets.start) - 1),
        outcome=empty_rows(RESILIENCE + 1),
        supplied=empty_rows(pieces),
        tree_flow=empty_rows(0),
        demand=empty_rows(0, np.float32),
    )


def with_own_demands(work: Scratch, layout: Layout) -> Scratch:
    """The same arrays, and room for each lane's demands."""
    return work._replace(
        tree_flow=empty_rows(len(layout.link)), demand=empty_rows(len(layout.junction), np.float32)
    )


@formula
def each_lane(work: Scratch) -> range:
    """`range(LANES)`, hidden from the compiler, which would take seconds to unroll a long loop over it."""
    return range(work.outcome.shape[1])


@formula
def tree_flow_of(case: Case, work: Scratch, pipe: Any) -> Any:
    """A pipe's flow in the spanning forest alone."""
    return load(work.tree_flow, pipe) if len(work.tree_flow) else double(case.tree_flow[0, pipe])


@formula
def demand_of(case: Case, work: Scratch, junction: Any) -> Any:
    """What a junction's consumers draw."""
    return double(load(work.demand, junction)) if len(work.demand) else double(case.demand[0, junction])


@formula
def chain_step(layout: Layout, work: Scratch, chain: Any) -> Any:
    """The change in a chain's flow that the last linear solve asks for."""
    return 0.0 - signed_sum(layout.chain_loops, chain, work.system.solution)


@kernel
def load_block(
    table: PipeTable, layout: Layout, case: Case, work: Scratch, designs: Designs, solves: Solves, first: int
) -> None:
    """Give each lane its design and the first instant of its loading, from the solve `first` on."""
    rows = solves.design[first : first + LANES]
    _look_up_sizes(table, len(table.values) - len(solves.branch_loss), designs, rows, work.sizes)
    _look_up_branches(table, case, solves.branch_loss, designs, rows, work)
    for closed in case.closed:
        store(work.sizes, 3 * closed + INVERSE_DIAMETER, 0.0)
    for source in range(case.source_head.shape[1]):
        store(work.head, len(layout.junction) + source, case.source_head[0, source])
    for pipe in range(len(work.tree_flow)):
        store(work.tree_flow, pipe, case.tree_flow[0, pipe])
    for junction in range(len(work.demand)):
        store(work.demand, junction, case.demand[0, junction])
    for lane in range(LANES):
        work.outcome[MOVING, lane] = lane < len(rows)
    for lane in range(len(rows) if len(solves.hydrant) else 0):
        if solves.outage[first + lane] >= 0:
            work.sizes[3 * solves.outage[first + lane] + INVERSE_DIAMETER, lane] = 0.0
        draw_fire_flow(layout, work, lane, solves.hydrant[first + lane], solves.fire_flow[first + lane])


@formula
def _look_up_sizes(table: PipeTable, pipes: int, designs: Designs, rows: Ints, sizes: Singles) -> None:
    for pipe in range(pipes):
        values, options = table.values[pipe], designs[:, table.decision[pipe]]
        own = sizes[3 * pipe : 3 * pipe + 3]
        for lane in range(LANES):
            option = options[np.uint64(rows[min(lane, len(rows) - 1)])]
            own[RESISTANCE, lane] = values[option, RESISTANCE]
            own[INVERSE_DIAMETER, lane] = values[option, INVERSE_DIAMETER]
        if table.law == DARCY_WEISBACH:  # the other laws have the roughness in their resistance
            for lane in range(LANES):
                own[ROUGHNESS, lane] = values[options[np.uint64(rows[min(lane, len(rows) - 1)])], ROUGHNESS]


@formula
def _look_up_branches(
    table: PipeTable, case: Case, losses: Singles, designs: Designs, rows: Ints, work: Scratch
) -> None:
    """With its loss known, only a branch's diameter is needed of its size."""
    for branch in range(len(losses)):
        pipe = np.uint64(len(table.values) - len(losses) + branch)
        values, options, own = table.values[pipe], designs[:, table.decision[pipe]], losses[branch]
        inverse_diameter, loss = work.sizes[3 * np.int64(pipe) + INVERSE_DIAMETER], work.loss[pipe]
        store(work.flow, pipe, case.tree_flow[0, pipe])
        for lane in range(LANES):
            option = options[np.uint64(rows[min(lane, len(rows) - 1)])]
            inverse_diameter[lane], loss[lane] = values[option, INVERSE_DIAMETER], own[option]


@formula
def draw_fire_flow(layout: Layout, work: Scratch, lane: int, hydrant: int, flow: float) -> None:
    """Send it down the forest to the lane's hydrant, if it has one."""
    if hydrant >= 0:
        work.demand[hydrant, lane] += flow
    node = hydrant
    while 0 <= node < len(layout.junction):
        i = layout.position[node]
        work.tree_flow[layout.feeder[i], lane] += layout.feeder_sign[i] * flow
        node = np.int64(layout.parent[i])  # type: ignore[assignment]
