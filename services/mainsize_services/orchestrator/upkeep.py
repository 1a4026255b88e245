"""What the store needs whether or not jobs run: a trial write, and the removal of old jobs."""

import logging
import math
import threading
import time
from contextlib import suppress

from prometheus_client import Gauge
from pydantic import PositiveFloat
from sqlalchemy import update

from mainsize.text.units import DAY
from mainsize_services.orchestrator.database import DatabaseUnavailable
from mainsize_services.orchestrator.schema import last_write
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.settings import ClientSettings

_log = logging.getLogger(__name__)
_WRITABLE = Gauge("mainsize_store_writable", "0 while the job store is full or read-only.")

_TRIAL_SECONDS = 2  # between trial writes; shorter than the database remembers one that failed
_REMOVAL_SECONDS = 60  # between searches for old jobs


class UpkeepSettings(ClientSettings):
    """The variable that only an orchestrator reads."""

    retention_days: PositiveFloat | None = None
    """How long a job is kept after it has ended. None is for ever."""


class Upkeep:
    """A thread that checks that the store can be written, and removes jobs past their retention."""

    def __init__(self, store: JobStore, settings: UpkeepSettings) -> None:
        self._store, self._days = store, settings.retention_days
        self._stopping, self._removed_at = threading.Event(), -math.inf
        _WRITABLE.set_function(lambda: not store.database.write_trouble)

    def start(self) -> None:
        """Start the thread."""
        threading.Thread(target=self._run, name="upkeep", daemon=True).start()

    def stop(self) -> None:
        """End after the present step."""
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with suppress(DatabaseUnavailable):  # the database logs it, and health tells of it
                    self._remove_old_jobs()
                    self._try_a_write()
            except Exception:
                _log.exception("the upkeep of the job store failed")
            self._stopping.wait(_TRIAL_SECONDS)

    def _try_a_write(self) -> None:
        with self._store.database.writing() as connection:
            connection.execute(update(last_write).values(time=self._store.database.now))

    def _remove_old_jobs(self) -> None:
        if self._days is None or time.monotonic() - self._removed_at < _REMOVAL_SECONDS:
            return
        while not self._stopping.is_set() and (job := self._store.remove_one_older_than(self._days * DAY)):
            with about_job(job):
                _log.info("removed, since it ended over %g days ago", self._days)
        self._removed_at = time.monotonic()
