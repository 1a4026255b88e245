"""The Dockerfile and the Compose file, with no engine."""

import json
import os
import shutil
import stat

import pytest

from mainsize_services.runtime.settings import PREFIX, ServiceSettings
from tests.data import ROOT
from tests.deploy.tools import BIN, DEPLOY, ROLES, run


@pytest.fixture
def services(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    run(DEPLOY / "make-secrets", cwd=tmp_path)
    command = [BIN / "docker-compose", "--profile", "monitoring", "config", "--format", "json"]
    return json.loads(run(*command, cwd=tmp_path, env={"PATH": os.environ["PATH"]}))["services"]


def test_hadolint_has_no_complaint():
    assert run(BIN / "hadolint", DEPLOY / "Dockerfile") == ""


def test_secrets_are_made_once_and_kept_private(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run(DEPLOY / "make-secrets", first)
    written = first.read_text()
    run(DEPLOY / "make-secrets", first)
    run(DEPLOY / "make-secrets", second)
    assert first.read_text() == written
    assert not set(written.split()) & set(second.read_text().split())
    assert stat.S_IMODE(first.stat().st_mode) == 0o600


def test_only_the_api_the_page_and_the_dashboards_are_published_and_on_loopback(services):
    published = {
        (name, port["host_ip"]) for name, service in services.items() for port in service.get("ports", [])
    }
    assert published == {(name, "127.0.0.1") for name in ("orchestrator", "web", "prometheus", "grafana")}


def test_every_service_is_checked_restarted_and_bounded(services):
    assert set(services) == {*ROLES, "rabbitmq", "postgres", "prometheus", "grafana"}
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert service["restart"] == "unless-stopped"
        assert int(service["mem_limit"]) >= 2**29
    assert {services[role]["platform"] for role in ROLES} == {"linux/amd64"}


def test_any_release_of_postgresql_keeps_its_data_in_the_volume(services):
    (volume,) = services["postgres"]["volumes"]
    assert services["postgres"]["environment"]["PGDATA"] == volume["target"]


def test_each_role_gets_only_real_settings_and_the_secrets_it_needs(services):
    settings = {PREFIX + name.upper() for name in ServiceSettings.model_fields}
    for role in ROLES:
        variables = set(services[role]["environment"])
        assert variables <= settings
        assert bool(variables & {"MAINSIZE_TOKEN", "MAINSIZE_DATABASE_URL"}) == (role == "orchestrator")
