import json
import logging
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

from mainsize.errors import InputError
from mainsize_services.runtime.bus import Bus
from mainsize_services.runtime.logs import JsonFormatter, about_job
from mainsize_services.runtime.reflection import add_reflection
from mainsize_services.runtime.semaphore import WeightedSemaphore
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings
from tests.data import ROOT
from tests.services.runs import eventually


@pytest.mark.parametrize("role", ["orchestrator", "partitioner", "optimizer", "evaluator", "all"])
@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0"])
def test_listening_beyond_loopback_needs_a_token(role, address):
    with pytest.raises(InputError, match="MAINSIZE_ALLOW_ANONYMOUS"):
        open_server(role, ServiceSettings(listen=address))


def test_the_internal_token_alone_does_not_open_the_api_to_other_machines():
    with pytest.raises(InputError, match="MAINSIZE_TOKEN"):
        open_server("orchestrator", ServiceSettings(listen="0.0.0.0:0", internal_token="inner"))


@pytest.mark.parametrize("permit", [{"token": "t"}, {"allow_anonymous": True}])
def test_a_token_or_the_explicit_setting_permits_it(permit, monkeypatch):
    monkeypatch.setattr(type(grpc.server(None)), "add_insecure_port", lambda *_: 1234)  # nothing is opened
    assert open_server("all", ServiceSettings(listen="0.0.0.0:0", **permit))[1] == "0.0.0.0:1234"


def test_a_port_in_use_is_a_plain_error():
    with (
        socket.create_server(("127.0.0.1", 0), reuse_port=True) as taken,
        pytest.raises(InputError, match="in use"),
    ):
        open_server("all", ServiceSettings(listen=f"127.0.0.1:{taken.getsockname()[1]}"))


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("MAINSIZE_MAX_PIPES", "many"),
        ("MAINSIZE_TOKEN", "two words"),
        ("MAINSIZE_TOKEN_FILE", "/no/such/file"),
    ],
)
def test_a_bad_variable_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=variable) as caught:
        ServiceSettings.load()
    assert "two words" not in str(caught.value)


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:5672",
        "amqp://u:hunter2@127.0.0.1:port/",
        "amqp://127.0.0.1/,amqp://u:hunter2@127.0.0.1:port/",
    ],
)
def test_a_bad_broker_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="MAINSIZE_AMQP_URL") as caught:
        Bus(ServiceSettings(amqp_url=url), print)
    assert "hunter2" not in str(caught.value)


def test_a_log_line_is_json_with_the_job_and_without_secrets():
    settings = ServiceSettings(token="t0ken", database_url="postgresql://u:p%40ss@127.0.0.1/d")
    record = logging.makeLogRecord(
        {"msg": "t0ken\np%40ss p@ss", "exc_info": (OSError, OSError("p@ss"), None)}
    )
    with about_job("j1"):
        line = json.loads(JsonFormatter("all", settings.secrets).format(record))
    assert (line["job_id"], line["message"], line["traceback"]) == ("j1", "***\n*** ***", "OSError: ***")


def test_an_uncaught_error_is_a_json_line_too():
    code = """
import threading
from mainsize_services.runtime.logs import configure_logs
configure_logs("all", "INFO", ["hunter2"])
def fail(*_):
    raise OSError("hunter2")
thread = threading.Thread(target=fail)
thread.start(), thread.join()
type("Finalised", (), {"__del__": fail})()
fail()
"""
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False).stderr
    assert [json.loads(line)["traceback"].splitlines()[-1] for line in said.splitlines()] == [
        "OSError: ***"
    ] * 3


def test_the_password_of_every_node_of_the_broker_is_a_secret():
    settings = ServiceSettings(amqp_url="amqp://u:one,1@127.0.0.1:1/, amqps://u:two@127.0.0.1:2/")
    assert len(settings.amqp_urls) == 2
    assert set(settings.secrets) == {"one,1", "two"}


def test_work_enters_in_order_as_far_as_its_size_allows():
    semaphore, inside, leave = WeightedSemaphore(10), [], {name: threading.Event() for name in "abcd"}

    def work(name, size):
        with semaphore.hold(size):
            inside.append(name)
            leave[name].wait(60)
            inside.remove(name)

    with ThreadPoolExecutor(4) as threads:
        for arrived, job in enumerate({"a": 4, "b": 6, "c": 99, "d": 1}.items(), start=1):
            threads.submit(work, *job)
            eventually(lambda arrived=arrived: semaphore._next_ticket == arrived)
        for expected in ("ab", "b", "c", "d"):
            eventually(lambda expected=expected: sorted(inside) == list(expected))
            leave[expected[0]].set()


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_lists_services_and_describes_each(version):
    server, address = open_server("all", ServiceSettings(listen="127.0.0.1:0"))
    add_reflection(server, [])
    server.start()
    with grpc.insecure_channel(address) as channel:
        call = channel.stream_stream(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")

        def ask(**question):
            (answer,) = call(iter([ServerReflectionRequest(**question).SerializeToString()]), timeout=60)
            return ServerReflectionResponse.FromString(answer)

        name = f"grpc.reflection.{version}.ServerReflection"
        assert name in [service.name for service in ask(list_services="").list_services_response.service]
        assert ask(file_containing_symbol=name).HasField("file_descriptor_response")
    server.stop(None).wait()


def test_every_setting_is_documented():
    manual = (ROOT / "docs" / "services.md").read_text()
    assert [name for name in ServiceSettings.model_fields if f"`{name.upper()}`" not in manual] == []


def test_the_command_line_loads_no_service_until_one_is_called():
    code = "import sys, mainsize.cli.app; print({'grpc', 'mainsize_services', 'pika'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
