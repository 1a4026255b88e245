"""What the top of the page says of a design, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.model import Problem
from mainsize.report.contingencies import list_skipped
from mainsize.report.criteria import limit_name
from mainsize.report.page.listing import show_number
from mainsize.report.periods import PeriodRecord
from mainsize.report.tables import limit_unit
from mainsize.report.works import WorkTotal
from mainsize.text.messages import counted
from mainsize.verdict.assessment import Assessment, Contingency, Margin

_PREPOSITIONS = {"junction": "at", "pipe": "in", "tank": "in", "pump": "at"}
_FAILURES = {
    "rating": "The pressure rating is exceeded",
    "taper": "The diameter is wider than the widest that feeds it",
    "min_tank_fill": "The level falls below the reserve",
    "refill": "The level ends lower than it began",
    "lowest_level": "The water runs out",
    "mean_level": "The level keeps falling",
    "turnover": "The water changes too little",
    "pump_flow": "The mean flow is too low",
    "pump_lift": "The mean lift is too high",
    "pump_starts": "There are too many starts",
}


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Share:
    """A part of the cost."""

    label: str
    value: str
    percent: float


def summarise_failure(assessment: Assessment) -> str:
    """Such as "The minimum pressure is not met at 3 junctions."; empty if no limit is broken."""
    sentences = []
    for limit, count in Counter(breach.limit for breach in assessment.breaches).items():
        element = LIMIT_KINDS[limit].element
        failure = _FAILURES.get(limit, f"The {limit_name(limit)} is not met")
        where = f" {_PREPOSITIONS[element]} {counted(count, element)}" if element in _PREPOSITIONS else ""
        sentences.append(f"{failure}{where}.")
    return " ".join(sentences)


def design_figures(
    problem: Problem, assessment: Assessment, works: Sequence[WorkTotal], periods: Sequence[PeriodRecord]
) -> list[Figure]:
    """The cost, what it buys, how the fires and outages go, the energy, and the margin against each limit."""
    currency = problem.spec.currency
    unit = problem.network.units.length.label
    bought = "; ".join(
        f"{counted(each.pipes, 'pipe')} {each.work}" + (f", {each.length:,.0f} {unit}" if each.cost else "")
        for each in works
    )
    if problem.spec.energy:
        bought = (
            f"{_money(assessment.capital_cost)} capital and {_money(assessment.energy_cost)} energy. {bought}"
        )
    return [
        Figure(
            "Cost, with energy" if problem.spec.energy else "Cost", _money(assessment.cost), currency, bought
        ),
        *_contingency_figures(problem, assessment),
        *(_energy_figure(period) for period in periods if period.pumps),
        *(_margin_figure(problem, margin) for margin in assessment.tightest),
        *([] if assessment.resilience is None else [_resilience_figure(assessment.resilience)]),
    ]


def cost_shares(problem: Problem, assessment: Assessment) -> list[Share]:
    """The shares of capital and energy in the cost; none unless energy has a cost."""
    parts = (("Capital", assessment.capital_cost), ("Energy", assessment.energy_cost))
    return [
        Share(label, f"{_money(cost)} {problem.spec.currency}".rstrip(), 100 * cost / assessment.cost)
        for label, cost in parts
        if assessment.energy_cost
    ]


def _money(cost: float) -> str:
    return f"{cost:,.{0 if cost >= 1e4 else 2}f}"


def _contingency_figures(problem: Problem, assessment: Assessment) -> Iterator[Figure]:
    if fires := [each for each in assessment.contingencies if each.hydrant]:
        yield _count_figure("Fires", fires, f"The worst is at hydrant {fires[0].hydrant}")
    if outages := [each for each in assessment.contingencies if each.outage]:
        skipped = len(list_skipped(problem, assessment))
        more = f"; {skipped:,} more skipped" if skipped else ""
        yield _count_figure("Outages", outages, f"The worst is of link {outages[0].outage}{more}")


def _count_figure(title: str, cases: Sequence[Contingency], detail: str) -> Figure:
    short = sum(case.margin < 0 for case in cases)
    excused = sum(case.is_excused for case in cases)
    if excused:
        detail = f"Short, but no worse than today: {excused:,}"
    met = len(cases) - short - excused
    return Figure(f"{title} with enough pressure", f"{met:,}", f"of {len(cases):,}", detail, short > 0)


def _energy_figure(period: PeriodRecord) -> Figure:
    before = period.kilowatt_hours_before
    standing = "does not balance" if before is None else f"pumps {before:,.0f} kWh"
    energy = f"{period.kilowatt_hours:,.0f}"
    return Figure(f"Pumping in “{period.loading}”", energy, "kWh", f"The model as it stands {standing}")


def place_of(margin: Margin) -> str:
    """Such as "at junction 12"."""
    element = LIMIT_KINDS[margin.limit].element
    return (
        f"{_PREPOSITIONS[element]} {element} {margin.element}" if margin.element else "in the whole network"
    )


def _resilience_figure(resilience: float) -> Figure:
    return Figure("Resilience", show_number(resilience, 3), "", "Of Prasad and Park. Nearer to 1 is better")


def _margin_figure(problem: Problem, margin: Margin) -> Figure:
    unit = limit_unit(problem.network.units, margin.limit)
    value, bound = (show_number(number / unit.factor, 3) for number in (margin.value, margin.bound))
    detail = f"{value} {unit.label}".rstrip() + f" {place_of(margin)}, against {bound}"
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
