"""The search of a run that weighs resilience: for a front, a least resilience or a budget."""

import math
from dataclasses import replace

from mainsize.methods.front.goal import Goal
from mainsize.methods.front.rounds import enumerate_front, trace_front
from mainsize.methods.front.tuning import CHEAP_END_SHARE
from mainsize.methods.front.verifier import PointVerifier
from mainsize.methods.least_cost import Searched, search_least_cost
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.run.settings import Method, Settings
from mainsize.text.omissions import Omissions


def traces_front(problem: Problem, settings: Settings) -> bool:
    """Whether the run weighs resilience. The paper's methods treat its limit as they do any other."""
    is_limited = problem.spec.limits.min_resilience is not None and settings.method is Method.HYBRID
    return is_limited or settings.front or settings.budget is not None


def goal_of(problem: Problem, settings: Settings) -> Goal | None:
    """What the run wants of the front; None if it does not weigh resilience."""
    if not traces_front(problem, settings):
        return None
    least = problem.spec.limits.min_resilience
    return Goal(
        is_whole=settings.front,
        least_resilience=-math.inf if least is None else least,
        budget=math.inf if settings.budget is None else settings.budget,
    )


def search_front(run: RunContext, goal: Goal, omissions: Omissions) -> Searched:
    """Find the least cost with no regard to resilience, and trace the front from there."""
    stated = run.problem
    limits = stated.spec.limits
    if limits.min_resilience is not None:
        unlimited = replace(stated.spec, limits=replace(limits, min_resilience=None))
        run = run.restated(build_problem(unlimited), suffix="")
    if exact := enumerate_front(run):
        return Searched(run, front=exact)
    cheapest = _search_cheap_end(run, omissions)
    run = cheapest.run
    if cheapest.exceptions or not run.is_feasible:
        return cheapest
    verifier = PointVerifier(stated, run.settings.time_limit, run.best[0].design)
    return Searched(run, front=trace_front(run, goal, verifier))


def _search_cheap_end(run: RunContext, omissions: Omissions) -> Searched:
    """Seek the cheapest design with a share of the run's means, and with more if that finds none."""
    with run.termination.spending(CHEAP_END_SHARE):
        first = search_least_cost(run, omissions)
    is_limited = run.settings.time_limit or run.settings.max_evaluations
    if not is_limited or first.exceptions or run.is_feasible or run.is_over:
        return first
    with run.termination.spending(1 - CHEAP_END_SHARE):
        return search_least_cost(run.restated(run.problem, ", continued"), omissions)
