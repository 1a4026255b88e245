"""A finished job's result and files, and the same for a point of its front or a change by hand."""

import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from mainsize.errors import InputError
from mainsize.report.destination import RECORD
from mainsize.report.record import read_record
from mainsize.text.messages import quoted
from mainsize_services.client import JobResult
from mainsize_services.web.bodies import as_json
from mainsize_services.web.gateway import Caller
from mainsize_services.wire.jobs import PipeOptions
from mainsize_services.wire.v1.orchestrator_pb2 import DesignChoice

router = APIRouter(prefix="/jobs/{job_id}", tags=["Results"])

_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".geojson": "application/geo+json",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}
# A report's own policy names its one script. The sandbox keeps it away from the session besides.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; frame-ancestors 'none'"
)
_MAP_IN_REPORT = re.compile(rb'<script type="application/json">(\{"drawing":[^<]*)</script>')


_Point = Annotated[int | None, Query(ge=1, lt=2**31, description="Of the job's front, cheapest first.")]


def _design(
    change: Annotated[
        list[str],
        Query(default_factory=list, description="`PIPE:INDEX` gives a pipe another of its options."),
    ],
    point: _Point = None,
) -> DesignChoice:
    design = DesignChoice(point=point)
    for text in change:
        if not (found := re.fullmatch(r"(.+):([0-9]{1,3})", text)):
            raise InputError(f"change is {quoted(text)}, and must be a pipe and an option, such as P12:3")
        design.changes[found[1]] = int(found[2])
    return design


_Design = Annotated[DesignChoice, Depends(_design)]


@router.get("/result", response_model=JobResult)
def get_result(caller: Caller, job_id: str) -> Response:
    """The verdict in SI, the diameters, and the names of the files. A number with no value is null."""
    return as_json(caller.result(job_id))


@router.get("/files/{name}", response_class=Response)
def get_file(caller: Caller, job_id: str, name: str, design: _Design) -> Response:
    """One file of the output folder. With changes, EPANET judges the design afresh.

    A changed design has design.inp, report.html and check.json.
    """
    data = caller.file(job_id, name, design)
    if name.endswith(".html"):
        return Response(data, headers={"Content-Security-Policy": _REPORT_POLICY}, media_type="text/html")
    return _attachment(data, name)


@router.get("/archive", response_class=Response)
def get_archive(caller: Caller, job_id: str, point: _Point = None) -> Response:
    """A zip file of what was uploaded, with the output folder as `design`, and a point's as `point-N`."""
    inputs = caller.upload(job_id).files if caller.get(job_id).has_upload else ()
    files = {file.name: file.data for file in inputs}
    files |= {f"design/{name}": data for name, data in caller.files(job_id).items()}
    if point is not None:
        chosen = DesignChoice(point=point)
        for name in read_record(caller.file(job_id, RECORD, chosen)).files:
            files[f"point-{point}/{name}"] = caller.file(job_id, name, chosen)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return _attachment(buffer.getvalue(), f"mainsize-{job_id[:8]}.zip")


@router.get("/options")
def get_pipe_options(caller: Caller, job_id: str, pipe: str, design: _Design) -> PipeOptions:
    """What the problem allows for one pipe, and which of those options the design takes."""
    return caller.pipe_options(job_id, pipe, design)


@router.get("/map", tags=["For the page"])
def get_map(caller: Caller, job_id: str, design: _Design) -> Response:
    """The data of the report's map."""
    if not (found := _MAP_IN_REPORT.search(caller.file(job_id, "report.html", design))):
        raise HTTPException(404, "the report has no map")
    return Response(found[1], media_type="application/json")


def _attachment(data: bytes, name: str) -> Response:
    media_type = _MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
    return Response(data, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media_type)
