"""TLS files that are renewed while a process runs. One that is missing or half written is passed over."""

import logging
import ssl
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

import grpc

from mainsize.errors import InputError

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Renewable(Generic[_T]):
    """A value that is loaded from files, and loaded again when they change. Threads may share it."""

    def __init__(self, load: Callable[..., _T], *paths: Path) -> None:
        self._load, self._paths, self._lock = load, paths, threading.Lock()
        self._names = " and ".join(dict.fromkeys(map(str, paths)))
        self._seen = self._read()
        try:
            self._value = load(*self._seen)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use {self._names} for TLS: {error}") from None

    def current(self) -> _T:
        """The value of the last files that could be loaded."""
        with self._lock:
            if (contents := self._read()) != self._seen:
                self._seen = contents
                try:
                    self._value = self._load(*contents)
                except (OSError, ValueError) as error:
                    _log.warning("cannot use the renewed %s, so the last is kept: %s", self._names, error)
                else:
                    _log.info("loaded the renewed %s", self._names)
            return self._value

    def _read(self) -> list[bytes]:
        try:
            return [path.read_bytes() for path in self._paths]
        except OSError:
            return [b""] * len(self._paths)


class ServerCertificate:
    """A server's certificate and key. Each new connection gets the latest."""

    def __init__(self, certificate: Path, key: Path) -> None:
        def load(chain: bytes, private_key: bytes) -> tuple[ssl.SSLContext, Any]:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            # This checks that the two belong together. Without a password, OpenSSL might prompt for one.
            context.load_cert_chain(certificate, key, password="")
            return context, grpc.ssl_server_certificate_configuration([(private_key, chain)])

        self._loaded = Renewable(load, certificate, key)
        self._in_use = self._loaded.current()[1]

    def credentials(self) -> grpc.ServerCredentials:
        """The credentials of a gRPC server."""
        return grpc.dynamic_ssl_server_credentials(self._in_use, self.renewal)

    def renewal(self) -> Any:
        """What gRPC should use from now on, or None if that has not changed.

        Given anything, gRPC frees what it had, even under another connection's handshake, and may crash.
        """
        before, self._in_use = self._in_use, self._loaded.current()[1]
        return None if self._in_use is before else self._in_use

    def context(self) -> ssl.SSLContext:
        """The TLS context of an HTTPS server."""

        def use_latest(connection: Any, _name: str | None, _first: ssl.SSLContext) -> None:
            connection.context = self._loaded.current()[0]

        first = self._loaded.current()[0]
        first.sni_callback = use_latest
        return first


def check_authorities(pem: bytes) -> None:
    """Raises `ValueError` or `OSError` unless the text holds whole certificates."""
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem.decode("ascii", "ignore"))
