"""Junctions that no sizes can serve, and the limits that they could be held to instead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mainsize.arrays import Designs
from mainsize.problem.loading import LIMIT_KINDS, by_statement
from mainsize.problem.model import Problem
from mainsize.problem.spec import HeadBounds, NodeLimit, ProblemSpec
from mainsize.text.units import Quantity, Unit
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import solve_loadings
from mainsize.verdict.write_design import write_design

_ALLOWANCE = 2.0  # m given up besides, since the last centimetres would take the largest pipes all the way


@dataclass(frozen=True)
class Exceptions:
    """A node table for one stated loading: its own rows, with those of the unservable junctions laid over."""

    loading: str
    """Its name; empty for the table of [limits], which all the loadings share."""
    junctions: tuple[str, ...]
    """The ids of the junctions that no sizes can serve."""
    nodes: tuple[NodeLimit, ...]
    file_name: str
    """In the output folder."""


def find_exceptions(problem: Problem, designs: Sequence[Designs]) -> tuple[Exceptions, ...]:
    """The limits on junctions that every one of these designs breaks, eased to what all of them meet."""
    spec, units = problem.spec, problem.network.units
    models = [read_design(problem, write_design(problem, design), "design.inp") for design in designs]
    own_rows = {stated.name: stated.limits.nodes for stated in spec.loadings} or {"": spec.limits.nodes}
    groups = {problem.loadings[each[0]].stated: each for each in by_statement(problem.loadings)}
    numbers = {name: number for number, name in enumerate(own_rows, start=1)}
    tried = {
        name: replace(
            problem, loadings=tuple(problem.loadings[index] for index in groups.get(name, ())), rest=None
        )
        if name
        else problem
        for name in own_rows
    }
    is_numbered = len(own_rows) > 1
    if spec.loadings and problem.rest:
        # The highest pressures are held to the general limits, so their exceptions go in the general table.
        own_rows[""] = spec.limits.nodes
        tried[""] = replace(problem, loadings=tuple(each for each in problem.loadings if each.is_quiet))
    found = []
    for name, rows in own_rows.items():
        verdicts = [solve_loadings(tried[name], model, brief=True) for model in models]
        values = [
            {
                (m.element, m.limit): m.value
                for m in each.breaches
                if LIMIT_KINDS[m.limit].element == "junction"
            }
            for each in verdicts
        ]
        table = {row.node: row.bounds for row in rows}
        broken = [key for key in values[0] if all(key in each for each in values)]
        for junction, limit in broken:
            eased = _eased(
                limit, [each[junction, limit] for each in values], getattr(units, LIMIT_KINDS[limit].quantity)
            )
            table[junction] = replace(table.get(junction, HeadBounds()), **{limit: eased})
        if broken:
            nodes = tuple(NodeLimit(node, bounds, "the exceptions") for node, bounds in table.items())
            file_name = (
                f"exceptions-{numbers.get(name, 0)}.csv"
                if is_numbered or name not in numbers
                else "exceptions.csv"
            )
            found.append(
                Exceptions(name, tuple(dict.fromkeys(junction for junction, _ in broken)), nodes, file_name)
            )
    return tuple(found)


def _eased(limit: str, values: list[float], unit: Unit) -> Quantity:
    """A limit that all these values meet, to a tenth of the network's unit. A positive pressure stays so."""
    if not LIMIT_KINDS[limit].is_minimum:
        return Quantity(math.ceil(10 * (max(values) + _ALLOWANCE) / unit.factor) / 10)
    least = min(values)
    allowance = min(_ALLOWANCE, least / 2) if limit == "min_pressure" and least > 0 else _ALLOWANCE
    return Quantity(math.floor(10 * (least - allowance) / unit.factor) / 10)


def with_exceptions(spec: ProblemSpec, exceptions: Sequence[Exceptions]) -> ProblemSpec:
    """The problem as it would be if the user adopted the tables."""
    tables = {each.loading: each.nodes for each in exceptions}
    return replace(
        spec,
        limits=replace(spec.limits, nodes=tables.get("", spec.limits.nodes)),
        loadings=tuple(
            replace(each, limits=replace(each.limits, nodes=tables.get(each.name, each.limits.nodes)))
            for each in spec.loadings
        ),
    )
