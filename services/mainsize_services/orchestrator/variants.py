"""A finished job's other designs: a point of its front, and pipes changed by hand. None is stored."""

from functools import lru_cache

import grpc
import numpy as np

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.methods.front.choice import point_index
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.problem.pipe_options import Action
from mainsize.problem.spec import ProblemSpec
from mainsize.report.destination import DESIGN
from mainsize.report.folder import point_files
from mainsize.report.front_record import FRONT_RECORD, read_front_record
from mainsize.report.page import render_check
from mainsize.report.record import check_of, to_json
from mainsize.report.works import WORKS
from mainsize.text.messages import quoted
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import check_design
from mainsize.verdict.write_design import write_design
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.runtime.guard import Refusal
from mainsize_services.wire.jobs import PipeOption, PipeOptions
from mainsize_services.wire.mirror import decode
from mainsize_services.wire.v1.orchestrator_pb2 import DesignChoice

_KEPT_FOLDERS = 4  # a page asks for several files of one design in turn


class DesignVariants:
    """Renders those designs on request, and caches the last few. Threads may share it."""

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._folder = lru_cache(_KEPT_FOLDERS)(self._render)

    def file(self, job_id: str, choice: DesignChoice, name: str) -> bytes:
        """One file of the chosen design."""
        self._store.get(job_id)  # the cache may outlast the job
        files = self._folder(job_id, choice.SerializeToString(deterministic=True))
        if name not in files:
            message = f"this design has no file {name!r}, only {', '.join(files)}"
            raise Refusal(grpc.StatusCode.NOT_FOUND, message)
        return files[name]

    def options(self, job_id: str, choice: DesignChoice, pipe: str) -> PipeOptions:
        """What may be done to a pipe, or to the one that it doubles."""
        problem, design = self._design(job_id, choice)
        if (slot := _slot_of(problem, pipe)) is None:
            return PipeOptions((), (), 0)
        choices = problem.choices
        pipes = choices.pipes
        decision = pipes.decision[slot]
        links = pipes.link[(pipes.decision == decision) & (pipes.beside < 0)]
        return PipeOptions(
            tuple(problem.network.link_ids[link] for link in links),
            tuple(_option(problem, slot, index) for index in range(choices.option_count[decision])),
            int(design[decision]),
        )

    def _problem(self, job_id: str) -> Problem:
        return build_problem(decode(self._store.problem_of(job_id).spec, ProblemSpec))

    def _design(self, job_id: str, choice: DesignChoice) -> tuple[Problem, Designs]:
        problem = self._problem(job_id)
        if choice.HasField("point"):
            front = read_front_record(self._store.file(job_id, FRONT_RECORD))
            design = front.design(problem, point_index(choice.point, len(front.points))).copy()
        else:
            design = read_design(problem, self._store.file(job_id, DESIGN), DESIGN).design.copy()
        for pipe, option in sorted(choice.changes.items()):
            if (slot := _slot_of(problem, pipe)) is None:
                raise InputError(f"{quoted(pipe)} is not one of the pipes that the problem sizes")
            decision = problem.choices.pipes.decision[slot]
            if not 0 <= option < (count := problem.choices.option_count[decision]):
                raise InputError(f"pipe {quoted(pipe)} has options 0 to {count - 1}, and not {option}")
            design[decision] = option
        return problem, design

    def _render(self, job_id: str, serialized: bytes) -> dict[str, bytes]:
        choice = DesignChoice.FromString(serialized)
        if not choice.changes:
            return point_files(self._problem(job_id), self._store.file(job_id, FRONT_RECORD), choice.point)
        problem, design = self._design(job_id, choice)
        sized = read_design(problem, write_design(problem, design), DESIGN)
        assessment = check_design(problem, sized)
        return {
            DESIGN: sized.data,
            "report.html": render_check(problem, sized, assessment),
            "check.json": to_json(check_of(problem, sized.design, assessment)),
        }


def _slot_of(problem: Problem, pipe: str) -> int | None:
    """The slot of the user's own pipe, also when its twin is named; None if it is not sized."""
    pipes = problem.choices.pipes
    if pipe not in problem.network.link_index:
        raise InputError(f"the network has no pipe {quoted(pipe)}")
    for slot in np.flatnonzero(pipes.link == problem.network.link_index[pipe]).tolist():
        beside = pipes.beside[slot]
        return int(slot) if beside < 0 else _slot_of(problem, problem.network.link_ids[beside])
    return None


def _option(problem: Problem, slot: int, index: int) -> PipeOption:
    choices = problem.choices
    pipes = choices.pipes
    laid_beside = (pipes.beside == pipes.link[slot]) & (pipes.diameter[:, index] > 0)
    shown = int(laid_beside.argmax()) if laid_beside.any() else slot
    return PipeOption(
        WORKS[Action(pipes.action[shown, index])],
        round(float(pipes.diameter[shown, index]) / problem.network.units.diameter.factor, 6),
        pipes.labels[shown][index],
        float(choices.cost[pipes.decision[slot], index]),
    )
