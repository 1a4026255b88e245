"""The search for the cheapest design, and for the cheapest under eased limits if no design is feasible."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from mainsize.methods.hybrid.rounds import first_design, run_hybrid
from mainsize.methods.paper import run_multistage, run_sde
from mainsize.problem.build import build_problem, yardstick_of
from mainsize.problem.model import Problem
from mainsize.problem.practice.enforce import Aims
from mainsize.problem.spec import ProblemSpec
from mainsize.run.context import RunContext, plain_designs
from mainsize.run.result import Ending
from mainsize.run.settings import Method
from mainsize.search.front.archive import Archive
from mainsize.text.omissions import Omissions
from mainsize.verdict.exceptions import Exceptions, find_exceptions, with_exceptions

_METHODS = {Method.HYBRID: run_hybrid, Method.MULTISTAGE: run_multistage, Method.SDE: run_sde}
_SHARE_BEFORE_EXCEPTIONS = 0.35
"""The share of the time or candidates after which limits may be eased. A feasible design is nearly always
found in far less, if there is one."""
_SHARE_BEFORE_EASING = 0.7
"""The share after which good practice may be eased. A sound design can take a whole descent to find."""


@dataclass(frozen=True, eq=False)
class Searched:
    """What the searches of a run have found. EPANET has not yet verified any of it."""

    run: RunContext
    """The context in which the last searches ran. It has their best designs."""
    exceptions: tuple[Exceptions, ...] = ()
    """The junctions that no design can serve, with the limits that they could have instead."""
    front: Archive | None = None
    """The designs on the front of cost against resilience, if that was traced."""


def search_least_cost(run: RunContext, omissions: Omissions) -> Searched:
    """Run the method. If no design is found, the hybrid one runs again with eased limits.

    It eases first the limits of the junctions that cannot be served, and then those of good practice.
    """
    problem = run.problem
    is_hybrid = run.settings.method is Method.HYBRID
    _run_until_hopeless(run, may_need_exceptions=True)
    has_found = run.state.has_searched and run.has_real_design
    if run.termination.ending is Ending.TIME_LIMIT and not is_hybrid and not has_found:
        first_design(run)
    if _is_done(run):
        return Searched(run)
    exceptions: tuple[Exceptions, ...] = ()
    with omissions.optional("the junctions that no design can serve were not found"):
        exceptions = find_exceptions(problem, [run.best[0].design, *problem.choices.probes])
    if is_hybrid and exceptions:
        eased = build_problem(with_exceptions(problem.spec, exceptions))
        run = run.restated(eased, ", with exceptions")
        _run_until_hopeless(run, may_need_exceptions=False)
    while is_hybrid and not _is_done(run) and (eased_spec := _with_practice_eased(run)):
        run = run.restated(build_problem(eased_spec), ", eased")
        _run_until_hopeless(run, may_need_exceptions=False)
    return Searched(run, exceptions)


def _is_done(run: RunContext) -> bool:
    return run.is_feasible or run.termination.ending is Ending.INTERRUPTED


def _with_practice_eased(run: RunContext) -> ProblemSpec | None:
    """Return the run's problem with good practice eased where its best design needs; None if it cannot be.

    If there is no time left, it is eased as far as it can be, so that only one more attempt follows.
    """
    problem = run.problem
    if not _can_ease_practice(problem):
        return None
    yardstick = yardstick_of(problem)
    out_of_reach = problem.spec.out_of_reach
    closest = yardstick.conduct_of(problem.choices, run.best[0].design)
    out_of_reach += tuple(Aims(yardstick, out_of_reach).to_ease(closest))
    while run.is_over and (more := Aims(yardstick, out_of_reach).to_ease(None)):
        out_of_reach += tuple(more)
    return replace(problem.spec, out_of_reach=out_of_reach)


def _can_ease_practice(problem: Problem) -> bool:
    spec = problem.spec
    return spec.good_practice and bool(Aims(yardstick_of(problem), spec.out_of_reach).to_ease(None))


def _run_until_hopeless(run: RunContext, *, may_need_exceptions: bool) -> None:
    """Run the method. The hybrid one gives up early if it finds no design, and some limit could be eased.

    The paper's methods never give up, since they are there to be compared.
    """
    problem = run.problem
    termination = run.termination
    is_hybrid = run.settings.method is Method.HYBRID

    @cache
    def has_unservable_junctions() -> bool:
        return may_need_exceptions and bool(find_exceptions(problem, plain_designs(problem)))

    @cache
    def can_ease_practice() -> bool:
        return _can_ease_practice(problem)

    def is_hopeless(reason: Callable[[], bool]) -> bool:
        return is_hybrid and not run.is_feasible and reason()

    with (
        termination.giving_up_after(_SHARE_BEFORE_EXCEPTIONS, partial(is_hopeless, has_unservable_junctions)),
        termination.giving_up_after(_SHARE_BEFORE_EASING, partial(is_hopeless, can_ease_practice)),
    ):
        _METHODS[run.settings.method](run)
