"""The plain HTTP port: metrics, and probes that need no gRPC tool."""

import socket
import threading
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import MetricsHandler


class Monitor(ThreadingHTTPServer):
    """Serves /metrics, /healthz and /readyz from a thread of its own."""

    trouble = "starting"
    """Why the service cannot do its work; empty when it can."""

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        threading.Thread(target=self.serve_forever, name="monitor", daemon=True).start()

    def server_bind(self) -> None:
        """Without the base class's reverse look-up of the host, which can take seconds."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def handle_error(self, request: object, client_address: object) -> None:
        """A prober that hangs up is no news."""


class _Handler(MetricsHandler):
    server: Monitor
    timeout = 10

    def do_GET(self) -> None:
        path, trouble = self.path.partition("?")[0], self.server.trouble
        if path == "/metrics":
            super().do_GET()
        elif path == "/readyz" and trouble:
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, trouble)
        elif path in ("/healthz", "/readyz"):
            self._answer(HTTPStatus.OK, "ok")
        else:
            self._answer(HTTPStatus.NOT_FOUND, "try /metrics, /healthz or /readyz")

    def _answer(self, status: HTTPStatus, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.end_headers()
        self.wfile.write(f"{text}\n".encode())
