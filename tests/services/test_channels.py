"""Calls behind a proxy, and across a renewal of certificates."""

import socket
import ssl
import threading
from contextlib import closing
from datetime import UTC, datetime

import grpc
import pytest
import trustme
from grpc_health.v1.health import HealthServicer
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub, add_HealthServicer_to_server

from mainsize.errors import InputError
from mainsize_services.orchestrator.remote import decompose
from mainsize_services.runtime.certificates import ServerCertificate
from mainsize_services.runtime.channels import connect
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ClientSettings, ServiceSettings
from tests.services.runs import eventually


@pytest.fixture
def serve(request):
    def serve(**settings):
        server, address = open_server("all", ServiceSettings(listen="127.0.0.1:0", **settings))
        add_HealthServicer_to_server(HealthServicer(), server)
        server.start()
        request.addfinalizer(lambda: server.stop(None).wait())
        return address

    return serve


def answers(stub):
    return stub.Check.future(HealthCheckRequest(), timeout=60).code() is grpc.StatusCode.OK


@pytest.fixture
def proxy(monkeypatch):
    """A proxy that answers nothing."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for name in ("grpc_proxy", "no_proxy", "no_grpc_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{listener.getsockname()[1]}")
        listener.settimeout(60)
        yield listener


def by_another_name(address):
    """The loopback address, in a form that passes for another machine's."""
    return f"ipv4:{address}"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "dns:///localhost"])
def test_a_client_reaches_its_own_machine_without_the_proxy(serve, proxy, host):
    with connect(serve().replace("127.0.0.1", host), None, ClientSettings()).channel as channel:
        assert answers(HealthStub(channel))


def test_a_service_reaches_any_peer_without_the_proxy(serve, proxy):
    with connect(by_another_name(serve()), None, ServiceSettings()).channel as channel:
        assert answers(HealthStub(channel))


def test_a_client_reaches_another_machine_through_the_proxy(serve, proxy):
    address = serve()
    with connect(by_another_name(address), None, ClientSettings()).channel as channel:
        grpc.channel_ready_future(channel)
        with proxy.accept()[0] as connection:
            assert connection.recv(100).startswith(f"CONNECT {address}".encode())


class Files:
    """What cert-manager keeps up to date."""

    def __init__(self, folder):
        self.ca, self.certificate, self.key = folder / "ca.crt", folder / "tls.crt", folder / "tls.key"
        self.renew()

    def renew(self, **validity):
        authority = trustme.CA()
        issued = authority.issue_cert("127.0.0.1", **validity)
        authority.cert_pem.write_to_path(self.ca)
        issued.cert_chain_pems[0].write_to_path(self.certificate)
        issued.private_key_pem.write_to_path(self.key)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def test_an_expired_certificate_is_named_and_its_renewal_needs_no_restart(serve, files, two_reservoir):
    files.renew(not_after=datetime(2020, 1, 1, tzinfo=UTC))
    address = serve(tls_cert=files.certificate, tls_key=files.key)
    peer = connect(address, None, ServiceSettings(tls_ca=files.ca))
    with closing(peer.channel):
        stub = HealthStub(peer.channel)
        with pytest.raises(Refusal, match="certificate has expired"):
            decompose(peer, two_reservoir, None)
        files.renew()
        assert answers(stub)


def test_a_renewal_that_is_half_written_leaves_the_last_certificate_in_use(serve, files, caplog):
    address = serve(tls_cert=files.certificate, tls_key=files.key)
    with closing(connect(address, None, ClientSettings(tls_ca=files.ca)).channel) as channel:
        trustme.CA().issue_cert("127.0.0.1").private_key_pem.write_to_path(files.key)
        files.ca.write_bytes(files.ca.read_bytes()[:200])
        assert answers(HealthStub(channel))
    assert caplog.text.count("the last is kept") == 2


def test_grpc_is_handed_a_certificate_only_when_it_has_changed(files):
    certificate = ServerCertificate(files.certificate, files.key)
    assert certificate.renewal() is None
    files.renew()
    assert certificate.renewal() is not None
    assert certificate.renewal() is None


def test_a_key_that_is_not_the_certificates_is_refused_at_the_start(serve, files):
    trustme.CA().issue_cert("127.0.0.1").private_key_pem.write_to_path(files.key)
    with pytest.raises(InputError, match=r"tls\.key for TLS"):
        serve(tls_cert=files.certificate, tls_key=files.key)


def test_https_takes_a_renewed_certificate(files):
    context = ServerCertificate(files.certificate, files.key).context()
    files.renew()
    ours, theirs = socket.socketpair()
    accepted = []
    threading.Thread(target=lambda: accepted.append(context.wrap_socket(ours, server_side=True))).start()
    with ssl.create_default_context(cafile=files.ca).wrap_socket(theirs, server_hostname="127.0.0.1") as tls:
        assert tls.getpeercert(binary_form=True) == ssl.PEM_cert_to_DER_cert(files.certificate.read_text())
        eventually(lambda: accepted)[0].close()
