"""One run, from a problem to a verified result."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.methods.hybrid.rounds import run_hybrid
from mainsize.methods.paper import run_multistage, run_sde
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.run.result import Progress, Result
from mainsize.run.settings import Method, Settings
from mainsize.run.workers import Workers
from mainsize.search.plan import Stop
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.diagnosis import explain_infeasible
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design

_METHODS = {Method.HYBRID: run_hybrid, Method.MULTISTAGE: run_multistage, Method.SDE: run_sde}

# Kept back from a time limit, to verify the design and write the output.
_CLOSING_SECONDS, _CLOSING_SECONDS_PER_LINK, _MOST_CLOSING_SHARE = 0.6, 4e-4, 0.3
# A slow machine needs three times as long for a large network, which a long run can spare.
_SLOW_SECONDS_PER_LINK, _SPARE_SHARE = 1.2e-3, 0.04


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
    deadline = began + _search_seconds(problem, settings)
    run = RunContext(problem, settings, workers, progress, stop or (lambda: False), began, deadline)
    fallbacks = [design for design in (problem.existing, problem.choices.largest) if design is not None]
    for design in fallbacks:
        run.consider(design)
    if problem.choices.count:
        _METHODS[settings.method](run)
    ending = run.ending
    finalists = [entry for entry in run.best if entry.violation == 0] or run.best[:1]
    verdict = _verify(problem, [entry.design for entry in finalists] + fallbacks)
    diagnosis = () if verdict.assessment.feasible else explain_infeasible(problem, verdict.assessment)
    return Result(
        problem=problem,
        settings=settings,
        design=verdict.design,
        design_inp=verdict.data,
        assessment=verdict.assessment,
        partition=run.partition,
        first_stage_design=run.first_stage_design,
        stages=run.accounts.stages(with_history=True),
        solver=run.solver.name,
        solver_reason=run.solver.reason,
        ending=ending,
        notes=tuple(dict.fromkeys([*problem.warnings, *run.notes, *diagnosis])),
        seconds=time.monotonic() - began,
    )


def check_settings(problem: Problem, settings: Settings) -> None:
    """Refuse settings that do not fit the problem."""
    sources = problem.network.node_ids[problem.network.junction_count :]
    for source, _ in settings.subnetworks:
        if source not in sources:
            raise InputError(
                f'settings name the subnetwork of "{source}", but the sources are {", ".join(sources)}'
            )


def _search_seconds(problem: Problem, settings: Settings) -> float:
    if settings.time_limit is None:
        return math.inf
    limit, links = settings.time_limit, len(problem.network.link_ids)
    usual = min(_CLOSING_SECONDS + _CLOSING_SECONDS_PER_LINK * links, _MOST_CLOSING_SHARE * limit)
    return limit - max(usual, min(_SLOW_SECONDS_PER_LINK * links, _SPARE_SHARE * limit))


def _verify(problem: Problem, designs: list[Designs]) -> _Verified:
    """EPANET's verdict on the first design that it accepts, or else on the first."""
    verdicts = []
    for design in designs:
        data = write_design(problem, design)
        verdicts.append(_Verified(design, data, assess(problem, read_design(problem, data, "design.inp"))))
        if verdicts[-1].assessment.feasible:
            return verdicts[-1]
    return verdicts[0]
