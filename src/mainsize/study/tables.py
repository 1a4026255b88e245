"""A study's three tables."""

from collections.abc import Sequence
from dataclasses import astuple

from mainsize.report.tables import Column, Table, make_table
from mainsize.study.runs import Run
from mainsize.study.statistics import by_case, run_trial, tally_cases, tally_stages

_CASE = (Column("scenario"), Column("method"))
_WORK = (
    Column("candidates to best", decimals=0),
    Column("equivalent evaluations to best", decimals=0),
    Column("equivalent evaluations", decimals=0),
    Column("seconds", decimals=1),
)


def summary_table(runs: Sequence[Run], currency: str, target: float | None) -> Table:
    """One row for each case."""
    tallies = tally_cases(runs, target)
    rows = ((case.scenario.name, case.name, *astuple(tally)) for case, tally in tallies.items())
    return make_table("Summary", [*_CASE, *_tally_columns(currency)], rows)


def stages_table(runs: Sequence[Run], currency: str) -> Table:
    """One row for each stage of each case."""
    rows = (
        (case.scenario.name, case.name, stage, *astuple(tally))
        for case, records in by_case(runs).items()
        for stage, tally in tally_stages(records).items()
    )
    return make_table("Stages", [*_CASE, Column("stage"), *_tally_columns(currency)], rows)


def runs_table(runs: Sequence[Run], currency: str) -> Table:
    """One row for each run. Where energy is priced, the two parts of the cost follow it."""
    parts = ("capital_cost", "energy_cost") if any(run.record.energy_cost for run in runs) else ()
    columns = [
        *_CASE,
        Column("seed", decimals=0),
        Column("feasible"),
        Column("cost", currency, 2),
        *(Column(part.replace("_", " "), currency, 2) for part in parts),
        Column("candidates", decimals=0),
        Column("evaluations", decimals=0),
        *_WORK,
        Column("ending"),
        Column("folder"),
    ]
    rows = (
        (
            run.case.scenario.name,
            run.case.name,
            run.record.seed,
            "yes" if run.record.feasible else "no",
            run.record.cost,
            *(getattr(run.record, part) for part in parts),
            run.record.candidates,
            run.record.evaluations,
            *astuple(run_trial(run.record))[1:],
            run.record.ending.value,
            run.folder,
        )
        for run in runs
    )
    return make_table("Runs", columns, rows)


def _tally_columns(currency: str) -> list[Column]:
    """In the order of `Tally`'s fields."""
    return [
        Column("runs", decimals=0),
        Column("feasible", decimals=0),
        *(Column(name, currency, 0) for name in ("best", "mean", "worst")),
        Column("success", "%", 0),
        *_WORK,
    ]
