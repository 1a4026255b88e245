"""Transactions and migrations, alike on SQLite and PostgreSQL."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import grpc
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Double,
    create_engine,
    event,
    exc,
    literal_column,
    make_url,
)

from mainsize.errors import InputError
from mainsize_services.runtime.guard import Refusal

_log = logging.getLogger(__name__)

_LOCK_KEY = int.from_bytes(b"mainsize")
_WAIT_SECONDS = 30
_POSTGRESQL_DEFAULTS = {"connect_timeout": "5", "tcp_user_timeout": "15000", "keepalives_idle": "10"}
# How long a failed write counts. A success does not clear it, since small writes may succeed on a full disk.
_TROUBLE_SECONDS = 5
_FULL, _READ_ONLY = "its disk is full", "it is read-only"
# By SQLite's result code, and by PostgreSQL's SQLSTATE.
_WHY_UNWRITABLE = {
    8: _READ_ONLY,
    10: "its disk gives errors, or is full",
    13: _FULL,
    "25006": _READ_ONLY,
    "42501": "its user lacks the permission",
    "53100": _FULL,
    "58030": "its disk gives errors",
}


class DatabaseUnavailable(Refusal):
    """Worth trying again. The driver's own words are left out of the message, which clients see."""

    def __init__(self, message: str = "the database cannot be reached") -> None:
        super().__init__(grpc.StatusCode.UNAVAILABLE, message)


class Database:
    """Threads may share it."""

    def __init__(self, url: str) -> None:
        address = _parse(url)
        self._is_sqlite = address.get_backend_name() == "sqlite"
        # SQLite's own way to make writers queue is to sleep and try again.
        self._one_writer: AbstractContextManager[object] = (
            threading.Lock() if self._is_sqlite else nullcontext()
        )
        self._engine = create_engine(
            address, pool_pre_ping=not self._is_sqlite, pool_timeout=_WAIT_SECONDS, hide_parameters=True
        )
        if self._is_sqlite:
            event.listen(self._engine, "connect", _prepare_sqlite)
        clock = (
            "(julianday('now') - 2440587.5) * 86400"
            if self._is_sqlite
            else "date_part('epoch', clock_timestamp())"
        )
        self.now: ColumnElement[float] = literal_column(f"({clock})", Double)
        """Seconds since 1970."""
        self._failed_write = "", -math.inf

    @property
    def write_trouble(self) -> str:
        """Why writes have been failing in the last few seconds; empty if none has."""
        trouble, moment = self._failed_write
        return trouble if time.monotonic() - moment < _TROUBLE_SECONDS else ""

    def migrate(self) -> None:
        """Bring the tables up to date. Replicas that start together take turns."""
        config = Config()
        config.set_main_option("script_location", "mainsize_services.orchestrator:migrations")
        with self.writing(alone=True) as connection:
            config.attributes["connection"] = connection
            try:
                command.upgrade(config, "head")
            except CommandError as error:
                raise InputError(f"the database belongs to a later release of Mainsize: {error}") from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection for queries."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError) as error:
            if why := _why_unwritable(error):
                raise self._unwritable(why, error) from error
            passing = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError)
            if passing or getattr(error, "connection_invalidated", False):
                raise DatabaseUnavailable from error
            raise

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        """A transaction. Those that are `alone` run one at a time across all replicas."""
        with self._one_writer, self.reading() as connection, connection.begin():
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A replica that freezes in a transaction must not keep its locks.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '10s'")
                if alone:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK_KEY})")
            yield connection

    def close(self) -> None:
        """Close the connections."""
        self._engine.dispose()

    def _unwritable(self, why: str, error: Exception) -> DatabaseUnavailable:
        trouble = f"the database cannot be written: {why}"
        if trouble != self.write_trouble:
            _log.error("%s (%s)", trouble, getattr(error, "orig", error))
        self._failed_write = trouble, time.monotonic()
        if not self._is_sqlite:
            self._engine.dispose()  # after a failover, the old connections lead to what is now a standby
        return DatabaseUnavailable(trouble)


def _why_unwritable(error: Exception) -> str:
    cause = getattr(error, "orig", None)
    code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorcode", 0) & 0xFF
    return _WHY_UNWRITABLE.get(code, "")


def _parse(url: str) -> URL:
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        address = URL.create("unknown")
    if address.get_backend_name() in ("postgresql", "postgres"):
        defaults = {key: value for key, value in _POSTGRESQL_DEFAULTS.items() if key not in address.query}
        return address.set(drivername="postgresql+psycopg").update_query_dict(defaults)
    if address.drivername != "sqlite" or address.database in (None, "", ":memory:"):
        raise InputError(
            "MAINSIZE_DATABASE_URL must be sqlite:///FILE or postgresql://user:password@host/database"
        )
    if not (folder := Path(address.database or "").parent).is_dir():
        raise InputError(f"MAINSIZE_DATABASE_URL: there is no folder {folder}")
    return address


def _prepare_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None  # `writing` begins its own transactions
    for pragma in (f"busy_timeout = {1000 * _WAIT_SECONDS}", "journal_mode = WAL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
