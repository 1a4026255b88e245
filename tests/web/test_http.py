"""The HTTP API and named tokens, against `serve web` in front of `serve all`."""

import io
import json
import os
import re
import socket
import ssl
import subprocess
import sys
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import httpx
import pytest
import trustme

from mainsize.errors import InputError
from mainsize.examples.library import example_files
from mainsize.report.record import read_record
from mainsize_services.client import Client, JobState, ServerError, Settings, Upload, UploadedFile
from mainsize_services.orchestrator.upkeep import UpkeepSettings
from mainsize_services.runtime import guard
from mainsize_services.runtime.channels import connect, connect_to_service
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.web.gateway import Gateway
from mainsize_services.web.service import WebServer
from mainsize_services.web.settings import WebSettings
from mainsize_services.wire.v1 import orchestrator_pb2 as pb
from mainsize_services.wire.v1.orchestrator_pb2_grpc import OrchestratorServiceStub
from scripts.local_cluster.process import free_port
from tests.commands import example, mainsize, strict_json
from tests.data import ROOT
from tests.networks import example_problem
from tests.services.runs import SHORT, eventually, finished, local_run, logged
from tests.web.servers import ADMINISTRATOR, http, wait_until_running

MANUAL = (ROOT / "docs" / "web.md").read_text()
FILES = example_files("two-reservoir")
QUICK = {"method": "multistage", "seed": SHORT.seed, "max_evaluations": SHORT.max_evaluations}
Code = grpc.StatusCode


def multipart(files):
    return [("files", file) for file in files.items()]


def submit(api, files=FILES, **fields):
    answer = api.post("/jobs", files=multipart(files), data=fields)
    assert answer.status_code == 200, answer.text
    return answer.json()["id"]


def ended(api, job):
    def look():
        seen = api.get(f"/jobs/{job}/watch").json()
        return JobState[seen["state"]].is_final and seen

    return eventually(look)


@pytest.fixture(scope="module")
def north(team):
    with team.http("north") as api:
        yield api


@pytest.fixture(scope="module")
def job(north):
    """A job of the user north that has ended."""
    job = submit(north, **QUICK)
    assert ended(north, job)["state"] == "SUCCEEDED"
    return job


def test_an_upload_gives_the_local_design_and_every_file_of_its_folder(north, job):
    local = local_run(example_problem("two-reservoir"), SHORT)
    result = strict_json(north.get(f"/jobs/{job}/result").text)
    assert (result["diameters"], result["verdict"]["cost"]) == (local.diameters, local.cost)
    assert north.get(f"/jobs/{job}").json()["history"][-1]["cost"] == local.cost
    assert north.get(f"/jobs/{job}/files/design.inp").content == local.design_inp
    archive = zipfile.ZipFile(io.BytesIO(north.get(f"/jobs/{job}/archive").content))
    assert set(archive.namelist()) == {*FILES, *(f"design/{name}" for name in result["files"])}
    assert archive.read("catalog.csv") == FILES["catalog.csv"]
    assert north.get(f"/jobs/{job}/files/nothing.csv").status_code == 404


def test_a_budget_buys_resilience_and_gives_the_local_design(north, job):
    cheapest = north.get(f"/jobs/{job}/result").json()["verdict"]
    settings = Settings(max_evaluations=2_000, budget=round(1.2 * cheapest["cost"]))
    budgeted = ended(north, submit(north, max_evaluations=2_000, budget=settings.budget))
    assert (budgeted["state"], budgeted["settings"]["budget"]) == ("SUCCEEDED", settings.budget)
    result = north.get(f"/jobs/{budgeted['id']}/result").json()
    assert result["verdict"]["feasible"]
    assert result["verdict"]["cost"] <= settings.budget
    assert result["verdict"]["resilience"] > cheapest["resilience"]
    assert result["diameters"] == local_run(example_problem("two-reservoir"), settings).diameters


def test_the_curl_command_in_the_manual_submits_a_problem(team, north, tmp_path):
    script = re.search(r"```sh\n(curl .*?)```", MANUAL, re.S)[1].replace("http://127.0.0.1:8450", team.url)
    (tmp_path / "town.inp").write_bytes(FILES["network.inp"])
    (tmp_path / "pipes.csv").write_bytes(FILES["catalog.csv"])
    environment = {"PATH": os.environ["PATH"], "MAINSIZE_TOKEN": team.tokens["north"]}
    printed = subprocess.check_output(["bash", "-ec", script], cwd=tmp_path, env=environment, timeout=240)
    job = ended(north, json.loads(printed)["id"])
    assert (job["state"], job["owner"], job["name"]) == ("SUCCEEDED", "north", "town.inp")
    assert read_record(north.get(f"/jobs/{job['id']}/files/result.json").content).feasible


def test_grpc_takes_the_same_raw_files(team):
    upload, problem = (
        Upload(tuple(UploadedFile(*file) for file in FILES.items())),
        example_problem("two-reservoir"),
    )
    with team.grpc("north") as client:
        job = finished(client, client.submit(upload, SHORT, key="raw"))
        assert client.submit(problem, SHORT, key="raw").id == job.id
        assert client.result(job.id).diameters == local_run(problem, SHORT).diameters
        assert client.check(upload) == client.check(problem)
        with pytest.raises(InputError, match="leaves the upload"):
            client.submit(Upload((*upload.files, UploadedFile("../x.csv", b""))))


def test_a_design_is_checked_and_a_network_partitioned_with_no_job(north, job):
    design = ("design", north.get(f"/jobs/{job}/files/design.inp").content)
    verdict = strict_json(north.post("/check", files=[*multipart(FILES), design]).text)
    assert verdict == north.get(f"/jobs/{job}/result").json()["verdict"]
    assert north.post("/partition", files=multipart(FILES)).json()["cut_set"] == ["2", "3"]


def test_a_pipe_changed_by_hand_is_priced_and_judged_as_by_the_command_line(north, job, tmp_path):
    offer = north.get(f"/jobs/{job}/options", params={"pipe": "1"}).json()
    smallest, chosen = offer["options"][0], offer["options"][offer["chosen"]]
    before = north.get(f"/jobs/{job}/result").json()
    assert (smallest["diameter"], chosen["diameter"]) == (150, before["diameters"]["1"])

    def changed(name, change="1:0"):
        return north.get(f"/jobs/{job}/files/{name}", params={"change": change})

    verdict = changed("check.json").json()
    assert verdict["cost"] == pytest.approx(before["verdict"]["cost"] + smallest["cost"] - chosen["cost"])
    assert not verdict["feasible"]
    (tmp_path / "changed.inp").write_bytes(changed("design.inp").content)
    checked = mainsize(
        "check", example("two-reservoir", tmp_path), "--design", tmp_path / "changed.inp", "--json"
    )
    assert json.loads(checked.out) == verdict
    assert [changed("check.json", bad).status_code for bad in ("1:99", "nowhere:0", "1")] == [400] * 3


def test_another_users_job_does_not_exist_over_http(team, north, job):
    routes = north.get("/openapi.json").json()["paths"]
    calls = [(method, path) for path in routes if "{job_id}" in path for method in routes[path]]
    assert len(calls) >= 10
    with team.http("south") as south, team.http("nobody") as nobody, team.http("administrator") as everyone:
        for method, path in calls:
            url = path.removeprefix("/api/v1").format(job_id=job, name="design.inp")
            for query in ({"pipe": "1"}, {"pipe": "1", "change": "1:0"}):
                answer = south.request(method, url, params=query)
                assert (answer.status_code, answer.json()) == (404, {"detail": f"there is no job '{job}'"}), (
                    url
                )
            assert nobody.request(method, url).status_code == 401
        assert job not in south.get("/jobs").text
        assert job in north.get("/jobs").text
        assert job in everyone.get("/jobs").text
        assert south.get("/tokens").status_code == 403


def test_another_users_job_does_not_exist_over_grpc(team, job):
    methods = pb.DESCRIPTOR.services_by_name["OrchestratorService"].methods
    about_a_job = [method for method in methods if "job_id" in method.input_type.fields_by_name]
    assert len(about_a_job) >= 8
    bearer = (("authorization", f"Bearer {team.tokens['south']}"),)
    with grpc.insecure_channel(team.api.address, [("grpc.enable_http_proxy", 0)]) as channel:
        for method in about_a_job:
            request = getattr(pb, method.input_type.name)(job_id=job)
            call = getattr(OrchestratorServiceStub(channel), method.name)
            answer = (call if method.server_streaming else call.future)(request, metadata=bearer)
            assert (answer.code(), answer.details()) == (Code.NOT_FOUND, f"there is no job '{job}'"), (
                method.name
            )
    with team.grpc("south") as south, team.grpc("north") as owner:
        assert job not in [each.id for each in south.jobs()]
        assert owner.wait(job).has_result
        for action in (south.tokens, lambda: south.create_token("x"), lambda: south.revoke_token("north")):
            with pytest.raises(ServerError) as caught:
                action()
            assert caught.value.code is Code.PERMISSION_DENIED


@pytest.mark.parametrize(
    ("service", "code"),
    [
        ("mainsize.v1.OrchestratorService", Code.OK),
        ("grpc.reflection.v1.ServerReflection", Code.OK),
        ("mainsize.v1.ProblemStoreService", Code.UNAUTHENTICATED),
    ],
)
def test_a_named_token_opens_no_internal_service(service, code, monkeypatch):
    monkeypatch.setattr(guard, "_find_user", {"named": "north"}.get)
    server, address = open_server("orchestrator", ServiceSettings(listen="127.0.0.1:0", token=ADMINISTRATOR))
    handlers = {"Who": grpc.unary_unary_rpc_method_handler(lambda *_: guard.current_user().encode())}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service, handlers)])
    server.start()
    try:
        with connect(address, None, ServiceSettings()).channel as channel:
            call = channel.unary_unary(f"/{service}/Who").future(
                b"", metadata=[("authorization", "Bearer named")]
            )
            assert call.code() is code
            assert code is not Code.OK or call.result() == b"north"
    finally:
        server.stop(None)


def test_the_administrator_makes_lists_and_revokes_a_token(team, monkeypatch):
    monkeypatch.setenv("MAINSIZE_SERVER", team.api.address)
    monkeypatch.setenv("MAINSIZE_TOKEN", ADMINISTRATOR)
    token = mainsize("tokens", "create", "east").out.strip()
    assert mainsize("tokens", "create", "east").status == 2
    assert "east" in mainsize("tokens", "list").out
    with http(team.url, token) as east:
        assert east.get("/session").json()["user"] == "east"
        assert mainsize("tokens", "revoke", "east").status == 0
        assert east.get("/jobs").status_code == 401
    assert not any(token in message for message in logged([team.api, team.web]))


def test_revoking_a_token_ends_the_watches_that_it_has_open(team):
    with team.grpc("administrator") as administrator:
        token = administrator.create_token("west")
        with (
            Client(team.api.address, token=token) as client,
            http(team.url, token) as west,
            ThreadPoolExecutor(1) as threads,
        ):
            job = submit(west, time_limit=3_600)
            try:
                long_poll = threads.submit(west.get, f"/jobs/{job}/watch", params={"timeout": 60})
                stream = client.watch(job)
                next(stream)
                administrator.revoke_token("west")
                administrator.create_token("west")  # the name's new token must not keep the old one's watches
                with pytest.raises(ServerError) as caught:
                    list(stream)
                assert caught.value.code is Code.UNAUTHENTICATED
                assert long_poll.result().status_code == 401
                assert not administrator.get(job).state.is_final
            finally:
                administrator.cancel(job)


def test_a_client_on_loopback_uses_no_proxy(team, job):
    proxy = dict.fromkeys(("https_proxy", "http_proxy", "grpc_proxy"), f"http://127.0.0.1:{free_port()}")
    environment = os.environ | proxy | {"no_proxy": "", "MAINSIZE_TOKEN": team.tokens["north"]}
    command = [sys.executable, "-m", "mainsize", "jobs", "list", "--server", team.api.address]
    assert job in subprocess.check_output(command, env=environment, text=True, timeout=240)


def test_a_second_user_goes_ahead_of_the_first_users_backlog(team, north):
    with team.http("south") as south:
        backlog = [submit(north, time_limit=3_600) for _ in range(2)]
        wait_until_running(north, backlog[0])
        late = submit(south, **QUICK)
        assert south.get(f"/jobs/{late}").json()["queue_position"] == 1
        assert north.get(f"/jobs/{backlog[1]}").json()["queue_position"] == 2
        assert north.delete(f"/jobs/{backlog[0]}").status_code == 409
        for job in backlog[::-1]:
            north.post(f"/jobs/{job}/cancel")
        assert ended(south, late)["state"] == "SUCCEEDED"
        assert south.delete(f"/jobs/{late}").status_code == 204


@pytest.mark.parametrize(
    ("change", "fields", "message"),
    [
        ({"../catalog.csv": b""}, {}, "leaves the upload"),
        ({"problem.toml": b"network = '../network.inp'"}, {}, "leaves the upload"),
        ({"catalog.csv": b"diameter,cost\n100,12..5\n"}, {}, 'catalog.csv, line 2: cost "12..5"'),
        ({}, {"time_limit": "nan"}, "time_limit"),
        ({}, {"seed": "one"}, "seed"),
        ({}, {"budget": "-1"}, "budget"),
        ({}, {"budget": "nan"}, "budget"),
        ({}, {"budget": "300000", "method": "sde"}, "must be hybrid"),
        ({}, {"min_pressure": "20"}, "gives its own"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(north, change, fields, message):
    answer = north.post("/jobs", files=multipart(FILES | change), data=fields)
    assert answer.status_code == 400
    assert message in answer.json()["detail"]


@pytest.mark.parametrize(
    ("user", "headers", "body", "status"),
    [
        ("north", "Content-Length: 5000000000", b"", b"413"),
        ("nobody", "Content-Length: 500000", b"", b"401"),
        ("north", "Transfer-Encoding: chunked", b"100001\r\n" + b"-" * 0x100001 + b"\r\n", b"413"),
    ],
    ids=["stated", "unsigned", "chunked"],
)
def test_an_upload_is_refused_before_it_has_all_been_sent(team, user, headers, body, status):
    head = (
        f"POST /api/v1/problem-file HTTP/1.1\r\nHost: {team.web.address}\r\n{headers}\r\n"
        f"Authorization: Bearer {team.tokens[user]}\r\nContent-Type: application/json\r\n\r\n"
    )
    with socket.create_connection(team.web.address.split(":"), timeout=60) as connection:
        connection.sendall(head.encode() + body)
        assert connection.recv(12).split()[1] == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "rebound.example"}, 403),
        ({"host": "localhost.example"}, 403),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site", "sec-fetch-mode": "no-cors"}, 403),
        ({"sec-fetch-site": "cross-site", "sec-fetch-mode": "navigate"}, 200),
        ({"host": "localhost:8450", "origin": "http://localhost:8450"}, 200),
        ({"host": "mainsize.example", "origin": "https://mainsize.example"}, 200),
    ],
)
def test_other_host_names_and_origins_are_refused(north, headers, status):
    assert north.get("/jobs", headers=headers).status_code == status


def test_the_session_cookie_is_hidden_from_scripts_and_other_sites(team, job):
    with team.http("nobody") as browser:
        refused = browser.post("/session", json={"token": "wrong"})
        assert (refused.json()["signed_in"], refused.headers.get("set-cookie")) == (False, None)
        cookie = browser.post("/session", json={"token": team.tokens["north"]}).headers["set-cookie"]
        assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
        assert browser.get(f"/jobs/{job}").status_code == 200
        assert "sandbox" in browser.get(f"/jobs/{job}/files/report.html").headers["content-security-policy"]
        browser.delete("/session")
        assert browser.get(f"/jobs/{job}").status_code == 401
        assert (
            "default-src 'none'; script-src 'self'"
            in browser.get(team.url).headers["content-security-policy"]
        )


def test_the_page_listens_beyond_loopback_only_with_a_token():
    with pytest.raises(InputError, match="MAINSIZE_TOKEN"):
        WebSettings(listen="0.0.0.0:0").open_socket()
    assert WebSettings().host == "127.0.0.1"


def test_a_page_with_a_token_asks_for_it_even_if_its_orchestrator_does_not():
    class OpenOrchestrator(Gateway):
        def _call(self, method, request):
            return pb.GetUserResponse(is_anonymous=True)

    settings = WebSettings(token="page", orchestrator=f"127.0.0.1:{free_port()}")
    with OpenOrchestrator(connect_to_service(settings.orchestrator, settings), settings) as gateway:
        assert gateway.sign_in("page").needs_token
        for token in ("", "other"):
            with pytest.raises(ServerError, match="token"):
                gateway.sign_in(token)


def test_with_a_certificate_the_page_is_served_over_https(tmp_path):
    authority, pair = trustme.CA(), tmp_path / "pair.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair)
    trust = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())
    settings = WebSettings(listen="127.0.0.1:0", tls_cert=pair, tls_key=pair)
    orchestrator = connect_to_service(f"127.0.0.1:{free_port()}", settings)
    web = WebServer(settings.open_socket(), orchestrator, settings)
    try:
        with httpx.Client(base_url=web.url, verify=trust, trust_env=False, timeout=240) as browser:
            assert (web.url[:6], browser.get("/").status_code) == ("https:", 200)
            assert browser.get("/api/v1/jobs").status_code == 503
    finally:
        web.stop()
        orchestrator.channel.close()


def test_a_problem_file_survives_the_form(north):
    text = example_files("pumped-town")["problem.toml"]
    values = north.post("/describe", files={"file": ("problem.toml", text)}).json()["problem"]
    written = north.post("/problem-file", json=values).text
    assert tomllib.loads(written) == tomllib.loads(text.decode())
    assert written.count("[[loading]]") == 3


def test_schemathesis_finds_no_server_error(team, job, tmp_path):
    def archives_sent():
        return team.web.metric("mainsize_http_requests_total", route="get_archive", status="200")

    before = archives_sent()
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{team.url}/api/v1/openapi.json"]
    command += ["--checks=not_a_server_error", "--phases=fuzzing", "--max-examples=8", "--seed=1"]
    command += ["--generation-database=none", f"--header=authorization: Bearer {team.tokens['north']}"]
    # The finished job stands for any, so that the calls get past NOT_FOUND; all but the one that removes it.
    (tmp_path / "schemathesis.toml").write_text(
        '[[operations]]\nexclude-name = "DELETE /api/v1/jobs/{job_id}"\n'
        f'parameters = {{ job_id = "{job}" }}\n'
    )
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    assert ran.returncode == 0, ran.stdout[-6000:]
    assert archives_sent() > before


def test_the_manual_names_every_route_and_setting(north):
    routes = north.get("/openapi.json").json()["paths"]
    names = [path.removeprefix("/api/v1/").format(job_id="ID", name="NAME") for path in routes]
    own = {*WebSettings.model_fields, *UpkeepSettings.model_fields} - set(ServiceSettings.model_fields)
    assert [name for name in names if not re.search(rf"[` ]{name}[`?]", MANUAL)] == []
    assert [name for name in own if f"`MAINSIZE_{name.upper()}`" not in MANUAL] == []
