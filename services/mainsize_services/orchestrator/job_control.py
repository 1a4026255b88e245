"""The signals through which a running job's threads are cancelled, made to wait, or told to give up."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from mainsize_services.orchestrator.database import DatabaseUnavailable
from mainsize_services.orchestrator.lease import Lease

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

_RETRY_SECONDS = 0.25


class Abandoned(Exception):
    """This replica is giving the job up, with no result."""


class JobControl:
    """The lease on one job, its stop signals, and the reasons why it waits."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease
        self.cancelled = lease.cancel_requested
        self.abandoned = threading.Event()
        self._obstacles: dict[object, str] = {}

    @property
    def waiting(self) -> str:
        """Why the job is not advancing; empty if it is."""
        return min(list(self._obstacles.values()), default="")

    def note_obstacle(self, holder: object, obstacle: str) -> None:
        """Record what one part of the job waits for; empty for nothing."""
        if not obstacle:
            self._obstacles.pop(holder, None)
            return
        if obstacle not in list(self._obstacles.values()):
            _log.warning("waiting: %s", obstacle)
        self._obstacles[holder] = obstacle

    def pause(self) -> None:
        """Wait a little before trying something again."""
        if self.abandoned.wait(_RETRY_SECONDS):
            raise Abandoned

    def patiently(self, action: Callable[[], _T]) -> _T:
        """Use the database, waiting out an outage."""
        try:
            while True:
                try:
                    return action()
                except DatabaseUnavailable as error:
                    self.note_obstacle(action, str(error))
                    self.pause()
        finally:
            self.note_obstacle(action, "")
