"""The full result for one point of a front."""

from typing import Protocol

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.result import Ending, Result, Stage
from mainsize.run.settings import Settings
from mainsize.text.notes import Note, NoteKind
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import check_design
from mainsize.verdict.write_design import write_design


class FrontRun(Protocol):
    """What a point's result needs of the run that traced the front. Both its result and its record serve."""

    @property
    def settings(self) -> Settings: ...
    @property
    def partition(self) -> Partition | None: ...
    @property
    def stages(self) -> tuple[Stage, ...]: ...
    @property
    def solver(self) -> str: ...
    @property
    def solver_reason(self) -> str: ...
    @property
    def ending(self) -> Ending: ...
    @property
    def seconds(self) -> float: ...


def point_index(number: int, count: int) -> int:
    """Return the index of a point that is numbered from 1, or raise `InputError` if the front lacks it."""
    if not 1 <= number <= count:
        listed = f"its points are numbered from 1 to {count}" if count else "it has none"
        raise InputError(f"the front has no point {number}: {listed}")
    return number - 1


def point_result(problem: Problem, run: FrontRun, design: Designs, number: int, count: int) -> Result:
    """Return the full result for one point. Its design is written to a file and verified, as any other is."""
    data = write_design(problem, design)
    sized = read_design(problem, data, "design.inp")
    assessment = check_design(problem, sized)
    return Result(
        problem=problem,
        settings=run.settings,
        design=sized.design,
        design_inp=data,
        assessment=assessment,
        partition=run.partition,
        first_stage_design=None,
        stages=run.stages,
        solver=run.solver,
        solver_reason=run.solver_reason,
        ending=run.ending,
        notes=(
            Note(
                NoteKind.SEARCH,
                f"This is point {number} of the {count} on a front of cost against resilience.",
            ),
            *assessment.notes,
        ),
        seconds=run.seconds,
    )
