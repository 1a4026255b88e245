"""Every role in one process, with no broker. They still talk gRPC, on a private loopback port."""

import secrets

import grpc
from pydantic import SecretStr

from mainsize_services.optimizer import service as optimizer
from mainsize_services.orchestrator import service as orchestrator
from mainsize_services.partitioner import service as partitioner
from mainsize_services.runtime.server import Service, open_server
from mainsize_services.runtime.settings import ServiceSettings


def start(settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add the API to a server, with all that it needs behind it."""
    plain = {"tls": False, "tls_ca": None, "tls_cert": None, "tls_key": None}
    token = SecretStr(secrets.token_hex())
    private = settings.model_copy(update=plain | {"listen": "127.0.0.1:0", "internal_token": token})
    internal_server, address = open_server("optimizer", private)
    private = private.model_copy(update=dict.fromkeys(("orchestrator", "partitioner", "optimizer"), address))

    partitioner.start(private, internal_server)
    searches = optimizer.start_without_broker(private, internal_server)
    api = orchestrator.start(private, server, internal_server)
    internal_server.start()

    def drain() -> None:
        api.drain()
        searches.drain()
        internal_server.stop(None).wait()

    return Service(api.names, api.trouble, drain)
