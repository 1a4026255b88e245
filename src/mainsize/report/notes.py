"""The notes that go with a verdict, and which of them qualify it."""

from collections.abc import Sequence

from mainsize.problem.model import Problem
from mainsize.verdict.assessment import Assessment

_REHEARSAL = "run as the file stands"


def check_notes(problem: Problem, assessment: Assessment) -> tuple[str, ...]:
    """The warnings about a problem and the notes on a design, each once."""
    return tuple(dict.fromkeys([*problem.warnings, *assessment.notes]))


def split_notes(notes: Sequence[str]) -> tuple[list[str], list[str]]:
    """The last rehearsal's warnings, which the engineer will meet in EPANET, and then the other notes."""
    warnings = [note for note in notes if note.startswith(_REHEARSAL)]
    return warnings, [note for note in notes if note not in warnings]
