import json
import logging
import socket
import subprocess
import sys

import grpc
import pytest

from mainsize.errors import InputError
from mainsize_services.runtime.bus import connection_parameters
from mainsize_services.runtime.logs import JsonFormatter, about_job
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings
from tests.data import ROOT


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


@pytest.mark.parametrize("url", ["127.0.0.1:5672", "amqp://u:hunter2@127.0.0.1:port/"])
def test_a_bad_broker_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="MAINSIZE_AMQP_URL") as caught:
        connection_parameters(ServiceSettings(amqp_url=url))
    assert "hunter2" not in str(caught.value)


def test_a_log_line_is_json_with_the_job_and_without_secrets():
    settings = ServiceSettings(token="t0ken", database_url="postgresql://u:p%40ss@127.0.0.1/d")
    record = logging.makeLogRecord(
        {"msg": "t0ken\np%40ss p@ss", "exc_info": (OSError, OSError("p@ss"), None)}
    )
    with about_job("j1"):
        line = json.loads(JsonFormatter("all", settings.secrets).format(record))
    assert (line["job_id"], line["message"], line["traceback"]) == ("j1", "***\n*** ***", "OSError: ***")


def test_every_setting_is_documented():
    manual = (ROOT / "docs" / "services.md").read_text()
    assert [name for name in ServiceSettings.model_fields if f"`{name.upper()}`" not in manual] == []


def test_the_command_line_loads_no_service_until_one_is_called():
    code = "import sys, mainsize.cli.app; print({'grpc', 'mainsize_services', 'pika'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
