"""One search, driven on a thread of its own, and the events that it gives."""

import logging
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from mainsize.errors import InputError
from mainsize.search.plan import Search, SearchPlan, Strategy
from mainsize.search.start import open_search
from mainsize.search.threads import ThreadTeam
from mainsize_services.optimizer.pool import BatchFailed, Pool, PoolEvaluator
from mainsize_services.optimizer.turns import Ticket, Turns
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.problems import (
    CachedProblem,
    ProblemCache,
    ProblemUnavailable,
    require_built_alike,
)
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1.optimizer_pb2 import Checkpoint, RunSearchResponse, SearchReport, StartSearch

_log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 0.25
_CHECKPOINT_SHARE = 0.02  # of a search's time, at most
_DRAIN_STEP_SECONDS = 5.0


@dataclass(frozen=True)
class SearchResources:
    """What the searches of one optimizer share."""

    problems: ProblemCache
    pool: Pool
    team: ThreadTeam
    turns: Turns
    checkpoint_seconds: float
    draining: threading.Event


class SearchRun:
    """It ends when the search does, when told to stop, or with a checkpoint when the optimizer drains."""

    def __init__(self, start: StartSearch, resources: SearchResources) -> None:
        self._start, self._resources = start, resources
        self._ticket = Ticket(start.job_id, start.position)
        # Bounded, so that checkpoints cannot pile up behind a slow reader.
        self._events: queue.Queue[RunSearchResponse | None] = queue.Queue(4)
        self._stopped = self._hung_up = False
        self._fetch_obstacle = ""

    def stop(self) -> None:
        """Cut the search short."""
        self._stopped = True

    def hang_up(self) -> None:
        """Cut it short, since nobody is listening."""
        self._stopped = self._hung_up = True

    def events(self) -> Iterator[RunSearchResponse]:
        """Run the search."""
        threading.Thread(target=self._run, name="search", daemon=True).start()
        waiting, leave_by = "", None
        yield RunSearchResponse(waiting=waiting)
        while not self._hung_up:
            try:
                event = self._events.get(timeout=_PROGRESS_SECONDS)
            except queue.Empty:
                obstacle = self._fetch_obstacle or self._resources.pool.obstacle(self._start.job_id)
            else:
                if event is None:
                    return
                yield event
                obstacle = ""
            if obstacle != waiting:
                yield RunSearchResponse(waiting=(waiting := obstacle))
            if self._resources.draining.is_set():
                # A step that is long or blocked is quicker done again elsewhere, from the last checkpoint.
                leave_by = leave_by or time.monotonic() + _DRAIN_STEP_SECONDS
                if obstacle or time.monotonic() > leave_by:
                    return

    def _run(self) -> None:
        with about_job(self._start.job_id):
            try:
                if entry := self._fetch_problem():
                    require_built_alike(entry.problem, self._start.built_digest)
                    self._search(entry)
            except ProblemUnavailable as error:
                self._emit(RunSearchResponse(unable=f"an optimizer says that {error}"))
            except Exception as error:
                expected = isinstance(error, InputError | BatchFailed)
                _log.error("search %r failed: %s", self._start.plan.name, error, exc_info=not expected)
                self._emit(
                    RunSearchResponse(failure=str(error) if expected else f"internal error: {error!r}")
                )
            finally:
                self._resources.turns.leave(self._ticket)
                self._emit(None)

    def _fetch_problem(self) -> CachedProblem | None:
        while not self._is_leaving():
            try:
                entry = self._resources.problems.get(self._start.plan.problem_digest)
            except ProblemUnavailable as error:
                self._fetch_obstacle = f"an optimizer says that {error}"
                time.sleep(_PROGRESS_SECONDS)
            else:
                self._fetch_obstacle = ""
                return entry
        return None

    def _search(self, entry: CachedProblem) -> None:
        plan = decode(self._start.plan, SearchPlan, problem=entry.problem)
        if not self._take_turn(plan):
            return
        search = open_search(plan, self._start.checkpoint or None, self._resources.team)
        if self._start.checkpoint:
            _log.info("resumed search %r at %d candidates", plan.name, search.report().candidates)
        self._advance(plan, search, entry)
        if self._stopped:  # even if it calls itself finished, its last step may have been cut short
            self._emit(RunSearchResponse(stopped=_report(search)))
        elif search.finished:
            self._emit(RunSearchResponse(finished=_report(search)))
        else:
            self._save(search)

    def _advance(self, plan: SearchPlan, search: Search, entry: CachedProblem) -> None:
        evaluator = PoolEvaluator(self._resources.pool, self._start.job_id, entry, self._is_stopped)
        next_progress = time.monotonic() + _PROGRESS_SECONDS
        next_checkpoint = time.monotonic() + self._resources.checkpoint_seconds
        while not (search.finished or self._is_leaving()):
            with self._resources.team.searching():
                search.step(evaluator, self._is_stopped)
            now = time.monotonic()
            if search.finished or self._stopped:
                return
            if now >= next_checkpoint:
                self._save(search)
                took = time.monotonic() - now
                next_checkpoint = now + max(self._resources.checkpoint_seconds, took / _CHECKPOINT_SHARE)
            elif now >= next_progress:
                self._emit(RunSearchResponse(progress=_report(search)))
                next_progress = now + _PROGRESS_SECONDS
            self._take_turn(plan)

    def _take_turn(self, plan: SearchPlan) -> bool:
        """Evolution's steps are brief, or mostly wait for the evaluators, so it needs no core of its own."""
        return plan.strategy is Strategy.EVOLUTION or self._resources.turns.wait(
            self._ticket, self._is_leaving
        )

    def _save(self, search: Search) -> None:
        self._emit(
            RunSearchResponse(checkpoint=Checkpoint(state=search.checkpoint(), report=_report(search)))
        )

    def _is_stopped(self) -> bool:
        return self._stopped

    def _is_leaving(self) -> bool:
        return self._stopped or self._resources.draining.is_set()

    def _emit(self, event: RunSearchResponse | None) -> None:
        while not self._hung_up:
            with suppress(queue.Full):
                self._events.put(event, timeout=_PROGRESS_SECONDS)
                return


def _report(search: Search) -> SearchReport:
    return encode(search.report(), SearchReport)
