"""Record a release: write its folder under `released`, with its own code. From the root of this repository:

    git worktree add ../release COMMIT
    PYTHONPATH=../release/src:../release/services .venv/bin/python -m tests.compatibility.write_samples

The samples stand for what users hold, so they are never written again to make a test pass.
"""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import mainsize
from mainsize.hydraulics.solver import open_solver
from mainsize.methods.optimize import run_method
from mainsize.run.local import LocalWorkers
from mainsize.search.start import open_search
from mainsize_services.client import Client, Method, Settings, Upload, UploadedFile
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from scripts.local_cluster.services import Service
from tests.compatibility import surface
from tests.compatibility.samples import (
    ADMINISTRATOR,
    FRONT,
    OPTIMIZE,
    PROBLEMS,
    RELEASED,
    ROOT,
    STUDY,
    job_as_seen,
    shipped_digest,
)

CHECKOUT = Path(mainsize.__file__).resolve().parents[2]


def command(*arguments):
    subprocess.run([sys.executable, "-m", "mainsize", *arguments], check=True)


def git(*arguments):
    return subprocess.check_output(["git", "-C", CHECKOUT, *arguments], text=True).strip()


def problem(name):
    return mainsize.load_problem(Path("problems", name, "problem.toml"))


def write_json(name, value):
    Path(name).write_text(json.dumps(value, indent=1) + "\n")


def write_contract():
    buf = Path(sys.executable).with_name("buf")
    subprocess.run(
        [buf, "build", CHECKOUT / "proto", "--exclude-source-info", "-o", "protos.binpb"], check=True
    )
    assert not any(map(surface.missing_attributes, surface.ATTRIBUTES))
    calls = {path: surface.parameters_of(path) for path in surface.CALLABLES}
    write_json(
        "surface.json", {"calls": calls, "commands": surface.commands(), "variables": surface.variables()}
    )
    write_json("openapi.json", surface.openapi())


def write_front():
    """Only front.json is kept, since nothing reads the other files of its folder."""
    command(*FRONT)
    for path in Path("front").iterdir():
        if path.name != "front.json":
            path.unlink()


class CheckpointWriter(LocalWorkers):
    """Writes a checkpoint of the first search of each kind that a run plans for the whole network."""

    def search_all(self, plans, watch, stop):
        for plan in plans:
            path = Path("checkpoints", f"{plan.strategy}.npz")
            if not (plan.problem.scope or path.exists()):
                search = open_search(plan)
                search.step(open_solver(plan.problem), lambda: False)
                path.write_bytes(search.checkpoint())
        return super().search_all(plans, watch, stop)


def write_checkpoints():
    Path("checkpoints").mkdir()
    runs = (
        ("two-reservoir", Settings(Method.SDE, max_evaluations=500)),
        ("two-reservoir", Settings(max_evaluations=5_000, front=True)),
        ("pumped-town", Settings(max_evaluations=3_000)),
    )
    for name, settings in runs:
        with CheckpointWriter() as workers:
            run_method(problem(name), settings, workers)


def jobs_in_their_last_stage(store):
    query = "SELECT job_id, report FROM searches WHERE checkpoint IS NOT NULL"
    reports = [(job, SearchReport.FromString(report)) for job, report in store.execute(query).fetchall()]
    return {job for job, report in reports if not report.name.startswith("subnetwork")}


def queue_as_a_user(server, administrator):
    """Submit files under a named token, and keep that token."""
    token = administrator.create_token("north")
    write_json("user.json", {"name": "north", "token": token})
    paths = sorted(Path("problems", "two-reservoir").iterdir())
    upload = Upload(tuple(UploadedFile(path.name, path.read_bytes()) for path in paths))
    with Client(server.address, token=token) as user:
        return user.submit(upload, Settings(Method.SDE, max_evaluations=500), name="queued")


def write_job_store(scratch):
    """One finished job, two that a stopping server hands back with checkpoints, and a user's still queued."""
    settings = {
        "DATABASE_URL": f"sqlite:///{scratch}/jobs.db",
        "CHECKPOINT_SECONDS": "0.01",
        "MAX_RUNNING_JOBS": "2",
        "TOKEN": ADMINISTRATOR,
    }
    server = Service("all", scratch / "log", {f"MAINSIZE_{name}": value for name, value in settings.items()})
    server.start()
    try:
        server.wait_until_ready()
        with (
            Client(server.address, token=ADMINISTRATOR) as client,
            closing(sqlite3.connect(scratch / "jobs.db", timeout=60)) as store,
        ):
            pumped, small = problem("pumped-town"), problem("two-reservoir")
            job = client.submit(pumped, Settings(max_evaluations=300), name="finished", key="once")
            write_json("finished-job.json", job_as_seen(client, client.wait(job.id).id))
            short = mainsize.StageSettings(population=10, max_evaluations=200)
            long = mainsize.StageSettings(population=30, max_evaluations=300_000)
            client.submit(pumped, Settings(max_evaluations=6_000), name="hybrid")
            client.submit(
                small, Settings(Method.MULTISTAGE, first_stage=short, second_stage=long), name="multistage"
            )
            queued = queue_as_a_user(server, client)
            while len(jobs_in_their_last_stage(store)) < 2:
                assert client.get(queued.id).start_time is None, "a job ended too soon: run this again"
            server.stop(signal.SIGTERM)
            assert len(jobs_in_their_last_stage(store)) == 2, "a job ended too soon: run this again"
            store.execute("VACUUM INTO ?", [str(Path("jobs.db").resolve())])
    finally:
        server.stop()


def main():
    if CHECKOUT == ROOT or git("status", "--porcelain", "--untracked-files=no"):
        sys.exit(__doc__)
    commit = git("rev-parse", "--short=7", "HEAD")
    if (RELEASED / commit).exists():
        sys.exit(f"{RELEASED / commit} exists. Delete it only if writing it failed.")
    # The commands and the server run in other folders.
    os.environ["PYTHONPATH"] = f"{CHECKOUT / 'src'}{os.pathsep}{CHECKOUT / 'services'}"
    (RELEASED / commit).mkdir()
    os.chdir(RELEASED / commit)
    write_contract()
    for name in PROBLEMS:
        command("example", name, f"problems/{name}")
    command(*OPTIMIZE)
    command(*STUDY)
    write_front()
    write_checkpoints()
    with tempfile.TemporaryDirectory() as scratch:
        write_job_store(Path(scratch))
    write_json("release.json", {"version": mainsize.__version__, "source": shipped_digest(CHECKOUT)})


if __name__ == "__main__":
    main()
