"""The web role's settings, and the socket that they describe. docs/web.md explains each."""

import ipaddress
import socket

from pydantic import SecretStr

from mainsize.errors import InputError
from mainsize_services.runtime.channels import is_loopback
from mainsize_services.runtime.server import split_address
from mainsize_services.runtime.settings import ServiceSettings

DEFAULT_ADDRESS = "127.0.0.1:8450"


class WebSettings(ServiceSettings):
    """Here `listen` is the page's address, and `max_request_mb` bounds an upload."""

    web_hosts: str = ""
    """The names by which the page may be reached, between commas."""

    @property
    def own_token(self) -> SecretStr | None:
        """What a caller must bear where the orchestrator itself asks for no token."""
        return self.token or self.internal_token

    @property
    def host(self) -> str:
        """Where the page listens."""
        return split_address(self.listen or DEFAULT_ADDRESS)[0].lower()

    @property
    def host_names(self) -> frozenset[str]:
        """The names in `web_hosts`."""
        return frozenset(self.web_hosts.lower().replace(",", " ").split())

    def answers_to(self, host: str) -> bool:
        """Whether a request may name this host. This stops DNS rebinding, which needs a name."""
        if host in ("localhost", self.host, *self.host_names) or is_loopback(host):
            return True
        return not is_loopback(self.host) and _is_address(host)

    def open_socket(self) -> socket.socket:
        """Listen, unless that would let other machines in with no token."""
        address = self.listen or DEFAULT_ADDRESS
        if not (self.own_token or self.allow_anonymous or is_loopback(self.host)):
            raise InputError(
                f"other machines could open the page at {address}: set MAINSIZE_TOKEN, "
                "or MAINSIZE_ALLOW_ANONYMOUS=true to let anyone in"
            )
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server(split_address(address), family=family)
        except OSError:
            raise InputError(f"cannot listen on {address}: it is in use or not this machine's") from None


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
