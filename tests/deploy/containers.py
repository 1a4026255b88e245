"""The stack in real containers: `make test-containers`. The file's name keeps it out of `make test`.

The tests share one stack, and run in order. OFFICIAL_IMAGES=1 takes the official images, not stand-ins.
"""

import json
import os
import re
import shutil
import subprocess

import httpx
import pytest

from mainsize.report.flags import flags_of
from mainsize_services.client import JobState, Method, ServerError, Settings
from tests.commands import edit, example, result_in
from tests.data import missing
from tests.deploy.stack import PROXY, Prometheus, Stack, eventually
from tests.deploy.tools import ROLES, alert_rules, dashboard_queries, run
from tests.networks import example_problem

SETTINGS = Settings(Method.MULTISTAGE, seed=3, max_evaluations=400_000)
OFFICIAL_IMAGES = os.environ.get("OFFICIAL_IMAGES") == "1"
ALONE = ("--rm", "--read-only", "--network=none", "--tmpfs=/tmp")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    if not shutil.which("docker") or subprocess.run(["docker", "info"], capture_output=True).returncode:
        missing("no Docker engine answers")
    return Stack(tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="module")
def stack(request, checkout):
    is_up = False
    try:
        if not OFFICIAL_IMAGES:
            checkout.use_stand_ins()
        checkout.run("make", "up", timeout=3600)
        is_up = True
        checkout.keep_kernels()
        yield checkout
    finally:
        if request.session.testsfailed or not is_up:
            print(checkout.logs())
        checkout.remove()
    for listing in ("container ls --all", "network ls", "volume ls", "image ls"):
        assert checkout.name not in run("docker", *listing.split())


def local_run(stack, folder):
    """Balerma's design and result with no services. The image's kernels make it, as they made the job's."""
    example("balerma", folder)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o777)
    command = ["optimize", "/work/problem.toml", "--out", "/work/out", *flags_of(SETTINGS)]
    run("docker", "run", *ALONE, f"--volume={folder}:/work", stack.image, *map(str, command))
    return (folder / "out/design.inp").read_bytes(), json.loads((folder / "out/result.json").read_text())


def has_solved_designs(container):
    request = r"exec 3<> /dev/tcp/127.0.0.1/9464; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; cat <&3"
    metrics = run("docker", "exec", container, "bash", "-c", f"({request}) || true")
    return re.search(r"^mainsize_evaluator_designs_total [1-9]", metrics, re.MULTILINE)


def balerma_job(client):
    (job,) = (job for job in client.jobs(JobState.SUCCEEDED) if job.name == "Balerma")
    return client.get(job.id)  # a listing leaves out its history


def selectors(query):
    """The series that a query reads, each with its label matchers."""
    bare = re.sub(r"\b(by|on|group_left) \([^)]*\)|\[\w+\]|\b(or|and|unless)\b", " ", query)
    return re.findall(r"\b([a-z]\w*\b(?:\{[^}]*\})?)(?!\s*\()", bare)


def test_each_role_runs_unprivileged_on_a_read_only_root_with_no_compiler(stack):
    containers = stack.containers(*ROLES)
    assert len(containers) == len(ROLES)
    probe = "id -u; touch /var/tmp/x 2>&1; command -v cc gcc g++ clang; true"
    for container in containers:
        user, refusal = run("docker", "exec", container, "sh", "-c", probe).splitlines()
        assert user == "10001"
        assert "Read-only file system" in refusal


def test_the_published_port_wants_the_token(stack):
    with stack.client(token="wrong") as client, pytest.raises(ServerError) as refusal:
        list(client.jobs())
    assert refusal.value.code.name == "UNAUTHENTICATED"


def test_the_page_takes_a_job_and_no_call_goes_to_the_proxy(stack, tmp_path):
    if not OFFICIAL_IMAGES:
        assert stack.compose("exec", "-T", "web", "printenv", "https_proxy").strip() == PROXY
    folder = example("two-reservoir", tmp_path / "example").parent
    files = [("files", (path.name, path.read_bytes())) for path in folder.iterdir()]
    with httpx.Client(base_url=f"http://{stack.address('web', 8450)}", trust_env=False, timeout=120) as web:
        assert "<title>Mainsize" in web.get("/").text
        assert web.get("/api/v1/jobs").status_code == 401
        web.headers["authorization"] = f"Bearer {stack.token}"
        submitted = web.post("/api/v1/jobs", files=files, data={"max_evaluations": 500}).raise_for_status()
        job = f"/api/v1/jobs/{submitted.json()['id']}"
        eventually("the job succeeds", lambda: web.get(job).json()["state"] == "SUCCEEDED")
        assert web.get(f"{job}/files/result.json").json()["feasible"]


@pytest.mark.parametrize("cpu", ["this one", "one without AVX2"])
def test_the_image_compiles_nothing_as_it_starts(stack, tmp_path, cpu):
    options = [*ALONE, "--env=NUMBA_DEBUG_CACHE=1"]
    if cpu != "this one":
        (tmp_path / "cpuinfo").write_text("flags : sse sse2\n")
        (tmp_path / "cpuinfo").chmod(0o644)
        options.append(f"--volume={tmp_path / 'cpuinfo'}:/proc/cpuinfo:ro")
    commands = (
        "cpu-levels; start-mainsize example two-reservoir /tmp/example"
        " && start-mainsize optimize /tmp/example/problem.toml --out /tmp/design --max-evaluations 2000"
    )
    said = run("docker", "run", *options, "--entrypoint=sh", stack.image, "-c", commands)
    assert cpu == "this one" or said.split()[0] == "x86-64"
    assert "data loaded" in said
    assert "data saved" not in said


def test_the_image_rehearses_a_design_in_epanet_2_2(stack, tmp_path):
    # Leakage came with EPANET 2.3, so this error can only be the answer of the library of 2.2.
    folder = example("two-reservoir", tmp_path / "leaky").parent
    edit(folder / "network.inp", "[OPTIONS]", "[LEAKAGE]\n1 0.01 0\n\n[OPTIONS]")
    for path in (folder, *folder.iterdir()):
        path.chmod(0o777)
    command = ("optimize", "/work/problem.toml", "--out", "/work/out", "--max-evaluations", "300")
    run("docker", "run", *ALONE, f"--volume={folder}:/work", stack.image, *command)
    notes = result_in(folder / "out")["notes"]
    assert any("in EPANET 2.2, it fails: Error 2" in note for note in notes), notes


def test_balerma_gets_the_local_design_while_evaluators_come_and_go(stack, tmp_path):
    prometheus = Prometheus(stack.address("prometheus", 9090))
    before, (first,) = stack.containers(), stack.containers("evaluator")
    with stack.client() as client:
        job = client.submit(example_problem("balerma"), SETTINGS, name="Balerma")
        eventually(
            "the first evaluator works", lambda: any(s.candidates for s in client.get(job.id).progress.stages)
        )
        # Freezing the only evaluator holds the job, so that it is still running however slow the scaling is.
        run("docker", "kill", "--signal=STOP", first)
        stack.compose("up", "--detach", "--scale", "evaluator=3")
        assert before < stack.containers()
        second, third = stack.containers("evaluator") - {first}
        eventually("the new evaluators work", lambda: all(map(has_solved_designs, (second, third))))
        run("docker", "kill", "--signal=CONT", first)

        run("docker", "kill", first)
        run("docker", "network", "disconnect", f"{stack.name}_backend", second)
        assert client.get(job.id).state is JobState.RUNNING
        eventually("the job ends", lambda: client.get(job.id).state.is_final, seconds=1800)
        assert client.get(job.id).state is JobState.SUCCEEDED
        files = client.files(job.id)

    (design, here), there = local_run(stack, tmp_path / "balerma"), json.loads(files["result.json"])
    assert files["design.inp"] == design
    assert there["feasible"]
    assert {"report.html", "design.xlsx"} <= set(files)
    assert there["candidates"] == here["candidates"]
    eventually("lost batches are counted", lambda: prometheus.query("sum(mainsize_batch_retries_total) > 0"))
    run("docker", "rm", "--force", first, second)


def test_prometheus_shows_every_replica_and_every_query_has_data(stack):
    prometheus = Prometheus(stack.address("prometheus", 9090))
    others = stack.containers()
    stack.compose("up", "--detach", "--wait", "--scale", "evaluator=2")
    assert others < stack.containers()
    replicas = [stack.instances(container) for container in stack.containers(*ROLES)]
    assert len(replicas) == len(ROLES) + 1

    queries = dashboard_queries() + [rule["expr"] for rule in alert_rules()]
    awaited = {*dashboard_queries(), *(selector for query in queries for selector in selectors(query))}
    awaited.remove('mainsize_build_info{role="all"}')  # a process that takes the place of this stack

    def all_have_data():
        awaited.difference_update([query for query in awaited if prometheus.query(query)])
        return not awaited

    with stack.client() as client:
        # Some series exist only while a job runs. This one takes the default method.
        job = client.submit(example_problem("balerma"), Settings(time_limit=3600))
        eventually("every replica is ready", lambda: all(names & prometheus.ready() for names in replicas))
        eventually(awaited, all_have_data)
        client.cancel(job.id)
        assert client.wait(job.id).has_result
    loaded = [rule["name"] for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert loaded == [rule["alert"] for rule in alert_rules()]


def test_a_finished_job_outlasts_down_and_up(stack):
    with stack.client() as client:
        job = balerma_job(client)
        files = client.files(job.id)
    stack.run("make", "down")
    assert not stack.containers()
    stack.compose("up", "--detach", "--wait", "orchestrator", "rabbitmq")  # the others keep nothing
    with stack.client() as client:
        assert client.get(job.id) == job
        assert client.files(job.id) == files


def test_a_backup_brings_back_a_deleted_job(stack):
    in_postgres = f"{stack.environment['COMPOSE']} exec -T postgres"
    stack.run("sh", "-c", f"{in_postgres} pg_dump -U mainsize --format custom mainsize > jobs.dump")
    with stack.client() as client:
        job = balerma_job(client)
        client.delete(job.id)
    stack.compose("stop", "orchestrator")
    stack.run("sh", "-c", f"{in_postgres} pg_restore -U mainsize --clean --if-exists -d mainsize < jobs.dump")
    stack.compose("start", "--wait", "orchestrator")
    with stack.client() as client:
        assert client.result(job.id).verdict.feasible
