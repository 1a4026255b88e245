"""A child process that can be killed and started again."""

import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

_START_SECONDS = 300  # the first start after installing compiles the solver
_claims: list[socket.socket] = []


def free_port() -> int:
    """A loopback port below the ephemeral range, so that no connection takes it while its server is down.

    The UDP port of the same number stays bound, so that no other process of the tests is given it either.
    """
    while True:
        address = ("127.0.0.1", random.SystemRandom().randrange(12_000, 30_000))
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(address)
            with socket.socket() as probe:
                probe.bind(address)
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return address[1]


class Process:
    """Its output goes to `log`. Signals go to its whole process group."""

    def __init__(
        self,
        command: Sequence[object],
        log: Path,
        is_ready: Callable[[], bool],
        environment: Mapping[str, str] | None = None,
        user: str | None = None,
    ) -> None:
        self.command, self.log = [str(part) for part in command], log
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAINSIZE_")}
        self.environment = inherited | dict(environment or {})
        self._is_ready, self._user = is_ready, user
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        """Whether it has been started and has not exited."""
        return self._child is not None and self._child.poll() is None

    @property
    def pid(self) -> int | None:
        """Also the id of its process group."""
        return self._child.pid if self._child else None

    def start(self) -> None:
        """Start it, unless it is running."""
        if self.is_running:
            return
        with self.log.open("ab") as output:
            self._child = subprocess.Popen(
                self.command,
                env=self.environment,
                cwd=self.log.parent,
                user=self._user,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def wait_until_ready(self) -> None:
        """Raises with the end of its log if it exits or takes too long."""
        deadline = time.monotonic() + _START_SECONDS
        while not self._is_ready():
            if not self.is_running or time.monotonic() > deadline:
                raise RuntimeError(f"{self.log.stem} did not start:\n{self.log.read_text()[-3000:]}")
            time.sleep(0.2)

    def send(self, number: signal.Signals) -> None:
        """Send a signal, if it is running."""
        if self._child is not None and self.is_running:
            os.killpg(self._child.pid, number)

    def stop(self, number: signal.Signals = signal.SIGKILL) -> int | None:
        """Send a signal, wait for the exit, and return its status."""
        self.send(number)
        if self._child is None:
            return None
        try:
            return self._child.wait(60)
        except subprocess.TimeoutExpired:
            return self.stop(signal.SIGKILL)
