"""Choosing the few limits of a loading that may bind, and linearising them."""

import threading

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION
from mainsize.hydraulics.margins import TOO_WIDE, Reading, keep_local_minima
from mainsize.hydraulics.sensitivity import Adjoint, adjoint_of, differentiate_margins, linearise
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Rows, Sweep
from mainsize.problem.loading import by_statement
from mainsize.problem.model import Problem

_FEWEST_ROWS = 2  # of one loading: its worst junction, and the one that would take over


class RowFinder:
    """Linearises the loadings of one problem. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        groups = by_statement(problem.loadings)
        self._siblings = np.repeat([len(group) for group in groups], [len(group) for group in groups])
        self._threads, self._first = threading.local(), adjoint_of(problem.network)
        self._tapers_from = 2 * problem.network.junction_count + TOO_WIDE * len(problem.network.link_ids)

    @property
    def adjoint(self) -> Adjoint:
        """This thread's."""
        if not hasattr(self._threads, "adjoint"):
            self._threads.adjoint = adjoint_of(self.problem.network, self._first)
        adjoint: Adjoint = self._threads.adjoint
        return adjoint

    def choose(self, sweep: Sweep, loading: int, reading: Reading, margin: Floats) -> Ints:
        """The numbers of the tightest limits, the hydrant's, and those that are watched."""
        margin = margin[: self._tapers_from]
        kept, count = np.empty_like(margin), max(sweep.row_budget // self._siblings[loading], _FEWEST_ROWS)
        keep_local_minima(reading, margin, kept)
        tightest = np.argpartition(kept, count)[:count] if count < len(kept) else np.arange(len(kept))
        first, last = np.searchsorted(sweep.watched, np.array([loading, loading + 1]) * LIMITS_PER_LOADING)
        chosen = {*tightest[kept[tightest] < np.inf].tolist(), self.problem.loadings[loading].hydrant}
        chosen.update((sweep.watched[first:last] % LIMITS_PER_LOADING).tolist())
        limits = np.array(sorted(limit for limit in chosen if 0 <= limit < len(margin)), np.int64)
        return np.asarray(limits[(margin[limits] < np.inf) & (margin[limits] != -CUT_OFF_VIOLATION)])

    def rows(self, sweep: Sweep, loading: int, reading: Reading, margin: Floats, state: State | None) -> Rows:
        """Those of a single instant."""
        limits = self.choose(sweep, loading, reading, margin)
        linearise(self.adjoint, self.problem.network, reading, state)
        return Rows.of(
            loading * LIMITS_PER_LOADING + limits, margin[limits], self.gradients(reading, limits)[0]
        )

    def gradients(self, reading: Reading, limits: Ints) -> tuple[Floats, Floats]:
        """By link and by node, at the reading last linearised."""
        by_link, by_node = (
            np.empty((len(limits), len(reading.flow))),
            np.empty((len(limits), len(reading.head))),
        )
        differentiate_margins(self.adjoint, reading, limits, by_link, by_node)
        return by_link, by_node
