"""`mainsize optimize`."""

import gc
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli import options
from mainsize.cli.remote import optimize_remotely
from mainsize.cli.terminal import announce_compiling, stop_on_interrupt, tell
from mainsize.errors import InputError
from mainsize.report.destination import DESIGN, check_destination, write_files
from mainsize.run.settings import Method, Settings

if TYPE_CHECKING:
    from mainsize.problem.spec import ProblemSpec
    from mainsize.run.result import Progress

# The libraries load a great many objects that never die, and looking them over is a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def optimize(
    context: typer.Context,
    problem: options.ProblemFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the design and its report.")],
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    method: Annotated[
        Method,
        typer.Option(help="multistage is the paper's method, and sde its whole-network baseline."),
    ] = Method.HYBRID,
    seed: Annotated[
        int, typer.Option(metavar="N", help="One seed gives one design, unless time is limited.")
    ] = 1,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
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
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if method is Method.SDE and (cut_set is not None or first_stage or subnetwork):
        raise InputError("--method sde makes no subnetworks: drop --cut-set, --first-stage and --subnetwork")
    cut = None if cut_set is None else options.parse_cut_set(cut_set)
    settings = Settings(method, seed, max_evaluations, time_limit, cut)
    settings = options.with_stages(settings, de, first_stage, second_stage, subnetwork or ())
    spec, inputs = options.read_inputs(problem, catalog, min_pressure)
    check_destination(out, inputs, spec)

    from mainsize.cli.progress import live_progress
    from mainsize.cli.summary import finish_run

    with stop_on_interrupt("Stopping, to keep the best design so far.") as stop:
        with live_progress() as progress:
            if server is None:
                files, told = _optimize_here(spec, settings, workers, progress, stop, started=context.obj)
            else:
                files, told = optimize_remotely(spec, settings, server, progress, stop), ()
        _save(files, out)
    finish_run(files, out, told)


def _optimize_here(
    spec: "ProblemSpec",
    settings: Settings,
    workers: int | None,
    progress: Callable[["Progress"], None],
    stop: Callable[[], bool],
    started: float,
) -> tuple[dict[str, bytes], tuple[str, ...]]:
    """The files of the result, and the warnings that were printed before the search."""
    from mainsize.problem.build import build_problem

    problem = build_problem(spec)
    for warning in problem.warnings:
        tell(f"warning: {warning}")

    # Only now, so that a bad problem is refused without waiting for the solvers to load.
    from mainsize.methods.first_run import compile_ahead
    from mainsize.methods.optimize import run_method
    from mainsize.report.folder import render_files
    from mainsize.run.local import LocalWorkers

    started += compile_ahead(problem, announce_compiling)
    with LocalWorkers(workers) as pool:
        result = run_method(
            problem, settings, pool, progress=progress, stop=stop, elapsed=time.monotonic() - started
        )
    try:
        return render_files(result), problem.warnings
    except Exception as error:
        rescue = _rescue({DESIGN: result.design_inp})
        raise RuntimeError(f"cannot make the report: {error!r}. The design alone is in {rescue}") from error


def _save(files: dict[str, bytes], out: Path) -> None:
    """The folder was usable before the search. If it no longer is, the search must not be lost."""
    try:
        write_files(files, out)
    except (OSError, InputError) as error:
        raise OSError(f"cannot write to {out}: {error}. The result is in {_rescue(files)} instead") from error


def _rescue(files: dict[str, bytes]) -> Path:
    directory = Path(tempfile.mkdtemp(prefix="mainsize-result-"))
    write_files(files, directory)
    return directory
