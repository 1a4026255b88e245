"""The few lines that a command prints about a design."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import NoReturn

import typer

from mainsize.cli.terminal import Status, say
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.report.destination import RECORD
from mainsize.report.record import MarginRecord, Record, Verdict, read_record
from mainsize.run.result import Ending
from mainsize.text.messages import counted

_MOST_NAMED = 10
_ENDINGS = {
    Ending.CONVERGED: "converged",
    Ending.BUDGET: "spent its budget",
    Ending.TIME_LIMIT: "reached the time limit",
    Ending.INTERRUPTED: "was interrupted",
}


def finish_run(files: Mapping[str, bytes], directory: Path) -> NoReturn:
    """Summarise a result that has been written, and exit with its status."""
    record = read_record(files[RECORD])
    if record.feasible:
        say(f"Feasible design, verified by EPANET. Cost {format_cost(record)}")
    else:
        say(f"NO FEASIBLE DESIGN was found. The closest costs {format_cost(record)}")
    say("\n".join([*describe_verdict(record), *_describe_run(record)]))
    say(f"Written to {directory}: see {directory / 'report.html'}")
    exit_with(record)


def exit_with(verdict: Verdict) -> NoReturn:
    """Exit with the status of a verdict."""
    raise typer.Exit(Status.FEASIBLE if verdict.feasible else Status.INFEASIBLE)


def format_cost(verdict: Verdict) -> str:
    """Such as "239,034.40 USD"."""
    return f"{verdict.cost:,.2f} {verdict.currency}".rstrip()


def describe_verdict(verdict: Verdict) -> list[str]:
    """What is broken and by how much, the tightest margins that hold, and any notes."""
    lines = [f"  Fault: {fault}" for fault in verdict.faults[:_MOST_NAMED]]
    lines += _and_more(len(verdict.faults))
    for limit, group in groupby(verdict.breaches, lambda breach: breach.limit):
        breaches = list(group)
        lines.append(f"  {limit} is broken at {counted(len(breaches), _element_kind(breaches[0]))}:")
        lines += [f"    {_describe_margin(breach)}" for breach in breaches[:_MOST_NAMED]]
        lines += _and_more(len(breaches))
    broken = {breach.limit for breach in verdict.breaches}
    lines += [
        f"  Tightest {margin.limit}: {_describe_margin(margin)}"
        for margin in verdict.tightest
        if margin.limit not in broken
    ]
    return lines + [f"  Note: {note}" for note in verdict.notes]


def _and_more(count: int) -> list[str]:
    return [f"    and {count - _MOST_NAMED:,} more"] if count > _MOST_NAMED else []


def _element_kind(margin: MarginRecord) -> str:
    return LIMIT_KINDS[margin.limit].element


def _describe_margin(margin: MarginRecord) -> str:
    spare = margin.margin
    if spare is not None and spare >= 0:
        standing = "to spare"
    else:
        standing = "short" if LIMIT_KINDS[margin.limit].is_minimum else "over"
    return (
        f"{_element_kind(margin)} {margin.element} has {_number(margin.value)} {margin.unit} "
        f"against {_number(margin.bound)}, {_number(spare and abs(spare))} {margin.unit} {standing} "
        f"({margin.loading})"
    )


def _number(value: float | None) -> str:
    if value is None:
        return "?"
    return f"{value:.1e}" if 0 < abs(value) < 0.001 else f"{value:,.3f}".rstrip("0").rstrip(".")


def _describe_run(record: Record) -> list[str]:
    parts = sum(stage.kind == "subnetwork" for stage in record.stages)
    split = f", {counted(parts, 'subnetwork')}" if parts else ""
    return [
        f"  {len(record.diameters):,} pipes sized by {record.method} (seed {record.seed}{split}), "
        f"which {_ENDINGS[record.ending]} after {record.seconds:.1f} s",
        f"  {record.candidates:,} candidates, {record.evaluations:,} hydraulic solves, "
        f"{record.equivalent_evaluations:,.0f} equivalent evaluations",
        f"  Solver: {record.solver}" + (f" ({record.solver_reason})" if record.solver_reason else ""),
    ]
