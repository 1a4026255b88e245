"""Repeat the paper's experiments, and write docs/reproduction.md. `make reproduction` runs this.

Runs are kept in out/reproduction, so it resumes. Delete that folder after a change to the search.
"""

import argparse
import sys
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from benchmarks.reproduction.experiments import ROOT, Experiment, plan_experiments
from benchmarks.reproduction.figures import Figures
from mainsize.release import release_name
from mainsize.study.folder import open_study_folder, write_study
from mainsize.study.runs import Run, local_runner, run_study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once, each on one thread")
    parser.add_argument(
        "--most-runs", type=int, default=100, help="a cap on each case's runs, for a quick look"
    )
    parser.add_argument("--store", type=Path, default=ROOT / "out" / "reproduction")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "reproduction.md")
    arguments = parser.parse_args()
    figures = {
        experiment.name: Figures(_run(experiment, arguments.store, arguments.jobs, arguments.most_runs))
        for experiment in plan_experiments()
    }
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["whole"] = lambda number: f"{number:,.0f}"
    templates.filters["millions"] = lambda number: f"{number / 1e6:.3f}"
    arguments.page.write_text(
        templates.get_template("page.md.jinja").render(figures=figures), encoding="utf-8"
    )


def _run(experiment: Experiment, store: Path, jobs: int, most_runs: int) -> list[Run]:
    directory = store / experiment.name
    open_study_folder(directory, release_name())

    def tell(_: int, run: Run) -> None:
        print(
            f"{experiment.name}, {run.case.title}, seed {run.record.seed}: {run.record.cost:,.0f}",
            file=sys.stderr,
        )

    runs = []
    for case, count in experiment.runs.items():
        seeds = range(1, min(count, most_runs) + 1)
        runs += run_study([case], seeds, directory, local_runner(1), jobs=jobs, progress=tell)
    write_study(runs, len(runs), None, directory)
    return runs


main()
