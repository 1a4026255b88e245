"""The life of a service's process: listen, start, tell the truth about its health, and drain."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from prometheus_client import Gauge, Info, disable_created_metrics

import mainsize
from mainsize.errors import InputError
from mainsize_services.runtime.certificates import ServerCertificate
from mainsize_services.runtime.channels import MAX_MESSAGE_BYTES, is_loopback
from mainsize_services.runtime.guard import Guard, Refusal
from mainsize_services.runtime.logs import configure_logs
from mainsize_services.runtime.monitor import Monitor
from mainsize_services.runtime.reflection import add_reflection
from mainsize_services.runtime.releases import RELEASE
from mainsize_services.runtime.settings import ServiceSettings

_log = logging.getLogger(__name__)
_READY = Gauge("mainsize_ready", "1 while the service can do its work.")
_BUILD = Info("mainsize_build", "The role and version of this process.")

# gRPC and HTTP. Evaluators take any free ports, since one machine runs many.
_PORTS = {
    "orchestrator": (50051, 9461),
    "all": (50051, 9461),
    "partitioner": (50052, 9462),
    "optimizer": (50053, 9463),
    "evaluator": (0, 0),
}
_PUBLIC_ROLES = ("orchestrator", "all")
_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_HEALTH_SECONDS = 0.5
_MAX_STREAMS = 256


@dataclass(frozen=True)
class Service:
    """A role that has started."""

    names: tuple[str, ...] = ()
    """The gRPC services that it has added to the server."""
    trouble: Callable[[], str] = lambda: ""
    """Why it cannot do its work, fit to show to anyone; empty when it can."""
    drain: Callable[[], None] = lambda: None
    """Take no more work, and finish or hand over what is in hand."""


class StreamSlots:
    """Bounds a server's long-lived streams. Each holds a thread, and other calls must still find one."""

    def __init__(self) -> None:
        self._held, self._changed = 0, threading.Condition()

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Take a slot, or refuse the call."""
        with self._changed:
            if self._held >= _MAX_STREAMS:
                raise Refusal(grpc.StatusCode.UNAVAILABLE, f"this replica already has {_MAX_STREAMS} streams")
            self._held += 1
        try:
            yield
        finally:
            with self._changed:
                self._held -= 1
                self._changed.notify_all()

    def wait_until_free(self, seconds: float) -> None:
        """Wait, for so long at most, until every stream has ended."""
        with self._changed:
            self._changed.wait_for(lambda: not self._held, seconds)


Start = Callable[[ServiceSettings, grpc.Server], Service]


def serve(role: str, start: Start, settings: ServiceSettings) -> None:
    """Run one role until SIGTERM or Ctrl-C."""
    configure_logs(role, settings.log_level, settings.secrets)
    disable_created_metrics()  # type: ignore[no-untyped-call]
    _BUILD.info({"role": role, "version": mainsize.__version__})
    _on_signal(lambda: sys.exit(0))  # nothing is in hand yet
    server, address = open_server(role, settings)
    monitor = _open_monitor(settings.metrics_listen or f"127.0.0.1:{_PORTS[role][1]}")

    service = start(settings, server)
    ending: list[bool] = []  # not an Event, whose lock a signal handler could wait on for ever
    _on_signal(lambda: ending.append(True))
    standing = _Standing(server, service.names, monitor)
    add_reflection(server, [*service.names, health.SERVICE_NAME])
    server.start()
    _log.info("release %s", RELEASE)
    _log.info("listening on %s, with metrics on port %d", address, monitor.server_port)
    while not ending:
        standing.publish(service.trouble())
        time.sleep(_HEALTH_SECONDS)

    standing.publish("draining")
    stopped = server.stop(settings.drain_seconds)
    service.drain()
    stopped.wait()
    _log.info("stopped")


def open_server(role: str, settings: ServiceSettings) -> tuple[grpc.Server, str]:
    """A guarded server that is bound but not started, and its address."""
    address = settings.listen or f"127.0.0.1:{_PORTS[role][0]}"
    host, _ = split_address(address)
    token = settings.token if role in _PUBLIC_ROLES else settings.peer_token
    if not (token or settings.allow_anonymous or is_loopback(host)):
        raise InputError(
            f"{address} can be reached from other machines: set MAINSIZE_TOKEN, "
            "or MAINSIZE_ALLOW_ANONYMOUS=true to let anyone in"
        )
    options = [
        ("grpc.so_reuseport", 0),  # or a second server would silently share the port
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
        ("grpc.keepalive_time_ms", 20_000),
        ("grpc.keepalive_timeout_ms", 20_000),
    ]
    if role in _PUBLIC_ROLES:
        options.append(("grpc.max_receive_message_length", settings.max_request_mb * 2**20))
    else:
        options.append(("grpc.max_receive_message_length", MAX_MESSAGE_BYTES))
        # Callers look a name up again only when a connection ends. Calls under way are left to finish.
        options.append(("grpc.max_connection_age_ms", 60_000))
    threads = ThreadPoolExecutor(_MAX_STREAMS + 64, "call")
    server = grpc.server(threads, interceptors=[Guard(token, settings.peer_token)], options=options)
    try:
        if settings.tls_key and settings.tls_cert:
            certificate = ServerCertificate(settings.tls_cert, settings.tls_key)
            port = server.add_secure_port(address, certificate.credentials())
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise InputError(f"cannot listen on {address}: it is in use or not this machine's") from None
    return server, f"{address.rpartition(':')[0]}:{port}"


class _Standing:
    """A service's health, told in every way that it can be asked."""

    def __init__(self, server: grpc.Server, names: tuple[str, ...], monitor: Monitor) -> None:
        self._names, self._monitor = ("", *names), monitor
        self._health = health.HealthServicer()
        self._set(serving=False)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)

    def publish(self, trouble: str) -> None:
        if trouble != self._monitor.trouble:
            _log.info("%s", f"not ready: {trouble}" if trouble else "ready")
            _READY.set(not trouble)
            self._set(serving=not trouble)
            self._monitor.trouble = trouble

    def _set(self, serving: bool) -> None:
        statuses = health_pb2.HealthCheckResponse
        for name in self._names:
            self._health.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)


def _open_monitor(address: str) -> Monitor:
    try:
        return Monitor(*split_address(address))
    except OSError as error:
        raise InputError(
            f"cannot serve metrics on {address}: {error.strerror}. Set MAINSIZE_METRICS_LISTEN"
        ) from None


def _on_signal(action: Callable[[], object]) -> None:
    for number in _SIGNALS:
        signal.signal(number, lambda *_: action())


def split_address(address: str) -> tuple[str, int]:
    """The host and the port of an address to listen on."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f'"{address}" is not an address to listen on, such as 127.0.0.1:50051')
    return host.strip("[]"), int(port)
