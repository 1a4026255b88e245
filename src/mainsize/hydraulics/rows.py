"""Choosing the few limits of a loading that may bind, and linearising them."""

import threading
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints, Singles
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION
from mainsize.hydraulics.margins import TOO_WIDE, Reading, keep_local_minima
from mainsize.hydraulics.sensitivity import Adjoint, adjoint_of, differentiate_margins, linearise
from mainsize.hydraulics.sweep import LEAST_GRADIENT, LIMITS_PER_LOADING, Rows, Sweep
from mainsize.kernels import Specialised, kernel
from mainsize.problem.loading import by_statement
from mainsize.problem.model import Problem

_FEWEST_ROWS = 2  # of one loading: its worst junction, and the one that would take over


class _Workspace(NamedTuple):
    """One thread's working arrays."""

    adjoint: Adjoint
    candidates: Floats
    """(limits,)"""
    chosen: Ints


class RowFinder:
    """Linearises the loadings of one problem. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sizes = [len(group) for group in by_statement(problem.loadings)]
        self._siblings = np.repeat(sizes, sizes).tolist()
        pipes = problem.choices.pipes
        self._doubled_by = dict(
            zip(pipes.link[pipes.is_twin].tolist(), pipes.beside[pipes.is_twin].tolist(), strict=True)
        )
        self._threads, self._first = threading.local(), adjoint_of(problem.network)
        self._tapers_from = 2 * problem.network.junction_count + TOO_WIDE * len(problem.network.link_ids)
        self._choose, self._differentiate = Specialised(_choose), Specialised(differentiate_margins)
        self._pack = Specialised(_pack)

    @property
    def adjoint(self) -> Adjoint:
        """This thread's."""
        return self._workspace.adjoint

    @property
    def _workspace(self) -> _Workspace:
        if not hasattr(self._threads, "workspace"):
            adjoint, limits = adjoint_of(self.problem.network, self._first), self._tapers_from
            self._threads.workspace = _Workspace(adjoint, np.empty(limits), np.empty(limits, np.int64))
        workspace: _Workspace = self._threads.workspace
        return workspace

    def choose(self, sweep: Sweep, loading: int, reading: Reading, margin: Floats) -> Ints:
        """The numbers, ascending, of the tightest limits, the hydrant's, and those that are watched."""
        workspace, count = (
            self._workspace,
            max(sweep.rows_per_loading // self._siblings[loading], _FEWEST_ROWS),
        )
        first_key, hydrant = loading * LIMITS_PER_LOADING, self.problem.loadings[loading].hydrant
        watched = sweep.watched[
            slice(*sweep.watched.searchsorted((first_key, first_key + LIMITS_PER_LOADING)))
        ]
        margin = margin[: self._tapers_from]
        found = self._choose(
            reading,
            margin,
            int(count),
            int(hydrant),
            watched - first_key,
            workspace.candidates,
            workspace.chosen,
        )
        return workspace.chosen[:found].copy()

    def rows(
        self,
        sweep: Sweep,
        loading: int,
        reading: Reading,
        margin: Floats,
        state: State | None,
        level_gradient: Floats | None = None,
    ) -> Rows:
        """The rows of a single instant. `level_gradient` is (tanks, links), if the levels depend on sizes."""
        limits = self.choose(sweep, loading, reading, margin)
        linearise(self.adjoint, reading, state)
        gradient, by_node = self.gradients(reading, limits)
        if (doubled := self._doubled_by.get(self.problem.loadings[loading].outage)) is not None:
            # The rows take a pipe and its twin as one, and a wider twin is no help while it is out.
            gradient[:, doubled] = 0.0
        if level_gradient is not None:
            gradient += by_node[:, self.problem.network.tanks] @ level_gradient
        length, link = np.empty(len(limits), np.int64), np.empty(gradient.size, np.int64)
        entries = self._pack(gradient, length, link, packed := np.empty(gradient.size, np.float32))
        keys = loading * LIMITS_PER_LOADING + limits
        return Rows(keys, margin[limits], length, link[:entries].copy(), packed[:entries].copy())

    def gradients(self, reading: Reading, limits: Ints) -> tuple[Floats, Floats]:
        """By link and by node, at the reading last linearised."""
        by_link, by_node = (
            np.empty((len(limits), len(reading.flow))),
            np.empty((len(limits), len(reading.head))),
        )
        self._differentiate(self.adjoint, reading, limits, by_link, by_node)
        return by_link, by_node


@kernel
def _choose(
    reading: Reading,
    margin: Floats,
    count: int,
    hydrant: int,
    watched: Ints,
    candidates: Floats,
    chosen: Ints,
) -> int:
    """Fill `chosen`, and return how many there are. A candidate that is taken is marked with NaN."""
    keep_local_minima(reading, margin, candidates)
    for _ in range(count):
        tightest, least = -1, np.inf
        for limit in range(len(margin)):
            if candidates[limit] < least:
                tightest, least = limit, candidates[limit]
        if tightest < 0:
            break
        candidates[tightest] = np.nan
    for index in range(len(watched) + 1):
        limit = watched[index] if index < len(watched) else hydrant
        if 0 <= limit < len(margin):
            candidates[limit] = np.nan
    found = 0
    for limit in range(len(margin)):
        if np.isnan(candidates[limit]) and margin[limit] < np.inf and margin[limit] != -CUT_OFF_VIOLATION:
            chosen[found], found = limit, found + 1
    return found


@kernel
def _pack(gradient: Floats, length: Ints, link: Ints, packed: Singles) -> int:
    """As `Rows.of`, which is too slow to call for each of thousands of loadings. Returns the entries."""
    entries = 0
    for row in range(len(gradient)):
        first = entries
        for column in range(gradient.shape[1]):
            link[entries], packed[entries] = column, gradient[row, column]
            entries += abs(gradient[row, column]) > LEAST_GRADIENT
        length[row] = entries - first
    return entries
