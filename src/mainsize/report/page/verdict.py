"""What the top of the page says of a design, in words."""

from collections import Counter
from dataclasses import dataclass

from mainsize.problem.loading import is_on_pipes
from mainsize.problem.model import Problem
from mainsize.report.criteria import limit_name
from mainsize.report.page.listing import show_number
from mainsize.report.tables import Table, limit_unit
from mainsize.text.messages import counted
from mainsize.verdict.assessment import Assessment, Margin


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""
    is_bad: bool = False


def summarise_failure(assessment: Assessment) -> str:
    """Such as "The minimum pressure is not met at 3 junctions."; empty if no limit is broken."""
    sentences = []
    for limit, count in Counter(breach.limit for breach in assessment.breaches).items():
        place = f"in {counted(count, 'pipe')}" if is_on_pipes(limit) else f"at {counted(count, 'junction')}"
        sentences.append(f"The {limit_name(limit)} is not met {place}.")
    return " ".join(sentences)


def design_figures(problem: Problem, assessment: Assessment, quantities: Table) -> list[Figure]:
    """The cost, what it buys, and the margin against each kind of limit."""
    pipes, length = (round(quantities.total(name)) for name in ("pipes", "length"))
    bought = f"{counted(pipes, 'pipe')} to lay, {length:,} {problem.network.units.length.label} in all"
    cost = Figure(
        "Cost", f"{assessment.cost:,.{0 if assessment.cost >= 1e4 else 2}f}", problem.spec.currency, bought
    )
    return [cost, *(_margin_figure(problem, margin) for margin in assessment.tightest)]


def _margin_figure(problem: Problem, margin: Margin) -> Figure:
    unit = limit_unit(problem.network.units, margin.limit)
    place = f"in pipe {margin.element}" if is_on_pipes(margin.limit) else f"at junction {margin.element}"
    value, bound = (show_number(number / unit.factor, 3) for number in (margin.value, margin.bound))
    detail = f"{value} {unit.label} {place}, against {bound}"
    if len(problem.loadings) > 1:
        detail += f", in “{margin.loading}”"
    is_bad = margin.margin < 0
    return Figure(
        f"{'Worst' if is_bad else 'Tightest'} margin, {limit_name(margin.limit)}",
        ("" if is_bad else "+") + show_number(margin.margin / unit.factor, 3, keep_sign=True),
        unit.label,
        detail,
        is_bad,
    )
