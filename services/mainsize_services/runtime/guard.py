"""What stands in front of every call: its token is checked, its errors are mapped, and it is counted."""

import hmac
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import quote

import grpc
from prometheus_client import Counter
from pydantic import SecretStr

from mainsize.errors import InputError
from mainsize_services.runtime.logs import about_job

_log = logging.getLogger(__name__)
_REQUESTS = Counter("mainsize_grpc_requests", "Calls that have ended.", ["method", "code"])

_HEALTH = "/grpc.health.v1.Health/"
_PUBLIC = ("/mainsize.v1.OrchestratorService/", "/grpc.reflection.")
_MOST_DETAIL_BYTES = 7_000  # clients drop a status of more than 8 KiB, once percent-encoded


class Refusal(Exception):
    """Ends a call with a status. An `InputError` ends it with INVALID_ARGUMENT."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class Guard(grpc.ServerInterceptor):
    """The public API and reflection take one token, and the internal services another. Health takes none."""

    def __init__(self, public_token: SecretStr | None, peer_token: SecretStr | None) -> None:
        self._public_token, self._peer_token = public_token, peer_token
        self._health_threads = ThreadPoolExecutor(2, "health")

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        """Runs before a request's body is read."""
        method, handler = handler_call_details.method, continuation(handler_call_details)
        if handler is None:
            return None
        if method.startswith(_HEALTH):
            return self._on_health_threads(handler)
        token = self._public_token if method.startswith(_PUBLIC) else self._peer_token
        if token and not _bears(dict(handler_call_details.invocation_metadata), token):
            return grpc.stream_stream_rpc_method_handler(partial(_stream, method, _refuse))
        if handler.unary_unary:
            return handler._replace(unary_unary=partial(_unary, method, handler.unary_unary))
        kind = "unary_stream" if handler.unary_stream else "stream_stream"
        return handler._replace(**{kind: partial(_stream, method, getattr(handler, kind))})

    def _on_health_threads(self, handler: Any) -> Any:
        """Streams each hold one of the server's threads, and health must answer when all are held."""
        if handler.unary_unary is None:
            return handler
        check: Any = partial(handler.unary_unary)
        check.experimental_thread_pool = self._health_threads
        return handler._replace(unary_unary=check)


def _bears(metadata: dict[str, str], token: SecretStr) -> bool:
    scheme, _, given = metadata.get("authorization", "").partition(" ")
    matches = hmac.compare_digest(given.encode(errors="replace"), token.get_secret_value().encode())
    return matches and scheme.lower() == "bearer"


def _refuse(_request: object, _context: grpc.ServicerContext) -> Iterator[Any]:
    raise Refusal(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong: set MAINSIZE_TOKEN")


def _unary(method: str, behaviour: Callable[..., Any], request: Any, context: grpc.ServicerContext) -> Any:
    with about_job(getattr(request, "job_id", "")[:64]), _outcome(method, context):
        return behaviour(request, context)


def _stream(
    method: str, behaviour: Callable[..., Any], request: Any, context: grpc.ServicerContext
) -> Iterator[Any]:
    with _outcome(method, context):
        yield from behaviour(request, context)


@contextmanager
def _outcome(method: str, context: grpc.ServicerContext) -> Iterator[None]:
    code, detail = grpc.StatusCode.CANCELLED, ""
    try:
        yield
        code = grpc.StatusCode.OK
    except Refusal as refusal:
        code, detail = refusal.code, str(refusal)
    except InputError as error:
        code, detail = grpc.StatusCode.INVALID_ARGUMENT, str(error)
    except Exception:
        if context.is_active():
            _log.exception("%s failed", method)
            code, detail = grpc.StatusCode.INTERNAL, "an internal error, which is in the server's log"
    finally:
        _REQUESTS.labels(method.rpartition("/")[2], code.name).inc()
    if code is not grpc.StatusCode.OK:
        context.abort(code, _shortened(detail))


def _shortened(detail: str) -> str:
    detail = detail.encode(errors="backslashreplace").decode()
    while len(quote(detail, safe=" ")) > _MOST_DETAIL_BYTES:
        detail = detail[: min(len(detail), _MOST_DETAIL_BYTES) * 3 // 4] + "..."
    return detail
