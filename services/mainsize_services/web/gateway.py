"""The orchestrator, as one caller of the HTTP API may use it."""

import copy
from typing import Annotated, Self

import grpc
from fastapi import Depends, Request

from mainsize.errors import InputError
from mainsize_services.client import Client, Job, JobState, ServerError, Upload, UploadedFile
from mainsize_services.runtime.channels import Peer
from mainsize_services.runtime.guard import is_same_token
from mainsize_services.web.settings import WebSettings
from mainsize_services.wire.jobs import PipeOptions
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import orchestrator_pb2 as pb

_PATIENCE_SECONDS = 1  # with an outage; brief, since the page tries again by itself
_MOST_TOKEN_CHARACTERS = 1024  # well within gRPC's limit on metadata


class Gateway(Client):
    """A client with the calls that the page needs. It bears the caller's token, and never the service's."""

    def __init__(self, orchestrator: Peer, settings: WebSettings) -> None:
        self._attach("the orchestrator", orchestrator, _PATIENCE_SECONDS)
        self._metadata, self._own_token = (), settings.own_token
        self.user, self.needs_token = "", True

    def sign_in(self, token: str) -> Self:
        """A copy that acts for the bearer of this token, which may be empty. Raises if it is refused."""
        refusal = ServerError(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong")
        if not (token.isascii() and token.isprintable() and len(token) <= _MOST_TOKEN_CHARACTERS):
            raise refusal
        signed = copy.copy(self)
        signed._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        try:
            user = signed._call(self._stub.GetUser, pb.GetUserRequest())
        except ServerError as error:
            raise refusal if error.code is refusal.code else error from None
        if user.is_anonymous and self._own_token and not is_same_token(token, self._own_token):
            raise refusal
        signed.user, signed.needs_token = user.name, not user.is_anonymous or bool(self._own_token)
        return signed

    def page(self, state: JobState | None, size: int, token: str) -> tuple[list[Job], str]:
        """Some jobs, and the token of the next page."""
        return self._page(state, size, token)

    def file(self, job_id: str, name: str, design: pb.DesignChoice) -> bytes:
        """One file of a job's design."""
        return self._download(pb.GetFileRequest(job_id=job_id, name=name, design=design))

    def upload(self, job_id: str) -> Upload:
        """The files that a job was submitted as."""
        return decode(self._call(self._stub.GetUpload, pb.GetUploadRequest(job_id=job_id)).upload, Upload)

    def pipe_options(self, job_id: str, pipe: str, design: pb.DesignChoice) -> PipeOptions:
        """What may be done to one pipe."""
        request = pb.GetPipeOptionsRequest(job_id=job_id, pipe=pipe, design=design)
        return decode(self._call(self._stub.GetPipeOptions, request).options, PipeOptions)

    def describe(self, file: UploadedFile, encoding: str) -> bytes:
        """How one file is read, as JSON."""
        request = encode(None, pb.DescribeFileRequest, file=file, encoding=encoding)
        return self._call(self._stub.DescribeFile, request).json

    def preview(self, upload: Upload, solve: bool) -> bytes:
        """A problem's size and warnings, as JSON."""
        request = encode(None, pb.PreviewProblemRequest, upload=upload, solve=solve)
        return self._call(self._stub.PreviewProblem, request).json

    def _translate(self, error: grpc.RpcError) -> Exception:
        translated = super()._translate(error)
        is_plain = isinstance(translated, InputError) or error.code() is grpc.StatusCode.UNAVAILABLE
        return translated if is_plain else ServerError(error.code(), error.details() or "")


def _signed_in(request: Request) -> Gateway:
    gateway: Gateway = request.state.gateway  # put there by `Gate`
    return gateway


Caller = Annotated[Gateway, Depends(_signed_in)]
