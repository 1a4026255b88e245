"""The public gRPC API. proto/mainsize/v1/orchestrator.proto says what each call does."""

import logging
import threading
from collections.abc import Iterator

import grpc

from mainsize.errors import InputError
from mainsize.problem.spec import ProblemSpec
from mainsize.run.settings import Settings
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import check_design
from mainsize_services.orchestrator.admission import (
    MOST_LABEL_CHARACTERS,
    admit_job,
    admit_label,
    admit_problem,
)
from mainsize_services.orchestrator.remote import decompose
from mainsize_services.orchestrator.store import JobStore, storable
from mainsize_services.runtime.channels import Peer
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.server import StreamSlots
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import orchestrator_pb2 as pb
from mainsize_services.wire.v1.orchestrator_pb2_grpc import OrchestratorServiceServicer

_log = logging.getLogger(__name__)

_PAGE_SIZE, _MOST_PAGE_SIZE = 50, 200
_PIECE_BYTES = 2**20
_WATCH_SECONDS = 0.25
_MOST_BUILDS_AT_ONCE = 4  # a large problem takes much memory to build


class Api(OrchestratorServiceServicer):
    """Errors become statuses in `runtime.guard`."""

    def __init__(self, store: JobStore, partitioner: Peer, settings: ServiceSettings) -> None:
        self._store, self._partitioner, self._settings = store, partitioner, settings
        self._watchers = StreamSlots()
        self._builders = threading.Semaphore(_MOST_BUILDS_AT_ONCE)
        self._draining = False

    def drain(self) -> None:
        """Send watchers to another replica."""
        self._draining = True

    def SubmitJob(self, request: pb.SubmitJobRequest, context: grpc.ServicerContext) -> pb.SubmitJobResponse:
        key = admit_label("idempotency_key", request.idempotency_key)
        name = admit_label("name", request.name) or storable(
            request.problem.network_name[:MOST_LABEL_CHARACTERS]
        )
        settings = decode(request.settings, Settings)
        with self._builders:
            problem = admit_job(decode(request.problem, ProblemSpec), settings, self._settings)
        job = self._store.submit(problem, settings, name, key, self._settings.max_queued_jobs)
        with about_job(job.id):
            _log.info("submitted")
        return pb.SubmitJobResponse(job=job)

    def GetJob(self, request: pb.GetJobRequest, context: grpc.ServicerContext) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=self._store.get(request.job_id))

    def ListJobs(self, request: pb.ListJobsRequest, context: grpc.ServicerContext) -> pb.ListJobsResponse:
        token = request.page_token
        if token and not (token.isascii() and token.isdecimal() and len(token) < 19):
            raise InputError("page_token is not one that this server gave")
        if request.page_size < 0:
            raise InputError(f"page_size is {request.page_size}, and must not be negative")
        if request.state not in pb.JobState.values():
            raise InputError(f"state is {request.state}, which this release does not know")
        state = (
            JobState[pb.JobState.Name(request.state).removeprefix("JOB_STATE_")] if request.state else None
        )
        size = min(request.page_size or _PAGE_SIZE, _MOST_PAGE_SIZE)
        page = self._store.page(size, int(token) if token else None, state)
        return pb.ListJobsResponse(jobs=page.jobs, next_page_token=str(page.next_before or ""))

    def WatchJob(
        self, request: pb.WatchJobRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.WatchJobResponse]:
        revision, seen = request.after_revision, 0
        with self._watchers.hold():
            while context.is_active():
                if self._draining:
                    raise Refusal(grpc.StatusCode.UNAVAILABLE, "this replica is shutting down: watch again")
                job = self._store.get(request.job_id)
                if job.revision > revision or job.HasField("end_time"):
                    revision = job.revision
                    yield pb.WatchJobResponse(job=job)
                if job.HasField("end_time"):
                    return
                seen = self._store.wait_for_news(seen, _WATCH_SECONDS)

    def CancelJob(self, request: pb.CancelJobRequest, context: grpc.ServicerContext) -> pb.CancelJobResponse:
        job = self._store.cancel(request.job_id)
        _log.info("asked to cancel")
        return pb.CancelJobResponse(job=job)

    def DeleteJob(self, request: pb.DeleteJobRequest, context: grpc.ServicerContext) -> pb.DeleteJobResponse:
        self._store.delete(request.job_id)
        _log.info("deleted")
        return pb.DeleteJobResponse()

    def GetResult(self, request: pb.GetResultRequest, context: grpc.ServicerContext) -> pb.GetResultResponse:
        return pb.GetResultResponse(result=self._store.result(request.job_id))

    def GetFile(
        self, request: pb.GetFileRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.GetFileResponse]:
        data = self._store.file(request.job_id, request.name)
        for start in range(0, len(data), _PIECE_BYTES):
            yield pb.GetFileResponse(data=data[start : start + _PIECE_BYTES])

    def PartitionNetwork(
        self, request: pb.PartitionNetworkRequest, context: grpc.ServicerContext
    ) -> pb.PartitionNetworkResponse:
        with self._builders:
            problem = admit_problem(decode(request.problem, ProblemSpec), self._settings)
        cut_set = tuple(request.cut_set.pipes) if request.HasField("cut_set") else None
        return encode(
            None, pb.PartitionNetworkResponse, partition=decompose(self._partitioner, problem, cut_set)
        )

    def CheckDesign(
        self, request: pb.CheckDesignRequest, context: grpc.ServicerContext
    ) -> pb.CheckDesignResponse:
        with self._builders:
            problem = admit_problem(decode(request.problem, ProblemSpec), self._settings)
            name = "the design" if request.design else problem.spec.network_name
            assessment = check_design(
                problem, read_design(problem, request.design or problem.spec.network, name)
            )
        return encode(None, pb.CheckDesignResponse, verdict=assessment)
