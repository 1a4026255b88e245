"""`mainsize serve` and `mainsize ui`."""

import threading
import time
import webbrowser
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from mainsize.cli.remote import quieten_grpc
from mainsize.cli.terminal import announce_compiling, say, stop_on_interrupt, tell

_POLL_SECONDS = 0.2


class Role(StrEnum):
    """What a server process does."""

    ORCHESTRATOR = "orchestrator"
    PARTITIONER = "partitioner"
    OPTIMIZER = "optimizer"
    EVALUATOR = "evaluator"
    WEB = "web"
    ALL = "all"


def serve(
    role: Annotated[
        Role,
        typer.Argument(
            help="`all` is the whole gRPC API in one process, with SQLite and no broker. "
            "`web` is the page and the HTTP API, in front of either that or an orchestrator."
        ),
    ],
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="[default: a loopback port]")
    ] = None,
) -> None:
    """Run a service, until Ctrl-C or SIGTERM.

    Its settings are the MAINSIZE_* variables of docs/services.md.
    """
    quieten_grpc()
    if role is Role.WEB:
        from mainsize_services.web.service import serve_web

        serve_web(listen)
        return
    from mainsize_services.runtime import server
    from mainsize_services.runtime.settings import ServiceSettings

    settings = ServiceSettings.load(listen=listen)
    module = "mainsize_services.standalone" if role is Role.ALL else f"mainsize_services.{role}.service"
    server.serve(role, import_module(module).start, settings)


def ui(
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="[default: 127.0.0.1:8450, or any free port]")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the page.")] = False,
) -> None:
    """Open Mainsize in a browser, with everything that it needs in this one process.

    Jobs are kept from one start to the next, and those that were running go on.
    """
    tell("Starting Mainsize.")
    quieten_grpc()
    from mainsize_services.desktop import run_desktop

    with (
        run_desktop(listen, Path(typer.get_app_dir("mainsize")), announce_compiling) as url,
        stop_on_interrupt("Stopping. Running jobs go on at the next start.") as stop,
    ):
        say(f"Mainsize is at {url}")
        tell("Keep this window open while you work. Ctrl-C stops it.")
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        while not stop():
            time.sleep(_POLL_SECONDS)
