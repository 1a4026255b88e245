"""The functions that the package exports."""

import os
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mainsize.caps import NETWORK_BYTES
from mainsize.epanet.wntr_models import read_model, write_model
from mainsize.errors import InputError
from mainsize.methods.first_run import compile_ahead
from mainsize.methods.front.choice import point_index, point_result
from mainsize.methods.optimize import run_method
from mainsize.methods.resilient import traces_front
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.reading.files import read_file
from mainsize.reading.problem_file import read_spec
from mainsize.report.destination import write_files
from mainsize.report.folder import render_files
from mainsize.run.local import LocalWorkers
from mainsize.run.result import Progress, Result
from mainsize.run.settings import Method, Settings, StageSettings
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import check_design

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

PathLike = str | os.PathLike[str]


def load_problem(
    source: "PathLike | WaterNetworkModel",
    *,
    catalog: PathLike | Mapping[float, float] | None = None,
    min_pressure: float | str | None = None,
    good_practice: bool = False,
) -> Problem:
    """Read and check a problem: a problem file, or a network with a catalogue and a minimum pressure.

    The network is an .inp file or a wntr model. The catalogue is a table file, or a mapping from diameter to
    cost per length. Bare numbers are in the network's units; a wntr model's are those of its
    `options.hydraulic.inpfile_units`. `good_practice` makes the rules of the review limits. Bad input raises
    `InputError`.
    """
    with tempfile.TemporaryDirectory(prefix="mainsize-") as scratch:
        if not isinstance(source, str | os.PathLike):
            data, source = write_model(source), Path(scratch, "network.inp")
            source.write_bytes(data)
        if isinstance(catalog, Mapping):
            rows = "".join(f"{diameter},{cost}\n" for diameter, cost in catalog.items())
            catalog = Path(scratch, "catalog.csv")
            catalog.write_text(f"diameter,cost\n{rows}", encoding="utf-8")
        spec = read_spec(source, catalog=catalog, min_pressure=min_pressure, good_practice=good_practice)
    return build_problem(spec)


def optimize(
    problem: Problem,
    *,
    method: str = "hybrid",
    seed: int = 1,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    cut_set: Iterable[str] | None = None,
    first_stage: StageSettings | None = None,
    second_stage: StageSettings | None = None,
    subnetworks: Mapping[str, StageSettings] | None = None,
    budget: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Return the cheapest design found that EPANET accepts, or else the closest, with `feasible` false.

    `max_evaluations` caps the candidates of the whole run and `time_limit` its seconds. `workers` is a number
    of threads, by default one a core. `subnetworks` overrides `first_stage` by source id. `progress` is
    called and `stop` polled from those threads; once `stop` is true, the run ends with its best so far.
    With a `budget`, it returns the most resilient design that costs no more.
    """
    _require_problem(problem)
    if method not in list(Method):
        raise InputError(f'method is "{method}", and must be one of {", ".join(Method)}')
    if isinstance(cut_set, str):
        raise InputError(f'cut_set is the string "{cut_set}", and must be a list of pipe ids')
    settings = Settings(
        method=Method(method),
        seed=_whole("seed", seed),
        max_evaluations=None if max_evaluations is None else _whole("max_evaluations", max_evaluations),
        time_limit=time_limit,
        cut_set=None if cut_set is None else tuple(map(str, cut_set)),
        first_stage=first_stage or StageSettings(),
        second_stage=second_stage or StageSettings(),
        subnetworks=tuple((subnetworks or {}).items()),
        budget=budget,
    )
    return _run(problem, settings, workers, progress, stop)


def front(
    problem: Problem,
    *,
    seed: int = 1,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    budget: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Return a result whose `points` are the designs from the cheapest to the most resilient.

    EPANET has verified each, and none costs more than a `budget`. The result's own design is the cheapest.
    If none holds, there are no points, and it is the closest. The other arguments are as for `optimize`.
    """
    _require_problem(problem)
    settings = Settings(
        seed=_whole("seed", seed),
        max_evaluations=None if max_evaluations is None else _whole("max_evaluations", max_evaluations),
        time_limit=time_limit,
        front=True,
        budget=budget,
    )
    return _run(problem, settings, workers, progress, stop)


def pick(front: Result, point: int) -> Result:
    """The full result for one point of a front. Points are numbered from 1, as in front.csv."""
    number, count = _whole("point", point), len(front.points)
    return point_result(front.problem, front, front.points[point_index(number, count)].design, number, count)


def check(problem: Problem, design: "PathLike | WaterNetworkModel | None" = None) -> Assessment:
    """EPANET's verdict on a sized .inp file or wntr model; by default, on the problem's own network."""
    _require_problem(problem)
    if design is None:
        data, name = problem.spec.network, problem.spec.network_name
    elif isinstance(design, str | os.PathLike):
        data, name = read_file(Path(design), NETWORK_BYTES), Path(design).name
    else:
        data, name = write_model(design), "the wntr model"
    return check_design(problem, read_design(problem, data, name))


def write_results(result: Result, directory: PathLike) -> None:
    """Write the output folder, as the command line does. Only an earlier result's files are replaced."""
    write_files(render_files(result), Path(directory))


def to_wntr(result: Result) -> "WaterNetworkModel":
    """The sized network as a new wntr model. wntr refuses some files that EPANET reads: see `design_inp`."""
    return read_model(result.design_inp, result.problem.spec.encoding)


def _run(
    problem: Problem, settings: Settings, workers: int | None,
    progress: Callable[[Progress], None] | None, stop: Callable[[], bool] | None,
) -> Result:  # fmt: skip
    with LocalWorkers(workers) as pool:
        started = time.monotonic()
        if settings.time_limit is not None:
            started += compile_ahead(problem, with_front=traces_front(problem, settings))
        return run_method(
            problem, settings, pool, progress=progress, stop=stop, elapsed=time.monotonic() - started
        )


def _whole(name: str, value: float) -> int:
    """The value as an int, since people write 1e6 and take seeds from numpy."""
    if value % 1 != 0:
        raise InputError(f"{name} is {value}, and must be a whole number")
    return int(value)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem from mainsize.load_problem, not {type(problem).__name__}")
