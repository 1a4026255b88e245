"""The EPANET solver, for any network that EPANET opens."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.toolkit import Link
from mainsize.hydraulics.bounds import Bounds, bounds_of
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.epanet_loop import DOUBT, Buffers, Sizing, Toolkit, apply, measure, screen
from mainsize.hydraulics.simulation import BALANCED, Simulation
from mainsize.hydraulics.state import State
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem


class EpanetSolver:
    """Implements `Solver`, with one EPANET project for each thread that is in it at once."""

    name = "epanet"
    grain = 1

    def __init__(self, problem: Problem, reason: str) -> None:
        self.problem, self.reason = problem, reason
        self._bounds = [bounds_of(problem.network, loading) for loading in problem.loadings]
        self._idle: list[_Driver] = []

    def violations(self, designs: Designs) -> Floats:
        """See `Solver`."""
        designs, total = checked(self.problem.choices, designs), np.zeros(len(designs))
        with self._driver() as driver:
            for loading, bounds in zip(self.problem.loadings, self._bounds, strict=True):
                with driver.under(loading):
                    total += (driver.score_periods if loading.duration else driver.score)(designs, bounds)
        return total

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        low, worst, least = self._bounds[loading].low_head, None, np.inf
        with self._driver() as driver, driver.under(self.problem.loadings[loading]):
            driver.apply(checked(self.problem.choices, design[None])[0])
            for is_balanced in driver.simulation.instants():
                if not is_balanced:
                    worst = None
                    break
                state = driver.simulation.state()
                spare = (state.head[: len(low)] - low).min()
                if worst is None or spare < least:
                    worst, least = state, spare
        return worst

    def close(self) -> None:
        """See `Solver`."""
        while self._idle:
            self._idle.pop().simulation.close()

    @contextmanager
    def _driver(self) -> Iterator["_Driver"]:
        try:
            driver = self._idle.pop()
        except IndexError:
            driver = _Driver(self.problem)
        yield driver
        self._idle.append(driver)


class _Driver:
    """One simulation, and what the compiled loop needs to drive it."""

    def __init__(self, problem: Problem) -> None:
        network, choices = problem.network, problem.choices
        self.simulation = Simulation(network)
        project, units = self.simulation.project, network.units
        self._toolkit = Toolkit.of(project)
        self._sizing = Sizing(
            link=choices.link,
            decision=choices.decision,
            diameter=np.ascontiguousarray(choices.diameter / units.diameter.factor),
            roughness=np.ascontiguousarray(choices.roughness / units.roughness.factor),
            rough=np.flatnonzero((choices.roughness != network.roughness[choices.link, None]).any(axis=1)),
            optional=np.flatnonzero((choices.diameter == 0).any(axis=1) & network.is_open[choices.link]),
            fitted=np.flatnonzero(network.minor_loss > 0),
            minor_loss=network.minor_loss,
            is_closed=np.zeros(project.link_count, bool),
            diameters=project.link_values(Link.DIAMETER),
        )
        self._buffers = Buffers(
            metres=units.length.factor,
            start=network.start,
            end=network.end,
            head=np.empty(project.node_count),
            velocity=np.empty(project.link_count),
            is_open=np.empty(project.link_count),
            number=np.empty(1),
        )
        # From here on, setting a valve's diameter to what it is leaves it exactly as it is.
        self.apply(choices.largest)

    @contextmanager
    def under(self, loading: Loading) -> Iterator[None]:
        self._sizing.is_closed[:] = False
        self._sizing.is_closed[list(loading.closed)] = True
        with self.simulation.under(loading):
            yield

    def apply(self, design: Designs) -> None:
        apply(self._toolkit, self._sizing, self._buffers, design)

    def score(self, designs: Designs, bounds: Bounds) -> Floats:
        """At the file's own accuracy, and then as tightly as it takes to tell on which side of a limit."""
        simulation, violations, done = self.simulation, np.empty(len(designs)), 0
        while done < len(designs):
            rest = simulation.loosen(), designs[done:], violations[done:]
            settled, error = screen(self._toolkit, self._sizing, self._buffers, bounds, *rest)
            done += settled
            if done < len(designs):
                violations[done] = self._settle(error, bounds)
                done += 1
        return violations

    def score_periods(self, designs: Designs, bounds: Bounds) -> Floats:
        """Every instant is tight, since a small error moves the time at which a pump switches."""
        violations = np.empty(len(designs))
        for index, design in enumerate(designs):
            self.apply(design)
            instants = self.simulation.instants()
            violations[index] = max(self._measure(is_balanced, bounds)[0] for is_balanced in instants)
        return violations

    def _settle(self, error: float, bounds: Bounds) -> float:
        if error > BALANCED:
            violation, worst = self._measure(self.simulation.solve(), bounds)
            if abs(worst) >= DOUBT:
                return violation
        return self._measure(self.simulation.tighten(), bounds)[0]

    def _measure(self, is_balanced: bool, bounds: Bounds) -> tuple[float, float]:
        return measure(self._toolkit, self._buffers, bounds) if is_balanced else (np.inf, np.inf)
