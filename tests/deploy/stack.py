"""The real Compose stack, run from a copy of the checkout under names and ports of its own."""

import hashlib
import json
import os
import shutil
import subprocess
import time
import urllib.parse
import urllib.request
import uuid
from concurrent.futures import ThreadPoolExecutor

from mainsize_services.client import Client
from tests.data import ROOT
from tests.deploy.tools import BIN, run

_COPIED = ("deploy", "scripts", "services", "src")
_COPIED_FILES = (
    ".dockerignore",
    "LICENSE",
    "Makefile",
    "README.md",
    "constraints.txt",
    "docker-compose.yml",
    "pyproject.toml",
)
PROXY = "http://127.0.0.1:9"
_ROOTS = ROOT / "out" / "stand-ins"  # `make test-containers` makes them
_KERNELS = ROOT / "out" / "image-kernels"  # those of the last image that was built
_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(what, probe, seconds=600):
    """The first true value of `probe`."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for: {what}"
        time.sleep(1)  # most probes start a process in a container
    return value


def _kept_kernels():
    """The folder is named for the code that chooses what to compile, so that it hides no kernel left out."""
    files = [ROOT / "deploy" / "image" / "compile-ahead", *sorted(ROOT.glob("src/**/warm_up.py"))]
    return _KERNELS / hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


class Stack:
    def __init__(self, folder):
        self.folder, self.name = folder, f"mainsize-test-{uuid.uuid4().hex[:8]}"
        self.image = self.name
        for name in _COPIED:
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.whl"))
        for name in _COPIED_FILES:
            shutil.copy(ROOT / name, folder)
        if _kept_kernels().is_dir():
            shutil.copytree(_kept_kernels(), folder / "deploy" / "kernels")
        ours = ("MAINSIZE_", "COMPOSE_", "MAKE")
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith(ours)
        } | {
            "COMPOSE": str(BIN / "docker-compose"),
            "COMPOSE_PROJECT_NAME": self.name,
            "COMPOSE_PROFILES": "metrics",
            "MAINSIZE_IMAGE": self.image,
            "PYTHON": str(BIN / "python"),
            "API_PORT": "0",
            "WEB_PORT": "0",
            "PROMETHEUS_PORT": "0",
            "EVALUATORS": "1",
            "SHORTCUT_SECONDS": "0",  # every batch then crosses the containers' network
        }

    def run(self, *command, **options):
        return run(*command, cwd=self.folder, env=self.environment, **options)

    def compose(self, *arguments):
        return self.run(self.environment["COMPOSE"], *arguments)

    def use_stand_ins(self):
        """Get everything from Debian and PyPI beforehand, so that no container reaches outside."""
        python, servers = f"{self.name}-python", f"{self.name}-servers"
        self.environment["PYTHON_IMAGE"] = python
        self.environment |= {f"{server}_IMAGE": servers for server in ("RABBITMQ", "POSTGRES", "PROMETHEUS")}
        # Compose hands Docker's proxy to every container. This one is a closed port on the container itself.
        proxies = {"default": {"httpProxy": PROXY, "httpsProxy": PROXY}}
        (self.folder / "docker").mkdir()
        (self.folder / "docker/config.json").write_text(json.dumps({"proxies": proxies}))
        self.environment["DOCKER_CONFIG"] = str(self.folder / "docker")
        with ThreadPoolExecutor() as pool:
            wheels = pool.submit(self.run, "deploy/download-wheels")
            self.run("deploy/stand-ins/build", "python", python, _ROOTS / "python")
            self.run("deploy/stand-ins/build", "servers", servers, _ROOTS / "servers")
            wheels.result()

    def keep_kernels(self):
        """Spare the next build the compiling of every kernel whose sources have not changed."""
        (container,) = self.containers("orchestrator")
        shutil.rmtree(_KERNELS, ignore_errors=True)
        _KERNELS.mkdir(parents=True)
        run("docker", "cp", f"{container}:/opt/mainsize/kernels", _kept_kernels())

    def remove(self):
        """Take away every container, network, volume and image, whatever state they are in."""
        self._try(self.environment["COMPOSE"], "down", "--volumes", "--remove-orphans", "--timeout", "1")
        # The first stage of a build has no name, and one that failed leaves a container too.
        built = f"--filter=label=mainsize.stand-in={self.name}-python"
        self._try("docker", "container", "prune", "--force", built)
        self._try("docker", "image", "prune", "--force", "--all", built)
        self._try("docker", "rmi", "--force", self.image, f"{self.name}-python", f"{self.name}-servers")

    def logs(self):
        return self._try(self.environment["COMPOSE"], "logs", "--tail", "20").stdout

    def _try(self, *command):
        return subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True, check=False
        )

    def containers(self, *services):
        return set(self.compose("ps", "--quiet", *services).split())

    def instances(self, container):
        """What Prometheus may call a container: it has an address on each of its networks."""
        networks = json.loads(run("docker", "inspect", container))[0]["NetworkSettings"]["Networks"]
        return {network["IPAddress"] + ":9464" for network in networks.values()}

    def address(self, service, port):
        address = self.compose("port", service, str(port)).strip()
        assert address.startswith("127.0.0.1:")
        return address

    @property
    def token(self):
        secrets = dict(line.split("=", 1) for line in (self.folder / ".env").read_text().split())
        return secrets["MAINSIZE_TOKEN"]

    def client(self, **options):
        return Client(self.address("orchestrator", 50051), **{"token": self.token} | options)


class Prometheus:
    def __init__(self, address):
        self._address = address

    def get(self, path, **parameters):
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        with _NO_PROXY.open(url, timeout=30) as reply:
            return json.load(reply)["data"]

    def query(self, query):
        return self.get("query", query=query)["result"]

    def ready(self):
        return {series["metric"]["instance"] for series in self.query("mainsize_ready == 1")}
