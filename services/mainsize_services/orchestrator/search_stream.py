"""One search on the optimizers, followed from replica to replica until it ends."""

import logging
import queue
from collections.abc import Callable, Iterator
from typing import Any

import grpc
from prometheus_client import Counter

from mainsize.problem.digest import built_digest
from mainsize.run.workers import Watch
from mainsize.search.plan import SearchPlan, SearchReport
from mainsize_services.orchestrator.job_control import JobControl
from mainsize_services.orchestrator.lease import StoredSearch
from mainsize_services.runtime.channels import Peer, explain
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.releases import release_trouble
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import optimizer_pb2
from mainsize_services.wire.v1.optimizer_pb2 import (
    RunSearchRequest,
    RunSearchResponse,
    StartSearch,
    StopSearch,
)
from mainsize_services.wire.v1.optimizer_pb2_grpc import OptimizerServiceStub

_log = logging.getLogger(__name__)
_RESUMES = Counter(
    "mainsize_search_resumes", "Searches sent again to an optimizer, after a break or a takeover."
)

_MOST_BREAKS = 8  # with no checkpoint between them


class SearchFailed(Exception):
    """A search can never finish. The message is fit to show."""


class SearchStream:
    """`run` blocks. `stop` and `cancel` are for other threads."""

    def __init__(
        self,
        plan: SearchPlan,
        position: int,
        stored: StoredSearch | None,
        control: JobControl,
        watch: Watch,
        save: Callable[[StoredSearch], None],
    ) -> None:
        self._save = save
        self._plan, self._position, self._control, self._watch = plan, position, control, watch
        self.report = decode(stored.report, SearchReport) if stored else None
        """The latest."""
        self.is_over = stored is not None and stored.checkpoint is None
        self._checkpoint = (stored and stored.checkpoint) or b""
        self._breaks, self._has_begun, self._stopping = 0, stored is not None, False
        self._commands: queue.SimpleQueue[RunSearchRequest | None] = queue.SimpleQueue()
        self._call: Any = None

    def stop(self) -> None:
        """Ask for the search's last report."""
        if not self._stopping:
            self._stopping = True
            self._commands.put(RunSearchRequest(stop=StopSearch()))

    def cancel(self) -> None:
        """Hang up, and make do with the latest report."""
        self._stopping = True
        if self._call is not None:
            self._call.cancel()

    def run(self, optimizers: Peer) -> None:
        """Follow the search to its end."""
        with about_job(self._control.lease.job_id):
            try:
                while not (self.is_over or self._stopping):
                    self._attempt(optimizers)
                    if self._breaks >= _MOST_BREAKS:
                        raise SearchFailed(
                            f'search "{self._plan.name}" lost its optimizer {self._breaks} times in a row'
                        )
            finally:
                self._control.note_obstacle(self, "")

    def _attempt(self, optimizers: Peer) -> None:
        # Encoded here: gRPC would pass off an error in `_requests` as a broken stream, to be tried for ever.
        start = StartSearch(
            job_id=self._control.lease.job_id,
            plan=encode(self._plan, optimizer_pb2.SearchPlan, problem_digest=self._plan.problem.digest),
            checkpoint=self._checkpoint,
            position=self._position,
            built_digest=built_digest(self._plan.problem),
        )
        commands = self._commands = queue.SimpleQueue()
        stub, answered = OptimizerServiceStub(optimizers.channel), False
        self._call = stub.RunSearch(self._requests(start, commands), metadata=optimizers.metadata)
        try:
            for event in self._call:
                if not answered:
                    _RESUMES.inc(self._has_begun)
                    answered = self._has_begun = True
                self._handle(event)
        except grpc.RpcError as error:
            if self.is_over or self._stopping:
                return
            if answered:
                self._breaks += 1
                _log.warning("search %r lost its optimizer (%s)", self._plan.name, explain(error))
            cause = release_trouble(error, "optimizer") or explain(error)
            self._control.note_obstacle(self, f"no optimizer takes the search ({cause})")
            self._control.pause()
        finally:
            commands.put(None)
            self._call.cancel()

    def _requests(
        self, start: StartSearch, commands: "queue.SimpleQueue[RunSearchRequest | None]"
    ) -> Iterator[RunSearchRequest]:
        yield RunSearchRequest(start=start)
        if self._stopping:  # it may have gone to the last attempt's queue
            yield RunSearchRequest(stop=StopSearch())
        yield from iter(commands.get, None)

    def _handle(self, event: RunSearchResponse) -> None:
        match event.WhichOneof("event"):
            case "waiting":
                self._control.note_obstacle(self, event.waiting)
            case "progress":
                self._tell(event.progress)
            case "checkpoint":
                self._checkpoint, self._breaks = event.checkpoint.state, 0
                self._store(StoredSearch(event.checkpoint.report, self._checkpoint))
            case "finished":
                self.is_over = True
                self._store(StoredSearch(event.finished, None))
            case "stopped":
                self.is_over = True
                self._tell(event.stopped)
            case "unable":
                self._control.note_obstacle(self, event.unable)
                self._control.pause()
            case "failure":
                raise SearchFailed(f'search "{self._plan.name}": {event.failure}')

    def _store(self, search: StoredSearch) -> None:
        self._save(search)
        self._tell(search.report)

    def _tell(self, message: optimizer_pb2.SearchReport) -> None:
        # A resumed search goes over the ground since its checkpoint again. Progress should not run backwards.
        if self.report is None or message.candidates >= self.report.candidates or message.finished:
            self.report = decode(message, SearchReport)
            self._watch(self.report)
