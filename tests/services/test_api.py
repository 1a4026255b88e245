"""The public API and its clients, against `mainsize serve all` with TLS and a token."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from mainsize.errors import InputError
from mainsize.problem.build import build_problem
from mainsize.problem.spec import HeadBounds, LimitSpec, NodeLimit
from mainsize.run.result import Ending
from mainsize.run.settings import Method, Settings, StageSettings
from mainsize.text.units import Quantity
from mainsize_services.client import Client, JobState, ServerError
from mainsize_services.wire.v1 import orchestrator_pb2 as pb
from mainsize_services.wire.v1.orchestrator_pb2_grpc import OrchestratorServiceStub
from scripts.local_cluster.services import Service
from tests.commands import example, mainsize
from tests.data import ROOT
from tests.services import runs
from tests.services.runs import ENDLESS, SHORT, assert_same_as_local, eventually, finished

TOKEN = "open-5e5a3e"
BEARER = (("authorization", f"Bearer {TOKEN}"),)
Code = grpc.StatusCode


@pytest.fixture(scope="module")
def server(tmp_path_factory, certificates, module_cues):
    folder = tmp_path_factory.mktemp("all")
    (folder / "token").write_text(f"{TOKEN}\n")
    settings = certificates.settings | {
        "database_url": f"sqlite:///{folder / 'jobs.db'}",
        "token_file": folder / "token",
        "max_request_mb": 1,
        "max_pipes": 500,
        "max_running_jobs": 1,
        "max_queued_jobs": 2,
        "checkpoint_seconds": 0.01,
    }
    environment = {f"MAINSIZE_{name.upper()}": str(value) for name, value in settings.items()}
    server = Service("all", folder / "all.log", environment, program=module_cues.program)
    yield server
    server.stop()


@pytest.fixture
def client(server, certificates):
    server.start()
    server.wait_until_ready()
    with Client(server.address, token=TOKEN, tls_ca=certificates.authority) as client:
        yield client
        for job in client.jobs():
            if job.settings.max_evaluations == ENDLESS.max_evaluations:
                finished(client, client.cancel(job.id))


@pytest.fixture
def channel(server, client, certificates):
    with grpc.secure_channel(
        server.address, grpc.ssl_channel_credentials(certificates.authority.read_bytes())
    ) as channel:
        yield channel


@pytest.fixture
def environment(server, client, certificates, monkeypatch):
    monkeypatch.setenv("MAINSIZE_SERVER", server.address)
    monkeypatch.setenv("MAINSIZE_TOKEN", TOKEN)
    monkeypatch.setenv("MAINSIZE_TLS_CA", str(certificates.authority))
    return dict(os.environ)


def refusal(action, *arguments, **options):
    with pytest.raises(ServerError) as caught:
        action(*arguments, **options)
    return caught.value.code


def test_a_job_from_submission_to_deletion(client, two_reservoir):
    job = client.submit(two_reservoir, SHORT, name="<b>town</b>", key="once")
    assert client.submit(two_reservoir, SHORT, key="once").id == job.id
    assert refusal(client.submit, two_reservoir, replace(SHORT, seed=4), key="once") is Code.ALREADY_EXISTS
    last = list(client.watch(job.id))[-1]
    assert (last.name, last.settings, last.has_result) == ("<b>town</b>", SHORT, True)
    assert last.create_time <= last.start_time <= last.end_time
    assert list(client.watch(job.id, last.revision)) == [last]
    result = assert_same_as_local(client, job, two_reservoir)
    assert (result.partition.cut_set, result.diameter_unit) == (("2", "3"), "mm")
    files = client.files(job.id)
    assert json.loads(files["result.json"])["diameters"] == result.diameters
    assert client.check(two_reservoir, files["design.inp"]) == result.verdict
    assert client.cancel(job.id) == last
    client.delete(job.id)
    for call in (client.get, client.wait, client.result, client.cancel, client.delete):
        assert refusal(call, job.id) is Code.NOT_FOUND


def test_a_network_is_partitioned_with_no_job(client, two_reservoir):
    assert client.partition(two_reservoir).cut_set == ("2", "3")
    with pytest.raises(InputError, match="nowhere"):
        client.partition(two_reservoir, ["nowhere"])


def test_running_and_queued_jobs_are_bounded(client, balerma, two_reservoir):
    running = client.submit(balerma, ENDLESS)
    runs.under_way(client, running)
    first, second = client.submit(two_reservoir, SHORT), client.submit(two_reservoir, SHORT)
    assert refusal(client.submit, two_reservoir, SHORT) is Code.RESOURCE_EXHAUSTED
    assert (
        refusal(client.delete, running.id) is refusal(client.result, running.id) is Code.FAILED_PRECONDITION
    )
    assert [job.id for job in client.jobs(JobState.QUEUED)] == [second.id, first.id]
    assert client.cancel(first.id).state is JobState.CANCELLED
    client.cancel(running.id)
    assert finished(client, second).state is JobState.SUCCEEDED


def test_a_time_limit_ends_a_job_with_its_best_design(client, balerma):
    job = finished(client, client.submit(balerma, replace(ENDLESS, time_limit=1)))
    assert job.state is JobState.SUCCEEDED
    assert client.result(job.id).ending is Ending.TIME_LIMIT


@pytest.mark.parametrize(
    "limits",
    [
        LimitSpec(nodes=(NodeLimit("nowhere", HeadBounds(Quantity(20.0)), "nodes.csv, line 2"),)),
        LimitSpec(HeadBounds(Quantity(20.0, "furlongs"))),
        LimitSpec(HeadBounds(Quantity(float("nan")))),
    ],
)
def test_a_bad_problem_is_refused_with_the_engines_own_message(client, two_reservoir, limits):
    spec = replace(two_reservoir.spec, limits=limits)
    with pytest.raises(InputError) as local:
        build_problem(spec)
    with pytest.raises(InputError) as remote:
        client.submit(spec)
    assert str(remote.value) == str(local.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Settings(first_stage=StageSettings(population=5_001)), "MAINSIZE_MAX_POPULATION"),
        (Settings(subnetworks=(("R1", StageSettings(max_evaluations=10**10)),)), "MAINSIZE_MAX_EVALUATIONS"),
        (Settings(time_limit=1e6), "MAINSIZE_MAX_TIME_LIMIT"),
        (Settings(cut_set=("nowhere",)), "nowhere"),
        (Settings(subnetworks=(("nowhere", StageSettings()),)), "nowhere"),
    ],
)
def test_bad_settings_are_refused_at_submission(client, two_reservoir, settings, message):
    with pytest.raises(InputError, match=message):
        client.submit(two_reservoir, settings)


def test_an_oversized_request_or_network_is_refused_and_service_goes_on(client, balerma):
    def with_network(before, after):
        return replace(balerma.spec, network=balerma.spec.network.replace(before, after, 1))

    padded = with_network(b"[PIPES]", b"; padding\n" * 110_000 + b"[PIPES]")
    assert refusal(client.submit, padded) is Code.RESOURCE_EXHAUSTED
    ends = " ".join(balerma.network.node_ids[:2])
    more = "".join(f"\nextra{n} {ends} 100 200 0.1" for n in range(47))
    with pytest.raises(InputError, match=r"501.*MAINSIZE_MAX_PIPES"):
        client.submit(with_network(b"[PIPES]", f"[PIPES]{more}".encode()))
    assert len(client.partition(balerma).subnetworks) == 4


def test_requests_that_no_client_of_ours_would_send_are_refused(channel):
    stub = OrchestratorServiceStub(channel)
    for method, request in [
        (stub.SubmitJob, pb.SubmitJobRequest()),
        (stub.SubmitJob, pb.SubmitJobRequest(name="x" * 201)),
        (stub.SubmitJob, pb.SubmitJobRequest(settings={"seed": -1})),
        (stub.CheckDesign, pb.CheckDesignRequest()),
        (stub.ListJobs, pb.ListJobsRequest(page_token="1 OR 1")),
        (stub.ListJobs, pb.ListJobsRequest(page_size=-1)),
        (stub.ListJobs, pb.ListJobsRequest(state=77)),
    ]:
        assert method.future(request, metadata=BEARER).code() is Code.INVALID_ARGUMENT
    too_long_to_quote = pb.GetJobRequest(job_id="é" * 100_000)
    assert stub.GetJob.future(too_long_to_quote, metadata=BEARER).code() is Code.NOT_FOUND


def test_a_problem_cannot_make_the_server_touch_a_file_that_it_names(client, two_reservoir, tmp_path):
    named = f"[OPTIONS]\nHYDRAULICS SAVE {tmp_path}/h\nMAP {tmp_path}/m\n[REPORT]\nFILE {tmp_path}/r\n[PIPES]"
    network = two_reservoir.spec.network.replace(b"[PIPES]", named.encode(), 1)
    spec = replace(two_reservoir.spec, network=network, network_name=f"{tmp_path}/n", place=f"{tmp_path}/p")
    assert finished(client, client.submit(spec, SHORT)).state is JobState.SUCCEEDED
    assert client.check(spec, network).cost > 0
    assert list(tmp_path.iterdir()) == []


def test_a_missing_or_wrong_token_or_authority_is_refused_and_health_needs_none(
    server, client, channel, certificates
):
    for token in (None, "wrong"):
        with Client(server.address, token=token, tls_ca=certificates.authority) as stranger:
            assert refusal(stranger.get, "x") is refusal(stranger.wait, "x") is Code.UNAUTHENTICATED
    for authority in (None, certificates.stranger):
        with Client(server.address, token=TOKEN, tls_ca=authority, patience=0) as stranger:
            assert refusal(stranger.get, "x") is Code.UNAVAILABLE
    health = HealthStub(channel).Check(HealthCheckRequest(service="mainsize.v1.OrchestratorService"))
    assert health.status == HealthCheckResponse.SERVING
    assert refusal(client.get, "x") is Code.NOT_FOUND


def test_more_watchers_than_the_server_takes_starve_no_other_call(client, channel, balerma):
    job, stub = client.submit(balerma, ENDLESS), OrchestratorServiceStub(channel)
    streams = [
        stub.WatchJob(pb.WatchJobRequest(job_id=job.id, after_revision=10**9), metadata=BEARER)
        for _ in range(330)
    ]
    try:
        eventually(lambda: sum(stream.done() for stream in streams) >= 330 - 256)
        assert (
            HealthStub(channel).Check(HealthCheckRequest(), timeout=60).status == HealthCheckResponse.SERVING
        )
        assert not client.get(job.id).state.is_final
    finally:
        for stream in streams:
            stream.cancel()


def test_a_job_that_keeps_killing_orchestrators_fails(server, client, two_reservoir):
    job = finished(client, client.submit(two_reservoir, SHORT))
    with closing(sqlite3.connect(server.log.with_name("jobs.db"), timeout=60)) as store, store:
        orphaned = "state = 'running', lease = 'gone', lease_expires = 0, takeovers = 8, result = NULL"
        store.execute(f"UPDATE jobs SET {orphaned} WHERE id = ?", [job.id])
    assert "9 orchestrators died" in finished(client, job).error


def test_the_python_example_in_the_manual_runs(server, environment, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.S)
    code = code.replace("127.0.0.1:50051", server.address).replace("time_limit=10", "max_evaluations=500")
    folder = example("two-reservoir", tmp_path).parent
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment, timeout=240)
    assert printed.splitlines()[-1].startswith(b"True ")


def test_sigterm_hands_a_job_to_the_next_start(server, client, cues, balerma):
    job = cues.hold(client, balerma)
    saved = runs.second_stage_checkpoint(server.environment["MAINSIZE_DATABASE_URL"], job)
    assert server.stop(signal.SIGTERM) == 0
    cues.release()
    server.start()
    server.wait_until_ready()
    assert_same_as_local(client, job, balerma)
    runs.assert_resumed([server], job, saved)


def test_the_command_line_runs_lists_fetches_and_deletes_a_job(
    environment, server, two_reservoir, tmp_path, monkeypatch
):
    flags = ["--method", Method.MULTISTAGE, "--seed", SHORT.seed, "--max-evaluations", SHORT.max_evaluations]
    problem = example("two-reservoir", tmp_path / "in")
    ran = mainsize("optimize", problem, "--out", tmp_path / "a", "--server", server.address, *flags)
    assert ran.status == 0, ran.err
    record = (tmp_path / "a" / "result.json").read_text()
    assert json.loads(record)["diameters"] == runs.local_run(two_reservoir, SHORT).diameters
    (job,) = json.loads(mainsize("jobs", "list", "--json", "--limit", 1, "--state", "succeeded").out)
    assert job["id"] in ran.err
    assert job["id"] in mainsize("jobs", "list", "--state", "SUCCEEDED").out
    assert "succeeded" in mainsize("jobs", "watch", job["id"]).out
    assert mainsize("jobs", "fetch", job["id"], "--out", tmp_path / "b").status == 0
    assert (tmp_path / "b" / "result.json").read_text() == record
    assert mainsize("jobs", "delete", job["id"]).status == 0
    assert mainsize("jobs", "show", job["id"]).status == 2
    monkeypatch.setenv("MAINSIZE_TOKEN", "wrong")
    assert mainsize("jobs", "list").status == 3


def test_a_jobs_name_cannot_drive_the_terminal(environment, client, balerma):
    job = client.submit(balerma, ENDLESS, name="\x1b[2J[bold]town")
    for printed in (mainsize("jobs", "cancel", job.id).out, mainsize("jobs", "list").out):
        assert "\\x1b[2J[bold]town" in printed
        assert "cancelled" in printed


def test_ctrl_c_cancels_a_remote_run_and_keeps_its_best_design(server, client, environment, tmp_path):
    problem = example("balerma", tmp_path / "in")
    command = [sys.executable, "-m", "mainsize", "optimize", problem, "--out", tmp_path / "out"]
    command += ["--server", server.address, "--method=sde", "--de=N=2000", "--max-evaluations=1000000000"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as child:
        job = client.get(next(line for line in child.stderr if line.startswith("Job ")).split()[1])
        runs.under_way(client, job)
        child.send_signal(signal.SIGINT)
        assert child.wait(240) == 0
    assert client.get(job.id).state is JobState.CANCELLED
    assert json.loads((tmp_path / "out" / "result.json").read_text())["ending"] == "interrupted"


def test_the_documented_call_from_a_generic_tool_works(
    server, client, environment, certificates, two_reservoir, tmp_path
):
    """Through reflection, with this server's address, certificate and token put in."""
    (script,) = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs" / "api.md").read_text().split("## From other")[1], re.S
    )
    options = f"--cacert {certificates.authority} -H 'authorization: Bearer {TOKEN}' --reflect-header '*'"
    script = script.replace("--http2-prior-knowledge", options).replace(
        "http://127.0.0.1:50051", f"https://{server.address}"
    )
    (tmp_path / "town.inp").write_bytes(two_reservoir.spec.network)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    ran = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=environment | {"PATH": path},
        capture_output=True,
        timeout=240,
    )
    assert ran.returncode == 0, ran.stderr
    job = finished(client, client.get(json.loads(ran.stdout)["job"]["id"]))
    assert client.result(job.id).verdict.feasible
