"""One job, from its lease to its outcome: the engine's own `run`, with remote workers and a heartbeat."""

import logging
import threading
from contextlib import suppress
from dataclasses import replace

from prometheus_client import Counter

from mainsize.errors import InputError
from mainsize.methods.optimize import run_method
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize.report.folder import render_output
from mainsize.run.result import Ending, Progress, Result
from mainsize.run.settings import Settings
from mainsize_services.orchestrator.database import DatabaseUnavailable
from mainsize_services.orchestrator.job_control import Abandoned, JobControl
from mainsize_services.orchestrator.lease import Lease, LeaseLost, Outcome
from mainsize_services.orchestrator.meter import Meter
from mainsize_services.orchestrator.remote import Peers, RemoteWorkers
from mainsize_services.orchestrator.search_stream import SearchFailed
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.orchestrator.stored_searches import StoredSearches
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.logs import about_job
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import run_pb2

_log = logging.getLogger(__name__)
_TAKEOVERS = Counter("mainsize_job_takeovers", "Jobs taken up after another holder's lease ran out.")
_ENDED = Counter("mainsize_jobs_ended", "Jobs that this replica ran to their end.", ["state"])
for _state in JobState:
    if _state.is_final:
        _ENDED.labels(_state)

_BEAT_SECONDS = 0.4
_MOST_TAKEOVERS = 8


class JobRun:
    """`execute` blocks until the job has ended, or has been given up through `control.abandoned`."""

    def __init__(self, lease: Lease, store: JobStore, peers: Peers) -> None:
        self.control = JobControl(lease)
        self._lease, self._store, self._peers = lease, store, peers
        self._progress = decode(lease.progress, Progress)
        self._meter = Meter(lease.job_id, self._progress)
        self._computed = threading.Event()

    def execute(self) -> None:
        """Run the job, and store how it ended."""
        with about_job(self._lease.job_id):
            _TAKEOVERS.inc(self._lease.was_taken_over)
            _log.info("taken over" if self._lease.was_taken_over else "started")
            try:
                self._conclude()
            except LeaseLost:
                _log.warning("another replica has taken it over")
            except Abandoned:
                with suppress(LeaseLost, DatabaseUnavailable):
                    self._lease.release()
                    _log.info("handed back")

    def _conclude(self) -> None:
        heartbeat = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
        heartbeat.start()
        try:
            outcome = self._outcome()
        finally:
            self._computed.set()
            heartbeat.join()
            self._meter.record(self._progress)
            self._meter.close()
        self.control.patiently(lambda: self._lease.end(outcome))
        _ENDED.labels(outcome.state).inc()
        _log.info("%s", f"{outcome.state}: {outcome.error}" if outcome.error else outcome.state)

    def _outcome(self) -> Outcome:
        if self._lease.takeovers > _MOST_TAKEOVERS:
            return self._failure(f"{self._lease.takeovers} orchestrators died or hung while they ran it")
        try:
            return self._success(self._compute())
        except Abandoned:
            if self.control.abandoned.is_set():
                raise
            return Outcome(JobState.CANCELLED, encode(self._progress, run_pb2.Progress))
        except LeaseLost:
            raise
        except (InputError, SearchFailed, Refusal) as error:
            return self._failure(str(error))
        except Exception as error:
            _log.exception("the job failed")
            return self._failure(
                f"an internal error ({type(error).__name__}), which is in the orchestrator's log"
            )

    def _compute(self) -> Result:
        control = self.control
        stored = control.patiently(lambda: self._store.problem(self._lease.problem_digest))
        problem = build_problem(decode(stored.spec, ProblemSpec))
        searches = StoredSearches(control, problem)
        if searches.starts_again:
            _log.warning("starting again: its stored searches are of another release or another problem")
            self._progress = Progress((), None, self._progress.seconds)
        result = run_method(
            problem,
            decode(self._lease.settings, Settings),
            RemoteWorkers(control, self._peers, searches),
            progress=self._note_progress,
            stop=lambda: control.cancelled,
            elapsed=self._progress.seconds,
            known_designs=searches.foreign_designs,
        )
        return replace(result, notes=(*searches.notes, *result.notes))

    def _note_progress(self, progress: Progress) -> None:
        # A replay passes through the stages that are already done. Watchers should not see it start over.
        if _candidates(progress) >= _candidates(self._progress):
            self._progress = progress

    def _success(self, result: Result) -> Outcome:
        stages = tuple(replace(stage, history=()) for stage in result.stages)
        self._progress = Progress(
            stages, result.cost if result.feasible else None, result.seconds, len(result.points)
        )
        output = render_output(result)
        return Outcome(
            JobState.CANCELLED if result.ending is Ending.INTERRUPTED else JobState.SUCCEEDED,
            encode(self._progress, run_pb2.Progress),
            result=encode(
                output.result,
                run_pb2.Result,
                verdict=result.assessment,
                diameter_unit=result.problem.network.units.diameter.label,
                files=list(output.files),
                front=result.points,
            ),
            files=output.files,
        )

    def _failure(self, error: str) -> Outcome:
        return Outcome(JobState.FAILED, encode(self._progress, run_pb2.Progress), error)

    def _beat(self) -> None:
        published = self._progress, ""
        while not self._computed.wait(_BEAT_SECONDS):
            progress, waiting = self._progress, self.control.waiting
            self._meter.record(progress)
            news = None if (progress, waiting) == published else encode(progress, run_pb2.Progress)
            try:
                self.control.cancelled |= self._lease.renew(news, waiting)
                published = progress, waiting
            except DatabaseUnavailable:
                continue  # the job is still ours, unless another replica claims it first
            except LeaseLost:
                self.control.abandoned.set()
                return


def _candidates(progress: Progress) -> int:
    return sum(stage.candidates for stage in progress.stages)
