"""The experiments of Zheng, Simpson and Zecchin (2013), section 6, with their settings."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from mainsize.examples.library import example_files
from mainsize.problem.spec import ProblemSpec
from mainsize.reading.problem_file import read_spec
from mainsize.report.destination import place_files
from mainsize.run.settings import Method, Settings, StageSettings
from mainsize.study.cases import Case, plan_cases
from mainsize.study.scenario import parse_scenarios

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Experiment:
    """Cases on one network, each with its number of runs."""

    name: str
    runs: dict[Case, int]


def plan_experiments() -> list[Experiment]:
    """All four networks, cheapest first."""
    return [_two_reservoir(), _double_reservoir(), _balerma(), _three_reservoir()]


def _two_reservoir() -> Experiment:
    """Table 6."""
    stage = StageSettings(30, 0.5, 0.5, 6_000)
    methods = [_multistage(stage, stage), _sde("sde", stage)]
    cases = plan_cases(_example("two-reservoir"), methods, [("2", "4"), ("2", "5")])
    return Experiment("two-reservoir", dict.fromkeys(cases, 100))


def _double_reservoir() -> Experiment:
    """Tables 7 and 9."""
    data = Path(os.environ.get("MAINSIZE_TEST_DATA", ROOT.parent / "shared"))
    spec = read_spec(data / "benchmarks" / "double-reservoir" / "problem.toml")
    whole = StageSettings(100, 0.6, 0.5, 400_000)
    methods = [_multistage(StageSettings(50, 0.6, 0.5, 30_000), whole), _sde("sde", whole)]
    cases = plan_cases(spec, methods, [("4", "12", "31"), ("6", "15", "19", "23", "33")])
    return Experiment("double-reservoir", dict.fromkeys(cases, 100))


def _balerma() -> Experiment:
    """Tables 13 and 14."""
    small, whole = StageSettings(100, 0.3, 0.5, 20_000), StageSettings(200, 0.3, 0.5, 10_000_000)
    large = (
        ("43", StageSettings(200, max_evaluations=200_000)),
        ("38", StageSettings(300, max_evaluations=800_000)),
    )
    methods = [
        _multistage(small, whole, large),
        *(_sde(f"sde N={members}", replace(whole, population=members)) for members in (2000, 500)),
    ]
    return Experiment("balerma", dict(zip(plan_cases(_example("balerma"), methods), (10, 3, 3), strict=True)))


def _three_reservoir() -> Experiment:
    """Tables 10, 11 and 12, on our synthetic town."""
    spec, whole = _example("three-reservoir"), StageSettings(200, 0.3, 0.5, 2_500_000)
    multistage = _multistage(StageSettings(150, 0.3, 0.5, 150_000), whole)
    baselines = [_sde(f"sde N={members}", replace(whole, population=members)) for members in (500, 200)]
    sweeps = ("demand=0.9,1.1", "roughness=100,115", "demand=0.9:1.1 roughness=100:130")
    scenarios = [scenario for sweep in sweeps for scenario in parse_scenarios(sweep, draw=1)]
    as_given, *varied = plan_cases(spec, [multistage], scenarios=scenarios)
    return Experiment(
        "three-reservoir", {as_given: 10} | dict.fromkeys([*plan_cases(spec, baselines), *varied], 3)
    )


def _multistage(
    first: StageSettings, second: StageSettings, subnetworks: tuple[tuple[str, StageSettings], ...] = ()
) -> tuple[str, Settings]:
    return "multistage", Settings(
        Method.MULTISTAGE, first_stage=first, second_stage=second, subnetworks=subnetworks
    )


def _sde(name: str, stage: StageSettings) -> tuple[str, Settings]:
    return name, Settings(Method.SDE, second_stage=stage)


def _example(name: str) -> ProblemSpec:
    with tempfile.TemporaryDirectory() as scratch:
        place_files(example_files(name), Path(scratch))
        return read_spec(Path(scratch, "problem.toml"))
