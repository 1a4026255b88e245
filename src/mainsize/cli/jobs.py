"""`mainsize jobs`."""

import json
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli.options import AsJson, DesignFolder
from mainsize.cli.remote import ServerAddress, follow, session
from mainsize.cli.terminal import Status, say
from mainsize.errors import InputError

if TYPE_CHECKING:
    from mainsize_services.client import Job

_JobId = Annotated[str, typer.Argument(metavar="JOB", help="A job's id, as `jobs list` shows it.")]

commands = typer.Typer(
    help="List, follow, cancel, fetch and delete the jobs on a server.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@commands.command("list")
def list_jobs(
    state: Annotated[
        str | None,
        typer.Option("--state", metavar="STATE", help="queued, running, succeeded, failed or cancelled."),
    ] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="The most jobs to show.")] = 50,
    server: ServerAddress = None,
    as_json: AsJson = False,
) -> None:
    """Show the newest jobs."""
    with session(server) as client:
        from mainsize_services.client import JobState

        if state is not None and state.lower() not in list(JobState):
            raise InputError(f'--state is "{state}", and must be one of {", ".join(JobState)}')
        jobs = list(islice(client.jobs(JobState(state.lower()) if state else None), limit))
    if as_json:
        say(_to_json([asdict(job) for job in jobs]))
        return
    say(f"{'job':32}  {'state':9}  {'submitted':16}  {'best cost':>14}  name")
    for job in jobs:
        submitted = f"{job.create_time.astimezone():%Y-%m-%d %H:%M}"
        say(f"{job.id}  {job.state:9}  {submitted}  {_best_cost(job):>14}  {' '.join(job.name.split())}")


@commands.command()
def show(job_id: _JobId, server: ServerAddress = None, as_json: AsJson = False) -> None:
    """Show a job as it stands."""
    with session(server) as client:
        job = client.get(job_id)
    say(_to_json(asdict(job)) if as_json else _describe(job))


@commands.command()
def watch(job_id: _JobId, server: ServerAddress = None) -> None:
    """Follow a job until it ends. Ctrl-C leaves it running."""
    from mainsize.cli.progress import live_progress

    with session(server) as client, live_progress() as progress:
        job = follow(client, job_id, progress)
    say(_describe(job))
    if not job.has_result:
        raise typer.Exit(Status.FAILURE)
    raise typer.Exit(Status.INFEASIBLE if job.progress.best_cost is None else Status.FEASIBLE)


@commands.command()
def cancel(job_id: _JobId, server: ServerAddress = None) -> None:
    """Stop a job, keeping its best design so far."""
    with session(server) as client:
        client.cancel(job_id)
        say(_describe(client.wait(job_id)))


@commands.command()
def fetch(job_id: _JobId, out: DesignFolder, server: ServerAddress = None) -> None:
    """Write a job's output folder."""
    from mainsize.cli.summary import finish_run
    from mainsize.report.destination import check_destination, write_files

    check_destination(out)
    with session(server) as client:
        files = client.files(job_id)
    write_files(files, out)
    finish_run(files, out)


@commands.command()
def delete(job_id: _JobId, server: ServerAddress = None) -> None:
    """Remove a job that has ended, and its result."""
    with session(server) as client:
        client.delete(job_id)
    say(f"Deleted job {job_id}")


def _best_cost(job: "Job") -> str:
    return "-" if job.progress.best_cost is None else f"{job.progress.best_cost:,.2f}"


def _describe(job: "Job") -> str:
    candidates = sum(stage.candidates for stage in job.progress.stages)
    facts = {
        "Name": job.name,
        "State": job.state,
        "Owner": job.owner,
        "Queue": f"place {job.queue_position}" if job.queue_position else "",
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
