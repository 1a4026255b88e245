"""The costs that the default method reaches from the command line, in a given time."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.runs import optimize, write_town
from tests.data import benchmark

_SEEDS = range(1, 4)
SHORT_RUNS = (
    ("two-reservoir", 5, 239_035),
    ("two-loop", 5, 419_000),
    ("hanoi", 10, 6_081_119),
    ("new-york", 10, 38_637_600),
    ("double-reservoir", 10, 2_750_436),
    ("balerma", 10, 1_923_000),
    ("pescara", 30, 1_820_000),
    ("modena", 20, 2_539_438),
)
LONG_RUNS = (("balerma", 60, 1_920_700), ("modena", 120, 2_528_400))
_TOWNS = ((200, 101), (600, 102), (2_000, 103))  # pipes, and seeds that no default was tuned on
_TOWN_SECONDS = 20


def published_problems(targets: Sequence[tuple[str, int, int]]) -> Iterator[list[str]]:
    """Three seeds each."""
    for name, seconds, target in targets:
        runs = [optimize(benchmark(name), "--time-limit", seconds, "--seed", seed) for seed in _SEEDS]
        costs = [run.cost for run in runs]
        figures = [f"{cost:,.0f}" for cost in (target, min(costs), statistics.median(costs), max(costs))]
        accepted, longest = sum(run.accepted for run in runs), max(run.call.seconds for run in runs)
        yield [name, str(seconds), *figures, f"{accepted} of {len(runs)}", f"{longest:.1f}"]


def unseen_towns() -> Iterator[list[str]]:
    """One seed each, against the paper's method."""
    for pipes, seed in _TOWNS:
        with tempfile.TemporaryDirectory() as folder:
            file = write_town(Path(folder, "town"), pipes, seed)
            runs = [
                optimize(file, "--method", method, "--time-limit", _TOWN_SECONDS)
                for method in ("hybrid", "multistage")
            ]
        costs = [f"{run.cost:,.0f}" + ("" if run.accepted else " (rejected)") for run in runs]
        yield [f"{pipes:,}", *costs, f"{1 - runs[0].cost / runs[1].cost:.1%}"]
