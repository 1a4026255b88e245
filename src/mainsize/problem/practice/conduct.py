"""Watching one design in ordinary running, for the values that the rules of good practice judge."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.epanet.start import HOUR
from mainsize.epanet.state import Status
from mainsize.problem.loading import LIMIT_KINDS, Loading
from mainsize.problem.trial_figures import TrialLog

NO_WATER = -1000.0
"""m. This pressure stands for a customer that is cut off, and for any that is lower still."""

_NO_DEMAND = 1e-9  # m3/s
_TRIALS_PER_READING = 4  # reading an instant takes as long as so many of EPANET's iterations


class Measure(NamedTuple):
    """One quantity in one stated loading. It has a value for each junction, link, tank or pump."""

    limit: str
    """A key of `LIMIT_KINDS`."""
    loading: str

    @property
    def sign(self) -> float:
        """1 if a higher value is better, and -1 if a lower one is."""
        return 1.0 if LIMIT_KINDS[self.limit].is_minimum else -1.0


@dataclass(eq=False)
class Conduct:
    """How a design behaves in the trial run and in the ordinary loadings. SI, with NaN for no value."""

    values: dict[Measure, Floats] = field(default_factory=dict)
    """Each element's worst value. A measure is missing if the run did not get far enough to show it."""
    times: dict[Measure, Ints] = field(default_factory=dict)
    """When each value was reached, for the measures that are extremes."""
    first_pressures: Floats = field(default_factory=lambda: np.zeros(0))
    """(junctions,) at the trial's first instant; empty if that did not balance."""
    kilowatt_hours: float = 0.0
    """What the pumps use in the trial run."""
    failed_at: int | None = None
    """The time at which EPANET could not balance the trial run, if it could not."""
    cut_short_at: int | None = None
    """The time at which the trial run was given up for taking too long, if it was."""

    def offer(self, measure: Measure, values: Floats, time: int) -> None:
        """Keep those of an instant's values that are worse than any before."""
        if measure not in self.values:
            self.values[measure] = np.full(len(values), np.nan)
            self.times[measure] = np.full(len(values), time)
        worst = self.values[measure]
        is_worse = (measure.sign * (values - worst) < 0) | np.isnan(worst)
        worst[is_worse] = values[is_worse]
        self.times[measure][is_worse] = time


class Observer:
    """Runs the designs of one network through a trial run, the rest of its week, and ordinary loadings."""

    def __init__(
        self, network: Network, trial: Loading, week: Loading | None, ordinary: Sequence[Loading]
    ) -> None:
        self._network = network
        self._trial = trial
        self._week = week
        self._ordinary = ordinary

    def observe(
        self,
        sized: SizedNetwork,
        diameter: Floats,
        *,
        most_trials: int | None = None,
        until: int | None = None,
        watch: Callable[[Solved], None] | None = None,
    ) -> Conduct:
        """Solve a design that is open in EPANET. `diameter` has its bores by the network's links.

        With `most_trials`, each loading is solved only to the file's own accuracy, and for about so many of
        EPANET's iterations. The trial ends at the time `until`, and `watch` is given each of its instants.
        """
        conduct = Conduct()
        area = np.where(self._network.is_pipe & (diameter > 0), np.pi / 4 * diameter**2, np.nan)
        whole = self._week or self._trial
        rows: list[tuple[int, Floats, Floats, Floats]] = []
        kilowatts = []
        with sized.under(whole):
            for solved, is_last in _affordable_instants(sized, most_trials):
                if watch:
                    watch(solved)
                self._add_pressures(conduct, solved, is_first=not rows)
                if self._is_in_trial(solved):
                    self._add_velocities(conduct, self._trial, solved, area)
                rows.append(self._tanks_and_pumps(solved))
                kilowatts.append(sized.simulation.power().sum())
                must_end = is_last or (until is not None and solved.time >= until)
                if must_end and solved.time < whole.time + whole.duration:
                    conduct.cut_short_at = solved.time
                    break
        conduct.failed_at = sized.failed_at
        if whole.duration and len(rows) > 1:
            log = TrialLog(*map(np.array, zip(*rows, strict=True)))
            self._add_figures(conduct, log)
            conduct.kilowatt_hours = float(log.seconds @ kilowatts) / HOUR
        for loading in self._ordinary:
            with sized.under(loading):
                for solved, _ in _affordable_instants(sized, most_trials):
                    self._add_velocities(conduct, loading, solved, area)
        return conduct

    def _is_in_trial(self, solved: Solved) -> bool:
        return solved.time <= self._trial.time + self._trial.duration

    def _add_pressures(self, conduct: Conduct, solved: Solved, *, is_first: bool) -> None:
        network = self._network
        pressure = (solved.head - network.elevation)[: network.junction_count]
        if is_first:
            conduct.first_pressures = pressure
        if self._is_in_trial(solved):
            conduct.offer(Measure("max_pressure", self._trial.stated), pressure, solved.time)
        draws_water = (np.abs(solved.demand) > _NO_DEMAND) | network.has_emitter
        pressure = np.where(solved.is_cut_off & draws_water, NO_WATER, np.maximum(pressure, NO_WATER))
        if self._is_in_trial(solved):
            conduct.offer(Measure("min_pressure", self._trial.stated), pressure, solved.time)
        if self._week:
            conduct.offer(Measure("min_pressure", self._week.stated), pressure, solved.time)

    @staticmethod
    def _add_velocities(conduct: Conduct, loading: Loading, solved: Solved, area: Floats) -> None:
        velocity = np.where(solved.status >= Status.OPEN, np.abs(solved.flow) / area, np.nan)
        conduct.offer(Measure("max_velocity", loading.stated), velocity, solved.time)

    def _tanks_and_pumps(self, solved: Solved) -> tuple[int, Floats, Floats, Floats]:
        """Return one instant's row of a `TrialLog`."""
        network = self._network
        pumps = network.pumps
        levels = (solved.head - network.elevation)[network.tanks]
        flows = np.where(solved.status[pumps] >= Status.OPEN, solved.flow[pumps], 0.0)
        lifts = solved.head[network.end[pumps]] - solved.head[network.start[pumps]]
        return solved.time, levels, flows, lifts

    def _add_figures(self, conduct: Conduct, log: TrialLog) -> None:
        figures = log.until(self._trial.duration).figures()._asdict()
        if log.times[-1] < self._trial.duration:
            del figures["mean_level"], figures["turnover"]  # there was no last day
        for limit, values in figures.items():
            conduct.values[Measure(limit, self._trial.stated)] = values
        for loading in filter(None, (self._trial, self._week)):
            own = log.until(loading.duration)
            is_empty = own.is_empty(self._network)
            instants = np.where(is_empty.any(axis=0), is_empty.argmax(axis=0), own.levels.argmin(axis=0))
            conduct.values[Measure("lowest_level", loading.stated)] = own.levels.min(axis=0)
            conduct.times[Measure("lowest_level", loading.stated)] = own.times[instants]


def _affordable_instants(sized: SizedNetwork, most_trials: int | None) -> Iterator[tuple[Solved, bool]]:
    """Yield each instant of the applied loading, and whether it is the last that can be afforded."""
    simulation = sized.simulation
    made_before = simulation.trials_made
    for count, solved in enumerate(sized.instants(tightly=most_trials is None), start=1):
        spent = simulation.trials_made - made_before + _TRIALS_PER_READING * count
        is_last = most_trials is not None and spent >= most_trials
        yield solved, is_last
        if is_last:
            return
