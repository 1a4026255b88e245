"""One run, from a problem to a verified result."""

import time
from collections.abc import Callable, Iterator, Sequence

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.hydraulics.shared import shared_solver
from mainsize.methods.closing import search_seconds
from mainsize.methods.finalists import verify_findings
from mainsize.methods.front.goal import Goal
from mainsize.methods.front.rounds import known_front
from mainsize.methods.least_cost import Searched, search_least_cost
from mainsize.methods.resilient import goal_of, search_front
from mainsize.problem.build_loadings import require_resilience
from mainsize.problem.model import Problem
from mainsize.run.accounts import Accounts
from mainsize.run.allowance import Allowance
from mainsize.run.clock import Clock
from mainsize.run.context import RunContext, RunState
from mainsize.run.progress import ProgressReporter
from mainsize.run.result import Ending, Progress, Result
from mainsize.run.settings import Settings
from mainsize.run.termination import Termination, never
from mainsize.run.workers import Workers
from mainsize.search.plan import Stop
from mainsize.text.messages import listing, quoted
from mainsize.text.notes import Note, NoteKind, distinct
from mainsize.text.omissions import Omissions

_NO_TIME = Note(
    NoteKind.SEARCH,
    "the time limit left no time to search, so this is only a first design; "
    "allow more time for a cheaper one",
)


def run_method(
    problem: Problem,
    settings: Settings,
    workers: Workers,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
    elapsed: float = 0.0,
    known_designs: Sequence[Designs] = (),
) -> Result:
    """Search by the chosen method, and return the best design that EPANET accepts, or else the closest.

    `stop` ends the search early, with the best so far. `elapsed` is what has been spent of the time limit.
    `known_designs` are scored before the search, and count among its best designs.
    """
    began = time.monotonic() - elapsed
    check_settings(problem, settings)
    clock = Clock(began, deadline=began + search_seconds(problem, settings.time_limit))
    termination = Termination(clock, Allowance(settings.max_evaluations), stop or never)
    accounts = Accounts(shared_solver(problem).seconds_per_solve)
    reporter = ProgressReporter(progress, accounts, clock)
    state = RunState(problem, settings, workers, termination, accounts, reporter)
    goal = goal_of(problem, settings)
    omissions = Omissions()

    searched = _search(RunContext(state, problem, known=known_designs), goal, omissions)
    ending = termination.ending
    had_no_time = ending is Ending.TIME_LIMIT and not state.has_searched
    verified = verify_findings(searched, goal, omissions)

    notes = [_NO_TIME] if had_no_time else []
    notes += [*problem.warnings, *_search_notes(searched), *verified.assessment.notes, *omissions.notes]
    return Result(
        problem=problem,
        settings=settings,
        design=verified.design,
        design_inp=verified.design_inp,
        assessment=verified.assessment,
        partition=state.partition,
        first_stage_design=searched.run.first_stage_design,
        stages=accounts.stages(with_history=True),
        solver=searched.run.solver.name,
        solver_reason=searched.run.solver.reason,
        ending=ending,
        notes=distinct(notes),
        seconds=clock.elapsed,
        had_no_time_to_search=had_no_time,
        exceptions=() if verified.assessment.feasible else searched.exceptions,
        points=verified.points,
        existing=verified.existing,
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


def _search(run: RunContext, goal: Goal | None, omissions: Omissions) -> Searched:
    if not run.problem.choices.count:
        return Searched(run, front=known_front(run) if goal else None)
    if goal is None:
        return search_least_cost(run, omissions)
    return search_front(run, goal, omissions)


def _search_notes(searched: Searched) -> Iterator[Note]:
    """Why the network was not searched in parts, and which junctions could not be served."""
    partition = searched.run.state.partition
    if partition and partition.reason:
        yield Note(NoteKind.SEARCH, f"The whole network was searched at once, because {partition.reason}.")
    outcome = "This design meets every other limit. " if searched.run.is_feasible else ""
    for table in searched.exceptions:
        where = f" in loading {quoted(table.loading)}" if table.loading else ""
        section = "that [[loading]]" if table.loading else "[limits]"
        yield Note(
            NoteKind.DIAGNOSIS,
            f"no sizes were found that serve {listing('junction', table.junctions)}{where}. {outcome}"
            f"To accept the limits that can be met there, copy {table.file_name} beside the problem file, "
            f'and put nodes = "{table.file_name}" under {section}',
        )
