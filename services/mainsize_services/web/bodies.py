"""What the routes take and give, where it is not one of the client's own types."""

import base64
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Annotated, Any, Literal, Self

from fastapi import File, Form, Response, UploadFile
from pydantic import BaseModel, Field, TypeAdapter

from mainsize.run.result import Progress
from mainsize_services import client
from mainsize_services.client import Settings, Upload, UploadedFile
from mainsize_services.wire.jobs import CostPoint

State = Literal["QUEUED", "RUNNING", "SUCCEEDED", "FAILED", "CANCELLED"]
Files = Annotated[
    list[UploadFile],
    File(description="A problem file and all that it names; or an .inp file and a price list."),
]
MinPressure = Annotated[
    str, Form(description="With no problem file: such as `20`, in the network's unit, or `40 psi`.")
]
GoodPractice = Annotated[bool, Form(description="Make the rules of the review limits.")]


class Job(BaseModel):
    """One run of one problem."""

    id: str
    name: str
    state: State = Field(description="SUCCEEDED has a result, which may say that no design is feasible.")
    revision: int
    owner: str = Field(description="The name of the token that submitted it; empty for the administrator.")
    queue_position: int = Field(description="While it is queued, its place from 1; otherwise 0.")
    waiting: str = Field(description="Why it is not advancing; otherwise empty.")
    error: str = Field(description="Why it failed.")
    has_result: bool
    has_upload: bool
    settings: Settings
    progress: Progress
    history: tuple[CostPoint, ...] = Field(description="How the best cost has fallen. Empty in a list.")
    create_time: datetime
    start_time: datetime | None
    end_time: datetime | None

    @classmethod
    def of(cls, job: client.Job) -> Self:
        """The same job, with its state named as in gRPC."""
        return cls(**vars(job) | {"state": job.state.name})


class JobPage(BaseModel):
    """Some jobs, newest first."""

    jobs: list[Job]
    next_page_token: str = Field(description="Empty on the last page.")


class Folder(BaseModel):
    """The files of a problem."""

    files: dict[str, str] = Field(description="By name, in base64.")
    min_pressure: str = Field(description="Given only where there is no problem file.")
    good_practice: bool = Field(False, description="Whether it was asked for beside the files.")

    @classmethod
    def of(cls, upload: Upload) -> Self:
        """Encode each file."""
        files = {file.name: base64.b64encode(file.data).decode() for file in upload.files}
        return cls(files=files, min_pressure=upload.min_pressure, good_practice=upload.good_practice)


def upload_of(files: Sequence[UploadFile], min_pressure: str = "", good_practice: bool = False) -> Upload:
    """The files of a multipart request."""
    uploaded = tuple(UploadedFile(file.filename or "", file.file.read()) for file in files)
    return Upload(uploaded, min_pressure, good_practice)


def as_json(value: Any) -> Response:
    """A dataclass as strict JSON, with null for a number that has no value."""
    return Response(_adapter(value.__class__).dump_json(value), media_type="application/json")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
