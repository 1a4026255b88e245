"""The public gRPC API. proto/mainsize/v1/orchestrator.proto says what each call does."""

import logging
import threading
from collections.abc import Iterator
from contextlib import nullcontext

import grpc

from mainsize.caps import MEBIBYTE
from mainsize.errors import InputError
from mainsize.problem.spec import ProblemSpec
from mainsize.reading.files import Upload, UploadedFile
from mainsize.reading.upload import read_upload
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import check_design
from mainsize_services.orchestrator.admission import (
    MOST_LABEL_CHARACTERS,
    admit_job,
    admit_label,
    admit_problem,
)
from mainsize_services.orchestrator.preview import describe_file, preview_problem
from mainsize_services.orchestrator.remote import decompose
from mainsize_services.orchestrator.store import JobStore, storable
from mainsize_services.orchestrator.tokens import Tokens
from mainsize_services.orchestrator.variants import DesignVariants
from mainsize_services.runtime.channels import Peer
from mainsize_services.runtime.guard import Refusal, current_user, refuse_revoked_token
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.releases import RELEASE
from mainsize_services.runtime.semaphore import WeightedSemaphore
from mainsize_services.runtime.server import StreamSlots
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.requests import read_problem, read_settings
from mainsize_services.wire.v1 import orchestrator_pb2 as pb
from mainsize_services.wire.v1.orchestrator_pb2_grpc import OrchestratorServiceServicer

_log = logging.getLogger(__name__)

_PAGE_SIZE, _MOST_PAGE_SIZE = 50, 200
_PIECE_BYTES = MEBIBYTE  # well under the 4 MiB that a gRPC client takes by default
_WATCH_SECONDS = 0.25  # between a watch's reads of the store
_MOST_CHECKS_AT_ONCE = 4  # apart from builds, so that a long check holds up no submission


class Api(OrchestratorServiceServicer):
    """Errors become statuses in `runtime.guard`."""

    def __init__(self, store: JobStore, tokens: Tokens, partitioner: Peer, settings: ServiceSettings) -> None:
        self._store, self._tokens, self._partitioner, self._settings = store, tokens, partitioner, settings
        self._variants = DesignVariants(store)
        self._watchers = StreamSlots()
        self._builders = WeightedSemaphore(settings.build_mb * MEBIBYTE)
        self._checkers = threading.Semaphore(_MOST_CHECKS_AT_ONCE)
        self._draining = False

    def drain(self) -> None:
        """Send watchers to another replica."""
        self._draining = True

    def SubmitJob(self, request: pb.SubmitJobRequest, context: grpc.ServicerContext) -> pb.SubmitJobResponse:
        key = admit_label("idempotency_key", request.idempotency_key)
        name, settings = admit_label("name", request.name), read_settings(request.settings)
        with self._builders.hold(request.ByteSize()):
            problem = admit_job(_problem_spec(request), settings, self._settings)
        job = self._store.submit(
            problem,
            settings,
            name or storable(problem.spec.network_name[:MOST_LABEL_CHARACTERS]),
            key,
            self._settings.max_queued_jobs,
            owner=current_user() or "",
            upload=request.upload if request.HasField("upload") else None,
        )
        with about_job(job.id):
            _log.info("submitted")
        return pb.SubmitJobResponse(job=job)

    def GetJob(self, request: pb.GetJobRequest, context: grpc.ServicerContext) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=self._store.get(self._authorized(request.job_id)))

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
        page = self._store.page(size, int(token) if token else None, state, current_user())
        return pb.ListJobsResponse(jobs=page.jobs, next_page_token=str(page.next_before or ""))

    def WatchJob(
        self, request: pb.WatchJobRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.WatchJobResponse]:
        job_id = self._authorized(request.job_id)
        revision, seen, last_wait = request.after_revision, 0, None
        with self._watchers.hold():
            while context.is_active():
                if self._draining:
                    raise Refusal(grpc.StatusCode.UNAVAILABLE, "this replica is shutting down: watch again")
                job = self._store.get(job_id)
                refuse_revoked_token()  # after the read, so that nothing newer than a revocation is sent
                wait = job.queue_position, job.waiting  # these can change with no write to the job
                if job.revision > revision or last_wait not in (None, wait) or job.HasField("end_time"):
                    revision = job.revision
                    yield pb.WatchJobResponse(job=job)
                last_wait = wait
                if job.HasField("end_time"):
                    return
                seen = self._store.wait_for_news(seen, _WATCH_SECONDS)

    def CancelJob(self, request: pb.CancelJobRequest, context: grpc.ServicerContext) -> pb.CancelJobResponse:
        job = self._store.cancel(self._authorized(request.job_id))
        _log.info("asked to cancel")
        return pb.CancelJobResponse(job=job)

    def DeleteJob(self, request: pb.DeleteJobRequest, context: grpc.ServicerContext) -> pb.DeleteJobResponse:
        self._store.delete(self._authorized(request.job_id))
        _log.info("deleted")
        return pb.DeleteJobResponse()

    def GetResult(self, request: pb.GetResultRequest, context: grpc.ServicerContext) -> pb.GetResultResponse:
        return pb.GetResultResponse(result=self._store.result(self._authorized(request.job_id)))

    def GetFile(
        self, request: pb.GetFileRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.GetFileResponse]:
        job_id = self._authorized(request.job_id)
        if request.design.ListFields():
            with self._checkers:
                data = self._variants.file(job_id, request.design, request.name)
        else:
            data = self._store.file(job_id, request.name)
        for start in range(0, len(data), _PIECE_BYTES):
            yield pb.GetFileResponse(data=data[start : start + _PIECE_BYTES])

    def PartitionNetwork(
        self, request: pb.PartitionNetworkRequest, context: grpc.ServicerContext
    ) -> pb.PartitionNetworkResponse:
        with self._builders.hold(request.ByteSize()):
            problem = admit_problem(_problem_spec(request), self._settings)
        cut_set = tuple(request.cut_set.pipes) if request.HasField("cut_set") else None
        return encode(
            None, pb.PartitionNetworkResponse, partition=decompose(self._partitioner, problem, cut_set)
        )

    def CheckDesign(
        self, request: pb.CheckDesignRequest, context: grpc.ServicerContext
    ) -> pb.CheckDesignResponse:
        with self._builders.hold(request.ByteSize()):
            problem = admit_problem(_problem_spec(request), self._settings)
        with self._checkers:
            name = "the design" if request.design else problem.spec.network_name
            assessment = check_design(
                problem, read_design(problem, request.design or problem.spec.network, name)
            )
        return encode(None, pb.CheckDesignResponse, verdict=assessment)

    def GetUpload(self, request: pb.GetUploadRequest, context: grpc.ServicerContext) -> pb.GetUploadResponse:
        return pb.GetUploadResponse(upload=self._store.upload(self._authorized(request.job_id)))

    def GetPipeOptions(
        self, request: pb.GetPipeOptionsRequest, context: grpc.ServicerContext
    ) -> pb.GetPipeOptionsResponse:
        with self._checkers:
            options = self._variants.options(self._authorized(request.job_id), request.design, request.pipe)
        return encode(None, pb.GetPipeOptionsResponse, options=options)

    def DescribeFile(
        self, request: pb.DescribeFileRequest, context: grpc.ServicerContext
    ) -> pb.DescribeFileResponse:
        file, encoding = decode(request.file, UploadedFile), admit_label("encoding", request.encoding)
        with self._builders.hold(request.ByteSize()):
            return pb.DescribeFileResponse(json=describe_file(file, encoding, self._settings))

    def PreviewProblem(
        self, request: pb.PreviewProblemRequest, context: grpc.ServicerContext
    ) -> pb.PreviewProblemResponse:
        with self._builders.hold(request.ByteSize()):
            problem = admit_problem(read_upload(decode(request.upload, Upload)), self._settings)
        with self._checkers if request.solve else nullcontext():
            return pb.PreviewProblemResponse(json=preview_problem(problem, solve=request.solve))

    def GetUser(self, request: pb.GetUserRequest, context: grpc.ServicerContext) -> pb.GetUserResponse:
        return pb.GetUserResponse(
            name=current_user() or "", is_anonymous=self._settings.token is None, release=RELEASE
        )

    def CreateToken(
        self, request: pb.CreateTokenRequest, context: grpc.ServicerContext
    ) -> pb.CreateTokenResponse:
        _require_administrator()
        if self._settings.token is None:
            message = "this server lets anyone in: start it with MAINSIZE_TOKEN, the administrator's token"
            raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, message)
        return pb.CreateTokenResponse(token=self._tokens.create(request.name))

    def ListTokens(
        self, request: pb.ListTokensRequest, context: grpc.ServicerContext
    ) -> pb.ListTokensResponse:
        _require_administrator()
        return encode(None, pb.ListTokensResponse, tokens=self._tokens.every())

    def RevokeToken(
        self, request: pb.RevokeTokenRequest, context: grpc.ServicerContext
    ) -> pb.RevokeTokenResponse:
        _require_administrator()
        self._tokens.revoke(request.name)
        return pb.RevokeTokenResponse()

    def _authorized(self, job_id: str) -> str:
        """Return the id if the caller may see that job, and refuse the call otherwise."""
        if (user := current_user()) is not None:
            self._store.require_owner(job_id, user)
        return job_id


def _require_administrator() -> None:
    if current_user() is not None:
        raise Refusal(grpc.StatusCode.PERMISSION_DENIED, "only the administrator's token can manage tokens")


def _problem_spec(
    request: pb.SubmitJobRequest | pb.PartitionNetworkRequest | pb.CheckDesignRequest,
) -> ProblemSpec:
    """The problem of a request, in whichever form it came."""
    if not request.HasField("upload"):
        return read_problem(request.problem)
    if request.HasField("problem"):
        raise InputError("send a problem or an upload, not both")
    return read_upload(decode(request.upload, Upload))
