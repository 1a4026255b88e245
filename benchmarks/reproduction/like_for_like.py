"""The work to reach the paper's own mean costs, and other readings of the paper. Prints Markdown tables."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from benchmarks.reproduction.experiments import plan_experiments
from benchmarks.reproduction.readings import compare_readings
from benchmarks.table import Part, run_parts
from mainsize.methods.optimize import run_method
from mainsize.run.local import LocalWorkers
from mainsize.run.result import Progress, Result
from mainsize.study.cases import Case

# The experiment and its case, the seeds, and the paper's mean cost and equivalent evaluations.
_ROWS = (
    ("double-reservoir", "multistage", 21, 2_755_000, 72_433),
    ("double-reservoir", "sde", 21, 2_762_000, 201_457),
    ("balerma", "multistage", 3, 1_931_000, 639_906),
)
_ROUNDING = 500  # the paper gives costs in thousands


def work_to_the_mean() -> Iterator[list[str]]:
    """Medians, in which a run that never gets there counts as the slowest."""
    experiments = {experiment.name: experiment for experiment in plan_experiments()}
    for name, title, seeds, cost, theirs in _ROWS:
        case = next(case for case in experiments[name].runs if case.title == title)
        works = [_work_to(cost, _run_to(cost, case, seed)) for seed in range(1, seeds + 1)]
        reached, ours = f"{sum(work < float('inf') for work in works)} of {seeds}", median(works)
        yield [
            f"{name}, {title}",
            f"{cost:,}",
            reached,
            f"{theirs:,}",
            f"{ours:,.0f}",
            f"{ours / theirs:.1f}",
        ]


def _run_to(cost: float, case: Case, seed: int) -> Result:
    reached = threading.Event()

    def watch(progress: Progress) -> None:
        if progress.best_cost is not None and progress.best_cost <= cost + _ROUNDING:
            reached.set()

    with LocalWorkers(1) as workers:
        settings = replace(case.settings, seed=seed)
        return run_method(case.problem, settings, workers, progress=watch, stop=reached.is_set)


def _work_to(cost: float, result: Result) -> float:
    """As in the paper, a subnetwork counts up to its best design."""
    first = sum(stage.equivalent_evaluations_to_best for stage in result.stages if stage.kind == "subnetwork")
    reached = (step for step in result.stages[-1].history if step.feasible and step.cost <= cost + _ROUNDING)
    return next((first + step.equivalent_evaluations for step in reached), float("inf"))


PARTS = {
    "mean": Part(
        "Equivalent evaluations to the paper's mean cost.",
        ["", "Cost", "Runs that reach it", "The paper's work to its best", "Ours to that cost", "Ratio"],
        work_to_the_mean,
    ),
    "readings": Part(
        "SDE on the double reservoir.",
        ["Reading", "Mean cost", "Candidates to best", "Solves to best"],
        compare_readings,
    ),
}

if __name__ == "__main__":
    run_parts("python -m benchmarks.reproduction.like_for_like", PARTS)
