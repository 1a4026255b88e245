"""The last rehearsal: what the engineer will see on opening the design in EPANET and running it."""

import re
from collections.abc import Iterator

from mainsize.epanet.stock import StockRun, run_stock
from mainsize.problem.model import Problem, SizedModel
from mainsize.text.messages import one_line
from mainsize.text.notes import Note, NoteKind
from mainsize.text.units import DAY
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.rehearsed_limits import RehearsedLimits

_AS_IT_STANDS = "run as the file stands in EPANET"

_MOST_SECONDS = 7 * DAY  # of simulated time
_MOST_LINK_STEPS, _FEWEST_STEPS = 400_000, 25  # about a second's work
_MOST_WARNINGS = 4
_OF_A_SHORTAGE = re.compile("Negative pressures|disconnected")
_VARYING = re.compile(r" at \d+:\d\d:\d\d hrs\.?|^\d+ ")


def rehearse(problem: Problem, sized: SizedModel, assessment: Assessment) -> list[Note]:
    """Notes on any error, warning or broken limit in a run of the file as it stands.

    Of a design that fails anyway, broken limits are no news, and are left out.
    """
    steps = max(_MOST_LINK_STEPS // len(sized.network.link_ids), _FEWEST_STEPS)
    limits = RehearsedLimits(problem, sized, assessment)
    runs = run_stock(sized.data, _MOST_SECONDS, steps, limits.quantities)
    versions: dict[str, list[str]] = {}
    for run in runs:
        for finding in _findings(limits, assessment, run):
            versions.setdefault(finding, []).append(run.version)
    notes = [
        Note(NoteKind.REHEARSAL, f"{_AS_IT_STANDS}{'' if len(own) > 1 else ' ' + own[0]}, {finding}")
        for finding, own in versions.items()
    ]
    if all(run.version != "2.2" for run in runs):
        text = "the file was not run in EPANET 2.2, as the wntr package that has it is not installed here"
        notes.append(Note(NoteKind.OMISSION, text))
    return notes


def _findings(limits: RehearsedLimits, assessment: Assessment, run: StockRun) -> Iterator[str]:
    if run.error:
        yield f"it fails: {one_line(run.error)}"
    first_of_each: dict[str, str] = {}
    for warning in run.warnings:
        if assessment.feasible or not _OF_A_SHORTAGE.search(warning):
            text = one_line(warning).replace("hrs.", "hrs").rstrip(".")
            first_of_each.setdefault(_VARYING.sub("", warning), text)
    if warnings := list(first_of_each.values()):
        more = f"; and {len(warnings) - _MOST_WARNINGS} more" if len(warnings) > _MOST_WARNINGS else ""
        yield f"it warns: {'; '.join(warnings[:_MOST_WARNINGS])}{more}"
    if assessment.feasible and run.extremes:
        yield from limits.broken_in(run)
    if run.cut_short_at is not None:
        yield f"only the first {run.cut_short_at // 3600} of its {run.duration // 3600:,} hours were tried"
