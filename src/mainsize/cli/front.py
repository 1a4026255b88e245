"""`mainsize front` and `mainsize pick`."""

from pathlib import Path
from typing import Annotated

import typer

from mainsize.cli import options
from mainsize.cli.running import run_to_folder
from mainsize.errors import InputError
from mainsize.report.destination import check_destination, write_files
from mainsize.run.settings import Settings

_MOST_FRONT_BYTES = 200 * 2**20


def front(
    context: typer.Context,
    problem: options.ProblemFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the front and its page.")],
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
    seed: Annotated[
        int, typer.Option(metavar="N", help="One seed gives one front, unless time is limited.")
    ] = 1,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    workers: options.WorkerCount = None,
    server: options.Server = None,
    budget: Annotated[
        float | None, typer.Option(metavar="COST", help="List no design that costs more.", show_default=False)
    ] = None,
) -> None:
    """Find what resilience each extra cost buys: the designs from the cheapest to the most resilient.

    Choose one in front.html, and write its files with mainsize pick. Ctrl-C ends the search, and keeps the
    front so far.
    """
    settings = Settings(
        seed=seed, max_evaluations=max_evaluations, time_limit=time_limit, front=True, budget=budget
    )
    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)
    run_to_folder(spec, inputs, settings, out, workers, server, context.obj)


def pick(
    problem: options.ProblemFile,
    front: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that mainsize front wrote, or its front.json.")
    ],
    point: Annotated[int, typer.Option(metavar="N", help="Its number in front.html or front.csv.")],
    out: options.DesignFolder,
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
) -> None:
    """Write the full output folder for one point of a front."""
    from mainsize.cli.summary import finish_run
    from mainsize.problem.build import build_problem
    from mainsize.reading.files import read_file
    from mainsize.report.folder import point_files
    from mainsize.report.front_record import FRONT_RECORD

    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)
    record = read_file(front / FRONT_RECORD if front.is_dir() else front, _MOST_FRONT_BYTES)
    if (out / FRONT_RECORD).exists():
        raise InputError(f"{out} holds a front, which would be lost: write to another folder")
    check_destination(out, inputs, spec)
    files = point_files(build_problem(spec), record, point)
    write_files(files, out)
    finish_run(files, out)
