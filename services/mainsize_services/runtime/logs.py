"""Logs as JSON lines on standard error, with the job's id and without secrets."""

import json
import logging
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import TracebackType
from typing import Any

_job_id: ContextVar[str] = ContextVar("job_id", default="")


@contextmanager
def about_job(job_id: str) -> Iterator[None]:
    """Put a job's id on whatever this thread logs meanwhile."""
    token = _job_id.set(job_id)
    try:
        yield
    finally:
        _job_id.reset(token)


def configure_logs(role: str, level: str, secrets: Sequence[str]) -> None:
    """Take over the logging of this process."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(role, secrets))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    # Python would print these as plain text.
    sys.excepthook = _log_uncaught
    threading.excepthook = sys.unraisablehook = _log_hook_arguments
    logging.getLogger("mainsize_services").setLevel(level)
    # pika logs several tracebacks for each refused connection, where the bus logs one line.
    logging.getLogger("pika").setLevel(logging.CRITICAL)


def _log_hook_arguments(raised: Any) -> None:
    _log_uncaught(raised.exc_type, raised.exc_value, raised.exc_traceback)


def _log_uncaught(
    kind: type[BaseException], error: BaseException | None, traceback: TracebackType | None
) -> None:
    if not issubclass(kind, SystemExit):
        logging.getLogger(__name__).error(
            "uncaught %s in the thread %s",
            kind.__name__,
            threading.current_thread().name,
            exc_info=(kind, error, traceback) if error else None,
        )


class JsonFormatter(logging.Formatter):
    """Secrets are struck out of the text, since a library's error may quote a URL."""

    def __init__(self, role: str, secrets: Sequence[str]) -> None:
        super().__init__()
        self._role, self._secrets = role, sorted(secrets, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        """One line."""
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "role": self._role,
            "job_id": _job_id.get(),
            "message": self._redact(record.getMessage()),
            "traceback": self._redact(self.formatException(record.exc_info)) if record.exc_info else "",
        }
        return json.dumps({key: value for key, value in line.items() if value})

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text
