"""The few lines that a command prints about a design."""

import csv
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import NoReturn

import typer

from mainsize.cli.service_summary import describe_service
from mainsize.cli.terminal import Status, say
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.report.destination import RECORD
from mainsize.report.front_record import FRONT_PAGE, FRONT_TABLE
from mainsize.report.record import MarginRecord, Record, Verdict, read_record
from mainsize.run.result import Ending
from mainsize.text.messages import counted
from mainsize.text.notes import Note, NoteKind, split_warnings

_REPORT = "report.html"
_MOST_NAMED = 10
_FRONT_STEPS = 8
_ENDINGS = {
    Ending.CONVERGED: "converged",
    Ending.BUDGET: "spent its budget",
    Ending.TIME_LIMIT: "reached the time limit",
    Ending.INTERRUPTED: "was interrupted",
}


def finish_run(files: Mapping[str, bytes], directory: Path, told: Collection[str] = ()) -> NoReturn:
    """Summarise a result that has been written, and exit with its status.

    `told` holds the warnings that were printed before the search, which are not repeated.
    """
    record = read_record(files[RECORD])
    if FRONT_TABLE in files:
        warnings, _ = split_warnings(record.notes_with_kinds())
        outcome = _describe_front(files[FRONT_TABLE])
        outcome += _warning_lines(warnings, told)
        outcome += _see_also(told)
        chooser = FRONT_PAGE if FRONT_PAGE in files else FRONT_TABLE
        next_step = f"choose a point in {directory / chooser}, then run mainsize pick"
    else:
        outcome = [_headline(record), *_describe_verdict(record, told)]
        next_step = f"see {directory / (_REPORT if _REPORT in files else RECORD)}"
    say("\n".join([*outcome, *_describe_run(record), f"Written to {directory}: {next_step}"]))
    exit_with(record)


def _headline(verdict: Verdict) -> str:
    if verdict.feasible:
        return f"Feasible design, verified by EPANET{_caveat(verdict)}. Cost {_cost(verdict)}"
    return f"NO FEASIBLE DESIGN was found. The closest costs {_cost(verdict)}"


def _describe_front(table: bytes) -> list[str]:
    """A heading, and a few evenly spread rows of front.csv."""
    rows = list(csv.DictReader(table.decode("utf-8-sig").splitlines()))
    cost = list(rows[0])[1]
    shown = [
        rows[index]
        for index in sorted({round(n * (len(rows) - 1) / _FRONT_STEPS) for n in range(_FRONT_STEPS + 1)})
    ]
    columns = {
        "point": [row["point"] for row in shown],
        cost: [f"{float(row[cost]):,.0f}" for row in shown],
        "resilience": [f"{float(row['resilience']):.4f}" for row in shown],
        "demand growth": [f"{row['demand growth (%)'] or '?'}%" for row in shown],
    }
    # A front that release 0.1 traced has neither of the next two.
    if rows[0].get("outages tried", "0") != "0":
        columns["outages withstood"] = [
            f"{row['outages withstood']} of {row['outages tried']}" for row in shown
        ]
    if unsound := sum(bool(row.get("rules broken")) for row in rows):
        columns["rules broken"] = [row["rules broken"] or "none" for row in shown]
    cells = [tuple(columns), *zip(*columns.values(), strict=True)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["".join(cell.rjust(width + 2) for cell, width in zip(row, widths, strict=True)) for row in cells]
    caveat = f", but the review finds fault with {unsound:,}" if unsound else ""
    return [f"A front of {counted(len(rows), 'design')}, each verified by EPANET{caveat}", *lines]


def exit_with(verdict: Verdict) -> NoReturn:
    """Exit with the status of a verdict."""
    raise typer.Exit(Status.FEASIBLE if verdict.feasible else Status.INFEASIBLE)


def describe_check(name: str, verdict: Verdict) -> str:
    """The summary of a file that was checked."""
    standing = f"is feasible{_caveat(verdict)}" if verdict.feasible else "is NOT FEASIBLE"
    return "\n".join([f"{name} {standing}. Cost {_cost(verdict)}", *_describe_verdict(verdict, ())])


def _caveat(verdict: Verdict) -> str:
    warnings, _ = split_warnings(verdict.notes_with_kinds())
    return f", but with {counted(len(warnings), 'warning')}" if warnings else ""


def _cost(verdict: Verdict) -> str:
    """Such as "239,034.40 USD", with its two parts if energy is priced."""
    total = f"{verdict.cost:,.2f} {verdict.currency}".rstrip()
    if not verdict.energy_cost:
        return total
    return f"{total} ({verdict.capital_cost:,.2f} capital, {verdict.energy_cost:,.2f} energy)"


def _describe_verdict(verdict: Verdict, told: Collection[str]) -> list[str]:
    """Warnings, what is broken and by how much, the tightest margins that hold, the service, and notes."""
    warnings, notes = split_warnings(verdict.notes_with_kinds())
    lines = _warning_lines(warnings, told)
    lines += [f"  Fault: {fault}" for fault in verdict.faults[:_MOST_NAMED]]
    lines += _and_more(len(verdict.faults))
    for limit, group in groupby(verdict.breaches, lambda breach: breach.limit):
        breaches = list(group)
        where = f" at {counted(len(breaches), _element_kind(breaches[0]))}" if breaches[0].element else ""
        lines.append(f"  {limit} is broken{where}:")
        lines += [f"    {_describe_margin(breach)}" for breach in breaches[:_MOST_NAMED]]
        lines += _and_more(len(breaches))
    broken = {breach.limit for breach in verdict.breaches}
    lines += [
        f"  Tightest {margin.limit}: {_describe_margin(margin)}"
        for margin in verdict.tightest
        if margin.limit not in broken
    ]
    if verdict.resilience is not None:
        lines.append(f"  Resilience: {verdict.resilience:.4f}")
    lines += [f"  {line}" for line in describe_service(verdict)]
    lines += [f"  Note: {note}" for note in notes if note not in told]
    return lines + _see_also(told)


def _warning_lines(warnings: Iterable[Note], told: Collection[str]) -> list[str]:
    return [
        f"  {'Review' if warning.kind is NoteKind.REVIEW else 'Warning'}: {warning}"
        for warning in warnings
        if warning not in told
    ]


def _see_also(told: Collection[str]) -> list[str]:
    return [f"  See also {counted(len(told), 'warning')}, printed before the search"] if told else []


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
    subject = f"{_element_kind(margin)} {margin.element}" if margin.element else "the network"
    unit = f" {margin.unit}".rstrip()
    return (
        f"{subject} has {_number(margin.value)}{unit} "
        f"against {_number(margin.bound)}, {_number(spare and abs(spare))}{unit} {standing} "
        f"({margin.loading})"
    )


def _number(value: float | None) -> str:
    if value is None:
        return "?"
    return f"{value:.1e}" if 0 < abs(value) < 0.001 else f"{value:,.3f}".rstrip("0").rstrip(".")


def _describe_run(record: Record) -> list[str]:
    parts = sum(stage.kind == "subnetwork" for stage in record.stages)
    split = f", {counted(parts, 'subnetwork')}" if parts else ""
    pipes = sum(each.pipes for each in record.works) or len(record.diameters)
    return [
        f"  {counted(pipes, 'pipe')} sized by {record.method} (seed {record.seed}{split}), "
        f"which {_ENDINGS[record.ending]} after {record.seconds:.1f} s",
        f"  {record.candidates:,} candidates, {record.evaluations:,} hydraulic solves, "
        f"{record.equivalent_evaluations:,.0f} equivalent evaluations",
        f"  Solver: {record.solver}" + (f" ({record.solver_reason})" if record.solver_reason else ""),
    ]
