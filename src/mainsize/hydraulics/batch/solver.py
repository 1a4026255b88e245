"""The batch solver, for networks of plain pipes between fixed heads."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.batch.cholesky import System
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, tabulate
from mainsize.hydraulics.batch.lanes import LANES
from mainsize.hydraulics.batch.newton import Case, Layout, Scratch, score_designs
from mainsize.hydraulics.batch.sparsity import indices, order_unknowns, pattern_of, signs_of, starts
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.loops import Loops, find_loops
from mainsize.hydraulics.simulation import Boundary
from mainsize.hydraulics.state import State
from mainsize.kernels import Specialised
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem

_CACHE_LINE = 64


class BatchSolver:
    """Implements `Solver`. `boundaries` holds one entry for each of the problem's loadings."""

    name = "batch"
    reason = "it models every feature of this network"
    grain = LANES

    def __init__(self, problem: Problem, boundaries: list[Boundary]) -> None:
        self.problem = problem
        network = problem.network
        loops = find_loops(network.junction_count, network.start, network.end)
        place, columns = order_unknowns(loops.count, loops.chain_loops)
        self._loops = loops = _renumbered(loops, place)
        self._links = np.argsort(
            np.where(loops.chain < 0, len(loops.chain_loops), loops.chain), kind="stable"
        )
        self._place = np.argsort(self._links)
        self._table = tabulate(problem, self._links)
        self._layout = _lay_out(loops, columns, self._place)
        tree_flows = loops.tree_flows(np.array([boundary.demand for boundary in boundaries]))
        self._cases = [
            self._case(*parts) for parts in zip(problem.loadings, boundaries, tree_flows, strict=True)
        ]
        self._threads, self._score = threading.local(), Specialised(score_designs)

    def violations(self, designs: Designs) -> Floats:
        """See `Solver`."""
        designs, total = checked(self.problem.choices, designs), np.zeros(len(designs))
        for case in self._cases:
            self._score(self._table, self._layout, case, self._scratch(), designs, total)
        return total

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        work, total = self._scratch(), np.zeros(1)
        designs = checked(self.problem.choices, design[None])
        self._score(self._table, self._layout, self._cases[loading], work, designs, total)
        if np.isinf(total[0]):
            return None
        is_open = work.sizes[3 * self._place + INVERSE_DIAMETER, 0] > 0
        return State(work.head[:, 0].copy(), work.flow[self._place, 0] * self._loops.sign * is_open, is_open)

    def close(self) -> None:
        """There is nothing to release."""

    def _case(self, loading: Loading, boundary: Boundary, tree_flow: Floats) -> Case:
        network, loops, links = self.problem.network, self._loops, self._links
        bounds = bounds_of(network, loading)
        fixed_head = np.concatenate([np.zeros(network.junction_count), boundary.source_head])
        drive = loops.sign * (fixed_head[network.start] - fixed_head[network.end])
        looped = loops.chain >= 0
        return Case(
            tree_flow=(tree_flow * loops.sign)[links],
            drive=np.bincount(loops.chain[looped], drive[looped], len(loops.chain_loops)).astype(float),
            source_head=boundary.source_head,
            closed=indices(self._place[list(loading.closed)]),
            low_head=bounds.low_head,
            high_head=bounds.high_head,
            limits_links=bounds.limits_links,
            low_velocity=bounds.low_velocity[links],
            high_velocity=bounds.high_velocity[links],
            high_loss=bounds.high_loss[links],
        )

    def _scratch(self) -> Scratch:
        if not hasattr(self._threads, "scratch"):
            pipes, chains, loops = len(self._links), len(self._loops.chain_loops), self._loops.count
            self._threads.scratch = Scratch(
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
            )
        scratch: Scratch = self._threads.scratch
        return scratch


def _renumbered(loops: Loops, place: list[int]) -> Loops:
    """With each loop in its place, and the chains in the order in which the elimination reads them."""
    chains = [tuple(sorted((place[loop], sign) for loop, sign in members)) for members in loops.chain_loops]
    order = sorted(range(len(chains)), key=chains.__getitem__)
    number = np.append(np.argsort(order), -1)  # a branch keeps its -1
    return replace(loops, chain=number[loops.chain], chain_loops=tuple(chains[chain] for chain in order))


def _lay_out(loops: Loops, columns: list[list[int]], pipe_of_link: Ints) -> Layout:
    return Layout(
        chain_start=starts(np.bincount(loops.chain[loops.chain >= 0])),
        chain_loops=signs_of(loops.chain_loops),
        pattern=pattern_of(loops.chain_loops, columns),
        junction=indices(loops.order),
        parent=indices(loops.parent),
        feeder=indices(pipe_of_link[loops.feeder]),
        feeder_sign=(loops.feeder_sign * loops.sign[loops.feeder]).astype(float),
    )


def _rows(count: int, dtype: type[np.floating[Any]] = np.float64) -> NDArray[Any]:
    """Zeros of shape (count, LANES), placed so that no vector straddles two cache lines."""
    size = count * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    offset = -raw.ctypes.data % _CACHE_LINE
    return raw[offset : offset + size].view(dtype).reshape(count, LANES)
