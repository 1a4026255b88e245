"""One run, from a problem to a verified result."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.methods.closing import search_seconds
from mainsize.methods.front.goal import Goal
from mainsize.methods.front.listing import Listing
from mainsize.methods.front.rounds import enumerate_front, known_front, trace_front
from mainsize.methods.front.tuning import CHEAP_END_SHARE
from mainsize.methods.hybrid.rounds import first_design, run_hybrid
from mainsize.methods.paper import run_multistage, run_sde
from mainsize.problem.build import build_problem
from mainsize.problem.build_loadings import require_resilience
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext, plain_designs
from mainsize.run.result import Ending, Progress, Result
from mainsize.run.settings import Method, Settings
from mainsize.run.workers import Workers
from mainsize.search.front.archive import Archive
from mainsize.search.plan import Stop
from mainsize.text.messages import listing, quoted
from mainsize.text.notes import NoteKind, distinct, notes_of
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.exceptions import Exceptions, find_exceptions, with_exceptions
from mainsize.verdict.read_design import read_design
from mainsize.verdict.survey import FrontPoint
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design

_METHODS = {Method.HYBRID: run_hybrid, Method.MULTISTAGE: run_multistage, Method.SDE: run_sde}
_SHARE_BEFORE_EXCEPTIONS = 0.35
"""Of the time or budget. A design that holds is nearly always found in far less, if there is one."""
_MOST_FINALISTS = 24
_NO_TIME = (
    "the time limit left no time to search, so this is only a first design; allow more time for a cheaper one"
)


@dataclass(frozen=True, eq=False)
class _Verified:
    design: Designs
    data: bytes
    assessment: Assessment


def run_method(
    problem: Problem,
    settings: Settings,
    workers: Workers,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
    elapsed: float = 0.0,
) -> Result:
    """Search by the chosen method, and return the best design that EPANET accepts, or else the closest.

    `stop` ends the search early, with the best so far. `elapsed` is what has been spent of the time limit.
    """
    began = time.monotonic() - elapsed
    check_settings(problem, settings)
    deadline = began + search_seconds(problem, settings.time_limit)
    run = RunContext(problem, settings, workers, progress, stop or (lambda: False), began, deadline)
    run.consider(*plain_designs(problem))
    goal, archive = _goal(problem, settings), None
    exceptions: tuple[Exceptions, ...] = ()
    if problem.choices.count:
        exceptions, archive = (_search(run), None) if goal is None else _search_front(run, goal)
    elif goal is not None:
        archive = known_front(run)
    ending = run.ending
    had_no_time = ending is Ending.TIME_LIMIT and not run.has_searched
    points, existing = _list_points(problem, settings, goal, archive)
    if points:
        finalists = [point.design for point in points[:_MOST_FINALISTS]]
    elif goal and archive:
        finalists = list(archive.designs[[goal.closest(archive), *goal.ranked(archive)[1:_MOST_FINALISTS]]])
    else:
        finalists = _finalists(problem, run, is_eased=bool(exceptions))
    verified = _verify(problem, finalists, settings.budget)
    listed = dropwhile(lambda point: point.design is not verified.design, points)
    return Result(
        problem=problem,
        settings=settings,
        design=verified.design,
        design_inp=verified.data,
        assessment=verified.assessment,
        partition=run.partition,
        first_stage_design=run.first_stage_design,
        stages=run.accounts.stages(with_history=True),
        solver=run.solver.name,
        solver_reason=run.solver.reason,
        ending=ending,
        notes=distinct(
            [
                *notes_of(NoteKind.SEARCH, [_NO_TIME] * had_no_time),
                *problem.warnings,
                *notes_of(NoteKind.SEARCH, _notes(run, exceptions)),
                *verified.assessment.notes,
            ]
        ),
        seconds=time.monotonic() - began,
        had_no_time_to_search=had_no_time,
        exceptions=() if verified.assessment.feasible else exceptions,
        points=tuple(listed) if verified.assessment.feasible else (),
        existing=existing,
    )


def check_settings(problem: Problem, settings: Settings) -> None:
    """Refuse settings that do not fit the problem."""
    sources = problem.network.node_ids[problem.network.junction_count :]
    for source, _ in settings.subnetworks:
        if source not in sources:
            raise InputError(
                f'settings name the subnetwork of "{source}", but the sources are {", ".join(sources)}'
            )
    if settings.front or settings.budget is not None:
        require_resilience(problem.loadings, problem.network, problem.spec.place or "the problem")


def traces_front(problem: Problem, settings: Settings) -> bool:
    """Whether the run weighs resilience. The paper's methods treat its limit as they do any other."""
    is_limited = problem.spec.limits.min_resilience is not None and settings.method is Method.HYBRID
    return is_limited or settings.front or settings.budget is not None


def _goal(problem: Problem, settings: Settings) -> Goal | None:
    if not traces_front(problem, settings):
        return None
    least, budget = problem.spec.limits.min_resilience, settings.budget
    return Goal(settings.front, -math.inf if least is None else least, math.inf if budget is None else budget)


def _search_front(run: RunContext, goal: Goal) -> tuple[tuple[Exceptions, ...], Archive | None]:
    """Find the least cost with no regard to resilience, and trace the front from there."""
    stated, spec = run.problem, run.problem.spec
    if spec.limits.min_resilience is not None:
        run.restate(build_problem(replace(spec, limits=replace(spec.limits, min_resilience=None))), "")
    if archive := enumerate_front(run):
        return (), archive
    with run.spending(CHEAP_END_SHARE):
        exceptions = _search(run)
    is_limited = run.settings.time_limit or run.settings.max_evaluations
    if is_limited and not (exceptions or run.is_feasible or run.is_over):
        run.restate(run.problem, ", continued")
        with run.spending(1 - CHEAP_END_SHARE):
            exceptions = _search(run)
    if exceptions or not run.is_feasible:
        return exceptions, None
    return (), trace_front(run, goal, Listing(stated, run.settings.time_limit, run.best[0].design))


def _list_points(
    problem: Problem, settings: Settings, goal: Goal | None, archive: Archive | None
) -> tuple[tuple[FrontPoint, ...], FrontPoint | None]:
    """The points of the front, if it is asked for, and the model as it stands."""
    if not (goal and goal.is_whole and archive and len(wanted := archive.part(goal.ranked(archive)))):
        return (), None
    listing = Listing(problem, settings.time_limit, wanted.designs[0])
    return tuple(each for each in listing.verified(wanted) if each.cost <= goal.budget), listing.existing()


def _held_to_budget(assessment: Assessment, problem: Problem, budget: float | None) -> Assessment:
    if budget is None or round(assessment.cost, 5) <= budget:
        return assessment
    cost, most = (f"{each:,.2f} {problem.spec.currency}".rstrip() for each in (assessment.cost, budget))
    fault = f"no design was found within the budget of {most}: this one costs {cost}"
    return replace(assessment, faults=(*assessment.faults, fault))


def _search(run: RunContext) -> tuple[Exceptions, ...]:
    """Run the method. If some junctions prove unservable, run it again with exceptions for them."""
    problem, method = run.problem, _METHODS[run.settings.method]
    with run.giving_up_after(_SHARE_BEFORE_EXCEPTIONS, lambda: _may_need_exceptions(run)):
        method(run)
    has_found = run.has_searched and run.has_real_design
    if run.ending is Ending.TIME_LIMIT and method is not run_hybrid and not has_found:
        first_design(run)
    if run.is_feasible or run.ending is Ending.INTERRUPTED:
        return ()
    exceptions = find_exceptions(problem, [run.best[0].design, *problem.choices.probes])
    if method is run_hybrid and exceptions:
        run.restate(build_problem(with_exceptions(problem.spec, exceptions)))
        method(run)
    return exceptions


def _may_need_exceptions(run: RunContext) -> bool:
    """The paper's methods keep their whole budget, as they are there to be compared."""
    is_hybrid, problem = run.settings.method is Method.HYBRID, run.problem
    return is_hybrid and bool(find_exceptions(problem, plain_designs(problem)))


def _notes(run: RunContext, exceptions: tuple[Exceptions, ...]) -> Iterator[str]:
    if run.partition and run.partition.reason:
        yield f"The whole network was searched at once, because {run.partition.reason}."
    for each in exceptions:
        where, table = (
            (f" in loading {quoted(each.loading)}", "that [[loading]]") if each.loading else ("", "[limits]")
        )
        outcome = "This design meets every other limit. " if run.is_feasible else ""
        yield (
            f"no sizes were found that serve {listing('junction', each.junctions)}{where}. {outcome}"
            f"To accept the limits that can be met there, copy {each.file_name} beside the problem file, "
            f'and put nodes = "{each.file_name}" under {table}'
        )


def _finalists(problem: Problem, run: RunContext, *, is_eased: bool) -> list[Designs]:
    feasible = [entry.design for entry in run.best if entry.violation == 0]
    return [run.best[0].design] if is_eased or not feasible else feasible + plain_designs(problem)


def _verify(problem: Problem, finalists: list[Designs], budget: float | None) -> _Verified:
    """EPANET's verdict on the first design that it accepts, or else on the first."""
    verdicts = []
    for design in finalists:
        data = write_design(problem, design)
        assessment = assess(problem, read_design(problem, data, "design.inp"))
        verdicts.append(_Verified(design, data, _held_to_budget(assessment, problem, budget)))
        # No other design mends a fault that the search was told to pass over, such as an isolated demand.
        if verdicts[-1].assessment.feasible or (
            len(verdicts) > 1
            and verdicts[-1].assessment.faults
            and verdicts[-1].assessment.faults == verdicts[0].assessment.faults
        ):
            break
    return verdicts[-1] if verdicts[-1].assessment.feasible else verdicts[0]
