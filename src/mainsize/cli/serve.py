"""`mainsize serve`."""

from enum import StrEnum
from importlib import import_module
from typing import Annotated

import typer

from mainsize.cli.remote import quieten_grpc


class Role(StrEnum):
    """What a server process does."""

    ORCHESTRATOR = "orchestrator"
    PARTITIONER = "partitioner"
    OPTIMIZER = "optimizer"
    EVALUATOR = "evaluator"
    ALL = "all"


def serve(
    role: Annotated[
        Role, typer.Argument(help="`all` is the whole API in one process, with SQLite and no broker.")
    ],
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="[default: a loopback port]")
    ] = None,
) -> None:
    """Run a service, until Ctrl-C or SIGTERM.

    Its settings are the MAINSIZE_* variables of docs/services.md.
    """
    quieten_grpc()
    from mainsize_services.runtime import server
    from mainsize_services.runtime.settings import ServiceSettings

    settings = ServiceSettings.load(listen=listen)
    module = "mainsize_services.standalone" if role is Role.ALL else f"mainsize_services.{role}.service"
    server.serve(role, import_module(module).start, settings)
