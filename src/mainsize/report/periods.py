"""What the tanks, the pumps and the lowest pressure do through each period, in the network's own units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mainsize.problem.model import Problem
from mainsize.report.tables import Cell, Column, Table, make_table, tidy_number
from mainsize.text.units import Unit
from mainsize.verdict.assessment import Assessment, PeriodResult, PumpSeries

_HOUR = 3600


@dataclass(frozen=True)
class TankRecord:
    """A tank through a period. Levels are above its elevation."""

    tank: str
    min_level: float
    max_level: float
    levels: tuple[float, ...]


@dataclass(frozen=True)
class PumpRecord:
    """A pump through a period. A flow or a power holds from one of the period's times until the next."""

    pump: str
    hours_running: float
    kilowatt_hours: float
    flows: tuple[float, ...]
    kilowatts: tuple[float, ...]


@dataclass(frozen=True)
class PeriodRecord:
    """A `PeriodResult` in the network's own units, as result.json stores it."""

    loading: str
    kilowatt_hours: float
    kilowatt_hours_before: float | None
    bill: float
    hours: tuple[float, ...]
    """From the model's start, for each instant that EPANET solved."""
    lowest_pressures: tuple[float | None, ...]
    """None where every junction is cut off."""
    lowest_junctions: tuple[str, ...]
    tanks: tuple[TankRecord, ...]
    pumps: tuple[PumpRecord, ...]

    @property
    def lowest(self) -> tuple[float, float, str] | None:
        """The lowest pressure of the whole period, with its hour and its junction."""
        instants = zip(self.lowest_pressures, self.hours, self.lowest_junctions, strict=True)
        return min(((p, hour, name) for p, hour, name in instants if p is not None), default=None)


def list_periods(problem: Problem, assessment: Assessment) -> tuple[PeriodRecord, ...]:
    """Each loading that has a duration, and neither hydrants nor outages."""
    return tuple(_record(problem, period) for period in assessment.periods)


def energy_table(problem: Problem, periods: Sequence[PeriodRecord]) -> Table:
    """One row for each period in which there are pumps."""
    columns = [
        Column("loading"),
        Column("energy", "kWh", 1),
        Column("energy of the model as it stands", "kWh", 1),
        Column("bill for the period", problem.spec.currency, 2),
        Column("present worth", problem.spec.currency, 2),
    ]
    weights = {loading.name: loading.energy_weight for loading in problem.loadings}
    rows = (
        (
            each.loading,
            each.kilowatt_hours,
            each.kilowatt_hours_before,
            each.bill or None,
            each.bill * weights[each.loading] or None,
        )
        for each in periods
        if each.pumps
    )
    return make_table("Energy", columns, rows)


def tank_table(problem: Problem, periods: Sequence[PeriodRecord]) -> Table:
    """One row for each tank in each period."""
    levels = ("first level", "last level", "change", "lowest level", "highest level", "empty at", "full at")
    unit = problem.network.units.length.label
    columns = [Column("tank"), Column("loading"), *(Column(name, unit, 2) for name in levels)]
    rows: list[list[Cell]] = []
    for period in periods:
        for tank in period.tanks:
            first, last, span = tank.levels[0], tank.levels[-1], (min(tank.levels), max(tank.levels))
            rows.append(
                [tank.tank, period.loading, first, last, last - first, *span, tank.min_level, tank.max_level]
            )
    return make_table("Tanks", columns, rows)


def pump_table(problem: Problem, periods: Sequence[PeriodRecord]) -> Table:
    """One row for each pump in each period."""
    columns = [
        Column("pump"),
        Column("loading"),
        Column("running", "h", 1),
        Column("highest flow", problem.network.units.flow.label, 2),
        Column("highest power", "kW", 1),
        Column("energy", "kWh", 1),
    ]
    rows = (
        (
            pump.pump,
            each.loading,
            pump.hours_running,
            max(pump.flows),
            max(pump.kilowatts),
            pump.kilowatt_hours,
        )
        for each in periods
        for pump in each.pumps
    )
    return make_table("Pumps", columns, rows)


def series_table(problem: Problem, periods: Sequence[PeriodRecord]) -> Table:
    """One row for each instant of each period, with columns for each tank and pump."""
    units = problem.network.units
    columns = [
        Column("loading"),
        Column("time", "h", 2),
        Column("lowest pressure", units.pressure.label, 2),
        Column("at junction"),
    ]
    for period in periods[:1]:
        columns += [Column(f"tank {tank.tank} level", units.length.label, 2) for tank in period.tanks]
        columns += [Column(f"pump {pump.pump} flow", units.flow.label, 2) for pump in period.pumps]
        columns += [Column(f"pump {pump.pump} power", "kW", 1) for pump in period.pumps]
    rows = (
        (period.loading, *instant)
        for period in periods
        for instant in zip(
            period.hours,
            period.lowest_pressures,
            period.lowest_junctions,
            *(tank.levels for tank in period.tanks),
            *(pump.flows for pump in period.pumps),
            *(pump.kilowatts for pump in period.pumps),
            strict=True,
        )
    )
    return make_table("Time steps", columns, rows)


def _record(problem: Problem, period: PeriodResult) -> PeriodRecord:
    units, before = problem.network.units, period.kilowatt_hours_before
    steps = [(later - earlier) / _HOUR for earlier, later in pairwise(period.times)]
    pressures = tuple(tidy_number(each / units.pressure.factor) for each in period.lowest_pressures)
    return PeriodRecord(
        loading=period.loading,
        kilowatt_hours=round(period.kilowatt_hours, 6),
        kilowatt_hours_before=None if before is None else round(before, 6),
        bill=period.bill,
        hours=tuple(round(time / _HOUR, 6) for time in period.times),
        lowest_pressures=pressures,
        lowest_junctions=tuple(
            "" if pressure is None else name
            for pressure, name in zip(pressures, period.lowest_junctions, strict=True)
        ),
        tanks=tuple(
            TankRecord(
                tank.tank,
                round(tank.lowest / units.length.factor, 6),
                round(tank.highest / units.length.factor, 6),
                _in_unit(tank.levels, units.length),
            )
            for tank in period.tanks
        ),
        pumps=tuple(_pump(pump, steps, units.flow) for pump in period.pumps),
    )


def _pump(pump: PumpSeries, steps: list[float], flow_unit: Unit) -> PumpRecord:
    spells = list(zip(steps, pump.kilowatts, strict=False))
    return PumpRecord(
        pump=pump.pump,
        hours_running=round(math.fsum(hours for hours, power in spells if power > 0), 6),
        kilowatt_hours=round(math.fsum(hours * power for hours, power in spells), 6),
        flows=_in_unit(pump.flows, flow_unit),
        kilowatts=tuple(round(power, 6) for power in pump.kilowatts),
    )


def _in_unit(values: Iterable[float], unit: Unit) -> tuple[float, ...]:
    return tuple(round(value / unit.factor, 6) for value in values)
