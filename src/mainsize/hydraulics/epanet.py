"""The EPANET solver, for any network that EPANET opens."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.simulation import BALANCED, MOST_INSTANTS, TIGHT_ACCURACY, Simulation
from mainsize.epanet.state import State
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION, Bounds, bounds_of
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.epanet_loop import DOUBT, apply, measure, screen
from mainsize.hydraulics.epanet_period import empty_trace, run_period
from mainsize.hydraulics.margins import empty_reading, margins_in
from mainsize.hydraulics.period import PeriodLog
from mainsize.hydraulics.period_rows import Period, level_gradients, period_rows
from mainsize.hydraulics.resilience import powers_at, resilience_violation, uniformity_of
from mainsize.hydraulics.rows import RowFinder
from mainsize.hydraulics.sweep import Findings, Rows, Scores, Sweep
from mainsize.hydraulics.trial import trial_margins
from mainsize.kernels import Specialised
from mainsize.problem.design_setter import DesignSetter
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem
from mainsize.problem.trial_figures import TrialLog

_STRETCHED_ACCURACY = 1e-4  # for a period of sizes that will never be built, which takes half as long
_KEPT_GRADIENTS = 4  # sets of them, each for one design and one period
_MOST_KEPT_LINKS = 20_000_000  # over the instants of one period: half a gigabyte


class EpanetSolver:
    """Implements `Solver`, with one EPANET project for each thread that is in it at once."""

    name = "epanet"
    grain = 1
    has_devices = True

    def __init__(self, problem: Problem, reason: str) -> None:
        self.problem, self.reason = problem, reason
        self._bounds = bounds_of(problem)
        self._idle: list[_Driver] = []
        self._index_of = {each.name: index for index, each in enumerate(problem.loadings) if each.duration}
        self._level_gradients: OrderedDict[tuple[int, bytes, bytes], dict[int, Floats]] = OrderedDict()
        self._gradient_lock = threading.Lock()

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        designs, total = checked(self.problem.choices, designs), np.zeros((3, len(designs)))
        total[2] = np.inf
        cases = list(zip(self.problem.loadings, self._bounds, strict=True))
        # A period is run once for all the loadings that begin during it, so these take a design at a time.
        parts = [(slice(None), [case for case in cases if case[0].during is None])]
        if during := [case for case in cases if case[0].during is not None]:
            parts += [(slice(row, row + 1), during) for row in range(len(designs))]
        with self._driver() as driver:
            for rows, own in parts:
                for loading, bounds in own:
                    with driver.under(loading, designs[rows][0]):
                        scores = driver.score(designs[rows], loading, bounds, asks_resilience=False)
                    total[:2, rows] += scores[:2]
                    total[2, rows] = np.minimum(total[2, rows], scores[2])
        return Scores(*total)

    def sweep(self, sweep: Sweep) -> Findings:
        """See `Evaluator`."""
        sweep.check(self.problem)
        designs, scores = checked(self.problem.choices, sweep.designs), np.zeros((3, len(sweep.loading)))
        rows: list[Rows] = []
        with self._driver(sweep.stretch) as driver:
            for case, (row, index) in enumerate(
                zip(sweep.design.tolist(), sweep.loading.tolist(), strict=True)
            ):
                loading, bounds = self.problem.loadings[index], self._bounds[index]
                with driver.under(loading, designs[row]):
                    driver.keeps_period = sweep.rows_per_loading > 0
                    scores[:, case : case + 1] = driver.score(
                        designs[row : row + 1], loading, bounds, asks_resilience=sweep.measures_resilience
                    )
                    if sweep.rows_per_loading and scores[0, case] < np.inf:
                        levels = loading.during and self.level_gradient(designs[row], sweep.stretch, index)
                        rows += driver.rows(self._finder, sweep, index, bounds, levels)
        return Findings(Scores(*scores), Rows.joined(rows))

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        bounds, worst, least = self._bounds[loading], None, np.inf
        design = checked(self.problem.choices, design[None])[0]
        with self._driver() as driver, driver.under(self.problem.loadings[loading], design):
            driver.apply(design)
            for instant in driver.simulation.instants():
                if not instant.is_balanced:
                    return None
                state = driver.simulation.state()
                spare = (state.head[: len(bounds.low_head)] - bounds.low_head).min()
                if worst is None or spare < least:
                    worst, least = state, spare
        return worst

    def level_gradient(self, design: Designs, stretch: Floats, loading: int) -> Floats | None:
        """(tanks, links) how the first levels of a loading depend on each link's log resistance.

        The loading must begin during a period. The result is None if that cannot be linearised.
        """
        own = self.problem.loadings[loading]
        assert own.during is not None
        period = self._index_of[own.during.name]
        key = (period, design.tobytes(), stretch.tobytes())
        with self._gradient_lock:
            if key not in self._level_gradients:
                self._level_gradients[key] = self._find_level_gradients(design, stretch, period)
                if len(self._level_gradients) > _KEPT_GRADIENTS:
                    self._level_gradients.popitem(last=False)
            return self._level_gradients[key].get(own.time)

    def _find_level_gradients(self, design: Designs, stretch: Floats, period: int) -> dict[int, Floats]:
        loading = self.problem.loadings[period]
        with self._driver(stretch) as driver, driver.under(loading, design):
            driver.keeps_period = True
            driver.score(design[None], loading, self._bounds[period], asks_resilience=False)
            return driver.level_gradients(self._finder, loading.hours)

    def close(self) -> None:
        """See `Solver`."""
        while self._idle:
            self._idle.pop().simulation.close()

    @cached_property
    def _finder(self) -> RowFinder:
        return RowFinder(self.problem)

    @contextmanager
    def _driver(self, stretch: Floats | None = None) -> Iterator["_Driver"]:
        try:
            driver = self._idle.pop()
        except IndexError:
            driver = _Driver(self.problem)
        driver.sizing.stretch[:] = 1.0
        if stretch is not None and len(stretch):
            driver.sizing.stretch[:] = np.where(self.problem.network.is_pipe, stretch, 1.0)
        try:
            yield driver
        finally:
            driver.keeps_period, driver.period = False, None
        self._idle.append(driver)


class _Driver:
    """One simulation, and what the compiled loop needs to drive it."""

    def __init__(self, problem: Problem) -> None:
        self.simulation = Simulation(problem.network)
        setter = DesignSetter(self.simulation, problem.choices)
        self._toolkit = setter.toolkit
        self.sizing = setter.sizing
        self._reading = empty_reading(problem)
        self._screen, self._measure, self._run_period = map(Specialised, (screen, measure, run_period))
        self._design_of_periods = (b"", b"")
        self.keeps_period = False
        self.period: Period | None = None
        """The last that was solved, if it is to be kept and is not too long for that."""
        # From here on, setting a valve's diameter to what it is leaves it exactly as it is.
        self.apply(problem.choices.widest)

    @contextmanager
    def under(self, loading: Loading, design: Designs) -> Iterator[None]:
        """Apply a loading. One that begins during a period can then be solved only for this design."""
        self.sizing.is_closed[:] = False
        if loading.during is not None:
            self.apply(design)
            if (key := (design.tobytes(), self.sizing.stretch.tobytes())) != self._design_of_periods:
                self.simulation.forget_periods()
                self._design_of_periods = key
        self.sizing.is_closed[list(loading.closed)] = True
        with self.simulation.under(loading):
            yield

    def apply(self, design: Designs) -> None:
        apply(self._toolkit, self.sizing, self._reading, design)

    def score(self, designs: Designs, loading: Loading, bounds: Bounds, *, asks_resilience: bool) -> Floats:
        """(3, designs) the fields of `Scores`, in the loading that is applied."""
        scores = np.zeros((3, len(designs)))
        scores[2] = np.inf
        measures = bounds.least_resilience > -np.inf or (asks_resilience and loading.has_resilience)
        if not self.simulation.has_start:
            scores[0] = np.inf
        elif loading.duration:
            for index, design in enumerate(designs):
                scores[:, index] = self._score_period(design, loading, bounds, measures)
        elif measures or self.simulation.rules_act_on_instant:
            for index, design in enumerate(designs):
                scores[::2, index] = self._measure_instant(design, bounds, measures)
        else:
            self._score_instants(designs, loading, bounds, scores[0])
        if measures:
            scores[0] += resilience_violation(bounds.least_resilience, scores[2])
        return scores

    def rows(
        self, finder: RowFinder, sweep: Sweep, loading: int, bounds: Bounds, levels: Floats | None
    ) -> list[Rows]:
        """The rows of the case last scored. `levels` is the gradient of its first levels, if any."""
        reading = self._reading
        if finder.problem.loadings[loading].duration:
            return [period_rows(finder, sweep, loading, reading, self.period, levels)] if self.period else []
        state = self.simulation.state()
        reading.flow[:] = state.flow
        return [finder.rows(sweep, loading, reading, margins_in(reading, bounds), state, levels)]

    def level_gradients(self, finder: RowFinder, hours: range) -> dict[int, Floats]:
        """The gradients of the tanks' levels at these times of the period last scored, if that was kept."""
        return level_gradients(finder, self._reading, self.period, hours) if self.period else {}

    def _score_instants(self, designs: Designs, loading: Loading, bounds: Bounds, violations: Floats) -> None:
        """At the file's own accuracy, and then as tightly as it takes to tell on which side of a limit."""
        done = 0
        while done < len(designs):
            rest = loading.time, self.simulation.loosen(), designs[done:], violations[done:]
            settled, error = self._screen(self._toolkit, self.sizing, self._reading, bounds, *rest)
            done += settled
            if done < len(designs):
                violations[done] = self._settle(error, bounds)
                done += 1

    def _measure_instant(self, design: Designs, bounds: Bounds, measures: bool) -> tuple[float, float]:
        """The violation and the resilience, from a tight solve. Of rules that never rest, the worst state."""
        simulation = self.simulation
        self.apply(design)
        violations = []
        resilience = np.inf
        for instant in simulation.instants():
            violations.append(self._violation(instant.is_balanced, bounds)[0])
            if violations[-1] == np.inf:
                return np.inf, np.inf
            if measures:
                state = simulation.state()
                outflow = simulation.demand() + (state.emitted if len(state.emitted) else 0.0)
                resilience = min(resilience, self._resilience(bounds, [state.head], [state.flow], [outflow]))
        if (worst := int(np.argmax(violations))) < len(violations) - 1:
            # The rows are taken from the state that was solved last.
            next(islice(simulation.instants(), worst, None))
            self._violation(True, bounds)
        return max(violations), resilience

    def _resilience(self, bounds: Bounds, *instants: Iterable[Floats]) -> float:
        """The least over some instants, given their heads, flows and demands."""
        network = self.simulation.network
        uniformity = uniformity_of(network, self._reading.diameter)
        return min(
            powers_at(network, bounds.required_head, *instant).resilience(uniformity)
            for instant in zip(*instants, strict=True)
        )

    def _settle(self, error: float, bounds: Bounds) -> float:
        if error > BALANCED:
            violation, least = self._violation(self.simulation.solve(), bounds)
            if abs(least) >= DOUBT:
                return violation
        return self._violation(self.simulation.tighten(), bounds)[0]

    def _violation(self, is_balanced: bool, bounds: Bounds) -> tuple[float, float]:
        return self._measure(self._toolkit, self._reading, bounds) if is_balanced else (np.inf, -np.inf)

    def _score_period(
        self, design: Designs, loading: Loading, bounds: Bounds, measures: bool
    ) -> tuple[float, float, float]:
        self.apply(design)
        self.period = None
        simulation, network, reading = self.simulation, self.simulation.network, self._reading
        tight = TIGHT_ACCURACY if (self.sizing.stretch == 1).all() else _STRETCHED_ACCURACY
        span = simulation.stepping, tight, loading.time, loading.time + loading.duration
        later = bounds._replace(checks_taper=False)  # a taper holds at the first instant
        count, room = 0, 4 * (loading.duration // simulation.stepping.hydraulic_step + 1)
        while not count:
            keeps_states = (self.keeps_period or measures) and room * len(reading.flow) <= _MOST_KEPT_LINKS
            trace = empty_trace(network, reading, min(room, MOST_INSTANTS), keeps_states)
            count, violation = self._run_period(
                self._toolkit, self.sizing, reading, bounds, later, *span, trace
            )
            # Links that chatter take thousands of instants, which a design without water is not worth.
            is_hopeless = violation >= CUT_OFF_VIOLATION and not self.keeps_period
            if not count and (is_hopeless or room >= MOST_INSTANTS):
                return violation if is_hopeless else np.inf, 0.0, np.inf
            room *= 8
        if violation == np.inf or (measures and not keeps_states):
            return np.inf, 0.0, np.inf
        log = PeriodLog.of(
            simulation, loading, trace.times[:count], trace.tank_heads[:count], trace.powers[:count]
        )
        trial = TrialLog(log.times, log.levels, trace.pump_flows[:count], trace.lifts[:count])
        margins = log.tank_margins.ravel()
        if loading.trial_bounds is not None:
            of_trial = trial_margins(
                network, loading.trial_bounds, trial.figures(), trial.seconds_empty(network)
            )
            margins = np.append(margins, of_trial)
        self.period = Period(log, trial, margins, trace) if keeps_states else None
        resilience, stepping = np.inf, simulation.stepping
        if measures:
            periods = (log.times + stepping.pattern_start) // stepping.pattern_step
            demands = loading.demand_multiplier * network.demands.in_periods(periods)
            if network.has_emitters:
                demands += trace.outflows[:count, : network.junction_count]
            resilience = self._resilience(bounds, trace.heads[:count], trace.flows[:count], demands)
        return (
            violation - np.minimum(margins, 0.0).sum(),
            loading.energy_weight * log.bill,
            resilience,
        )
