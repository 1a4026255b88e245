"""Looking at a problem with no job, and what the page's form is filled from and saved as."""

import json
from collections.abc import Callable
from typing import Annotated, Any

import tomli_w
from fastapi import APIRouter, Body, File, Form, Response, UploadFile

from mainsize.errors import InputError
from mainsize.examples.library import example_files
from mainsize.partition.model import Partition
from mainsize_services.client import Upload, UploadedFile, Verdict
from mainsize_services.web.bodies import Files, Folder, GoodPractice, MinPressure, as_json, upload_of
from mainsize_services.web.gateway import Caller

router = APIRouter()

_REPEATED_TABLES = ("group", "loading")


@router.post("/check", response_model=Verdict, tags=["Problems"])
def check_design(
    caller: Caller,
    files: Files,
    min_pressure: MinPressure = "",
    good_practice: GoodPractice = False,
    design: Annotated[UploadFile | None, File(description="By default, the problem's own network.")] = None,
) -> Response:
    """The cost and margins of a sized .inp file, in SI. A number with no value is null."""
    return as_json(
        caller.check(upload_of(files, min_pressure, good_practice), design.file.read() if design else b"")
    )


@router.post("/partition", tags=["Problems"])
def partition_network(
    caller: Caller,
    files: Files,
    min_pressure: MinPressure = "",
    good_practice: GoodPractice = False,
    cut_set: Annotated[list[str] | None, Form(description="The pipes to cut, in place of the rule.")] = None,
) -> Partition:
    """Divide a network among its sources."""
    return caller.partition(upload_of(files, min_pressure, good_practice), cut_set)


@router.get("/examples/{name}", tags=["Problems"])
def get_example(name: str) -> Folder:
    """The files that `mainsize example` writes."""
    return Folder.of(Upload(tuple(UploadedFile(*file) for file in example_files(name).items())))


@router.post("/describe", tags=["For the page"])
def describe_file(caller: Caller, file: UploadFile, encoding: Annotated[str, Form()] = "") -> Response:
    """How a network, a table or a problem file is read, or the `error` in it."""
    return _json_or_error(lambda: caller.describe(upload_of([file]).files[0], encoding))


@router.post("/preview", tags=["For the page"])
def preview_problem(
    caller: Caller,
    files: Files,
    min_pressure: MinPressure = "",
    good_practice: GoodPractice = False,
    solve: Annotated[bool, Form(description="Also solve the network as it stands.")] = False,
) -> Response:
    """A problem's size and warnings, or the `error` in it."""
    return _json_or_error(lambda: caller.preview(upload_of(files, min_pressure, good_practice), solve))


@router.post("/problem-file", response_class=Response, tags=["For the page"])
def write_problem_file(values: Annotated[dict[str, Any], Body()]) -> Response:
    """The values of a problem file, as TOML. They are not checked."""
    # tomli-w would write short loadings as one inline list, which is not how the manual shows them.
    repeated = {
        key: tables
        for key in _REPEATED_TABLES
        if isinstance(tables := values.get(key), list) and all(isinstance(each, dict) for each in tables)
    }
    try:
        parts = [tomli_w.dumps({key: value for key, value in values.items() if key not in repeated})]
        for key, tables in repeated.items():
            parts += [
                f"[[{key}]]\n" + tomli_w.dumps({key: each}).removeprefix(f"[{key}]\n") for each in tables
            ]
    except (TypeError, ValueError, RecursionError):
        raise InputError("a problem file cannot hold null, or values that are so long or nested") from None
    return Response("\n".join(parts), media_type="application/toml")


def _json_or_error(call: Callable[[], bytes]) -> Response:
    """Answer bad input with status 200 and an `error`, since mistakes are normal in a half-filled form."""
    try:
        data = call()
    except InputError as error:
        data = json.dumps({"error": str(error)}).encode()
    return Response(data, media_type="application/json")
