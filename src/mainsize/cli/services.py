"""`mainsize serve`, `mainsize jobs` and `optimize --server`. The services are imported only when called."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from enum import StrEnum
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli.options import AsJson
from mainsize.cli.terminal import Status, say, tell
from mainsize.errors import InputError

if TYPE_CHECKING:
    from mainsize.pipeline.result import Progress
    from mainsize.pipeline.settings import Settings
    from mainsize.problem.spec import ProblemSpec
    from mainsize_services.client import Client, Job

_STOP_POLL_SECONDS = 0.1

_JobId = Annotated[str, typer.Argument(metavar="JOB", help="A job's id, as `jobs list` shows it.")]
_Server = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="[default: MAINSIZE_SERVER, or else 127.0.0.1:50051]")
]

_jobs = typer.Typer(
    help="List, follow, cancel, fetch and delete the jobs on a server.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class Role(StrEnum):
    """What a server process does."""

    ORCHESTRATOR = "orchestrator"
    PARTITIONER = "partitioner"
    OPTIMIZER = "optimizer"
    EVALUATOR = "evaluator"
    ALL = "all"


def register(app: typer.Typer) -> None:
    """Add the commands to the program."""
    app.command()(serve)
    app.add_typer(_jobs, name="jobs")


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
    _quieten_grpc()
    from mainsize_services.runtime import server
    from mainsize_services.runtime.settings import ServiceSettings

    settings = ServiceSettings.load(listen=listen)
    module = "mainsize_services.standalone" if role is Role.ALL else f"mainsize_services.{role}.service"
    server.serve(role, import_module(module).start, settings)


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
            job = _follow(client, job.id, progress)
        if not job.has_result:
            raise RuntimeError(f"job {job.id} {_why_no_result(job)}")
        return client.files(job.id)


@_jobs.command("list")
def list_jobs(
    state: Annotated[
        str | None,
        typer.Option("--state", metavar="STATE", help="queued, running, succeeded, failed or cancelled."),
    ] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="The most jobs to show.")] = 50,
    server: _Server = None,
    as_json: AsJson = False,
) -> None:
    """Show the newest jobs."""
    with _session(server) as client:
        from mainsize_services.client import JobState

        if state is not None and state not in list(JobState):
            raise InputError(f'--state is "{state}", and must be one of {", ".join(JobState)}')
        jobs = list(islice(client.jobs(JobState(state) if state else None), limit))
    if as_json:
        say(_to_json([asdict(job) for job in jobs]))
        return
    say(f"{'job':32}  {'state':9}  {'submitted':16}  {'best cost':>14}  name")
    for job in jobs:
        submitted = f"{job.create_time.astimezone():%Y-%m-%d %H:%M}"
        say(f"{job.id}  {job.state:9}  {submitted}  {_best_cost(job):>14}  {' '.join(job.name.split())}")


@_jobs.command()
def show(job_id: _JobId, server: _Server = None, as_json: AsJson = False) -> None:
    """Show a job as it stands."""
    with _session(server) as client:
        job = client.get(job_id)
    say(_to_json(asdict(job)) if as_json else _describe(job))


@_jobs.command()
def watch(job_id: _JobId, server: _Server = None) -> None:
    """Follow a job until it ends. Ctrl-C leaves it running."""
    from mainsize.cli.progress import live_progress

    with _session(server) as client, live_progress() as progress:
        job = _follow(client, job_id, progress)
    say(_describe(job))
    if not job.has_result:
        raise typer.Exit(Status.FAILURE)
    raise typer.Exit(Status.INFEASIBLE if job.progress.best_cost is None else Status.FEASIBLE)


@_jobs.command()
def cancel(job_id: _JobId, server: _Server = None) -> None:
    """Stop a job, keeping its best design so far."""
    with _session(server) as client:
        client.cancel(job_id)
        say(_describe(client.wait(job_id)))


@_jobs.command()
def fetch(
    job_id: _JobId,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the design and its report.")],
    server: _Server = None,
) -> None:
    """Write a job's output folder."""
    from mainsize.cli.summary import finish_run
    from mainsize.report.destination import check_destination, write_files

    check_destination(out)
    with _session(server) as client:
        files = client.files(job_id)
    write_files(files, out)
    finish_run(files, out)


@_jobs.command()
def delete(job_id: _JobId, server: _Server = None) -> None:
    """Remove a job that has ended, and its result."""
    with _session(server) as client:
        client.delete(job_id)
    say(f"Deleted job {job_id}")


def _quieten_grpc() -> None:
    """Its C core writes plain text among the JSON logs and the progress. It reads this on import."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")


def _connect(server: str | None) -> "Client":
    _quieten_grpc()
    from mainsize_services.client import Client

    return Client(server)


@contextmanager
def _session(server: str | None) -> Iterator["Client"]:
    """A client for a command on one job, where a wrong id is the user's mistake."""
    with _connect(server) as client:
        from mainsize_services.client import ServerError

        try:
            yield client
        except ServerError as error:
            if error.code.name == "NOT_FOUND":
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
                with suppress(
                    ServerError, ValueError
                ):  # the watch fails too, and says why; or the client is closed
                    client.cancel(job_id)
                return

    threading.Thread(target=wait_for_stop, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _follow(client: "Client", job_id: str, progress: Callable[["Progress"], None] | None) -> "Job":
    waiting = ""
    for job in client.watch(job_id):
        if job.waiting not in ("", waiting):
            tell(f"Waiting: {job.waiting}")
        waiting = job.waiting
        if progress is not None:
            progress(job.progress)
    return job


def _why_no_result(job: "Job") -> str:
    return f"failed: {job.error}" if job.error else "was cancelled before it had a design"


def _best_cost(job: "Job") -> str:
    return "-" if job.progress.best_cost is None else f"{job.progress.best_cost:,.2f}"


def _describe(job: "Job") -> str:
    candidates = sum(stage.candidates for stage in job.progress.stages)
    facts = {
        "Name": job.name,
        "State": job.state,
        "Waiting": job.waiting,
        "Error": job.error,
        "Method": f"{job.settings.method}, seed {job.settings.seed}",
        "Submitted": f"{job.create_time.astimezone():%Y-%m-%d %H:%M:%S %Z}",
        "Work": f"{candidates:,} candidates in {job.progress.seconds:.1f} s",
        "Best cost": "no feasible design" if job.progress.best_cost is None else _best_cost(job),
        "Result": f"mainsize jobs fetch {job.id} --out DIR" if job.has_result else "",
    }
    return "\n".join([f"Job {job.id}", *(f"  {name + ':':11}{fact}" for name, fact in facts.items() if fact)])


def _to_json(value: object) -> str:
    return json.dumps(value, indent=2, default=lambda moment: moment.isoformat())
