"""What the hybrid method loses without each of its parts."""

import statistics
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

from benchmarks.runs import published, town
from mainsize.methods.hybrid import plans
from mainsize.partition.model import Partition
from mainsize.run.context import RunContext
from mainsize.search import refinement
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.exploration import Exploration
from mainsize.search.local_search import LocalSearch
from tests.networks import solve

SECONDS = 6
SEEDS = (1, 2)
PROBLEMS = {
    "new-york": lambda: published("new-york"),
    "balerma": lambda: published("balerma"),
    "modena": lambda: published("modena"),
    "town, 1,000 pipes": lambda: town(1_000),
}
_plan_evolution = plans.plan_short_evolution

_WITHOUT = {
    "nothing": nullcontext,
    "linear programs": lambda: patch.object(FlowAnalysis, "linear_model", lambda *_: None),
    "subnetworks": lambda: patch.object(RunContext, "decompose", lambda _: Partition((), ())),
    "perturbations": lambda: patch.object(Exploration, "_perturb", lambda search, _: search._incumbent),
    "integer programs": lambda: patch.object(refinement, "is_large", lambda _: True),
    "trimming": lambda: patch.object(LocalSearch, "trim", lambda _, start, **__: start),
    "evolution": lambda: patch.object(
        plans, "plan_short_evolution", lambda *given: replace(_plan_evolution(*given), max_candidates=0)
    ),
}


def ablation() -> Iterator[list[str]]:
    """Mean cost of the whole method, then each loss as a share of it."""
    problems, whole = [load() for load in PROBLEMS.values()], []
    for part, removed in _WITHOUT.items():
        with removed():
            runs = [
                [solve(problem, "hybrid", 2, seed=seed, time_limit=SECONDS) for seed in SEEDS]
                for problem in problems
            ]
        costs = [statistics.mean(run.cost if run.feasible else float("inf") for run in row) for row in runs]
        if whole:
            yield [
                part,
                *(f"{cost / reference - 1:+.3%}" for cost, reference in zip(costs, whole, strict=True)),
            ]
        else:
            whole = costs
            yield [part, *(f"{cost:,.0f}" for cost in costs)]
