"""A job, from its submission to its deletion."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Form, Header, Query
from starlette.concurrency import run_in_threadpool

from mainsize_services.client import JobState, Method, Settings
from mainsize_services.web.bodies import (
    Files,
    Folder,
    GoodPractice,
    Job,
    JobPage,
    MinPressure,
    State,
    upload_of,
)
from mainsize_services.web.gateway import Caller

router = APIRouter(tags=["Jobs"])

_WATCH_SECONDS = 0.25  # between a watch's calls to the orchestrator, each of which checks the token


@router.post("/jobs")
def submit_job(
    caller: Caller,
    files: Files,
    min_pressure: MinPressure = "",
    good_practice: GoodPractice = False,
    method: Annotated[Method, Form()] = Method.HYBRID,
    seed: Annotated[int, Form(ge=0)] = 1,
    time_limit: Annotated[float | None, Form(description="Seconds, from when it leaves the queue.")] = None,
    max_evaluations: Annotated[int | None, Form(description="Candidate designs in the whole run.")] = None,
    front: Annotated[bool, Form(description="Trace the trade-off of cost against resilience.")] = False,
    budget: Annotated[
        float | None, Form(description="Find the most resilient design within this cost.")
    ] = None,
    name: Annotated[str, Form(description="A label. By default, the network's name.")] = "",
    idempotency_key: Annotated[str, Header(description="A repeat under it gives back the first job.")] = "",
) -> Job:
    """Check a problem, and queue it."""
    settings = Settings(method, seed, max_evaluations, time_limit, front=front, budget=budget)
    return Job.of(
        caller.submit(upload_of(files, min_pressure, good_practice), settings, name=name, key=idempotency_key)
    )


@router.get("/jobs")
def list_jobs(
    caller: Caller,
    state: State | None = None,
    page_size: Annotated[int, Query(ge=1, le=200)] = 50,
    page_token: Annotated[str, Query(description="The `next_page_token` of the page before.")] = "",
) -> JobPage:
    """The caller's jobs, newest first. The administrator sees everyone's."""
    jobs, token = caller.page(JobState[state] if state else None, page_size, page_token)
    return JobPage(jobs=[Job.of(job) for job in jobs], next_page_token=token)


@router.get("/jobs/{job_id}")
def get_job(caller: Caller, job_id: str) -> Job:
    """A job as it stands."""
    return Job.of(caller.get(job_id))


@router.get("/jobs/{job_id}/watch")
async def watch_job(
    caller: Caller,
    job_id: str,
    after_revision: Annotated[int | None, Query(description="By default, wait for the job to end.")] = None,
    timeout: Annotated[float, Query(ge=0, le=60, description="Seconds.")] = 30,
) -> Job:
    """The job once it has passed a revision or has ended, or as it stands when the time is up."""
    deadline = time.monotonic() + timeout
    while True:
        job = await run_in_threadpool(caller.get, job_id)
        has_changed = after_revision is not None and job.revision > after_revision
        if has_changed or job.state.is_final or time.monotonic() >= deadline:
            return Job.of(job)
        await asyncio.sleep(_WATCH_SECONDS)


@router.post("/jobs/{job_id}/cancel")
def cancel_job(caller: Caller, job_id: str) -> Job:
    """Stop a job. One that is running ends within seconds, with its best design so far as its result."""
    return Job.of(caller.cancel(job_id))


@router.delete("/jobs/{job_id}", status_code=204)
def delete_job(caller: Caller, job_id: str) -> None:
    """Remove a job that has ended, with its files."""
    caller.delete(job_id)


@router.get("/jobs/{job_id}/upload")
def get_upload(caller: Caller, job_id: str) -> Folder:
    """The files that a job was submitted as."""
    return Folder.of(caller.upload(job_id))
