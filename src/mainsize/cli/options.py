"""The arguments that several commands share, and the parsers of cut-sets and stage settings."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mainsize.errors import InputError
from mainsize.report.flags import STAGE_TERMS
from mainsize.run.settings import Settings, StageSettings

if TYPE_CHECKING:
    from mainsize.problem.spec import ProblemSpec

_STAGE = "N=,F=,CR=,budget="
_STAGE_KEYS = {key.lower(): term for key, term in STAGE_TERMS.items()}


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


ProblemFile = Annotated[
    Path,
    typer.Argument(
        metavar="PROBLEM",
        help="A problem file (.toml), or a network (.inp) with --catalog and --min-pressure.",
    ),
]
CatalogFile = Annotated[Path | None, _option("FILE", "With an .inp file: the price list, as CSV or xlsx.")]
MinPressure = Annotated[
    str | None, _option("PRESSURE", "With an .inp file: such as 20 (in the network's unit) or '40 psi'.")
]
GoodPractice = Annotated[
    bool,
    typer.Option(
        "--good-practice", help="Make the rules of the review limits, as good_practice = true does."
    ),
]
DesignFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the design and its report.")]
MaxEvaluations = Annotated[int | None, _option("N", "The most candidate designs in a whole run.")]
TimeLimit = Annotated[float | None, _option("SECONDS", "The most wall time for a whole run.")]
Budget = Annotated[float | None, _option("COST", "Find the most resilient design that costs no more.")]
WorkerCount = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Threads to use.  [default: one a core]")
]
Server = Annotated[str | None, _option("HOST:PORT", "Run on a Mainsize server.")]
CutSet = Annotated[str | None, _option("PIPE,PIPE,...", "Cut these pipes to make the subnetworks.")]
EveryStage = Annotated[
    str | None,
    _option(
        _STAGE,
        "Differential evolution in every stage: any of population, mutation factor, crossover rate and "
        "candidates for each search, such as N=50,F=0.6.  [default: by the problem's size]",
    ),
]
FirstStage = Annotated[str | None, _option(_STAGE, "The same, for the subnetworks.")]
SecondStage = Annotated[str | None, _option(_STAGE, "The same, for the whole network.")]
Subnetworks = Annotated[
    list[str] | None, _option(f"SOURCE:{_STAGE}", "The same, for one source's subnetwork. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
ReportFile = Annotated[Path | None, _option("PAGE.html", "Also write a page with a map.")]


def read_inputs(
    problem: Path, catalog: Path | None, min_pressure: str | None, good_practice: bool
) -> tuple["ProblemSpec", tuple[Path, ...]]:
    """The problem that the arguments state, and the files that it was read from."""
    from mainsize.reading.problem_file import input_files, read_spec

    spec = read_spec(problem, catalog=catalog, min_pressure=min_pressure, good_practice=good_practice)
    return spec, input_files(problem, catalog=catalog)


def parse_cut_set(text: str) -> tuple[str, ...]:
    """Pipe ids between commas. An id that holds a comma goes in double quotes."""
    cells = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return tuple(cell.strip() for cell in cells if cell.strip())


def parse_stage(flag: str, text: str | None, inherited: StageSettings) -> StageSettings:
    """Text such as "N=50,F=0.6", over the settings that it leaves alone."""
    changes: dict[str, Any] = {}
    for term in text.split(",") if text else ():
        key, _, value = term.partition("=")
        if key.strip().lower() not in _STAGE_KEYS:
            raise InputError(f'{flag}: "{term}" is not one of N=, F=, CR= and budget=, as in N=50,F=0.6')
        name, kind = _STAGE_KEYS[key.strip().lower()]
        try:
            changes[name] = kind(value)
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f'{flag}: {key.strip()} is "{value}", and must be {wanted}') from None
    try:
        return replace(inherited, **changes)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def with_stages(
    settings: Settings, every: str | None, first: str | None, second: str | None, subnetworks: Sequence[str]
) -> Settings:
    """Apply --de, --first-stage, --second-stage and --subnetwork. The narrower flag wins."""
    common = parse_stage("--de", every, StageSettings())
    first_stage = parse_stage("--first-stage", first, common)
    by_source: dict[str, StageSettings] = {}
    for text in subnetworks:
        source, _, terms = text.rpartition(":")
        if not source:
            raise InputError(f'--subnetwork: "{text}" must begin with a source\'s id, as in R1:N=50')
        by_source[source] = parse_stage("--subnetwork", terms, by_source.get(source, StageSettings()))
    return replace(
        settings,
        first_stage=first_stage,
        second_stage=parse_stage("--second-stage", second, common),
        subnetworks=tuple(by_source.items()),
    )
