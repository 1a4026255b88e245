"""Write the folder `released` with the code of a release. From the root of this repository:

    git worktree add ../release df7cc89
    PYTHONPATH=../release/src:../release/services .venv/bin/python -m tests.compatibility.write_samples

The samples stand for what users hold, so they are never written again to make a test pass.
"""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import mainsize
from mainsize.hydraulics.solver import open_solver
from mainsize.search.plan import Strategy
from mainsize.search.start import open_search
from mainsize_services.client import Client, Method, Settings
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from scripts.local_cluster.services import Service
from tests.compatibility import surface
from tests.compatibility.samples import OPTIMIZE, PROBLEMS, RELEASED, STUDY, job_as_seen, search_plan

RELEASE = Path(mainsize.__file__).resolve().parents[2]


def command(*arguments):
    subprocess.run([sys.executable, "-m", "mainsize", *arguments], cwd=RELEASED, check=True)


def problem(name):
    return mainsize.load_problem(RELEASED / "problems" / name / "problem.toml")


def write_json(name, value):
    (RELEASED / name).write_text(json.dumps(value, indent=1) + "\n")


def write_contract():
    buf = Path(sys.executable).with_name("buf")
    image = RELEASED / "protos.binpb"
    subprocess.run([buf, "build", RELEASE / "proto", "--exclude-source-info", "--output", image], check=True)
    calls = {path: surface.parameters_of(path) for path in surface.CALLABLES}
    write_json(
        "surface.json", {"calls": calls, "commands": surface.commands(), "variables": surface.variables()}
    )


def write_checkpoints():
    (RELEASED / "checkpoints").mkdir()
    for strategy in Strategy:
        plan = search_plan(problem("two-reservoir"), strategy)
        search = open_search(plan)
        for _ in range(2):
            search.step(open_solver(plan.problem).violations, lambda: False)
        assert not search.finished
        (RELEASED / "checkpoints" / f"{strategy}.npz").write_bytes(search.checkpoint())


def jobs_in_their_last_stage(store):
    query = "SELECT job_id, report FROM searches WHERE checkpoint IS NOT NULL"
    reports = [(job, SearchReport.FromString(report)) for job, report in store.execute(query).fetchall()]
    return {job for job, report in reports if not report.name.startswith("subnetwork")}


def write_job_store(scratch):
    """One finished job, two that a stopping server hands back with checkpoints, and one still queued."""
    settings = {
        "DATABASE_URL": f"sqlite:///{scratch}/jobs.db",
        "CHECKPOINT_SECONDS": "0.01",
        "MAX_RUNNING_JOBS": "2",
    }
    server = Service("all", scratch / "log", {f"MAINSIZE_{name}": value for name, value in settings.items()})
    server.start()
    try:
        server.wait_until_ready()
        with (
            Client(server.address) as client,
            closing(sqlite3.connect(scratch / "jobs.db", timeout=60)) as store,
        ):
            pumped, small = problem("pumped-town"), problem("two-reservoir")
            job = client.submit(pumped, Settings(max_evaluations=300), name="finished", key="once")
            write_json("finished-job.json", job_as_seen(client, client.wait(job.id).id))
            client.submit(pumped, Settings(max_evaluations=3_000), name="hybrid")
            while not jobs_in_their_last_stage(store):
                time.sleep(0.01)
            long = mainsize.StageSettings(population=30, max_evaluations=300_000)
            client.submit(small, Settings(Method.MULTISTAGE, second_stage=long), name="multistage")
            queued = client.submit(small, Settings(Method.SDE, max_evaluations=500), name="queued")
            while len(jobs_in_their_last_stage(store)) < 2:
                assert client.get(queued.id).start_time is None, "a job ended too soon: run this again"
            server.stop(signal.SIGTERM)
            assert len(jobs_in_their_last_stage(store)) == 2, "a job ended too soon: run this again"
            store.execute("VACUUM INTO ?", [str(RELEASED / "jobs.db")])
    finally:
        server.stop()


def main():
    if RELEASED.is_relative_to(RELEASE):
        sys.exit(__doc__)
    # The commands and the server run in other folders.
    os.environ["PYTHONPATH"] = f"{RELEASE / 'src'}{os.pathsep}{RELEASE / 'services'}"
    shutil.rmtree(RELEASED, ignore_errors=True)
    RELEASED.mkdir()
    write_contract()
    for name in PROBLEMS:
        command("example", name, f"problems/{name}")
    command(*OPTIMIZE)
    command(*STUDY)
    write_checkpoints()
    with tempfile.TemporaryDirectory() as scratch:
        write_job_store(Path(scratch))


if __name__ == "__main__":
    main()
