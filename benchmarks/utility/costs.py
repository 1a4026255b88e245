"""The costs that the command reaches with its defaults."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median_high
from typing import NamedTuple

from benchmarks.runs import Outcome, optimize
from tests.data import planning_problem, utility_problem

_LONG_SECONDS = 60


class Job(NamedTuple):
    """A problem, and what it is held to."""

    name: str
    seconds: int
    target: int


SOUND = (
    Job("net3-sound", 60, 33_000_000),
    Job("ky7-sound", 180, 4_500_000),
    Job("ky3-sound", 300, 12_000_000),
)
FIRES_AND_OUTAGES = (
    Job("ky3-fire", 60, 7_200_000),
    Job("ky7-reinforce", 60, 3_400_000),
    Job("kl-fire", 180, 33_000_000),
    Job("modena-outages", 60, 3_190_000),
)
REINFORCEMENTS = (Job("exnet", 120, 15_700_000), Job("new-york-50", 60, 1_931_880_000))
DAYS = (
    Job("net3-day", 30, 24_700_000),
    Job("net3-energy", 60, 28_500_000),
    Job("ctown-day", 120, 570_000),
    Job("gessler", 10, 1_750_104),
)


def within_limits(jobs: Sequence[Job], *, energy: bool = False) -> Iterator[list[object]]:
    """With `energy`, a row ends with the median design's kWh."""
    for job in jobs:
        runs = _run_seeds(job)
        costs = [run.cost for run in runs]
        figures = (f"{each:,.0f}" for each in (job.target, min(costs), median_high(costs), max(costs)))
        accepted = f"{sum(run.accepted for run in runs)} of {len(runs)}"
        row = [job.name, job.seconds, *figures, accepted, f"{max(run.call.seconds for run in runs):.1f}"]
        periods = runs[costs.index(median_high(costs))].record.get("periods", [])
        pumped = f"{sum(each['kilowatt_hours'] for each in periods):,.0f}" if periods else ""
        yield [*row, pumped] if energy else row


def _run_seeds(job: Job) -> list[Outcome]:
    """Three seeds. A long job gets the third only if it decides whether the median meets the target."""
    run = partial(_run, job, "--time-limit", job.seconds, "--seed")
    runs = [run(1), run(2)]
    first, second = (each.accepted and each.cost <= job.target for each in runs)
    return runs if job.seconds >= _LONG_SECONDS and first == second else [*runs, run(3)]


def without_limit() -> Iterator[list[object]]:
    """The run ends when its rounds stop gaining."""
    for job in FIRES_AND_OUTAGES:
        run = _run(job)
        above, accepted = f"{run.cost / job.target - 1:+.1%}", "yes" if run.accepted else "no"
        yield [job.name, f"{run.cost:,.0f}", above, accepted, f"{run.call.seconds:.0f}"]


def _run(job: Job, *options: object) -> Outcome:
    if job in SOUND:
        return optimize(planning_problem(job.name), *options, checker="check_plan.py")
    return optimize(utility_problem(job.name), *options, checker="check_utility.py")
