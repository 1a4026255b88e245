"""A study's folder: its CSV files and its page, beside the stored runs."""

import json
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from mainsize.errors import InputError
from mainsize.release import FIRST_RELEASES
from mainsize.report.csv_file import render_csv
from mainsize.report.destination import place_files, refuse_input, require_writable
from mainsize.report.flags import flags_of
from mainsize.report.page.document import render
from mainsize.report.page.listing import list_table
from mainsize.report.record import Record
from mainsize.study.plots import Plot, convergence_plot, distribution_plot
from mainsize.study.runs import RUNS, Run
from mainsize.study.statistics import by_case
from mainsize.study.tables import runs_table, stages_table, summary_table

PAGE = "study.html"

_MARKER = "study.json"
_TABLES = (PAGE, "summary.csv", "stages.csv", "runs.csv")
_OWN_NAMES = (*_TABLES, RUNS)
_KEPT_TABLES = "tables-of-"


@dataclass(frozen=True)
class _Comparison:
    """Cases that are plotted together."""

    title: str
    convergence: Plot | None
    distribution: Plot | None


def open_study_folder(directory: Path, release: str, inputs: Collection[Path] = ()) -> str:
    """Make the folder, or take up the study that is in it. Refuse one where a user's file would be lost.

    Returns a note for the user if another release made that study, and otherwise an empty string.
    """
    require_writable(directory)
    for name in _OWN_NAMES:
        refuse_input(directory / name, inputs)
    if (directory / RUNS / _MARKER).is_file():
        earlier = _release_of(directory)
        if earlier == release:
            return ""
        return (
            f"release {earlier} made the study in {directory}, and release {release} may score designs "
            f"differently, so it uses only runs of its own. The earlier runs stay in {directory / RUNS}, and "
            f"their tables will be kept in {directory / RUNS / (_KEPT_TABLES + earlier)}"
        )
    for name in _OWN_NAMES:
        if (directory / name).exists():
            raise InputError(f"{directory / name} is not from an earlier study: write to another folder")
    _mark(directory, release)
    return ""


def _mark(directory: Path, release: str) -> None:
    """Record that the folder is a study's, and whose runs its tables hold."""
    marker = json.dumps({"format_version": 1, "release": release}) + "\n"
    place_files({_MARKER: marker.encode()}, directory / RUNS)


def _release_of(directory: Path) -> str:
    """The release whose runs the tables hold, in a form that can name a folder."""
    try:
        release = json.loads((directory / RUNS / _MARKER).read_bytes()).get("release", FIRST_RELEASES)
    except (ValueError, AttributeError):
        return "unknown"
    return re.sub(r"[^\w.+-]", "_", str(release))


def _keep_earlier_tables(directory: Path, release: str) -> None:
    """Copy the tables and the page aside if they are of another release, which alone can write them again."""
    earlier = _release_of(directory)
    if earlier == release:
        return
    if tables := {name: (directory / name).read_bytes() for name in _TABLES if (directory / name).is_file()}:
        place_files(tables, directory / RUNS / (_KEPT_TABLES + earlier))
    _mark(directory, release)


def write_study(runs: Sequence[Run], planned: int, target: float | None, directory: Path) -> None:
    """Write the tables and the page, for at least one of the `planned` runs."""
    _keep_earlier_tables(directory, runs[0].case.release)
    problem = runs[0].case.problem
    currency = problem.spec.currency
    summary, stages = summary_table(runs, currency, target), stages_table(runs, currency)
    omit: tuple[str, ...] = ("scenario",) if all(run.case.scenario.is_as_given for run in runs) else ()
    omit += ("feasible",) if all(run.record.feasible for run in runs) else ()
    page = render(
        "study.html",
        problem=problem,
        made=len(runs),
        planned=planned,
        target=target,
        summary=list_table(summary, omit=omit),
        stages=list_table(stages, omit=(*omit, "seconds")),
        comparisons=_compare(runs),
        record=[*_provenance(runs), *_earlier_tables(directory)],
    )
    tables = {"summary.csv": summary, "stages.csv": stages, "runs.csv": runs_table(runs, currency)}
    place_files({PAGE: page} | {name: render_csv(table) for name, table in tables.items()}, directory)


def _compare(runs: Sequence[Run]) -> list[_Comparison]:
    """The methods within each scenario; or, where there is one method, the scenarios."""
    names, scenarios = {run.case.name for run in runs}, {run.case.scenario for run in runs}
    compares_scenarios = len(names) == 1 and len(scenarios) > 1
    groups: dict[str, dict[str, list[Record]]] = {}
    for case, records in by_case(runs).items():
        if compares_scenarios:
            groups.setdefault(case.name, {})[case.scenario.name] = records
        else:
            groups.setdefault(case.scenario.name, {})[case.name] = records
    return [
        _Comparison(title if len(groups) > 1 else "", convergence_plot(group), distribution_plot(group))
        for title, group in groups.items()
    ]


def _provenance(runs: Sequence[Run]) -> list[tuple[str, str]]:
    """What it takes to repeat the study, as labelled lines."""
    firsts: dict[str, Record] = {}
    for run in runs:
        firsts.setdefault(run.case.name, run.record)
    inputs, seeds = runs[0].record.inputs, [run.record.seed for run in runs]
    return [
        ("seeds", f"{min(seeds)} to {max(seeds)}"),
        *((name, shlex.join(flags_of(record.settings))) for name, record in firsts.items()),
        ("problem SHA-256", inputs.problem_sha256),
        ("network SHA-256", inputs.network_sha256),
        ("versions", ", ".join(f"{name} {number}" for name, number in runs[0].record.versions.items())),
    ]


def _earlier_tables(directory: Path) -> list[tuple[str, str]]:
    """A labelled line for each other release that has made this study."""
    return [
        (
            f"release {folder.name.removeprefix(_KEPT_TABLES)}",
            f"its earlier tables are in {RUNS}/{folder.name}",
        )
        for folder in sorted((directory / RUNS).glob(f"{_KEPT_TABLES}*"))
    ]
