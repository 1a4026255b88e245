"""result.json, and the JSON of `check`: in the network's own units, with null for what has no value.

This is a stored format. A field may be added, with a default; none is renamed or given a new meaning.
"""

import hashlib
import json
import math
import platform
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.partition.model import Partition
from mainsize.problem.demand_shares import LoadingDemand
from mainsize.problem.model import Problem
from mainsize.release import VERSION, engine_digest
from mainsize.report.contingencies import (
    ContingencyRecord,
    SkippedRecord,
    list_hydrants,
    list_outages,
    list_skipped,
)
from mainsize.report.destination import RECORD
from mainsize.report.periods import PeriodRecord, list_periods
from mainsize.report.tables import limit_unit, tidy_number
from mainsize.report.works import Work, WorkTotal, list_works, total_works
from mainsize.run.result import Ending, Result, Stage
from mainsize.run.settings import Method, Settings
from mainsize.text.notes import Note, NoteKind
from mainsize.text.units import Unit
from mainsize.verdict.assessment import Assessment, BrokenRule, Margin

_Stored = TypeVar("_Stored")

FORMAT_VERSION = 1

_LIBRARIES = ("epanet-plus", "numpy", "numba", "highspy")


@dataclass(frozen=True)
class MarginRecord:
    """A `Margin`, in `unit`."""

    limit: str
    element: str
    loading: str
    value: float | None
    bound: float | None
    margin: float | None
    unit: str


@dataclass(frozen=True)
class DemandRecord:
    """A `LoadingDemand`, with None for no value."""

    loading: str
    demand_share: float | None
    least_demand_share: float | None
    in_words: str

    @classmethod
    def of(cls, demand: LoadingDemand) -> "DemandRecord":
        """The record of one stated loading."""
        most = tidy_number(demand.demand_share)
        return cls(demand.loading, most, tidy_number(demand.least_demand_share), demand.in_words)


@dataclass(frozen=True)
class Verdict:
    """What EPANET said of a design."""

    format_version: int
    feasible: bool
    cost: float
    currency: str
    tightest: tuple[MarginRecord, ...]
    breaches: tuple[MarginRecord, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    _: KW_ONLY
    capital_cost: float | None = None
    """None in a file from before energy was priced, where it is `cost`."""
    energy_cost: float = 0.0
    units: dict[str, str]
    cut_off: tuple[str, ...] = ()
    works: tuple[WorkTotal, ...] = ()
    hydrants: tuple[ContingencyRecord, ...] = ()
    outages: tuple[ContingencyRecord, ...] = ()
    skipped_outages: tuple[SkippedRecord, ...] = ()
    periods: tuple[PeriodRecord, ...] = ()
    resilience: float | None = None
    note_kinds: tuple[str, ...] = ()
    """The kind of each of the notes. It is empty in a file from release 0.1."""
    demands: tuple[DemandRecord, ...] = ()
    review: tuple[BrokenRule, ...] = ()
    """The rules of good practice that are broken. Release 0.1 had no review, and left it out."""
    good_practice: bool = False
    """Whether those rules were limits."""

    def notes_with_kinds(self) -> list[Note]:
        """The notes, each with the kind that was stored beside it."""
        kinds = self.note_kinds or map(_kind_in_first_release, self.notes)
        known = {kind.value: kind for kind in NoteKind}
        return [
            Note(known.get(kind, NoteKind.OTHER), text) for kind, text in zip(kinds, self.notes, strict=False)
        ]


def _kind_in_first_release(text: str) -> str:
    """Release 0.1 stored no kinds, and began the warnings of its rehearsal with fixed words."""
    return NoteKind.REHEARSAL if text.startswith("run as the file stands") else NoteKind.OTHER


@dataclass(frozen=True)
class Check(Verdict):
    """The verdict of `check`, with the list of works that a run writes to works.csv."""

    pipes: tuple[Work, ...]


@dataclass(frozen=True)
class FirstStage:
    """The subnetworks' designs joined, with the cut-set at its smallest. It need not be feasible."""

    cost: float
    """Of the pipes alone."""
    diameters: dict[str, float]


@dataclass(frozen=True)
class Inputs:
    """The names and hashes that identify a problem."""

    problem: str
    problem_sha256: str
    """Of everything that was read: the network, catalogues, limits and loadings."""
    network: str
    network_sha256: str
    """Of the file's bytes, as `sha256sum` gives it."""


@dataclass(frozen=True)
class Record(Verdict):
    """The contents of result.json: a verdict, and the run that found the design."""

    method: Method
    seed: int
    ending: Ending
    seconds: float
    candidates: int
    evaluations: int
    equivalent_evaluations: float
    solver: str
    solver_reason: str
    settings: Settings
    inputs: Inputs
    design_sha256: str
    versions: dict[str, str]
    files: tuple[str, ...]
    """The names in the output folder that belong to this result."""
    diameters: dict[str, float]
    partition: Partition | None
    first_stage: FirstStage | None
    stages: tuple[Stage, ...]
    had_no_time_to_search: bool = False

    @property
    def release(self) -> str:
        """The name of the release that made the run. The first releases stored only their version."""
        return "+".join(self.versions[part] for part in ("mainsize", "engine") if part in self.versions)


def check_of(problem: Problem, design: Designs, assessment: Assessment) -> Check:
    """The assessment of a design as it stands, for users."""
    works = list_works(problem, design)
    verdict = _with_lists(_verdict(problem, assessment, assessment.notes), problem, works, assessment)
    return Check(**vars(verdict), pipes=tuple(works))


def _verdict(problem: Problem, assessment: Assessment, notes: tuple[Note, ...]) -> Verdict:
    return Verdict(
        format_version=FORMAT_VERSION,
        feasible=assessment.feasible,
        cost=round(assessment.cost, 6),
        currency=problem.spec.currency,
        tightest=tuple(_margin(problem, margin) for margin in assessment.tightest),
        breaches=tuple(_margin(problem, margin) for margin in assessment.breaches),
        faults=assessment.faults,
        notes=notes,
        note_kinds=tuple(note.kind for note in notes),
        capital_cost=round(assessment.capital_cost, 6),
        energy_cost=round(assessment.energy_cost, 6),
        units={
            name: unit.label for name, unit in vars(problem.network.units).items() if isinstance(unit, Unit)
        },
        cut_off=assessment.cut_off,
        review=assessment.review,
        good_practice=problem.spec.good_practice,
        demands=tuple(map(DemandRecord.of, assessment.demands)),
        resilience=None if assessment.resilience is None else round(assessment.resilience, 6),
    )


def _with_lists(verdict: Verdict, problem: Problem, works: list[Work], assessment: Assessment) -> Verdict:
    """The verdict with its works, fires, outages and periods."""
    return replace(
        verdict,
        works=total_works(works),
        hydrants=list_hydrants(problem, assessment),
        outages=list_outages(problem, assessment),
        skipped_outages=list_skipped(problem, assessment),
        periods=list_periods(problem, assessment),
    )


def record_of(result: Result, files: Iterable[str], *, with_lists: bool = True) -> Record:
    """A result, as it is stored beside the named files."""
    problem = result.problem
    verdict = _verdict(problem, result.assessment, result.notes)
    if with_lists:
        verdict = _with_lists(verdict, problem, list_works(problem, result.design), result.assessment)
    return Record(
        **vars(verdict),
        method=result.settings.method,
        seed=result.settings.seed,
        ending=result.ending,
        seconds=result.seconds,
        candidates=result.candidates,
        evaluations=result.evaluations,
        equivalent_evaluations=result.equivalent_evaluations,
        solver=result.solver,
        solver_reason=result.solver_reason,
        settings=result.settings,
        inputs=inputs_of(problem),
        design_sha256=_sha256(result.design_inp),
        versions=dict(versions()),
        files=tuple(sorted(files)),
        diameters=result.diameters,
        partition=result.partition,
        first_stage=_first_stage(result, result.first_stage_design),
        stages=result.stages,
        had_no_time_to_search=result.had_no_time_to_search,
    )


def inputs_of(problem: Problem) -> Inputs:
    """The names and hashes of a problem."""
    spec = problem.spec
    return Inputs(spec.place, problem.digest, spec.network_name, _sha256(spec.network))


@cache
def versions() -> tuple[tuple[str, str], ...]:
    """The software that a result depends on."""
    return (
        ("mainsize", VERSION),
        ("engine", engine_digest()),
        *((name, version(name)) for name in _LIBRARIES),
        ("python", platform.python_version()),
    )


def to_json(value: Verdict | Partition) -> bytes:
    """Strict JSON in ASCII, so that it reads the same under any default encoding."""
    return json.dumps(as_json_data(value), indent=1, allow_nan=False).encode() + b"\n"


def read_record(data: bytes) -> Record:
    """Parse result.json."""
    return parse_record(Record, data, RECORD)


def parse_record(kind: type[_Stored], data: bytes | str, name: str) -> _Stored:
    """Parse a stored JSON file as a dataclass. An error names the file, and the first field at fault."""
    try:
        record: _Stored = _reader(kind).validate_json(data)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{name} is not one that this version reads: {place} {fault['msg']}") from None
    return record


_reader: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def as_json_data(value: Any) -> Any:
    """A record as dictionaries and lists, with None for each number that JSON cannot hold."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: as_json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_data(item) for item in value]
    if is_dataclass(value):
        return {field.name: as_json_data(getattr(value, field.name)) for field in fields(value)}
    return value


def _margin(problem: Problem, margin: Margin) -> MarginRecord:
    unit = limit_unit(problem.network.units, margin.limit)
    value, bound, spare = (number / unit.factor for number in (margin.value, margin.bound, margin.margin))
    return MarginRecord(
        margin.limit, margin.element, margin.loading, value, round(bound, 9), spare, unit.label
    )


def _first_stage(result: Result, design: Designs | None) -> FirstStage | None:
    if design is None:
        return None
    cost = float(result.problem.choices.cost_of(design))
    return FirstStage(round(cost, 6), replace(result, design=design).diameters)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
