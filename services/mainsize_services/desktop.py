"""`mainsize ui`: every role and the page in one process, with a job store in the user's own folder."""

import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import URL

from mainsize.errors import InputError
from mainsize.methods.first_run import compile_ahead
from mainsize_services import standalone
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.logs import configure_logs
from mainsize_services.runtime.server import open_server
from mainsize_services.web.service import WebServer
from mainsize_services.web.settings import WebSettings


@contextmanager
def run_desktop(listen: str | None, folder: Path, announce_compiling: Callable[[], None]) -> Iterator[str]:
    """Start everything, and give the page's address. Jobs that it leaves running resume next time."""
    settings = WebSettings.load(listen=listen)
    stated = settings.model_fields_set
    configure_logs("ui", settings.log_level if "log_level" in stated else "WARNING", settings.secrets)
    private = {"listen": "127.0.0.1:0", "tls": False, "tls_ca": None, "tls_cert": None, "tls_key": None}
    with ExitStack() as parts:
        listener = parts.enter_context(_listen(settings))
        if "database_url" not in stated:
            settings = settings.model_copy(update={"database_url": _store_in(folder)})
        backend = settings.model_copy(update=private)
        compile_ahead(announce=announce_compiling)
        server, address = open_server("all", backend)
        service = standalone.start(backend, server)
        server.start()
        parts.callback(server.stop, None)
        parts.callback(service.drain)
        web = WebServer(listener, connect_to_service(address, backend), settings)
        parts.callback(web.stop)
        yield web.url


def _listen(settings: WebSettings) -> socket.socket:
    """Listen on the usual port, to which bookmarks and drafts are tied, or on any if that is taken."""
    try:
        return settings.open_socket()
    except InputError:
        if settings.listen:
            raise
        return settings.model_copy(update={"listen": "127.0.0.1:0"}).open_socket()


def _store_in(folder: Path) -> SecretStr:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot keep jobs in {folder}: {error.strerror}. Set MAINSIZE_DATABASE_URL"
        ) from None
    return SecretStr(URL.create("sqlite", database=str(folder / "jobs.db")).render_as_string())
