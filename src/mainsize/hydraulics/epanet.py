"""The EPANET solver, for any network that EPANET opens."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.batch.lanes import kernel
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT, Bounds, bounds_of
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.simulation import Simulation
from mainsize.hydraulics.state import State
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem
from mainsize.toolkit import Link, Node, library

_DOUBT = 0.02
"""A design this close to a limit (in the units of a violation) is solved on to tight accuracy."""


class EpanetSolver:
    """Implements `Solver`, with one EPANET project for each thread that is in it at once."""

    name = "epanet"

    def __init__(self, problem: Problem, reason: str) -> None:
        self.problem, self.reason = problem, reason
        self._bounds = [bounds_of(problem.network, loading) for loading in problem.loadings]
        self._idle: list[_Bench] = []

    def violations(self, designs: Designs) -> Floats:
        """See `Solver`."""
        designs, total = checked(self.problem.choices, designs), np.zeros(len(designs))
        with self._bench() as bench:
            for loading, bounds in zip(self.problem.loadings, self._bounds, strict=True):
                with bench.under(loading):
                    total += bench.score(designs, bounds, is_extended=loading.duration > 0)
        return total

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        low, worst, least = self._bounds[loading].low_head, None, np.inf
        with self._bench() as bench, bench.under(self.problem.loadings[loading]):
            bench.apply(checked(self.problem.choices, design[None])[0])
            for is_balanced in bench.simulation.instants():
                if not is_balanced:
                    worst = None
                    break
                state = bench.simulation.state()
                spare = (state.head[: len(low)] - low).min()
                if worst is None or spare < least:
                    worst, least = state, spare
        return worst

    def close(self) -> None:
        """See `Solver`."""
        while self._idle:
            self._idle.pop().simulation.close()

    @contextmanager
    def _bench(self) -> Iterator["_Bench"]:
        try:
            bench = self._idle.pop()
        except IndexError:
            bench = _Bench(self.problem)
        yield bench
        self._idle.append(bench)


class _Bench:
    """One simulation, and the buffers through which designs go in and heads come out."""

    def __init__(self, problem: Problem) -> None:
        self.simulation = Simulation(problem.network)
        network, choices, project = problem.network, problem.choices, self.simulation.project
        self._network, self._choices, self._handle = network, choices, project.handle
        self._diameters = project.link_values(Link.DIAMETER)
        self._sizes = np.where(choices.diameter > 0, choices.diameter, 1.0) / network.units.diameter.factor
        self._roughness = choices.roughness / network.units.roughness.factor
        self._head, self._velocity = np.empty(project.node_count), np.zeros(project.link_count)
        self._is_open = np.ones(project.link_count)
        self._pointers = [
            ctypes.c_void_p(array.ctypes.data)
            for array in (self._diameters, self._head, self._velocity, self._is_open)
        ]
        self._rough = np.flatnonzero((choices.roughness != network.roughness[choices.link, None]).any(axis=1))
        self._optional = np.flatnonzero((choices.diameter == 0).any(axis=1) & network.is_open[choices.link])
        self._fitted = np.flatnonzero(network.minor_loss > 0)
        self._closed: tuple[int, ...] = ()
        # From here on, setting a valve's diameter to what it is leaves it exactly as it is.
        self.apply(choices.largest)

    @contextmanager
    def under(self, loading: Loading) -> Iterator[None]:
        self._closed = loading.closed
        with self.simulation.under(loading):
            yield

    def apply(self, design: Designs) -> None:
        choices, set_value = self._choices, library().EN_setlinkvalue
        _pick_diameters(self._sizes, choices.link, choices.decision, design, self._diameters)
        library().EN_setlinkvalues(
            self._handle, Link.DIAMETER, self._pointers[0], ctypes.byref(ctypes.c_int())
        )
        # A new diameter rescales the minor loss in place, and the rounding would build up.
        for link in self._fitted.tolist():
            set_value(
                self._handle, link + 1, Link.MINOR_LOSS, ctypes.c_double(self._network.minor_loss[link])
            )
        for slot in self._rough.tolist():
            roughness = self._roughness[slot, design[choices.decision[slot]]]
            if roughness > 0:
                set_value(
                    self._handle, int(choices.link[slot]) + 1, Link.ROUGHNESS, ctypes.c_double(roughness)
                )
        for slot in self._optional.tolist():
            link = int(choices.link[slot])
            is_open = choices.diameter[slot, design[choices.decision[slot]]] > 0 and link not in self._closed
            set_value(self._handle, link + 1, Link.INITIAL_STATUS, ctypes.c_double(is_open))

    def score(self, designs: Designs, bounds: Bounds, *, is_extended: bool) -> Floats:
        simulation, limits_links = self.simulation, bounds.limits_links
        violations = np.zeros(len(designs))
        for index, design in enumerate(designs):
            self.apply(design)
            if is_extended:
                # Every instant is tight, since a small error moves the time at which a pump switches.
                scores = (self._measure(balanced, bounds, limits_links) for balanced in simulation.instants())
                violations[index] = max(violation for violation, _ in scores)
                continue
            simulation.start()
            violation, worst = self._measure(simulation.solve(), bounds, limits_links)
            if abs(worst) < _DOUBT:
                violation, _ = self._measure(simulation.tighten(), bounds, limits_links)
            violations[index] = violation
        return violations

    def _measure(self, is_balanced: bool, bounds: Bounds, limits_links: bool) -> tuple[float, float]:
        """The violation at this instant, and its largest single part, which is negative if there is none."""
        if not is_balanced:
            return np.inf, np.inf
        network, length = self._network, self._network.units.length.factor
        library().EN_getnodevalues(self._handle, Node.HEAD, self._pointers[1])
        total, worst = _score_heads(self._head, length, bounds.low_head, bounds.high_head)
        if limits_links:
            library().EN_getlinkvalues(self._handle, Link.VELOCITY, self._pointers[2])
            library().EN_getlinkvalues(self._handle, Link.STATUS, self._pointers[3])
            limits = (bounds.low_velocity, bounds.high_velocity, bounds.high_loss)
            more, other = _score_links(
                self._head, self._velocity, self._is_open, length, network.start, network.end, limits
            )
            total, worst = total + more, max(worst, other)
        return (total, worst) if total < np.inf else (np.inf, np.inf)


@kernel
def _pick_diameters(sizes: Floats, link: Ints, decision: Ints, design: Designs, diameters: Floats) -> None:
    for slot in range(len(link)):
        diameters[link[slot]] = sizes[slot, design[decision[slot]]]


@kernel
def _score_heads(head: Floats, length: float, low: Floats, high: Floats) -> tuple[float, float]:
    total, worst = 0.0, -np.inf
    for junction in range(len(low)):
        metres = head[junction] * length
        outside = max(low[junction] - metres, metres - high[junction])
        total += 0.0 if outside <= 0 else outside
        worst = max(worst, outside)
    return total, worst


@kernel
def _score_links(
    head: Floats,
    velocity: Floats,
    is_open: Floats,
    length: float,
    start: Ints,
    end: Ints,
    limits: tuple[Floats, Floats, Floats],
) -> tuple[float, float]:
    low, high, high_loss = limits
    total, worst = 0.0, -np.inf
    for link in range(len(start)):
        if is_open[link]:
            speed = velocity[link] * length
            outside = VELOCITY_WEIGHT * max(low[link] - speed, speed - high[link])
            steep = abs(head[start[link]] - head[end[link]]) * length - high_loss[link]
            total += max(outside, 0.0) + max(steep, 0.0)
            worst = max(worst, outside, steep)
    return total, worst
