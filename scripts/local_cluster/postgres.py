"""A PostgreSQL server of our own, in a temporary folder."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from scripts.local_cluster.process import Process, free_port


def find_postgres() -> Path | None:
    """The folder of the server's programs, if it is installed."""
    found = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    return Path(found).parent if found else None


class Postgres:
    """It refuses to run as root, so root runs it as the user `postgres`, in a folder of that user's."""

    def __init__(self) -> None:
        programs, user = find_postgres(), "postgres" if os.geteuid() == 0 else None
        if programs is None:
            raise RuntimeError("PostgreSQL is not installed")
        self._folder = Path(tempfile.mkdtemp(prefix="mainsize-postgres-"))
        port, password, data = free_port(), secrets.token_hex(12), self._folder / "data"
        self._server_url = f"postgresql://mainsize:{password}@127.0.0.1:{port}"
        (self._folder / "password").write_text(password)
        if user:
            for path in (self._folder, self._folder / "password"):
                shutil.chown(path, user)
        initdb = [
            programs / "initdb",
            data,
            "--username=mainsize",
            "--pwfile=password",
            "--auth=scram-sha-256",
        ]
        initdb += ["--encoding=UTF8", "--locale=C", "--no-sync"]
        subprocess.run(initdb, cwd=self._folder, user=user, check=True, capture_output=True)
        command = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", ""]
        self.server = Process(command, self._folder / "postgres.log", self._answers, user=user)

    def start(self) -> None:
        """Start it, and wait until it answers."""
        self.server.start()
        self.server.wait_until_ready()

    def crash(self) -> None:
        """Stop it with no clean shutdown."""
        self.server.stop(signal.SIGQUIT)

    def remove(self) -> None:
        """Stop it, and delete its data."""
        self.crash()
        shutil.rmtree(self._folder)

    def new_database(self) -> str:
        """The URL of an empty database."""
        name = f"jobs_{secrets.token_hex(4)}"
        with psycopg.connect(f"{self._server_url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self._server_url}/{name}"

    def _answers(self) -> bool:
        try:
            psycopg.connect(f"{self._server_url}/postgres").close()
        except psycopg.OperationalError:
            return False
        return True
