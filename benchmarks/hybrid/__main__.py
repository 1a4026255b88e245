"""Measure the costs that the hybrid method reaches, and print Markdown tables."""

from functools import partial

from benchmarks.hybrid import ablation, costs
from benchmarks.table import Part, run_parts
from mainsize.methods.warm_up import warm_up

_COSTS = ["Problem", "Time limit, s", "Target", "Best", "Median", "Worst", "Accepted", "Longest run, s"]

PARTS = {
    "published": Part("Three seeds each.", _COSTS, partial(costs.published_problems, costs.SHORT_RUNS)),
    "long": Part("The same, for longer.", _COSTS, partial(costs.published_problems, costs.LONG_RUNS)),
    "towns": Part(
        "Generated towns, 20 s each.", ["Pipes", "`hybrid`", "`multistage`", "Saving"], costs.unseen_towns
    ),
    "ablation": Part(
        f"Mean cost of {len(ablation.SEEDS)} seeds in {ablation.SECONDS} s, and the change in it.",
        ["Without", *ablation.PROBLEMS],
        ablation.ablation,
    ),
}

if __name__ == "__main__":
    warm_up()
    run_parts("python -m benchmarks.hybrid", PARTS)
