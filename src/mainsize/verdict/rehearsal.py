"""The last rehearsal: what the engineer will see on opening the design in EPANET and running it."""

import re
from collections.abc import Iterator

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.stock import StockRun, run_stock
from mainsize.problem.model import Problem, SizedModel
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, one_line
from mainsize.text.notes import Note, NoteKind
from mainsize.text.units import DAY
from mainsize.verdict.assessment import Assessment

_AS_IT_STANDS = "run as the file stands in EPANET"

_MOST_SECONDS = 7 * DAY  # of simulated time
_MOST_LINK_STEPS, _FEWEST_STEPS = 400_000, 25  # about a second's work
_VISIBLE = 0.005  # m: EPANET shows two decimals
_CUT_OFF = -1000.0  # m
_MOST_WARNINGS = 4
_OF_A_SHORTAGE = re.compile("Negative pressures|disconnected")
_VARYING = re.compile(r" at \d+:\d\d:\d\d hrs\.?|^\d+ ")


def rehearse(problem: Problem, sized: SizedModel, assessment: Assessment) -> list[Note]:
    """Notes on any error, warning or low pressure in a run of the file as it stands.

    Of a design that fails anyway, low pressures are no news, and are left out.
    """
    steps = max(_MOST_LINK_STEPS // len(sized.network.link_ids), _FEWEST_STEPS)
    runs = run_stock(sized.data, _MOST_SECONDS, steps)
    versions: dict[str, list[str]] = {}
    for run in runs:
        for finding in _findings(problem, sized, assessment, run):
            versions.setdefault(finding, []).append(run.version)
    notes = [
        Note(NoteKind.REHEARSAL, f"{_AS_IT_STANDS}{'' if len(own) > 1 else ' ' + own[0]}, {finding}")
        for finding, own in versions.items()
    ]
    if all(run.version != "2.2" for run in runs):
        text = "the file was not run in EPANET 2.2, as the wntr package that has it is not installed here"
        notes.append(Note(NoteKind.OMISSION, text))
    return notes


def _findings(problem: Problem, sized: SizedModel, assessment: Assessment, run: StockRun) -> Iterator[str]:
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
    has_heads = len(run.lowest) == sized.network.junction_count
    if assessment.feasible and has_heads and (short := _short_junctions(problem, sized, assessment, run)):
        junctions = listing("junction", short, most=3)
        yield f"the pressure falls below the limit, which no loading showed, at {junctions}"
    if run.cut_short_at is not None:
        yield f"only the first {run.cut_short_at // 3600} of its {run.duration // 3600:,} hours were tried"


def _short_junctions(problem: Problem, sized: SizedModel, assessment: Assessment, run: StockRun) -> list[str]:
    """The junctions below their limits, worst first, except those that the verdict names as cut off."""
    ours, theirs = problem.network, sized.network
    named = set(assessment.cut_off)
    low, unit, short = _ordinary_limits(problem), ours.units.pressure, []
    for name, (head, time) in zip(theirs.node_ids, run.lowest, strict=False):
        junction, head = ours.node_index.get(name, len(low)), head * theirs.units.length.factor
        if junction < len(low) and head < low[junction] - _VISIBLE and name not in named:
            pressure = head - ours.elevation[junction]
            shown = "cut off" if pressure < _CUT_OFF else f"{pressure / unit.factor:.1f} {unit.label}"
            short.append((head - low[junction], f"{name} ({shown} at {as_clock(time)})"))
    return [text for _, text in sorted(short)]


def _ordinary_limits(problem: Problem) -> Floats:
    """(junctions,) the least head that ordinary loadings ask for; if there is none, that any does."""
    stated = {
        each.stated: each
        for each in problem.loadings
        if np.isfinite([each.limits.min_pressure, each.limits.min_head]).any()
    }
    chosen = (
        [each for each in stated.values() if each.is_ordinary] or [*stated.values()] or problem.loadings[:1]
    )
    return np.asarray(np.min([loading.lowest_heads(problem.network) for loading in chosen], axis=0))
