"""How a batch is cut up: by measured work, and not by count."""

import math
import time

from mainsize.hydraulics.sweep import Sweep
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.wire.batches import Work, size_of

_MESSAGE_SECONDS = 0.001  # about what one more chunk costs its sender
_MOST_SECONDS = 0.05  # what another job, or a cancellation, waits for
_MOST_BYTES = 2**22  # a quarter of RabbitMQ's default limit


def is_measured(entry: CachedProblem, work: Work) -> bool:
    """Whether an evaluator has timed work of this kind on the problem."""
    return _kind_of(work) in entry.seconds_each


def chunk_size(entry: CachedProblem, work: Work, evaluators: int) -> int:
    """Designs or cases to a chunk, so that every evaluator gets a share where that is worth the messages."""
    groups, evaluators = math.ceil(size_of(work) / entry.grain), max(evaluators, 1)
    seconds = seconds_for(entry, work)
    if seconds <= evaluators * _MOST_SECONDS:
        # n chunks take seconds / n + n * _MESSAGE_SECONDS, which is least at this root.
        chunks = max(1, min(evaluators, int(math.sqrt(seconds / _MESSAGE_SECONDS))))
    else:
        chunks = evaluators * math.ceil(seconds / (evaluators * _MOST_SECONDS))
    most = max(1, _MOST_BYTES // max(entry.problem.choices.count, 1))
    return min(math.ceil(groups / chunks) * entry.grain, most)


def seconds_for(entry: CachedProblem, work: Work) -> float:
    """What one core needs for the work; 0 before any of its kind has been solved."""
    return _padded_size(entry, work) * entry.seconds_each.get(_kind_of(work), 0.0)


def note_work(entry: CachedProblem, work: Work, seconds: float) -> None:
    """Learn from a chunk that was solved."""
    kind, measured = _kind_of(work), seconds / _padded_size(entry, work)
    known, entry.measured_at = entry.seconds_each.get(kind), time.monotonic()
    # One evaluator that stalled should not shrink every later chunk.
    entry.seconds_each[kind] = (
        measured if known is None else (3 * known + min(measured, 4 * known + 1e-6)) / 4
    )


def _kind_of(work: Work) -> str:
    """Work of one kind takes about the same time for each design or case."""
    if not isinstance(work, Sweep):
        return "designs"
    return "rows" if work.rows_per_loading else "cases"


def _padded_size(entry: CachedProblem, work: Work) -> int:
    """The size rounded up to the solver's groups, since a part of a group takes as long as a whole one."""
    return math.ceil(size_of(work) / entry.grain) * entry.grain
