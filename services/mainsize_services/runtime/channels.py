"""The calling side of gRPC."""

import json
from dataclasses import dataclass

import grpc
from pydantic import SecretStr

from mainsize_services.runtime.settings import ClientSettings, ServiceSettings

MAX_MESSAGE_BYTES = 2**30
"""Of a reply, and of a request between services. A checkpoint is the largest."""

_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.service_config", json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.dns_min_time_between_resolutions_ms", 2_000),
    # gRPC would otherwise wait up to two minutes before trying a restarted server again.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Pings find a server that has frozen or been cut off, however quiet its stream is.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
)


@dataclass(frozen=True)
class Peer:
    """A channel to every replica at one address, and the metadata that each call must carry."""

    channel: grpc.Channel
    metadata: tuple[tuple[str, str], ...]


def connect(address: str, token: SecretStr | None, settings: ClientSettings) -> Peer:
    """An address is HOST:PORT, or several IPv4:PORT between commas."""
    target, options = address, list(_OPTIONS)
    if "," in address:
        target = f"ipv4:{address}"
        options.append(("grpc.default_authority", address.partition(",")[0]))  # the name that TLS verifies
    if settings.tls or settings.tls_ca:
        roots = settings.tls_ca.read_bytes() if settings.tls_ca else None
        channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(roots), options)
    else:
        channel = grpc.insecure_channel(target, options)
    return Peer(channel, (("authorization", f"Bearer {token.get_secret_value()}"),) if token else ())


def connect_to_service(address: str, settings: ServiceSettings) -> Peer:
    """For calls between services."""
    peer = connect(address, settings.peer_token, settings)
    # Connect now. The first calls on a cold channel all go to whichever replica answers first.
    grpc.channel_ready_future(peer.channel)
    return peer


def explain(error: grpc.RpcError) -> str:
    """The status of a failed call, in one line."""
    return f"{error.code().name}: {error.details()}"
