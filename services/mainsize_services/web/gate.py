"""What stands in front of every request: its host, origin, size and token are checked before its body."""

import time
from urllib.parse import unquote, urlsplit

from fastapi import Request
from prometheus_client import Counter, Histogram
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mainsize.caps import MEBIBYTE
from mainsize_services.client import ServerError
from mainsize_services.runtime.guard import bearer_token
from mainsize_services.web.errors import refusal
from mainsize_services.web.gateway import Gateway
from mainsize_services.web.settings import WebSettings

API = "/api/v1"
COOKIE = "mainsize_session"

_REQUESTS = Counter("mainsize_http_requests", "Requests that have been answered.", ["route", "status"])
_SECONDS = Histogram("mainsize_http_request_seconds", "How long it took to begin an answer.", ["route"])

_OPEN_TO_ALL = (f"{API}/openapi.json", f"{API}/session")
_MOST_BYTES_WITH_NO_TOKEN = 4096  # enough to sign in
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def token_of(request: Request) -> str:
    """A program's bearer token, or else the one that the page signed in with."""
    return bearer_token(request.headers.get("authorization", "")) or unquote(request.cookies.get(COOKIE, ""))


class Gate:
    """ASGI middleware. It leaves a `Gateway` in the request's state, signed in wherever that is needed."""

    def __init__(self, app: ASGIApp, gateway: Gateway, settings: WebSettings) -> None:
        self._app, self._gateway, self._settings = app, gateway, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, send = Request(scope), _with_headers_and_metrics(scope, send)
        needs_token = scope["path"].startswith(f"{API}/") and scope["path"] not in _OPEN_TO_ALL
        limit = self._settings.max_request_mb * MEBIBYTE if needs_token else _MOST_BYTES_WITH_NO_TOKEN
        try:
            self._refuse_other_sites(request)
            _require_size(int(request.headers.get("content-length", 0)), limit)
            request.state.gateway = (
                await run_in_threadpool(self._gateway.sign_in, token_of(request))
                if needs_token
                else self._gateway
            )
        except (HTTPException, ServerError) as error:
            await refusal(request, error)(scope, receive, send)
        else:
            await self._app(scope, _size_limited(limit, receive), send)

    def _refuse_other_sites(self, request: Request) -> None:
        headers, settings = request.headers, self._settings
        host = headers.get("host", "").lower()
        try:
            name, origin = urlsplit(f"//{host}").hostname or "", urlsplit(headers.get("origin", "")).netloc
        except ValueError:
            raise HTTPException(400, "the Host or Origin header is malformed") from None
        if not settings.answers_to(name):
            raise HTTPException(403, f"this server does not answer to {name!r}: add it to MAINSIZE_WEB_HOSTS")
        # A proxy in front may have put its own Host in place of the browser's.
        is_foreign = "origin" in headers and origin.lower() not in (host, *settings.host_names)
        is_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        if is_foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link):
            raise HTTPException(403, "requests from other sites' pages are refused")


def _require_size(size: int, limit: int) -> None:
    if size > limit:
        most = f"{limit // MEBIBYTE} MiB (MAINSIZE_MAX_REQUEST_MB)" if limit >= MEBIBYTE else f"{limit} bytes"
        raise HTTPException(413, f"the request is too large; the limit is {most}")


def _size_limited(limit: int, receive: Receive) -> Receive:
    """A body sent in chunks states no length, so it is counted as it comes."""
    size = 0

    async def counted() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        _require_size(size, limit)
        return message

    return counted


def _with_headers_and_metrics(scope: Scope, send: Send) -> Send:
    began = time.monotonic()

    async def finished(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                headers.setdefault(name, value)
            route = getattr(scope.get("endpoint"), "__name__", "none")
            _REQUESTS.labels(route, message["status"]).inc()
            _SECONDS.labels(route).observe(time.monotonic() - began)
        await send(message)

    return finished
