"""The batch solver, for networks of plain pipes between fixed heads."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Designs, Floats, Ints
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import State
from mainsize.epanet.supply import joined_to_a_source
from mainsize.hydraulics.batch.cholesky import System
from mainsize.hydraulics.batch.friction import PipeTable, stretched, tabulate
from mainsize.hydraulics.batch.lanes import LANES
from mainsize.hydraulics.batch.newton import Case, Layout, Scratch, Solves
from mainsize.hydraulics.batch.scoring import read_lane, score_solves
from mainsize.hydraulics.bounds import Bounds, bounds_of
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.loops import Loops, find_loops
from mainsize.hydraulics.margins import Reading, empty_reading, margins_in
from mainsize.hydraulics.rows import RowFinder
from mainsize.hydraulics.sparsity import indices, order_unknowns, pattern_of, signs_of, starts
from mainsize.hydraulics.sweep import Findings, Rows, Scores, Sweep
from mainsize.kernels import Specialised
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.model import Problem

_CACHE_LINE = 64
_MOST_SOLVES = 100_000  # in one call, which bounds the arrays that list them
_NO_INDICES, _NO_FLOWS = np.zeros(0, np.int64), np.zeros(0)


class _Group(NamedTuple):
    """Consecutive loadings that differ only in a hydrant or an outage."""

    loadings: range
    case: Case
    bounds: Bounds
    is_varied: bool
    reads_lanes: bool


class BatchSolver:
    """Implements `Solver`. The loadings' demands and source heads are read from `simulation`."""

    name = "batch"
    reason = "it models every feature of this network"
    grain = LANES

    def __init__(self, problem: Problem, simulation: Simulation) -> None:
        self.problem = problem
        network, loadings = problem.network, problem.loadings
        loops = find_loops(network.junction_count, network.start, network.end)
        place, columns = order_unknowns(loops.count, loops.chain_loops)
        self._loops = loops = _renumbered(loops, place)
        self._links = np.argsort(
            np.where(loops.chain < 0, len(loops.chain_loops), loops.chain), kind="stable"
        )
        self._place = np.argsort(self._links)
        self._table = tabulate(problem, self._links)
        self._layout = _lay_out(problem, loops, columns, self._links)
        self._hydrant = np.array([loading.hydrant for loading in loadings])
        self._fire_flow = np.array([loading.fire_flow * (loading.hydrant >= 0) for loading in loadings])
        self._outage = np.append(self._place, -1)[[loading.outage for loading in loadings]]
        bounds = bounds_of(problem)
        # The first loading has bounds of its own, since it alone holds tapers.
        firsts = sorted(
            {group[0] for group in by_statement(loadings)} | {int(bounds[0].checks_taper), len(loadings)}
        )
        self._groups = [self._group(range(*ends), bounds[ends[0]], simulation) for ends in pairwise(firsts)]
        self._group_of = np.repeat(np.arange(len(self._groups)), np.diff(firsts))
        self._threads, self._score, self._read_lane = (
            threading.local(),
            Specialised(score_solves),
            Specialised(read_lane),
        )

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        designs, total = checked(self.problem.choices, designs), np.zeros(len(designs))
        for group in self._groups:
            count = len(group.loadings)
            for first in range(0, len(designs), size := max(_MOST_SOLVES // count, 1)):
                rows = np.arange(first, min(first + size, len(designs)))
                if group.is_varied:
                    solved = self._solve(
                        self._table, group, designs, rows.repeat(count), np.tile(group.loadings, len(rows))
                    )
                    total[rows] += solved.reshape(-1, count).sum(axis=1)
                else:
                    total[first : first + size] += self._solve(self._table, group, designs, rows, _NO_INDICES)
        return Scores(total, np.zeros(len(designs)))

    def sweep(self, sweep: Sweep) -> Findings:
        """See `Evaluator`."""
        sweep.check(self.problem)
        designs, violations = checked(self.problem.choices, sweep.designs), np.zeros(len(sweep.loading))
        table = stretched(self._table, sweep.stretch[self._links]) if len(sweep.stretch) else self._table
        rows: dict[int, Rows] = {}
        for group, cases in self._blocks(sweep):
            violations[cases] = self._solve(table, group, designs, sweep.design[cases], sweep.loading[cases])
            for lane, case in enumerate(cases.tolist() if sweep.row_budget else ()):
                if violations[case] < np.inf:
                    loading = int(sweep.loading[case])
                    reading = self._read(table, group, lane, designs[sweep.design[case]], loading)
                    rows[case] = self._finder.rows(
                        sweep, loading, reading, margins_in(reading, group.bounds), None
                    )
        return Findings(
            Scores(violations, np.zeros_like(violations)), Rows.joined([rows[c] for c in sorted(rows)])
        )

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        designs, group = checked(self.problem.choices, design[None]), self._groups[self._group_of[loading]]
        if np.isinf(self._solve(self._table, group, designs, np.zeros(1, np.int64), np.array([loading]))[0]):
            return None
        reading = self._read(self._table, group, 0, designs[0], loading)
        return State(
            reading.head.copy(), reading.flow.copy(), reading.status.astype(np.int64), _NO_FLOWS, _NO_FLOWS
        )

    def close(self) -> None:
        """There is nothing to release."""

    @cached_property
    def _finder(self) -> RowFinder:
        return RowFinder(self.problem)

    def _blocks(self, sweep: Sweep) -> Iterator[tuple[_Group, Ints]]:
        """The cases by group; a block at a time if their lanes are to be read."""
        group_of = self._group_of[sweep.loading]
        for number in np.unique(group_of).tolist():
            cases = np.flatnonzero(group_of == number)
            size = LANES if sweep.row_budget else len(cases)
            for first in range(0, len(cases), size):
                yield self._groups[number], cases[first : first + size]

    def _solve(self, table: PipeTable, group: _Group, designs: Designs, rows: Ints, loadings: Ints) -> Floats:
        solves, violations = Solves(rows, _NO_INDICES, _NO_FLOWS, _NO_INDICES), np.empty(len(rows))
        if group.is_varied:
            solves = Solves(rows, self._hydrant[loadings], self._fire_flow[loadings], self._outage[loadings])
        work, reading = self._scratch(group)
        self._score(
            table,
            self._layout,
            group.case,
            work,
            designs,
            solves,
            reading,
            group.bounds,
            group.reads_lanes,
            violations,
        )
        return violations

    def _read(self, table: PipeTable, group: _Group, lane: int, design: Designs, loading: int) -> Reading:
        work, reading = self._scratch(group)
        self._read_lane(
            table,
            self._layout,
            group.case,
            work,
            lane,
            design,
            int(self._hydrant[loading]),
            reading,
            group.bounds,
        )
        return reading

    def _group(self, loadings: range, bounds: Bounds, simulation: Simulation) -> _Group:
        network, first = self.problem.network, self.problem.loadings[loadings[0]]
        closed = [link for link in first.closed if link != first.outage]
        extra = tuple((at, flow - first.fire_flow * (at == first.hydrant)) for at, flow in first.extra_demand)
        case = self._case(replace(first, extra_demand=extra, closed=()), closed, bounds, simulation)
        has_outages = bool((self._outage[loadings.start : loadings.stop] >= 0).any())
        # Only a pipe that is left unbuilt can cut off a junction that has limits.
        is_optional = self._layout.is_optional[self._place]
        is_open = network.is_open & ~np.isin(np.arange(len(is_optional)), closed)
        may_cut_off = is_optional.any() and (
            has_outages or not joined_to_a_source(network, is_open & ~is_optional).all()
        )
        is_varied = has_outages or bool((self._hydrant[loadings.start : loadings.stop] >= 0).any())
        return _Group(loadings, case, bounds, is_varied, bool(may_cut_off) or bounds.checks_taper)

    def _case(self, shared: Loading, closed: list[int], bounds: Bounds, simulation: Simulation) -> Case:
        network, loops, links = self.problem.network, self._loops, self._links
        with simulation.under(shared):  # EPANET knows its own rules for patterns
            simulation.start()
            simulation.solve()
            demand, source_head = simulation.demand(), simulation.state().head[network.junction_count :]
        fixed_head = np.concatenate([np.zeros(network.junction_count), source_head])
        drive = loops.sign * (fixed_head[network.start] - fixed_head[network.end])
        looped = loops.chain >= 0
        return Case(
            tree_flow=(loops.tree_flows(demand) * loops.sign)[links],
            drive=np.bincount(loops.chain[looped], drive[looped], len(loops.chain_loops)).astype(float),
            source_head=source_head,
            closed=indices(self._place[closed]),
            low_head=bounds.low_head,
            high_head=bounds.high_head,
            limits_links=bounds.limits_links,
            low_velocity=bounds.low_velocity[links],
            high_velocity=bounds.high_velocity[links],
            high_loss=bounds.high_loss[links],
            demand=demand,
        )

    def _scratch(self, group: _Group) -> tuple[Scratch, Reading]:
        if not hasattr(self._threads, "room"):
            pipes, chains, loops = len(self._links), len(self._loops.chain_loops), self._loops.count
            work = Scratch(
                sizes=_rows(3 * pipes, np.float32),
                flow=_rows(pipes, np.float32),
                loss=_rows(pipes, np.float32),
                slope=_rows(pipes, np.float32),
                chain_flow=_rows(chains),
                system=System(
                    slope=_rows(chains, np.float32),
                    excess=_rows(chains),
                    solution=_rows(loops),
                    factors=_rows(len(self._layout.pattern.row)),
                    column=_rows(loops),
                ),
                head=_rows(len(self.problem.network.node_ids)),
                violation=_rows(1),
                tree_flow=_rows(0),
            )
            with_fires = work._replace(tree_flow=_rows(pipes)) if (self._hydrant >= 0).any() else work
            self._threads.room = work, with_fires, empty_reading(self.problem)
        work, with_fires, reading = self._threads.room
        return with_fires if group.is_varied else work, reading


def _renumbered(loops: Loops, place: list[int]) -> Loops:
    """With each loop in its place, and the chains in the order in which the elimination reads them."""
    chains = [tuple(sorted((place[loop], sign) for loop, sign in members)) for members in loops.chain_loops]
    order = sorted(range(len(chains)), key=chains.__getitem__)
    number = np.append(np.argsort(order), -1)  # a branch keeps its -1
    return replace(loops, chain=number[loops.chain], chain_loops=tuple(chains[chain] for chain in order))


def _lay_out(problem: Problem, loops: Loops, columns: list[list[int]], links: Ints) -> Layout:
    choices, pipe_of_link = problem.choices, np.argsort(links)
    tapers, is_optional = np.zeros((len(links), choices.tapers.shape[1]), bool), np.zeros(len(links), bool)
    tapers[pipe_of_link[choices.link]] = choices.tapers
    is_optional[pipe_of_link[choices.link]] = (choices.diameter == 0).any(axis=1) & (choices.beside < 0)
    return Layout(
        chain_start=starts(np.bincount(loops.chain[loops.chain >= 0])),
        chain_loops=signs_of(loops.chain_loops),
        pattern=pattern_of(loops.chain_loops, columns),
        junction=indices(loops.order),
        parent=indices(loops.parent),
        feeder=indices(pipe_of_link[loops.feeder]),
        feeder_sign=(loops.feeder_sign * loops.sign[loops.feeder]).astype(float),
        position=indices(np.argsort(loops.order)),
        link=indices(links),
        link_sign=loops.sign[links].astype(float),
        is_optional=is_optional,
        tapers=tapers,
    )


def _rows(count: int, dtype: type[np.floating[Any]] = np.float64) -> NDArray[Any]:
    """Zeros of shape (count, LANES), placed so that no vector straddles two cache lines."""
    size = count * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    offset = -raw.ctypes.data % _CACHE_LINE
    return raw[offset : offset + size].view(dtype).reshape(count, LANES)
