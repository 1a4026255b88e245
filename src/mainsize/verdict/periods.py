"""What a verdict says of a period: its tanks, its pumps and its energy."""

from collections.abc import Iterator
from contextlib import closing
from functools import cached_property

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.hydraulics.period import PeriodLog
from mainsize.problem.build import source_model
from mainsize.problem.model import Problem
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, quoted
from mainsize.text.quantities import in_units
from mainsize.verdict.assessment import PeriodResult, PumpSeries, TankSeries
from mainsize.verdict.extremes import Extremes

_NOTICEABLE = 0.01  # m of a tank's level


class PeriodRecorder:
    """Follows one loading that has a duration. Its tanks and pumps are those of the sized file."""

    def __init__(self, problem: Problem, index: int, sized: SizedNetwork) -> None:
        self._ours, self._theirs = problem.network, sized.simulation.network
        self._index, self._loading = index, problem.loadings[index]
        self._simulation = sized.simulation
        self._readings: list[tuple[int, Floats, Floats]] = []
        limits = self._loading.limits
        self._is_held = np.isfinite(limits.min_pressure) | np.isfinite(limits.min_head)
        self._tank_ids = [self._theirs.node_ids[tank] for tank in self._theirs.tanks]
        self._pump_ids = [self._theirs.link_ids[pump] for pump in self._theirs.pumps]
        self._flows: list[Floats] = []
        self._lowest: list[tuple[float, str]] = []

    def add(self, solved: Solved) -> None:
        """Take in the instant last solved."""
        ours = self._ours
        self._readings.append((solved.time, solved.own_head[self._theirs.tanks], self._simulation.power()))
        self._flows.append(
            np.append(solved.flow, 0.0)[[ours.link_index.get(name, -1) for name in self._pump_ids]]
        )
        pressure = (solved.head - ours.elevation)[: ours.junction_count]
        is_held = np.isfinite(pressure) & (self._is_held if self._is_held.any() else True)
        lowest = int(np.where(is_held, pressure, np.inf).argmin())
        self._lowest.append((float(pressure[lowest]), ours.node_ids[lowest]))

    @cached_property
    def log(self) -> PeriodLog:
        """The tank levels and pump powers. Read it only after the period has ended."""
        return PeriodLog.of(
            self._simulation, self._loading, *map(np.array, zip(*self._readings, strict=True))
        )

    def hold_tanks(self, extremes: Extremes) -> None:
        """Hold the tanks to the loading's rules."""
        levels, margins = self.log.levels, self.log.tank_margins
        nodes = [self._ours.node_index.get(name, -1) for name in self._tank_ids]
        for limit, level, margin in zip(
            ("min_tank_fill", "refill"), (levels.min(axis=0), levels[-1]), margins, strict=True
        ):
            value, bound = np.full((2, len(self._ours.node_ids) + 1), np.nan)
            value[nodes], bound[nodes] = level, level - margin
            extremes.hold(limit, self._index, value[:-1], bound[:-1])

    def notes(self) -> Iterator[str]:
        """What the tanks do that no rule of the loading forbids."""
        loading, levels, unit = self._loading, self.log.levels, self._ours.units.length
        place, losses = f"in loading {quoted(loading.name)}", (levels[0] - levels[-1]).tolist()
        lower = [
            f"{name} (by {in_units(round(loss / unit.factor, 2) * unit.factor, unit)})"
            for name, loss in zip(self._tank_ids, losses, strict=True)
            if loss > _NOTICEABLE
        ]
        if lower and not loading.refills:
            tanks = listing("tank", lower)
            yield f'{place}, the level ends lower than it began in {tanks}; tanks = "refill" forbids that'
        is_empty = levels < self._theirs.tank_levels[1] + _NOTICEABLE
        empty = [
            f"{name} (at {as_clock(int(self.log.times[own.argmax()]))})"
            for name, own in zip(self._tank_ids, is_empty.T, strict=True)
            if own.any()
        ]
        if empty and loading.min_tank_fill is None:
            yield f"{place}, the water runs out in {listing('tank', empty)}; min_tank_fill keeps a reserve"

    def result(self, kilowatt_hours_before: float | None) -> PeriodResult:
        """The series, once the period has ended."""
        log, (_, lowest, highest) = self.log, self._theirs.tank_levels.tolist()
        levels, flows, powers = (
            map(tuple, np.transpose(rows).tolist()) for rows in (log.levels, self._flows, log.powers)
        )
        pressures, junctions = zip(*self._lowest, strict=True)
        return PeriodResult(
            loading=self._loading.name,
            times=tuple(log.times.tolist()),
            tanks=tuple(map(TankSeries, self._tank_ids, lowest, highest, levels)),
            pumps=tuple(map(PumpSeries, self._pump_ids, flows, powers)),
            lowest_pressures=pressures,
            lowest_junctions=junctions,
            kilowatt_hours=float(log.kilowatt_hours.sum()),
            bill=log.bill,
            kilowatt_hours_before=kilowatt_hours_before,
        )


def energy_as_it_stands(problem: Problem, index: int) -> float | None:
    """The kWh that the user's own model pumps through a period; None if it does not balance."""
    source = source_model(problem).network
    if not len(source.pumps):
        return 0.0
    with closing(SizedNetwork(problem.network, source)) as standing, standing.under(problem.loadings[index]):
        period = PeriodRecorder(problem, index, standing)
        for solved in standing.instants():
            period.add(solved)
        return None if standing.failed_at is not None else float(period.log.kilowatt_hours.sum())
