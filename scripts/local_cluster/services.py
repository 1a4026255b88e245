"""The services, each in a process of its own."""

import sys
from collections.abc import Mapping, Sequence
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Self

from prometheus_client.parser import text_string_to_metric_families

from scripts.local_cluster.process import Process, free_port

SERVE = (sys.executable, "-m", "mainsize", "serve")


class Service(Process):
    """One `mainsize serve ROLE`. It keeps its ports when it is started again."""

    def __init__(
        self,
        role: str,
        log: Path,
        environment: Mapping[str, str],
        address: str = "",
        program: Sequence[object] = SERVE,
    ) -> None:
        self.address, self.metrics_address = address or _free_address(), _free_address()
        own = {"MAINSIZE_LISTEN": self.address, "MAINSIZE_METRICS_LISTEN": self.metrics_address}
        super().__init__(
            [*program, role], log, lambda: self.http("/readyz")[0] == 200, {**environment, **own}
        )

    def http(self, path: str) -> tuple[int, str]:
        """The status and text of a page on its metrics port; status 0 if it does not answer."""
        connection = HTTPConnection(self.metrics_address, timeout=30)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        except (OSError, HTTPException):
            return 0, ""
        finally:
            connection.close()

    def samples(self, name: str, **labels: str) -> list[float]:
        """The value of each series of a metric that has these labels."""
        return [
            sample.value
            for family in text_string_to_metric_families(self.http("/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]

    def metric(self, name: str, **labels: str) -> float:
        """The sum of `samples`."""
        return sum(self.samples(name, **labels))


class Cluster:
    """A context manager. `settings` are MAINSIZE_* variables, in lower case and without the prefix."""

    def __init__(
        self,
        folder: Path,
        *,
        orchestrators: int = 1,
        optimizers: int = 1,
        evaluators: int = 1,
        listen: str = "",
        program: Sequence[object] = SERVE,
        **settings: object,
    ) -> None:
        addresses = {
            "orchestrator": [listen] if listen else [_free_address() for _ in range(orchestrators)],
            "partitioner": [_free_address()],
            "optimizer": [_free_address() for _ in range(optimizers)],
        }
        settings = {
            "database_url": f"sqlite:///{folder / 'jobs.db'}",
            **{role: ",".join(each) for role, each in addresses.items()},
            **settings,
        }
        self.address = str(settings["orchestrator"])
        self.environment = {f"MAINSIZE_{name.upper()}": str(value) for name, value in settings.items()}
        self.services: list[Service] = []
        self._folder = folder
        self._program = program
        self.orchestrators, (self.partitioner,), self.optimizers = (
            [self.add(role, address) for address in each] for role, each in addresses.items()
        )
        self.evaluators = [self.add("evaluator") for _ in range(evaluators)]

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for service in self.services:
            service.stop()

    def add(self, role: str, address: str = "", program: Sequence[object] = ()) -> Service:
        """One more process, not yet started. It runs the cluster's program, unless it is given its own."""
        number = 1 + sum(service.command[-1] == role for service in self.services)
        log = self._folder / f"{role}-{number}.log"
        self.services.append(Service(role, log, self.environment, address, program or self._program))
        return self.services[-1]

    def start(self, *services: Service) -> None:
        """Start these services, or all, where they are not running, and wait until they are ready."""
        for service in services or self.services:
            service.start()
        for service in services or self.services:
            service.wait_until_ready()


def _free_address() -> str:
    return f"127.0.0.1:{free_port()}"
