"""The search for the cheapest design, and for the cheapest under eased limits if no design is feasible."""

from dataclasses import dataclass
from functools import cache

from mainsize.methods.hybrid.rounds import first_design, run_hybrid
from mainsize.methods.paper import run_multistage, run_sde
from mainsize.problem.build import build_problem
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
    """Run the method. If some junctions cannot be served, the hybrid one runs again, with eased limits."""
    problem = run.problem
    is_hybrid = run.settings.method is Method.HYBRID
    _run_until_hopeless(run)
    has_found = run.state.has_searched and run.has_real_design
    if run.termination.ending is Ending.TIME_LIMIT and not is_hybrid and not has_found:
        first_design(run)
    if run.is_feasible or run.termination.ending is Ending.INTERRUPTED:
        return Searched(run)
    exceptions: tuple[Exceptions, ...] = ()
    with omissions.optional("the junctions that no design can serve were not found"):
        exceptions = find_exceptions(problem, [run.best[0].design, *problem.choices.probes])
    if is_hybrid and exceptions:
        eased = build_problem(with_exceptions(problem.spec, exceptions))
        run = run.restated(eased, ", with exceptions")
        run_hybrid(run)
    return Searched(run, exceptions)


def _run_until_hopeless(run: RunContext) -> None:
    """Run the method. The hybrid one gives up early if it finds no design and the limits look out of reach.

    The paper's methods never give up, since they are there to be compared.
    """

    @cache
    def may_need_exceptions() -> bool:
        is_hybrid = run.settings.method is Method.HYBRID
        return is_hybrid and bool(find_exceptions(run.problem, plain_designs(run.problem)))

    def is_hopeless() -> bool:
        return not run.is_feasible and may_need_exceptions()

    with run.termination.giving_up_after(_SHARE_BEFORE_EXCEPTIONS, is_hopeless):
        _METHODS[run.settings.method](run)
