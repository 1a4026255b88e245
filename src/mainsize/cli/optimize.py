"""`mainsize optimize`."""

from typing import Annotated

import typer

from mainsize.cli import options
from mainsize.cli.running import run_to_folder
from mainsize.errors import InputError
from mainsize.run.settings import Method, Settings


def optimize(
    context: typer.Context,
    problem: options.ProblemFile,
    out: options.DesignFolder,
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
    method: Annotated[
        Method,
        typer.Option(help="multistage is the paper's method, and sde its whole-network baseline."),
    ] = Method.HYBRID,
    seed: Annotated[
        int, typer.Option(metavar="N", help="One seed gives one design, unless time is limited.")
    ] = 1,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    budget: options.Budget = None,
    workers: options.WorkerCount = None,
    server: options.Server = None,
    cut_set: options.CutSet = None,
    de: options.EveryStage = None,
    first_stage: options.FirstStage = None,
    second_stage: options.SecondStage = None,
    subnetwork: options.Subnetworks = None,
) -> None:
    """Find the cheapest design that meets every limit.

    Ctrl-C ends the search, and keeps the best design so far.
    """
    if method is Method.SDE and (cut_set is not None or first_stage or subnetwork):
        raise InputError("--method sde makes no subnetworks: drop --cut-set, --first-stage and --subnetwork")
    cut = None if cut_set is None else options.parse_cut_set(cut_set)
    settings = Settings(method, seed, max_evaluations, time_limit, cut, budget=budget)
    settings = options.with_stages(settings, de, first_stage, second_stage, subnetwork or ())
    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)
    run_to_folder(spec, inputs, settings, out, workers, server, context.obj)
