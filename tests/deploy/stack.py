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
from datetime import datetime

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
_WHEELS = ROOT / "out" / "image-wheels"
_KEPT = "mainsize-kept"  # begins the names of the images that one run leaves for the next
_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(what, probe, seconds=600):
    """The first true value of `probe`."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for: {what}"
        time.sleep(1)  # most probes start a process in a container
    return value


def _digest_of(files):
    return hashlib.sha256(b"".join((ROOT / file).read_bytes() for file in files)).hexdigest()[:16]


def _kept_kernels():
    """The folder is named for the code that chooses what to compile, so that it hides no kernel left out."""
    return _KERNELS / _digest_of(["deploy/image/compile-ahead", *sorted(ROOT.glob("src/**/warm_up.py"))])


def _kept_wheels():
    return _WHEELS / _digest_of(
        ["pyproject.toml", "constraints.txt", "deploy/download-wheels", "deploy/requirements.py"]
    )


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
        python, servers = f"{_KEPT}-python", f"{_KEPT}-servers"
        self.environment["PYTHON_IMAGE"] = python
        self.environment |= {f"{server}_IMAGE": servers for server in ("RABBITMQ", "POSTGRES", "PROMETHEUS")}
        # Compose hands Docker's proxy to every container. This one is a closed port on the container itself.
        proxies = {"default": {"httpProxy": PROXY, "httpsProxy": PROXY}}
        (self.folder / "docker").mkdir()
        (self.folder / "docker/config.json").write_text(json.dumps({"proxies": proxies}))
        self.environment["DOCKER_CONFIG"] = str(self.folder / "docker")
        with ThreadPoolExecutor() as pool:
            wheels = pool.submit(self._fetch_wheels)
            self._build_stand_in("python", python)
            self._build_stand_in("servers", servers)
            wheels.result()
        # A stage that has a name outlasts the pruning, and is the next build's cache.
        stage = ("--target=dependencies", f"--tag={_KEPT}-dependencies", f"--build-arg=PYTHON_IMAGE={python}")
        self.run("docker", "build", "--file=deploy/Dockerfile", *stage, ".", timeout=3600)

    def _fetch_wheels(self):
        kept = _kept_wheels()
        if not kept.is_dir():
            shutil.rmtree(_WHEELS, ignore_errors=True)
            self.run("deploy/download-wheels", _WHEELS / "part")
            (_WHEELS / "part").rename(kept)
        shutil.copytree(kept, self.folder / "deploy" / "wheels", dirs_exist_ok=True)

    def _build_stand_in(self, kind, image):
        """Build it, unless the last run's is newer than all that it is made from."""
        created = self._try("docker", "image", "inspect", "--format={{.Created}}", image).stdout.strip()
        changed = max(path.stat().st_mtime for path in (_ROOTS / kind, ROOT / "deploy/stand-ins/build"))
        if not created or datetime.fromisoformat(created).timestamp() < changed:
            self.run("deploy/stand-ins/build", kind, image, _ROOTS / kind)

    def keep_kernels(self):
        """Spare the next build the compiling of every kernel whose sources have not changed."""
        (container,) = self.containers("orchestrator")
        shutil.rmtree(_KERNELS, ignore_errors=True)
        _KERNELS.mkdir(parents=True)
        run("docker", "cp", f"{container}:/opt/mainsize/kernels", _kept_kernels())

    def remove(self):
        """Take away its containers, networks, volumes and own image, whatever state they are in."""
        self._try(self.environment["COMPOSE"], "down", "--volumes", "--remove-orphans", "--timeout", "1")
        self._try("docker", "rmi", "--force", self.image)
        # The second stage of a build has no name, and one that failed leaves a container too.
        for kind in ("python", "servers"):
            built = f"--filter=label=mainsize.stand-in={_KEPT}-{kind}"
            self._try("docker", "container", "prune", "--force", built)
            self._try("docker", "image", "prune", "--force", built)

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
