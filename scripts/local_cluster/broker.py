"""A RabbitMQ node of our own, which shares nothing with one that the system may run."""

import secrets
import shutil
import socket
from pathlib import Path

from scripts.local_cluster.process import Process, free_port

# Debian's /usr/sbin/rabbitmq-server is a wrapper that insists on the system's user and folders.
_DEBIAN_SERVER = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")


def find_broker() -> str | None:
    """The program, if RabbitMQ is installed."""
    return str(_DEBIAN_SERVER) if _DEBIAN_SERVER.exists() else shutil.which("rabbitmq-server")


class Broker:
    """With a file of a certificate and its key, it listens for TLS too. With a `peer`, it joins that one."""

    def __init__(self, folder: Path, certificate: Path | None = None, peer: "Broker | None" = None) -> None:
        home = folder / "broker"
        home.mkdir(exist_ok=True)
        port, tls_port = free_port(), free_port()
        self._cluster: tuple[int, str] = peer._cluster if peer else (free_port(), secrets.token_hex(12))
        epmd_port, password = self._cluster
        self._name = f"mainsize{port}@localhost"
        (home / ".erlang.cookie").touch(0o600)
        (home / ".erlang.cookie").write_text(password)
        self.url = f"amqp://mainsize:{password}@127.0.0.1:{port}/"
        self.tls_url = f"amqps://mainsize:{password}@127.0.0.1:{tls_port}/"
        settings = {
            "listeners.tcp.1": f"127.0.0.1:{port}",
            "default_user": "mainsize",
            "default_pass": password,
        }
        if peer is not None:
            settings["cluster_formation.peer_discovery_backend"] = "classic_config"
            settings["cluster_formation.classic_config.nodes.1"] = peer._name
            settings["cluster_formation.classic_config.nodes.2"] = self._name
        if certificate is not None:
            settings["listeners.ssl.1"] = f"127.0.0.1:{tls_port}"
            settings["ssl_options.certfile"] = settings["ssl_options.keyfile"] = str(certificate)
        (home / "rabbitmq.conf").write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
        (home / "plugins").write_text("[].\n")
        environment = {
            "HOME": str(home),
            "ERL_EPMD_PORT": str(epmd_port),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "RABBITMQ_NODENAME": self._name,
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONF_ENV_FILE": str(home / "none"),
            "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(home / "none.config"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(home / "data"),
            "RABBITMQ_LOG_BASE": str(home),
            "RABBITMQ_LOGS": "-",
            # Erlang's schedulers spin while idle, on cores that the evaluators need.
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+sbwt none +sbwtdcpu none +sbwtdio none "
            "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
        }
        epmd = Process(["epmd"], folder / "epmd.log", lambda: _accepts(epmd_port), environment)
        self._epmd: Process = peer._epmd if peer else epmd
        self.node = Process([find_broker()], folder / "broker.log", lambda: _accepts(port), environment)

    def start(self) -> None:
        """Start it. `node.wait_until_ready` waits."""
        self._epmd.start()
        self._epmd.wait_until_ready()
        self.node.start()

    def stop(self) -> None:
        """Kill it. It holds nothing that needs saving."""
        self.node.stop()
        self._epmd.stop()


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
