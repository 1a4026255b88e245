"""Making a study's runs. Each is stored as it ends, so that an interrupted study resumes."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

from mainsize.errors import InputError
from mainsize.methods.optimize import run_method
from mainsize.problem.model import Problem
from mainsize.report.destination import DESIGN, RECORD, place_files
from mainsize.report.record import Record, read_record, record_of, to_json
from mainsize.run.local import LocalWorkers
from mainsize.run.result import Ending
from mainsize.run.settings import Settings
from mainsize.search.plan import Stop
from mainsize.study.cases import Case

RUNS = "runs"

Runner = Callable[[Problem, Settings, Stop], Mapping[str, bytes]]
"""Makes one run, and returns files of its output folder: at least result.json and design.inp."""


@dataclass(frozen=True, eq=False)
class Run:
    """One finished run of a case."""

    case: Case
    record: Record

    @property
    def folder(self) -> str:
        """Where its result.json and design.inp are, inside the study's folder."""
        return _folder(self.case, self.record.seed)


def local_runner(workers: int | None) -> Runner:
    """A runner that works in this process, with `workers` threads for each run."""

    def run_here(problem: Problem, settings: Settings, stop: Stop) -> dict[str, bytes]:
        with LocalWorkers(workers) as pool:
            result = run_method(problem, settings, pool, stop=stop)
        return {DESIGN: result.design_inp, RECORD: to_json(record_of(result, (DESIGN, RECORD)))}

    return run_here


def run_study(
    cases: Sequence[Case],
    seeds: Sequence[int],
    directory: Path,
    runner: Runner,
    *,
    jobs: int = 1,
    stop: Stop = lambda: False,
    progress: Callable[[int, Run], None] = lambda done, run: None,
) -> list[Run]:
    """Make the runs that the folder lacks, `jobs` at once, and return all that it then has, case by case.

    They are made seed by seed, so that a study stopped early has some of every case. A run that `stop`
    cuts short is dropped. `progress` is given each new run, and the number of runs that there now are.
    """
    stored = {(case, seed): _stored(directory, case, seed) for seed in seeds for case in cases}
    done = sum(run is not None for run in stored.values())
    abandoned = threading.Event()

    def should_stop() -> bool:
        return abandoned.is_set() or stop()

    with ThreadPoolExecutor(jobs, "study") as pool:
        try:
            futures = [
                pool.submit(_make, case, seed, directory, runner, should_stop)
                for (case, seed), run in stored.items()
                if run is None
            ]
            for future in as_completed(futures):
                if made := future.result():
                    stored[made.case, made.record.seed] = made
                    done += 1
                    progress(done, made)
        finally:
            abandoned.set()
    return [found for case in cases for seed in seeds if (found := stored[case, seed])]


def _make(case: Case, seed: int, directory: Path, runner: Runner, stop: Stop) -> Run | None:
    if stop():
        return None
    try:
        files = runner(case.problem, replace(case.settings, seed=seed), stop)
    except Exception:
        if stop():  # a job that is cancelled before it starts has no result to give
            return None
        raise
    record = read_record(files[RECORD])
    if record.ending is Ending.INTERRUPTED:
        return None
    if record.release != case.release:
        raise InputError(
            f"the study began on release {case.release}, but a run came from release {record.release}. "
            "Give the same command again once the server's upgrade is complete"
        )
    place_files({name: files[name] for name in (DESIGN, RECORD)}, directory / _folder(case, seed))
    return Run(case, record)


def _stored(directory: Path, case: Case, seed: int) -> Run | None:
    try:
        return Run(case, read_record((directory / _folder(case, seed) / RECORD).read_bytes()))
    except (FileNotFoundError, InputError):  # a damaged run is made again
        return None


def _folder(case: Case, seed: int) -> str:
    return f"{RUNS}/{case.key}/seed-{seed}"
