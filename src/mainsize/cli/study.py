"""`mainsize study`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli import options
from mainsize.cli.remote import optimize_remotely, release_of_server
from mainsize.cli.terminal import Status, announce_compiling, say, stop_on_interrupt, tell
from mainsize.errors import InputError
from mainsize.run.settings import Method, Settings

if TYPE_CHECKING:
    from mainsize.study.runs import Run, Runner

_JOBS_ON_A_SERVER = 4


def study(
    problem: options.ProblemFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the runs, tables and page.")],
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
    runs: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Seeds for each case.")] = 10,
    seed: Annotated[int, typer.Option(min=0, max=2**62, metavar="N", help="The first seed.")] = 1,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD[:N=,...]",
            help="hybrid, multistage or sde, with any settings of its own for the whole network, as in "
            "sde:N=500. Repeatable.  [default: hybrid]",
        ),
    ] = None,
    cut_set: Annotated[
        list[str] | None,
        typer.Option(metavar="PIPE,PIPE,...", help="A cut-set to compare with the usual one. Repeatable."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SCENARIOS",
            help="Scenarios beside the problem as given: demand=0.9,1.1 or roughness=100,115 or, drawn at "
            "random for each junction and pipe, 'demand=0.9:1.1 roughness=100:130'. Repeatable.",
        ),
    ] = None,
    draw: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random scenarios.")] = 1,
    target: Annotated[
        float | None,
        typer.Option(
            min=0, metavar="COST", help="The cost that counts as a success.  [default: the best found]"
        ),
    ] = None,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    workers: options.WorkerCount = None,
    server: options.Server = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=64, metavar="N", help="Runs at once.  [default: 1, or 4 on a server]"),
    ] = None,
    de: options.EveryStage = None,
    first_stage: options.FirstStage = None,
    second_stage: options.SecondStage = None,
    subnetwork: options.Subnetworks = None,
) -> None:
    """Repeat a problem over seeds, methods, cut-sets and scenarios.

    Each run is kept as it ends. Give the same command again to resume a study, or a wider one to extend it.
    """
    common = Settings(max_evaluations=max_evaluations, time_limit=time_limit)
    common = options.with_stages(common, de, first_stage, second_stage, subnetwork or ())
    methods = [_parse_method(text, common) for text in method or [Method.HYBRID.value]]
    cut_sets = [options.parse_cut_set(text) for text in cut_set or ()]
    if cut_sets and all(settings.method is Method.SDE for _, settings in methods):
        raise InputError("--method sde makes no subnetworks: drop --cut-set, or add another method")
    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)

    from mainsize.study.cases import plan_cases
    from mainsize.study.folder import PAGE, open_study_folder, write_study
    from mainsize.study.runs import run_study
    from mainsize.study.scenario import parse_scenarios

    scenarios = [scenario for text in vary or () for scenario in parse_scenarios(text, draw)]
    cases = plan_cases(spec, methods, cut_sets, scenarios)
    for warning in dict.fromkeys(warning for case in cases for warning in case.problem.warnings):
        tell(f"warning: {warning}")
    if server is not None:
        release = release_of_server(server)
        cases = [replace(case, release=release) for case in cases]
    if note := open_study_folder(out, cases[0].release, inputs):
        tell(f"note: {note}")
    planned = len(cases) * runs
    with stop_on_interrupt("Stopping. The finished runs are kept.") as stop:
        made = run_study(
            cases,
            range(seed, seed + runs),
            out,
            _runner(server, workers),
            jobs=jobs or (1 if server is None else _JOBS_ON_A_SERVER),
            stop=stop,
            progress=lambda done, run: tell(f"[{done}/{planned}] {_describe(run)}"),
        )
        if made:
            write_study(made, planned, target, out)
            say(_summarise(made, target))
            say(f"Written to {out}: see {out / PAGE}")
    if len(made) < planned:
        tell(f"The study has {len(made)} of its {planned} runs. Give the same command again to resume it.")
        raise typer.Exit(Status.FAILURE)
    raise typer.Exit(Status.FEASIBLE if any(run.record.feasible for run in made) else Status.INFEASIBLE)


def _parse_method(text: str, common: Settings) -> tuple[str, Settings]:
    name, _, terms = text.partition(":")
    if name not in list(Method):
        raise InputError(f'--method: "{name}" is not one of {", ".join(Method)}; repeat the flag for several')
    second_stage = options.parse_stage("--method", terms, common.second_stage)
    return f"{name} {terms}".strip(), replace(common, method=Method(name), second_stage=second_stage)


def _runner(server: str | None, workers: int | None) -> "Runner":
    from mainsize.methods.first_run import compile_ahead
    from mainsize.study.runs import local_runner

    if server is None:
        compile_ahead(announce=announce_compiling)
        return local_runner(workers)
    return lambda problem, settings, stop: optimize_remotely(
        problem.spec, settings, server, lambda _: None, stop
    )


def _describe(run: "Run") -> str:
    record = run.record
    outcome = f"{record.cost:,.2f}" if record.feasible else "no feasible design"
    return f"{run.case.title}, seed {record.seed}: {outcome} in {record.seconds:.1f} s"


def _summarise(made: "list[Run]", target: float | None) -> str:
    from mainsize.study.statistics import tally_cases

    rows = [["case", "feasible", "best", "mean", "worst", "success", "equivalent evaluations to best"]]
    for case, tally in tally_cases(made, target).items():
        rows.append(
            [
                case.title,
                f"{tally.feasible}/{tally.runs}",
                *("-" if cost is None else f"{cost:,.0f}" for cost in (tally.best, tally.mean, tally.worst)),
                f"{tally.success_rate:.0f}%",
                f"{tally.equivalent_evaluations_to_best:,.0f}",
            ]
        )
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)
