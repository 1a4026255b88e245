"""One run, from a problem to a verified result."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.methods.closing import search_seconds
from mainsize.methods.hybrid.rounds import first_design, run_hybrid
from mainsize.methods.paper import run_multistage, run_sde
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext, plain_designs
from mainsize.run.result import Ending, Progress, Result
from mainsize.run.settings import Method, Settings
from mainsize.run.workers import Workers
from mainsize.search.plan import Stop
from mainsize.text.messages import listing, quoted
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.exceptions import Exceptions, find_exceptions, with_exceptions
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design

_METHODS = {Method.HYBRID: run_hybrid, Method.MULTISTAGE: run_multistage, Method.SDE: run_sde}
_SHARE_BEFORE_EXCEPTIONS = 0.35
"""Of the time or budget. A design that holds is nearly always found in far less, if there is one."""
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
    exceptions = _search(run) if problem.choices.count else ()
    ending = run.ending
    had_no_time = ending is Ending.TIME_LIMIT and not run.has_searched
    verified = _verify(problem, run, is_eased=bool(exceptions))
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
        notes=tuple(
            dict.fromkeys(
                [
                    *[_NO_TIME] * had_no_time,
                    *problem.warnings,
                    *_notes(run, exceptions),
                    *verified.assessment.notes,
                ]
            )
        ),
        seconds=time.monotonic() - began,
        had_no_time_to_search=had_no_time,
        exceptions=() if verified.assessment.feasible else exceptions,
    )


def check_settings(problem: Problem, settings: Settings) -> None:
    """Refuse settings that do not fit the problem."""
    sources = problem.network.node_ids[problem.network.junction_count :]
    for source, _ in settings.subnetworks:
        if source not in sources:
            raise InputError(
                f'settings name the subnetwork of "{source}", but the sources are {", ".join(sources)}'
            )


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
    exceptions = find_exceptions(problem, [run.best[0].design, problem.choices.largest])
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


def _verify(problem: Problem, run: RunContext, *, is_eased: bool) -> _Verified:
    """EPANET's verdict on the best design that it accepts, or else on the best."""
    finalists = [entry.design for entry in run.best if entry.violation == 0]
    verdicts = []
    for design in [run.best[0].design] if is_eased or not finalists else finalists + plain_designs(problem):
        data = write_design(problem, design)
        verdicts.append(_Verified(design, data, assess(problem, read_design(problem, data, "design.inp"))))
        # No other design mends a fault that the search was told to pass over, such as an isolated demand.
        if verdicts[-1].assessment.feasible or (
            len(verdicts) > 1
            and verdicts[-1].assessment.faults
            and verdicts[-1].assessment.faults == verdicts[0].assessment.faults
        ):
            break
    return verdicts[-1] if verdicts[-1].assessment.feasible else verdicts[0]
