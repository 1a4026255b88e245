"""A run from the command line, here or on a server, from its stated problem to its output folder."""

import tempfile
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from mainsize.cli.remote import optimize_remotely
from mainsize.cli.terminal import announce_compiling, stop_on_interrupt, tell
from mainsize.errors import InputError
from mainsize.report.destination import DESIGN, check_destination, write_files
from mainsize.run.settings import Settings

if TYPE_CHECKING:
    from mainsize.problem.spec import ProblemSpec
    from mainsize.run.result import Progress


def run_to_folder(
    spec: "ProblemSpec", inputs: Collection[Path], settings: Settings,
    out: Path, workers: int | None, server: str | None, started: float,
) -> NoReturn:  # fmt: skip
    """Search, write the result, summarise it, and exit. `started` is when the process began."""
    check_destination(out, inputs, spec, with_front=settings.front)

    from mainsize.cli.progress import live_progress
    from mainsize.cli.summary import finish_run

    with stop_on_interrupt(
        f"Stopping, to keep the {'front' if settings.front else 'best design'} so far."
    ) as stop:
        with live_progress() as progress:
            if server is None:
                files, told = _run_here(spec, settings, workers, progress, stop, started)
            else:
                files, told = optimize_remotely(spec, settings, server, progress, stop), ()
        _save(files, out)
    finish_run(files, out, told)


def _run_here(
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
    from mainsize.methods.optimize import check_settings, run_method
    from mainsize.methods.resilient import traces_front
    from mainsize.report.folder import render_files
    from mainsize.run.local import LocalWorkers

    check_settings(problem, settings)
    started += compile_ahead(problem, announce_compiling, with_front=traces_front(problem, settings))
    with LocalWorkers(workers) as pool:
        result = run_method(
            problem, settings, pool, progress=progress, stop=stop, elapsed=time.monotonic() - started
        )
    try:
        return render_files(result), problem.warnings
    except Exception as error:
        rescue = _rescue({DESIGN: result.design_inp})
        raise RuntimeError(f"cannot make result.json: {error!r}. The design alone is in {rescue}") from error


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
