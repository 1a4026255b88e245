"""What a contractor is to do: the works pipe by pipe, their totals, and the bill of quantities."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.problem.model import Problem
from mainsize.problem.pipe_options import LAID, Action
from mainsize.report.slots import Slot, slots_of
from mainsize.report.tables import Cell, Column, Table, make_table

WORKS = {
    Action.BUILD: "laid",
    Action.REPLACE: "replaced",
    Action.PARALLEL: "doubled",
    Action.RELINE: "relined",
    Action.KEEP: "left",
    Action.OMIT: "not built",
}
"""What becomes of a pipe, in the order in which the works are listed."""


@dataclass(frozen=True)
class Work:
    """What is done to one of the user's pipes, in the network's own units."""

    pipe: str
    work: str
    """A value of `WORKS`."""
    start: str
    end: str
    length: float
    existing_diameter: float | None
    """None for a new pipe."""
    new_diameter: float | None
    """The bore of the pipe that is laid in its place or beside it, or the bore that a lining leaves."""
    size: str
    parallel_pipe: str
    """The id in design.inp of the pipe that doubles it."""
    cost: float


@dataclass(frozen=True)
class WorkTotal:
    """All the pipes that have the same thing done to them."""

    work: str
    pipes: int
    length: float
    cost: float


def list_works(problem: Problem, design: Designs) -> list[Work]:
    """One entry for each sized pipe of the user's model, grouped by what is done."""
    network, units = problem.network, problem.network.units
    slots = slots_of(problem, design)
    twins = {slot.beside: slot for slot in slots if slot.is_twin}
    grouped: dict[Action, list[Work]] = {action: [] for action in WORKS}
    starts, ends, lengths, diameters = (
        values.tolist() for values in (network.start, network.end, network.length, network.diameter)
    )
    for link, slot in ((own.link, twins.get(own.link, own)) for own in slots if not own.is_twin):
        is_new = slot.action in (Action.BUILD, Action.OMIT)
        is_narrowed = slot.action == Action.RELINE and slot.diameter < diameters[link]
        has_new_bore = slot.action in LAID or is_narrowed
        grouped[slot.action].append(
            Work(
                pipe=network.link_ids[link],
                work=WORKS[slot.action],
                start=network.node_ids[starts[link]],
                end=network.node_ids[ends[link]],
                length=round(lengths[link] / units.length.factor, 6),
                existing_diameter=None if is_new else round(diameters[link] / units.diameter.factor, 6),
                new_diameter=round(slot.diameter / units.diameter.factor, 6) if has_new_bore else None,
                size=slot.label,
                parallel_pipe=network.link_ids[slot.link] if slot.is_twin else "",
                cost=round(slot.price, 6),
            )
        )
    return [work for group in grouped.values() for work in group]


def total_works(works: Sequence[Work]) -> tuple[WorkTotal, ...]:
    """A total for each kind of work that there is."""
    groups = {name: [each for each in works if each.work == name] for name in WORKS.values()}
    return tuple(
        WorkTotal(
            name,
            len(group),
            round(math.fsum(each.length for each in group), 6),
            round(math.fsum(each.cost for each in group), 6),
        )
        for name, group in groups.items()
        if group
    )


def work_table(problem: Problem, works: Sequence[Work]) -> Table:
    """One row for each of the works."""
    units = problem.network.units
    columns = [
        *map(Column, ("pipe", "work", "from", "to")),
        Column("length", units.length.label, 1),
        Column("existing diameter", units.diameter.label, 1),
        Column("new diameter", units.diameter.label, 1),
        Column("size"),
        Column("parallel pipe"),
        Column("cost", problem.spec.currency, 2),
    ]
    return make_table("Works", columns, (tuple(vars(work).values()) for work in works))


def work_total_table(problem: Problem, works: Sequence[Work]) -> Table:
    """One row for each kind of work."""
    columns = [
        Column("work"),
        Column("pipes", decimals=0),
        Column("length", problem.network.units.length.label, 1),
        Column("cost", problem.spec.currency, 2),
    ]
    return make_table("Works in total", columns, (tuple(vars(each).values()) for each in total_works(works)))


def quantity_table(problem: Problem, design: Designs) -> Table:
    """The bill of quantities: what is to be laid, and then relined, by size. It has no row of totals."""
    network, units = problem.network, problem.network.units
    by_size: defaultdict[tuple[bool, float, str], list[Slot]] = defaultdict(list)
    for slot in slots_of(problem, design):
        if slot.action in (*LAID, Action.RELINE):
            diameter = round(slot.diameter / units.diameter.factor, 6)
            by_size[slot.action == Action.RELINE, diameter, slot.label].append(slot)
    columns = [
        Column("diameter", units.diameter.label, 1),
        Column("size"),
        Column("pipes", decimals=0),
        Column("length", units.length.label, 1),
        Column("unit cost", f"{problem.spec.currency} per {units.length.label}".lstrip(), 2),
        Column("cost", problem.spec.currency, 2),
    ]
    rows: list[list[Cell]] = []
    for (is_lining, diameter, label), slots in sorted(by_size.items()):
        length = math.fsum(network.length[slot.link] for slot in slots) / units.length.factor
        cost = math.fsum(slot.price for slot in slots)
        size = f"relining {label}".rstrip() if is_lining else label
        rows.append([diameter, size, len(slots), length, cost / length, cost])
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
    for slot in slots_of(problem, design):
        before = None if slot.is_twin else network.diameter[slot.link] / unit.factor
        after = slot.diameter / unit.factor
        is_same = (
            before is not None
            and math.isclose(before, after, rel_tol=1e-6)
            and math.isclose(slot.roughness, network.roughness[slot.link], rel_tol=1e-6)
            and slot.action != Action.REPLACE
        )
        if not is_same:
            rows.append([network.link_ids[slot.link], slot.action.name.lower(), before, after, slot.price])
    return make_table("Changes from the input model", columns, rows)
