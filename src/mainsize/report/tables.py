"""The tables that the CSV files, the workbook and the page share, in the network's own units."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Bools, Designs
from mainsize.partition.model import Partition
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.model import Problem
from mainsize.report.slots import slots_of
from mainsize.run.result import Stage
from mainsize.text.units import Unit, Units
from mainsize.verdict.assessment import Assessment, Margin

Cell = str | int | float | None
"""Text is the user's, and must be escaped. A float is finite; None is an empty cell."""

CUT_SET = "cut-set"
"""In the subnetwork column, a pipe that runs between two subnetworks."""

CUT_OFF = "cut off"
"""The status of a junction that is joined to no source at some instant."""


@dataclass(frozen=True)
class Column:
    """A heading, and how to show what is under it."""

    name: str
    unit: str = ""
    decimals: int | None = None
    """How many to show people; None for text. Cells keep more."""

    @property
    def header(self) -> str:
        """Such as "diameter (mm)"."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True)
class Table:
    """Rows under headings."""

    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]

    def column(self, name: str) -> tuple[Cell, ...]:
        """The cells under one heading."""
        index = [column.name for column in self.columns].index(name)
        return tuple(row[index] for row in self.rows)

    def where(self, name: str, keep: Callable[[Cell], bool]) -> "Table":
        """The rows whose cell under one heading passes a test."""
        rows = (row for row, cell in zip(self.rows, self.column(name), strict=True) if keep(cell))
        return Table(self.title, self.columns, tuple(rows))

    def total(self, name: str) -> float:
        """The sum of the numbers under one heading."""
        return math.fsum(cell for cell in self.column(name) if isinstance(cell, int | float))


def make_table(title: str, columns: Sequence[Column], rows: Iterable[Sequence[Cell]]) -> Table:
    """A table whose floats are plain, free of conversion noise, and None where they were not finite."""
    tidied = ([tidy_number(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
    return Table(title, tuple(columns), tuple(map(tuple, tidied)))


def tidy_number(value: float) -> float | None:
    """A plain float that is free of conversion noise, or None if it is not finite."""
    if not math.isfinite(value):
        return None
    # A margin that is only just broken must not be rounded into one that holds.
    return round(float(value), 6) or float(f"{value:.1e}") + 0.0


def pipe_table(
    problem: Problem, design: Designs, assessment: Assessment, partition: Partition | None = None
) -> Table:
    """One row for each pipe of the sized file, in the loading where it flows fastest."""
    network, units = problem.network, problem.network.units
    slots = {slot.link: slot for slot in slots_of(problem, design)}
    twins = set(problem.choices.pipes.link[problem.choices.pipes.is_twin].tolist())
    subnetwork = dict.fromkeys(partition.cut_set if partition else (), CUT_SET)
    for part in partition.subnetworks if partition else ():
        subnetwork |= dict.fromkeys(part.pipes, part.source)
    columns = [
        Column("pipe"),
        Column("from"),
        Column("to"),
        Column("length", units.length.label, 1),
        Column("diameter", units.diameter.label, 1),
        Column("size"),
        Column("action"),
        Column("cost", problem.spec.currency, 2),
        Column("flow", units.flow.label, 2),
        Column("velocity", units.velocity.label, 2),
        Column("gradient", units.gradient.label, 2),
        Column("loading"),
        Column("subnetwork"),
    ]
    rows: list[list[Cell]] = []
    for link in np.flatnonzero(network.is_pipe).tolist():
        slot = slots.get(link)
        if link in twins and not slot:
            continue
        rows.append(
            [
                network.link_ids[link],
                network.node_ids[network.start[link]],
                network.node_ids[network.end[link]],
                network.length[link] / units.length.factor,
                assessment.diameter[link] / units.diameter.factor,
                slot.label if slot else "",
                slot.action.name.lower() if slot else "fixed",
                slot.price if slot else 0.0,
                assessment.flow[link] / units.flow.factor,
                assessment.velocity[link] / units.velocity.factor,
                assessment.gradient[link] / units.gradient.factor,
                problem.loadings[assessment.link_loading[link]].name,
                subnetwork.get(network.link_ids[link], ""),
            ]
        )
    return make_table("Pipes", columns, rows)


def node_table(problem: Problem, assessment: Assessment, partition: Partition | None = None) -> Table:
    """One row for each junction, in the loading that governs it. Its margin is a head.

    A junction that is cut off at some instant has its figures from the other instants, if there are any.
    """
    network, units = problem.network, problem.network.units
    parts = partition.subnetworks if partition else ()
    subnetwork = {junction: part.source for part in parts for junction in part.junctions}
    columns = [
        Column("node"),
        Column("elevation", units.length.label, 2),
        Column("demand", units.flow.label, 2),
        Column("head", units.length.label, 2),
        Column("pressure", units.pressure.label, 2),
        Column("margin", units.length.label, 3),
        Column("loading"),
        Column("subnetwork"),
        Column("status"),
    ]
    cut_off = set(assessment.cut_off)
    head, pressure, margin = assessment.head, assessment.pressure, assessment.junction_margin
    rows = (
        (
            name,
            network.elevation[junction] / units.length.factor,
            assessment.demand[junction] / units.flow.factor,
            head[junction] / units.length.factor,
            pressure[junction] / units.pressure.factor,
            margin[junction] / units.length.factor,
            "" if np.isnan(head[junction]) else problem.loading_name(assessment.junction_loading[junction]),
            subnetwork.get(name, ""),
            CUT_OFF if name in cut_off else "",
        )
        for junction, name in enumerate(network.node_ids[: network.junction_count])
    )
    return make_table("Junctions", columns, rows)


def is_cut_off(problem: Problem, assessment: Assessment) -> Bools:
    """(junctions,) whether each is joined to no source at some instant."""
    found = np.zeros(problem.network.junction_count, bool)
    found[[problem.network.node_index[name] for name in assessment.cut_off]] = True
    return found


def limit_unit(units: Units, limit: str) -> Unit:
    """The unit in which users see a limit, such as "min_pressure", and the margin against it."""
    quantity = LIMIT_KINDS[limit].quantity
    unit: Unit = getattr(units, quantity) if quantity else Unit("", 1.0)
    return unit


def margin_table(title: str, problem: Problem, margins: Iterable[Margin]) -> Table:
    """Margins, such as an assessment's `breaches` or `tightest`. Each row has a unit of its own."""
    columns = [
        Column("limit"),
        Column("element"),
        Column("loading"),
        *(Column(name, decimals=3) for name in ("value", "bound", "margin")),
        Column("unit"),
    ]
    rows: list[list[Cell]] = []
    for margin in margins:
        unit = limit_unit(problem.network.units, margin.limit)
        numbers = [number / unit.factor for number in (margin.value, margin.bound, margin.margin)]
        rows.append([margin.limit, margin.element, margin.loading, *numbers, unit.label])
    return make_table(title, columns, rows)


def stage_table(stages: Sequence[Stage], currency: str) -> Table:
    """The work of each stage of a run."""
    columns = [
        Column("stage"),
        Column("cost", currency, 2),
        Column("feasible"),
        Column("candidates", decimals=0),
        Column("evaluations", decimals=0),
        Column("weight", decimals=3),
        Column("equivalent evaluations", decimals=0),
        Column("equivalent evaluations to best", decimals=0),
        Column("seconds", decimals=2),
    ]
    rows = (
        (
            stage.name,
            stage.cost,
            "" if stage.cost is None else "yes" if stage.feasible else "no",
            stage.candidates,
            stage.evaluations,
            stage.weight,
            stage.equivalent_evaluations,
            stage.equivalent_evaluations_to_best,
            stage.seconds,
        )
        for stage in stages
    )
    return make_table("Stages", columns, rows)
