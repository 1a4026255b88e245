"""Measure the fronts, store each run, then print the table and draw the figure from all that is stored.

    python -m benchmarks.front [--problems NAME ...] [--seeds N ...] [--scale S] [--only PART ...]

A run that is stored is not made again. `--only report` makes none.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.front import measure
from benchmarks.front.measure import TARGETS, Case
from benchmarks.front.report import draw_fronts, print_fronts
from mainsize.search.threads import usable_cores

PARTS = ("front", "optimize", "nsga2", "report")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.front", description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on every time limit")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--results", type=Path, default=Path("out/front"), help="where the runs are stored")
    parser.add_argument("--figure", type=Path, default=Path("docs/images/fronts.png"))
    given = parser.parse_args()

    def wanted(part: str) -> list[Case]:
        cases = [
            Case(given.results, name, part, seed, given.scale * TARGETS[name].seconds)
            for seed in given.seeds
            for name in given.problems
        ]
        return [case for case in cases if part in given.only and not case.record.exists()]

    # Ours have every core, so they run one at a time. NSGA-II and the checker have one each.
    for case in wanted("front"):
        measure.run_front(case)
    for case in wanted("optimize"):
        measure.run_optimize(case)
    with ProcessPoolExecutor(usable_cores()) as pool:
        rivals = pool.map(measure.run_nsga2, sorted(wanted("nsga2"), key=lambda case: -case.seconds))
        list(pool.map(measure.check_front, sorted(given.results.glob("*/front.json"))))
        list(rivals)
    runs = measure.stored_runs(given.results)
    print_fronts(runs)
    draw_fronts(runs, given.figure)


if __name__ == "__main__":
    main()
