"""How a batch is cut up: by measured work, and not by count."""

import math
import time

from mainsize_services.runtime.problems import CachedProblem

_MESSAGE_SECONDS = 0.001  # about what one more chunk costs its sender
_MOST_SECONDS = 0.05  # what another job, or a cancellation, waits for
_MOST_BYTES = 2**22  # a quarter of RabbitMQ's default limit


def chunk_size(entry: CachedProblem, designs: int, evaluators: int) -> int:
    """Designs to a chunk, so that every evaluator gets an equal share where that is worth the messages."""
    groups, evaluators = math.ceil(designs / entry.grain), max(evaluators, 1)
    seconds = work_of(entry, designs)
    if seconds <= evaluators * _MOST_SECONDS:
        # n chunks take seconds / n + n * _MESSAGE_SECONDS, which is least at this root.
        chunks = max(1, min(evaluators, int(math.sqrt(seconds / _MESSAGE_SECONDS))))
    else:
        chunks = evaluators * math.ceil(seconds / (evaluators * _MOST_SECONDS))
    most = max(1, _MOST_BYTES // max(entry.problem.choices.count, 1))
    return min(math.ceil(groups / chunks) * entry.grain, most)


def work_of(entry: CachedProblem, designs: int) -> float:
    """The seconds that one core needs for so many designs; 0 before any has been solved."""
    return math.ceil(designs / entry.grain) * entry.grain * (entry.seconds_per_design or 0.0)


def note_work(entry: CachedProblem, designs: int, seconds: float) -> None:
    """Learn from a chunk that was solved."""
    measured = seconds / (math.ceil(designs / entry.grain) * entry.grain)
    known, entry.measured_at = entry.seconds_per_design, time.monotonic()
    # One evaluator that stalled should not shrink every later chunk.
    entry.seconds_per_design = (
        measured if known is None else (3 * known + min(measured, 4 * known + 1e-6)) / 4
    )
