"""The web role's server, and its life as a service."""

import logging
import socket
import threading
from functools import partial
from typing import Any

import grpc
import uvicorn
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from mainsize_services.runtime.certificates import ServerCertificate
from mainsize_services.runtime.channels import Peer, connect_to_service, explain
from mainsize_services.runtime.server import Service, serve
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.web.app import create_app
from mainsize_services.web.gateway import Gateway
from mainsize_services.web.settings import WebSettings

_log = logging.getLogger(__name__)

_METRICS_ADDRESS = "127.0.0.1:9464"
_HEALTH_SECONDS = 2  # to wait for the orchestrator's health check
_IDLE_SECONDS = 75  # longer than proxies keep a connection, so that it is they who close it


class WebServer:
    """Serves the page and the HTTP API from a thread of its own."""

    def __init__(self, listener: socket.socket, orchestrator: Peer, settings: WebSettings) -> None:
        config = uvicorn.Config(
            create_app(Gateway(orchestrator, settings), settings),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_keep_alive=_IDLE_SECONDS,
            timeout_graceful_shutdown=round(settings.drain_seconds),
        )
        config.load()
        if settings.tls_cert and settings.tls_key:
            config.ssl = ServerCertificate(settings.tls_cert, settings.tls_key).context()
        self._server, self._settings = uvicorn.Server(config), settings
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        host = f"[{host}]" if ":" in host else host
        self.url = f"{'https' if config.ssl else 'http'}://{host}:{listener.getsockname()[1]}/"
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Finish the requests in hand."""
        self._server.should_exit = True
        self._thread.join(self._settings.drain_seconds + 1)


def serve_web(listen: str | None) -> None:
    """Run the web role until SIGTERM or Ctrl-C."""
    settings = WebSettings.load(listen=listen)
    listener = settings.open_socket()
    # Like an evaluator, it has a gRPC port for nothing but its health.
    ports = {"listen": "127.0.0.1:0", "metrics_listen": settings.metrics_listen or _METRICS_ADDRESS}
    serve("web", partial(_start, listener, settings), settings.model_copy(update=ports))


def _start(
    listener: socket.socket, settings: WebSettings, _common: ServiceSettings, _server: grpc.Server
) -> Service:
    orchestrator = connect_to_service(settings.orchestrator, settings)
    web = WebServer(listener, orchestrator, settings)
    health: Any = HealthStub(orchestrator.channel)
    _log.info("the page is at %s", web.url)

    def trouble() -> str:
        try:
            status = health.Check(HealthCheckRequest(), timeout=_HEALTH_SECONDS).status
        except grpc.RpcError as error:
            return f"the orchestrator cannot be reached ({explain(error)})"
        return "" if status == HealthCheckResponse.SERVING else "the orchestrator is not ready"

    return Service(trouble=trouble, drain=web.stop)
