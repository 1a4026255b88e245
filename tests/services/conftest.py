"""Real servers, started on loopback for these tests alone."""

from dataclasses import dataclass
from pathlib import Path

import pytest
import trustme

from scripts.local_cluster.broker import Broker, find_broker
from scripts.local_cluster.postgres import Postgres, find_postgres
from tests.data import missing
from tests.networks import example_problem
from tests.services.cues import Cues


@dataclass(frozen=True)
class Certificates:
    authority: Path
    server: Path
    """The certificate of 127.0.0.1, and its key."""
    stranger: Path
    """An authority that signed nothing here."""

    @property
    def settings(self):
        return {"tls_ca": self.authority, "tls_cert": self.server, "tls_key": self.server}


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("certificates"), trustme.CA()
    found = Certificates(folder / "ca.pem", folder / "server.pem", folder / "stranger.pem")
    authority.cert_pem.write_to_path(found.authority)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(found.server)
    trustme.CA().cert_pem.write_to_path(found.stranger)
    return found


@pytest.fixture(scope="package")
def broker(tmp_path_factory, certificates):
    if not find_broker():
        missing("RabbitMQ is not installed")
    broker = Broker(tmp_path_factory.mktemp("rabbitmq"), certificates.server)
    try:
        broker.start()
        broker.node.wait_until_ready()
        yield broker
    finally:
        broker.stop()


@pytest.fixture(scope="package")
def postgres():
    if not find_postgres():
        missing("PostgreSQL is not installed")
    postgres = Postgres()
    try:
        postgres.start()
        yield postgres
    finally:
        postgres.remove()


@pytest.fixture(scope="module")
def module_cues(tmp_path_factory):
    return Cues(tmp_path_factory.mktemp("cues"))


@pytest.fixture
def cues(module_cues):
    """The cues for the services of one file. None outlasts its test."""
    yield module_cues
    module_cues.clear()


@pytest.fixture(scope="session")
def balerma():
    return example_problem("balerma")


@pytest.fixture(scope="session")
def two_reservoir():
    return example_problem("two-reservoir")
