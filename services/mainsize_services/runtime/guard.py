"""What stands in front of every call: it checks the token and the release, maps errors, and counts."""

import hmac
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.parse import quote

import grpc
from prometheus_client import Counter, Histogram
from pydantic import SecretStr

from mainsize.errors import InputError
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.releases import RELEASE, internal_role, mismatch, split_path

_log = logging.getLogger(__name__)
_REQUESTS = Counter("mainsize_grpc_requests", "Calls that have ended.", ["method", "code"])
_SECONDS = Histogram(
    "mainsize_grpc_request_seconds",
    "How long calls with one answer took.",
    ["method"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120),
)

_HEALTH = "/grpc.health.v1.Health/"
_PUBLIC = ("/mainsize.v1.OrchestratorService/", "/grpc.reflection.")
_MOST_DETAIL_BYTES = 7_000  # clients drop a status of more than 8 KiB, once percent-encoded


@dataclass(frozen=True)
class _NamedUser:
    name: str
    token: str = field(repr=False)


_user: ContextVar[_NamedUser | None] = ContextVar("user")
_find_user: Callable[[str], str | None] | None = None


class Refusal(Exception):
    """Ends a call with a status. An `InputError` ends it with INVALID_ARGUMENT."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


def accept_named_tokens(find_user: Callable[[str], str | None]) -> None:
    """Open this process's public API to each token for which `find_user` gives a name."""
    global _find_user
    _find_user = find_user


def current_user() -> str | None:
    """The name of the token that this call bears, or None for the administrator."""
    user = _user.get()
    return user.name if user else None


def refuse_revoked_token() -> None:
    """End this call if its named token has been revoked since it began. A long stream must ask regularly."""
    if (user := _user.get()) and _find_user and _find_user(user.token) is None:
        raise Refusal(grpc.StatusCode.UNAUTHENTICATED, "the token has been revoked")


class Guard(grpc.ServerInterceptor):
    """The public API and reflection take the administrator's token or a named one.

    The internal services take a token of their own, and serve only their own release. Health takes no token.
    """

    def __init__(self, public_token: SecretStr | None, peer_token: SecretStr | None) -> None:
        self._public_token, self._peer_token = public_token, peer_token
        self._health_threads = ThreadPoolExecutor(2, "health")
        self._last_refusal = ""

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        """Runs before a request's body is read."""
        method, caller_release = split_path(handler_call_details.method)
        handler = continuation(handler_call_details._replace(method=method))
        if handler is None:
            # To a caller that states its release, UNIMPLEMENTED would mean one of the first releases.
            role = internal_role(method)
            return (
                _refusing("/unknown", f"the address of the {role} leads to another service") if role else None
            )
        if method.startswith(_HEALTH):
            return self._on_health_threads(handler)
        token = self._public_token if method.startswith(_PUBLIC) else self._peer_token
        given = bearer_token(dict(handler_call_details.invocation_metadata).get("authorization", ""))
        if token and not is_same_token(given, token):
            # As a stream, the call gets a thread to look its token up on while its body is still unread.
            return grpc.stream_stream_rpc_method_handler(
                partial(_stream, method, partial(_as_named_user, method, handler, given)),
                handler.request_deserializer,
                handler.response_serializer,
            )
        if caller_release not in ("", RELEASE):
            return self._refusing_release(method, caller_release)
        if handler.unary_unary:
            return handler._replace(unary_unary=partial(_unary, method, handler.unary_unary))
        kind = "unary_stream" if handler.unary_stream else "stream_stream"
        return handler._replace(**{kind: partial(_stream, method, getattr(handler, kind))})

    def _refusing_release(self, method: str, caller_release: str) -> Any:
        reason = mismatch(internal_role(method), RELEASE, "its caller", caller_release)
        if reason != self._last_refusal:  # the caller tries again several times a second
            self._last_refusal = reason
            _log.warning("refused a call: %s", reason)
        return _refusing(method, reason)

    def _on_health_threads(self, handler: Any) -> Any:
        """Streams each hold one of the server's threads, and health must answer when all are held."""
        if handler.unary_unary is None:
            return handler
        check: Any = partial(handler.unary_unary)
        check.experimental_thread_pool = self._health_threads
        return handler._replace(unary_unary=check)


def bearer_token(authorization: str) -> str:
    """The token in an authorization header; empty if there is none."""
    scheme, _, given = authorization.partition(" ")
    return given if scheme.lower() == "bearer" else ""


def is_same_token(given: str, token: SecretStr) -> bool:
    """Compare in constant time."""
    return hmac.compare_digest(given.encode(errors="replace"), token.get_secret_value().encode())


def _refusing(method: str, reason: str) -> Any:
    """A handler that refuses a call of any kind, without reading its request."""

    def refuse(_requests: Iterator[Any], _context: grpc.ServicerContext) -> Iterator[Any]:
        raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, reason)

    return grpc.stream_stream_rpc_method_handler(partial(_stream, method, refuse))


def _as_named_user(
    method: str, handler: Any, token: str, requests: Iterator[Any], context: grpc.ServicerContext
) -> Iterator[Any]:
    name = _find_user(token) if _find_user and method.startswith(_PUBLIC) else None
    if name is None:
        raise Refusal(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong: set MAINSIZE_TOKEN")
    _user.set(_NamedUser(name, token))
    if handler.stream_stream:
        yield from handler.stream_stream(requests, context)
    elif (request := next(requests, None)) is None:
        raise InputError("the call has no request")
    elif handler.unary_stream:
        yield from handler.unary_stream(request, context)
    else:
        with _about(method, request):
            response = handler.unary_unary(request, context)
        yield response


def _unary(method: str, behaviour: Callable[..., Any], request: Any, context: grpc.ServicerContext) -> Any:
    _user.set(None)
    with _about(method, request), _outcome(method, context):
        return behaviour(request, context)


def _stream(
    method: str, behaviour: Callable[..., Any], request: Any, context: grpc.ServicerContext
) -> Iterator[Any]:
    _user.set(None)
    with _outcome(method, context):
        yield from behaviour(request, context)


@contextmanager
def _about(method: str, request: Any) -> Iterator[None]:
    """Time a call that has one answer, and put its job's id on what it logs."""
    with about_job(getattr(request, "job_id", "")[:64]), _SECONDS.labels(method.rpartition("/")[2]).time():
        yield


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
