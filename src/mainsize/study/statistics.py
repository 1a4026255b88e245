"""A study's runs, summed up as the paper does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from mainsize.report.record import Record
from mainsize.run.result import Stage
from mainsize.study.cases import Case
from mainsize.study.runs import Run

_SAME_COST = 1e-9  # relative: the same prices, summed in another order


@dataclass(frozen=True)
class Trial:
    """What one run, or one stage of it, found and spent."""

    cost: float | None
    """None unless it found a feasible design."""
    candidates_to_best: float
    equivalent_evaluations_to_best: float
    equivalent_evaluations: float
    seconds: float


@dataclass(frozen=True)
class Tally:
    """Trials, summed up. Costs are over the feasible ones, and work is the mean of all."""

    runs: int
    feasible: int
    best: float | None
    mean: float | None
    worst: float | None
    success_rate: float
    """The percentage of runs that reached the target."""
    candidates_to_best: float
    equivalent_evaluations_to_best: float
    equivalent_evaluations: float
    seconds: float


def stage_trial(stage: Stage) -> Trial:
    """One stage, judged on its own network."""
    return Trial(
        stage.cost if stage.feasible else None,
        stage.candidates_to_best,
        stage.equivalent_evaluations_to_best,
        stage.equivalent_evaluations,
        stage.seconds,
    )


def run_trial(record: Record) -> Trial:
    """A whole run. As in the paper, its work to best is the sum of each search's work to its own best."""
    stages = searches(record)
    return Trial(
        record.cost if record.feasible else None,
        sum(stage.candidates_to_best for stage in stages),
        sum(stage.equivalent_evaluations_to_best for stage in stages),
        record.equivalent_evaluations,
        record.seconds,
    )


def searches(record: Record) -> list[Stage]:
    """The stages that searched. The paper's totals leave the partitioning out."""
    return [stage for stage in record.stages if stage.cost is not None]


def tally(trials: Sequence[Trial], target: float | None = None) -> Tally:
    """Sum up at least one trial. Without a target, the best of them is the target."""
    costs = [trial.cost for trial in trials if trial.cost is not None]
    goal = min(costs, default=0.0) if target is None else target
    return Tally(
        runs=len(trials),
        feasible=len(costs),
        best=min(costs, default=None),
        mean=fmean(costs) if costs else None,
        worst=max(costs, default=None),
        success_rate=100 * sum(cost <= goal * (1 + _SAME_COST) for cost in costs) / len(trials),
        candidates_to_best=fmean(trial.candidates_to_best for trial in trials),
        equivalent_evaluations_to_best=fmean(trial.equivalent_evaluations_to_best for trial in trials),
        equivalent_evaluations=fmean(trial.equivalent_evaluations for trial in trials),
        seconds=fmean(trial.seconds for trial in trials),
    )


def by_case(runs: Iterable[Run]) -> dict[Case, list[Record]]:
    """The records of each case that has any."""
    records: dict[Case, list[Record]] = {}
    for run in runs:
        records.setdefault(run.case, []).append(run.record)
    return records


def tally_cases(runs: Sequence[Run], target: float | None = None) -> dict[Case, Tally]:
    """Each case against the best cost found in its scenario, or `target` for the problem as given."""
    tallies = {}
    for case, records in by_case(runs).items():
        rivals = (run.record for run in runs if run.case.scenario == case.scenario)
        best = min((record.cost for record in rivals if record.feasible), default=None)
        goal = target if target is not None and case.scenario.is_as_given else best
        tallies[case] = tally([run_trial(record) for record in records], goal)
    return tallies


def tally_stages(records: Iterable[Record]) -> dict[str, Tally]:
    """By name, each stage that searched, against the best that it found in any of the runs."""
    trials: dict[str, list[Trial]] = {}
    for record in records:
        for stage in searches(record):
            trials.setdefault(stage.name, []).append(stage_trial(stage))
    return {name: tally(stage_trials) for name, stage_trials in trials.items()}
