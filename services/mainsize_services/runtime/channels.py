"""The calling side of gRPC."""

import ipaddress
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import grpc
from pydantic import SecretStr

from mainsize_services.runtime.certificates import Renewable, check_authorities
from mainsize_services.runtime.releases import ReleaseChannel
from mainsize_services.runtime.settings import ClientSettings, ServiceSettings

MAX_MESSAGE_BYTES = 2**30
"""Of a reply, and of a request between services. A checkpoint is the largest."""

WORK_BEGUN = ("mainsize-work", "begun")
"""The header with which a server says that a call has left its queue."""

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
    """An address is HOST:PORT, or several IPv4:PORT between commas.

    Only a client's call to another machine obeys `https_proxy`. A proxy cannot reach a cluster's own names.
    """
    target, options, first = address, list(_OPTIONS), address.partition(",")[0]
    if "," in address:
        target = f"ipv4:{address}"
        options.append(("grpc.default_authority", first))  # the name that TLS verifies
    if isinstance(settings, ServiceSettings) or _is_this_machine(first):
        options.append(("grpc.enable_http_proxy", 0))

    def trusting(authorities: bytes | None) -> grpc.Channel:
        return grpc.secure_channel(target, grpc.ssl_channel_credentials(authorities), options)

    if settings.tls_ca:
        channel = cast(grpc.Channel, _RenewedChannel(settings.tls_ca, trusting))
    else:
        channel = trusting(None) if settings.tls else grpc.insecure_channel(target, options)
    return Peer(channel, (("authorization", f"Bearer {token.get_secret_value()}"),) if token else ())


def connect_to_service(address: str, settings: ServiceSettings) -> Peer:
    """For calls between services. An internal call states this release, and no other release serves it."""
    peer = connect(address, settings.peer_token, settings)
    # Connect now. The first calls on a cold channel all go to whichever replica answers first.
    grpc.channel_ready_future(peer.channel)
    return Peer(cast(grpc.Channel, ReleaseChannel(peer.channel)), peer.metadata)


def explain(error: grpc.RpcError) -> str:
    """The status of a failed call, in one line."""
    return f"{error.code().name}: {error.details()}"


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach a host."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_this_machine(address: str) -> bool:
    host = address.removeprefix("dns:").lstrip("/").rpartition(":")[0].strip("[]")
    return is_loopback(host) or host in ("0.0.0.0", "::")


class _RenewedChannel:
    """A channel that follows its file of authorities. gRPC's cannot, so each renewal opens another."""

    def __init__(self, authorities: Path, open_channel: Callable[[bytes], grpc.Channel]) -> None:
        self._opened: list[grpc.Channel] = []  # an earlier one may still carry a stream

        def load(pem: bytes) -> grpc.Channel:
            check_authorities(pem)
            self._opened.append(open_channel(pem))
            return self._opened[-1]

        self._latest = Renewable(load, authorities)

    def __getattr__(self, name: str) -> Any:
        if name in ("unary_unary", "unary_stream", "stream_unary", "stream_stream"):
            return partial(_RenewedMethod, self._latest, name)
        return getattr(self._latest.current(), name)

    def close(self) -> None:
        for channel in self._opened:
            channel.close()


class _RenewedMethod:
    """A method of a stub, which makes each call on the latest channel."""

    def __init__(self, latest: Renewable[grpc.Channel], kind: str, *arguments: Any, **options: Any) -> None:
        self._bind: Callable[[], Any] = lambda: getattr(latest.current(), kind)(*arguments, **options)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._bind()(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bind(), name)
