"""The tables that the CSV files, the workbook and the page share, in the network's own units."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.choices import Action
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.model import Problem
from mainsize.run.result import Stage
from mainsize.text.units import Unit, Units
from mainsize.verdict.assessment import Assessment, Margin

Cell = str | int | float | None
"""Text is the user's, and must be escaped. A float is finite; None is an empty cell."""

CUT_SET = "cut-set"
"""In the subnetwork column, a pipe that runs between two subnetworks."""

_NEW_PIPE = (Action.BUILD, Action.REPLACE, Action.PARALLEL)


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

    def total(self, name: str) -> float:
        """The sum of the numbers under one heading."""
        return math.fsum(cell for cell in self.column(name) if isinstance(cell, int | float))


def make_table(title: str, columns: Sequence[Column], rows: Iterable[Sequence[Cell]]) -> Table:
    """A table whose floats are plain, free of conversion noise, and None where they were not finite."""
    return Table(title, tuple(columns), tuple(tuple(map(_tidy, row)) for row in rows))


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, float):
        return cell
    if not math.isfinite(cell):
        return None
    # A margin that is only just broken must not be rounded into one that holds.
    return round(float(cell), 6) or float(f"{cell:.1e}") + 0.0


def pipe_table(
    problem: Problem, design: Designs, assessment: Assessment, partition: Partition | None = None
) -> Table:
    """One row for each pipe of the sized file, in the loading where it flows fastest."""
    network, units = problem.network, problem.network.units
    slots = {slot.link: slot for slot in _slots(problem, design)}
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
        if slot and slot.is_absent:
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
    """One row for each junction, in the loading that governs it. Its margin is a head."""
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
    ]
    rows = (
        (
            name,
            network.elevation[junction] / units.length.factor,
            assessment.demand[junction] / units.flow.factor,
            assessment.head[junction] / units.length.factor,
            assessment.pressure[junction] / units.pressure.factor,
            assessment.junction_margin[junction] / units.length.factor,
            problem.loadings[assessment.junction_loading[junction]].name,
            subnetwork.get(name, ""),
        )
        for junction, name in enumerate(network.node_ids[: network.junction_count])
    )
    return make_table("Junctions", columns, rows)


def quantity_table(problem: Problem, design: Designs) -> Table:
    """The bill of quantities: what is to be laid, by size. It has no row of totals."""
    network, units = problem.network, problem.network.units
    by_size: defaultdict[tuple[float, str], list[_Slot]] = defaultdict(list)
    for slot in _slots(problem, design):
        if slot.action in _NEW_PIPE:
            by_size[round(slot.diameter / units.diameter.factor, 6), slot.label].append(slot)
    columns = [
        Column("diameter", units.diameter.label, 1),
        Column("size"),
        Column("pipes", decimals=0),
        Column("length", units.length.label, 1),
        Column("unit cost", f"{problem.spec.currency} per {units.length.label}".lstrip(), 2),
        Column("cost", problem.spec.currency, 2),
    ]
    rows: list[list[Cell]] = []
    for (diameter, label), slots in sorted(by_size.items()):
        length = math.fsum(network.length[slot.link] for slot in slots) / units.length.factor
        cost = math.fsum(slot.price for slot in slots)
        rows.append([diameter, label, len(slots), length, cost / length, cost])
    return make_table("Bill of quantities", columns, rows)


def change_table(problem: Problem, design: Designs) -> Table:
    """The pipes that differ from the input model. One that the model lacks has no diameter before."""
    network, unit = problem.network, problem.network.units.diameter
    columns = [
        Column("pipe"),
        Column("action"),
        Column("diameter before", unit.label, 1),
        Column("diameter after", unit.label, 1),
        Column("cost", problem.spec.currency, 2),
    ]
    rows: list[list[Cell]] = []
    for slot in _slots(problem, design):
        before = None if slot.is_twin else network.diameter[slot.link] / unit.factor
        after = slot.diameter / unit.factor
        is_same = (
            before is not None
            and math.isclose(before, after, rel_tol=1e-6)
            and math.isclose(slot.roughness, network.roughness[slot.link], rel_tol=1e-6)
            and slot.action != Action.REPLACE
        )
        if not (is_same or slot.is_absent):
            rows.append([network.link_ids[slot.link], slot.action.name.lower(), before, after, slot.price])
    return make_table("Changes from the input model", columns, rows)


def limit_unit(units: Units, limit: str) -> Unit:
    """The unit in which users see a limit, such as "min_pressure", and the margin against it."""
    unit: Unit = getattr(units, LIMIT_KINDS[limit].quantity)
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


@dataclass(frozen=True)
class _Slot:
    """What a design does to one pipe, in SI."""

    link: int
    is_twin: bool
    action: Action
    diameter: float
    roughness: float
    price: float
    label: str

    @property
    def is_absent(self) -> bool:
        """A twin that is not built is in neither the input model nor the sized one."""
        return self.is_twin and self.diameter == 0


def _slots(problem: Problem, design: Designs) -> Iterator[_Slot]:
    choices = problem.choices
    options = design[choices.decision].tolist()
    for slot in np.argsort(choices.link).tolist():
        option = options[slot]
        yield _Slot(
            link=int(choices.link[slot]),
            is_twin=bool(choices.beside[slot] >= 0),
            action=Action(choices.action[slot, option]),
            diameter=float(choices.diameter[slot, option]),
            roughness=float(choices.roughness[slot, option]),
            price=float(choices.price[slot, option]),
            label=choices.labels[slot][option],
        )
