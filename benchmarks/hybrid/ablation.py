"""What the hybrid method loses without each of its parts."""

import statistics
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

from benchmarks.runs import published, town
from mainsize.partition.model import Partition
from mainsize.pipeline import hybrid
from mainsize.pipeline.course import Course
from mainsize.search import refinement
from mainsize.search.exploration import Exploration
from mainsize.search.moves import LocalSearch
from mainsize.search.terrain import Terrain
from tests.networks import solve

SECONDS = 6
SEEDS = (1, 2)
PROBLEMS = {
    "new-york": lambda: published("new-york"),
    "balerma": lambda: published("balerma"),
    "modena": lambda: published("modena"),
    "town, 1,000 pipes": lambda: town(1_000),
}
_evolve = hybrid.evolve

_WITHOUT = {
    "nothing": nullcontext,
    "linear programs": lambda: patch.object(Terrain, "linear_model", lambda *_: None),
    "subnetworks": lambda: patch.object(Course, "decompose", lambda _: Partition((), ())),
    "upsets": lambda: patch.object(Exploration, "_upset", lambda search, _: search._lead),
    "integer programs": lambda: patch.object(refinement, "is_large", lambda _: True),
    "trimming": lambda: patch.object(LocalSearch, "trim", lambda _, start, **__: start),
    "evolution": lambda: patch.object(
        hybrid, "evolve", lambda *given: replace(_evolve(*given), max_candidates=0)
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
