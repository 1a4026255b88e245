"""Takes jobs from the store, each in its turn, and runs a bounded number at once."""

import logging
import threading
import time
from contextlib import suppress

from prometheus_client import Gauge

from mainsize_services.orchestrator.database import DatabaseUnavailable
from mainsize_services.orchestrator.job_run import JobRun
from mainsize_services.orchestrator.lease import claim
from mainsize_services.orchestrator.remote import Peers
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.runtime.settings import ServiceSettings

_log = logging.getLogger(__name__)
_WAITING = Gauge("mainsize_jobs_waiting", "This replica's running jobs that wait for another service.")

_LOOK_SECONDS = 0.5


class Scheduler:
    """Each job runs on a thread of its own."""

    def __init__(self, store: JobStore, peers: Peers, settings: ServiceSettings) -> None:
        self._store, self._peers, self._settings = store, peers, settings
        self._runs: dict[str, JobRun] = {}
        self._draining = False
        self._thread = threading.Thread(target=self._schedule, name="scheduler", daemon=True)
        _WAITING.set_function(lambda: sum(bool(run.control.waiting) for run in list(self._runs.values())))

    def start(self) -> None:
        """Begin taking jobs."""
        self._thread.start()

    def drain(self) -> None:
        """Hand every running job back, for another replica or the next start to resume."""
        deadline, seen = time.monotonic() + self._settings.drain_seconds, 0
        self._draining = True
        self._store.announce()
        self._thread.join(self._settings.drain_seconds)
        for run in list(self._runs.values()):
            run.control.abandoned.set()
        while self._runs and time.monotonic() < deadline:
            seen = self._store.wait_for_news(seen, _LOOK_SECONDS)

    def _schedule(self) -> None:
        seen = 0
        while not self._draining:
            try:
                with suppress(DatabaseUnavailable):  # health tells of that
                    self._fill_places()
            except Exception:
                _log.exception("cannot take up a job")
            seen = self._store.wait_for_news(seen, _LOOK_SECONDS)

    def _fill_places(self) -> None:
        while len(self._runs) < self._settings.max_running_jobs and not self._draining:
            lease = claim(self._store.database, self._settings.lease_seconds, list(self._runs))
            if lease is None:
                return
            self._runs[lease.job_id] = JobRun(lease, self._store, self._peers)
            threading.Thread(target=self._execute, args=(lease.job_id,), name="job", daemon=True).start()

    def _execute(self, job_id: str) -> None:
        try:
            self._runs[job_id].execute()
        except Exception:
            _log.exception("job %s was dropped, and will be taken up when its lease runs out", job_id)
        finally:
            del self._runs[job_id]
            self._store.announce()
