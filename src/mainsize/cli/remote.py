"""Reaching a server from the command line. The services are imported only when they are called."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli.terminal import Status, tell
from mainsize.errors import InputError

if TYPE_CHECKING:
    from mainsize.problem.spec import ProblemSpec
    from mainsize.run.result import Progress
    from mainsize.run.settings import Settings
    from mainsize_services.client import Client, Job

_STOP_POLL_SECONDS = 0.1

ServerAddress = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="[default: MAINSIZE_SERVER, or else 127.0.0.1:50051]")
]


def optimize_remotely(
    spec: "ProblemSpec",
    settings: "Settings",
    server: str,
    progress: Callable[["Progress"], None] | None,
    stop: Callable[[], bool],
) -> dict[str, bytes]:
    """Run a job and return its files. `stop` cancels it, and gets the files of its best design so far."""
    with _connect(server) as client:
        job = client.submit(spec, settings)
        if progress is not None:
            tell(f"Job {job.id}")
        with _cancelling(client, job.id, stop):
            job = follow(client, job.id, progress)
        if not job.has_result:
            raise RuntimeError(f"job {job.id} {_why_no_result(job)}")
        return client.files(job.id)


def release_of_server(server: str) -> str:
    """The name of the release that a server runs."""
    with _connect(server) as client:
        return client.release()


def quieten_grpc() -> None:
    """Keep gRPC's C core from writing among the JSON logs and the progress. Call it before importing grpc."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")


def _connect(server: str | None) -> "Client":
    """A client of this server, or of the one that the environment names."""
    quieten_grpc()
    from mainsize_services.client import Client

    return Client(server)


@contextmanager
def session(server: str | None) -> Iterator["Client"]:
    """A client for a command on one job or token, where a wrong id or name is the user's mistake."""
    with _connect(server) as client:
        from mainsize_services.client import ServerError

        try:
            yield client
        except ServerError as error:
            if error.code.name in ("NOT_FOUND", "ALREADY_EXISTS"):
                raise InputError(str(error)) from None
            tell(f"error: {error}")
            raise typer.Exit(Status.FAILURE) from None


@contextmanager
def _cancelling(client: "Client", job_id: str, stop: Callable[[], bool]) -> Iterator[None]:
    """Cancel the job if `stop` turns true meanwhile."""
    from mainsize_services.client import ServerError

    over = threading.Event()

    def wait_for_stop() -> None:
        while not over.wait(_STOP_POLL_SECONDS):
            if stop():
                # Either the watch fails too, and says why, or the client has been closed.
                with suppress(ServerError, ValueError):
                    client.cancel(job_id)
                return

    threading.Thread(target=wait_for_stop, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def follow(client: "Client", job_id: str, progress: Callable[["Progress"], None] | None) -> "Job":
    """Show a job's progress, and return it once it has ended."""
    waiting = ""
    for job in client.watch(job_id):
        reason = job.waiting or (f"place {job.queue_position} in the queue" if job.queue_position > 1 else "")
        if reason not in ("", waiting):
            tell(f"Waiting: {reason}")
        waiting = reason
        if progress is not None:
            progress(job.progress)
    return job


def _why_no_result(job: "Job") -> str:
    return f"failed: {job.error}" if job.error else "was cancelled before it had a design"
