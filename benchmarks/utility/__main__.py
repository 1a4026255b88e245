"""Measure Mainsize on a utility's own jobs, and print Markdown tables."""

from functools import partial

from benchmarks.table import Part, run_parts
from benchmarks.utility import cluster, costs, hydrants
from mainsize.methods.warm_up import warm_up

_SEEDS = "Three seeds each, or two of a long job if they agree on whether the target is met."
_COSTS = ["Problem", "Time limit, s", "Target", "Best", "Median", "Worst", "Accepted", "Longest run, s"]

PARTS = {
    "sound": Part(_SEEDS, _COSTS, partial(costs.within_limits, costs.SOUND)),
    "fires": Part(_SEEDS, _COSTS, partial(costs.within_limits, costs.FIRES_AND_OUTAGES)),
    "reinforcement": Part(_SEEDS, _COSTS, partial(costs.within_limits, costs.REINFORCEMENTS)),
    "days": Part(_SEEDS, [*_COSTS, "kWh"], partial(costs.within_limits, costs.DAYS, energy=True)),
    "unlimited": Part(
        "With no limit, one seed.",
        ["Problem", "Cost", "Against the target", "Accepted", "Seconds"],
        costs.without_limit,
    ),
    "hydrants": Part(
        "ky3-fire with no limit, for a tenth of its hydrants and for all.",
        ["", "Few", "All", "Ratio"],
        hydrants.scaling,
    ),
    "cluster": Part(
        "ky3-fire with two evaluators, one of which is killed, as is the optimizer.",
        ["Candidates", "Local cost", "Cluster's cost", "Same design", "Solved by evaluators"],
        cluster.through_faults,
    ),
}

if __name__ == "__main__":
    warm_up()
    run_parts("python -m benchmarks.utility", PARTS)
