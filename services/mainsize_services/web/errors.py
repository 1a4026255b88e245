"""Every refusal is JSON with one `detail` that is fit to show."""

import json

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from mainsize.errors import InputError
from mainsize_services.client import ServerError

REFUSALS = (InputError, ServerError, RequestValidationError, HTTPException, UnicodeError)

_STATUSES = {
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "FAILED_PRECONDITION": 409,
    "RESOURCE_EXHAUSTED": 429,
    "UNAVAILABLE": 503,
    "CANCELLED": 503,
    "DEADLINE_EXCEEDED": 504,
}


class Error(BaseModel):
    """Why a request was refused."""

    detail: str


def refusal(_request: Request, error: Exception) -> Response:
    """The answer to one of `REFUSALS`."""
    status, detail, headers = 400, str(error), {}
    if isinstance(error, ServerError):
        status = 413 if "larger than max" in detail else _STATUSES.get(error.code.name, 502)
        headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    elif isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, dict(error.headers or {})
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        detail = f"{'.'.join(map(str, first['loc'][1:])) or 'the request'}: {first['msg']}"
    elif isinstance(error, UnicodeError):
        detail = "the request holds text that is not Unicode"
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")
