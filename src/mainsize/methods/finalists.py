"""From what the searches found to the designs that are handed over, each verified by EPANET."""

from dataclasses import dataclass, replace
from itertools import dropwhile

from mainsize.arrays import Designs
from mainsize.methods.front.goal import Goal
from mainsize.methods.front.verifier import PointVerifier
from mainsize.methods.least_cost import Searched
from mainsize.problem.model import Problem
from mainsize.run.context import plain_designs
from mainsize.search.front.archive import Archive
from mainsize.text.omissions import Omissions
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.read_design import read_design
from mainsize.verdict.survey import FrontPoint
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design

_MOST_FINALISTS = 24


@dataclass(frozen=True, eq=False)
class Verified:
    """The design that a run hands over, with EPANET's verdict on its file."""

    design: Designs
    design_inp: bytes
    assessment: Assessment
    points: tuple[FrontPoint, ...] = ()
    """The points of a front, beginning with this design."""
    existing: FrontPoint | None = None
    """With a front, the model as it stands, if that is a feasible design."""


def verify_findings(searched: Searched, goal: Goal | None, omissions: Omissions) -> Verified:
    """Return the first of the best designs that EPANET accepts, or else the closest to feasible."""
    problem = searched.run.state.stated
    settings = searched.run.settings
    points: tuple[FrontPoint, ...] = ()
    existing = None
    if goal and goal.is_whole and searched.front:
        with omissions.optional("the points of the front are not listed"):
            points, existing = _list_points(problem, settings.time_limit, goal, searched.front)
    finalists = [point.design for point in points[:_MOST_FINALISTS]] or _finalists(searched, goal)
    verified = _first_accepted(problem, finalists, settings.budget)
    if not verified.assessment.feasible:
        return replace(verified, existing=existing)
    from_accepted = dropwhile(
        lambda point: write_design(problem, point.design) != verified.design_inp, points
    )
    return replace(verified, points=tuple(from_accepted), existing=existing)


def _list_points(
    problem: Problem, time_limit: float | None, goal: Goal, front: Archive
) -> tuple[tuple[FrontPoint, ...], FrontPoint | None]:
    """The verified points of the front that are within the goal, and the model as it stands."""
    wanted = front.part(goal.ranked(front))
    if not len(wanted):
        return (), None
    verifier = PointVerifier(problem, time_limit, wanted.designs[0])
    points = tuple(point for point in verifier.verified(wanted) if point.cost <= goal.budget)
    return points, verifier.existing()


def _finalists(searched: Searched, goal: Goal | None) -> list[Designs]:
    """The designs to put before EPANET, best first."""
    if goal and searched.front:
        runners_up = goal.ranked(searched.front)[1:_MOST_FINALISTS]
        return list(searched.front.designs[[goal.closest(searched.front), *runners_up]])
    run = searched.run
    feasible = [entry.design for entry in run.best if entry.violation == 0]
    if searched.exceptions or not feasible:
        return [run.best[0].design]
    return feasible + plain_designs(run.state.stated)


def _first_accepted(problem: Problem, finalists: list[Designs], budget: float | None) -> Verified:
    """EPANET's verdict on the first design that it accepts, or else on the first of all."""
    first = _verify(problem, finalists[0], budget)
    if first.assessment.feasible:
        return first
    for design in finalists[1:]:
        other = _verify(problem, design, budget)
        if other.assessment.feasible:
            return other
        # No design mends a fault that the search was told to ignore, such as an isolated demand.
        if other.assessment.faults and other.assessment.faults == first.assessment.faults:
            break
    return first


def _verify(problem: Problem, design: Designs, budget: float | None) -> Verified:
    """Write a design, read it back, and judge it. A cost above the budget is a fault."""
    design_inp = write_design(problem, design)
    sized = read_design(problem, design_inp, "design.inp")
    assessment = assess(problem, sized)
    if (sized.design != design).any():
        # The file shows only bores, and has been given the cheapest classes that withstand their pressures.
        design = sized.design
    if budget is not None and round(assessment.cost, 5) > budget:
        fault = (
            f"no design was found within the budget of {_money(problem, budget)}: "
            f"this one costs {_money(problem, assessment.cost)}"
        )
        assessment = replace(assessment, faults=(*assessment.faults, fault))
    return Verified(design, design_inp, assessment)


def _money(problem: Problem, amount: float) -> str:
    return f"{amount:,.2f} {problem.spec.currency}".rstrip()
