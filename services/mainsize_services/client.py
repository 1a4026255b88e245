"""The Python client of a Mainsize server.

with Client("127.0.0.1:50051") as client:
    job = client.submit(mainsize.load_problem("problem.toml"), Settings(time_limit=60))
    client.wait(job.id)
    print(client.result(job.id).verdict.cost)
"""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import grpc

from mainsize.errors import InputError
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.problem.spec import ProblemSpec
from mainsize.reading.files import Upload, UploadedFile
from mainsize.release import FIRST_RELEASES
from mainsize.run.settings import Method, Settings
from mainsize_services.runtime.channels import Peer, connect
from mainsize_services.runtime.settings import ClientSettings
from mainsize_services.wire.jobs import Job, JobResult, JobState, NamedToken, Verdict
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import orchestrator_pb2 as pb
from mainsize_services.wire.v1.orchestrator_pb2_grpc import OrchestratorServiceStub

__all__ = [
    "Client",
    "Job",
    "JobResult",
    "JobState",
    "Method",
    "ServerError",
    "Settings",
    "Upload",
    "UploadedFile",
    "Verdict",
]

_T = TypeVar("_T")

_CALL_SECONDS = 300
_FIRST_CONTACT_SECONDS = 2
_RETRY_SECONDS = 0.25
_PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


class ServerError(Exception):
    """A call was refused, or the server could not be reached. Bad input raises `InputError` instead."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class Client:
    """Threads may share it. What is not given comes from MAINSIZE_SERVER, MAINSIZE_TOKEN and MAINSIZE_TLS_CA.

    Once the server has answered, calls wait out an outage of up to `patience` seconds.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: bool | None = None,
        tls_ca: Path | str | None = None,
        patience: float = 120,
    ) -> None:
        settings = ClientSettings.load(server=address, token=token, tls=tls, tls_ca=tls_ca)
        self._attach(settings.server, connect(settings.server, settings.token, settings), patience)

    def _attach(self, address: str, peer: Peer, patience: float) -> None:
        self._address, self._peer, self._metadata = address, peer, peer.metadata
        self._stub = OrchestratorServiceStub(peer.channel)
        self._patience, self._has_answered = patience, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect. Jobs go on."""
        self._peer.channel.close()

    def submit(
        self,
        problem: Problem | ProblemSpec | Upload,
        settings: Settings | None = None,
        *,
        name: str = "",
        key: str = "",
    ) -> Job:
        """Queue a job. The same request under the same idempotency `key` gives back the first job."""
        key = key or uuid.uuid4().hex  # so that trying again cannot make a second job
        request = encode(
            None,
            pb.SubmitJobRequest,
            **_problem_fields(problem),
            settings=settings,
            name=name,
            idempotency_key=key,
        )
        return decode(self._call(self._stub.SubmitJob, request).job, Job)

    def get(self, job_id: str) -> Job:
        """A job as it stands."""
        return decode(self._call(self._stub.GetJob, pb.GetJobRequest(job_id=job_id)).job, Job)

    def jobs(self, state: JobState | None = None) -> Iterator[Job]:
        """Every job, or those in one state, newest first."""
        jobs, token = self._page(state, 0, "")
        yield from jobs
        while token:
            jobs, token = self._page(state, 0, token)
            yield from jobs

    def watch(self, job_id: str, after_revision: int = 0) -> Iterator[Job]:
        """The job whenever it has changed, until it ends. A broken stream is resumed."""
        request = pb.WatchJobRequest(job_id=job_id, after_revision=after_revision)
        while True:
            call = self._stub.WatchJob(request, metadata=self._metadata)
            try:
                for response in call:
                    self._has_answered, request.after_revision = True, response.job.revision
                    yield decode(response.job, Job)
                return
            except grpc.RpcError as error:
                if error.code() not in _PASSING:
                    raise self._translate(error) from None
            finally:
                call.cancel()
            time.sleep(_RETRY_SECONDS)
            self.get(job_id)  # waits for the server, or gives up

    def wait(self, job_id: str) -> Job:
        """The job once it has ended."""
        return next(job for job in self.watch(job_id) if job.state.is_final)

    def cancel(self, job_id: str) -> Job:
        """Stop a job. One that is running ends within seconds, with its best design so far as its result."""
        return decode(self._call(self._stub.CancelJob, pb.CancelJobRequest(job_id=job_id)).job, Job)

    def delete(self, job_id: str) -> None:
        """Remove a job that has ended."""
        self._call(self._stub.DeleteJob, pb.DeleteJobRequest(job_id=job_id))

    def result(self, job_id: str) -> JobResult:
        """A job's design and accounts."""
        return decode(self._call(self._stub.GetResult, pb.GetResultRequest(job_id=job_id)).result, JobResult)

    def files(self, job_id: str) -> dict[str, bytes]:
        """Every file of a job's output folder, by name."""
        names = self.result(job_id).files
        return {name: self._download(pb.GetFileRequest(job_id=job_id, name=name)) for name in names}

    def partition(
        self, problem: Problem | ProblemSpec | Upload, cut_set: Sequence[str] | None = None
    ) -> Partition:
        """Partition a network, with no job."""
        pipes = None if cut_set is None else tuple(cut_set)
        request = encode(None, pb.PartitionNetworkRequest, **_problem_fields(problem), cut_set=pipes)
        return decode(self._call(self._stub.PartitionNetwork, request).partition, Partition)

    def check(self, problem: Problem | ProblemSpec | Upload, design: bytes = b"") -> Verdict:
        """The verdict on a sized .inp file or, with none, on the problem's own network."""
        request = encode(None, pb.CheckDesignRequest, **_problem_fields(problem), design=design)
        return decode(self._call(self._stub.CheckDesign, request).verdict, Verdict)

    def release(self) -> str:
        """The name of the server's release, such as "0.2.0+5d41402abc4b"."""
        try:
            return self._call(self._stub.GetUser, pb.GetUserRequest()).release or FIRST_RELEASES
        except ServerError as error:
            if error.code is grpc.StatusCode.UNIMPLEMENTED:
                return FIRST_RELEASES
            raise

    def create_token(self, name: str) -> str:
        """Make a user's token. Only the administrator may, and it is shown only this once."""
        return self._call(self._stub.CreateToken, pb.CreateTokenRequest(name=name)).token

    def tokens(self) -> list[NamedToken]:
        """The names that have tokens. Only the administrator may list them."""
        listed = self._call(self._stub.ListTokens, pb.ListTokensRequest())
        return [decode(token, NamedToken) for token in listed.tokens]

    def revoke_token(self, name: str) -> None:
        """Stop a user's token and its open watches. Only the administrator may. The user's jobs stay."""
        self._call(self._stub.RevokeToken, pb.RevokeTokenRequest(name=name))

    def _page(self, state: JobState | None, size: int, token: str) -> tuple[list[Job], str]:
        request = encode(None, pb.ListJobsRequest, page_size=size, page_token=token, state=state)
        page = self._call(self._stub.ListJobs, request)
        return [decode(job, Job) for job in page.jobs], page.next_page_token

    def _download(self, request: pb.GetFileRequest) -> bytes:
        def whole(request: pb.GetFileRequest, **options: Any) -> bytes:
            return b"".join(piece.data for piece in self._stub.GetFile(request, **options))

        return self._call(whole, request)

    def _call(self, method: Callable[..., _T], request: object) -> _T:
        deadline = None
        while True:
            try:
                response = method(request, timeout=_CALL_SECONDS, metadata=self._metadata)
            except grpc.RpcError as error:
                # A server that has never answered is more likely a wrong address than an outage.
                patience = (
                    self._patience if self._has_answered else min(self._patience, _FIRST_CONTACT_SECONDS)
                )
                deadline = deadline or time.monotonic() + patience
                if error.code() not in _PASSING or time.monotonic() >= deadline:
                    raise self._translate(error) from None
                time.sleep(_RETRY_SECONDS)
            else:
                self._has_answered = True
                return response

    def _translate(self, error: grpc.RpcError) -> Exception:
        if error.code() is grpc.StatusCode.INVALID_ARGUMENT:
            return InputError(error.details())
        unreachable = "is not available: " if error.code() in _PASSING else "says: "
        return ServerError(error.code(), f"{self._address} {unreachable}{error.details()}")


def _problem_fields(problem: Problem | ProblemSpec | Upload) -> dict[str, object]:
    """The two fields of a request that can hold its problem."""
    if isinstance(problem, Upload):
        return {"problem": None, "upload": problem}
    return {"problem": problem.spec if isinstance(problem, Problem) else problem, "upload": None}
