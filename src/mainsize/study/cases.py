"""What a study compares."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from mainsize.partition.cut import partition_network
from mainsize.problem.build import build_problem
from mainsize.problem.digest import built_digest
from mainsize.problem.model import Problem
from mainsize.problem.spec import ProblemSpec
from mainsize.release import release_name
from mainsize.report.flags import flags_of
from mainsize.run.settings import Method, Settings, StageSettings
from mainsize.study.scenario import Scenario, apply_scenario


@dataclass(frozen=True, eq=False)
class Case:
    """One row of a study: a problem and a way to solve it, to be run with each seed."""

    name: str
    """The method, and what sets it apart from the others."""
    scenario: Scenario
    problem: Problem
    """With the scenario applied."""
    settings: Settings
    """Its seed is ignored."""
    release: str = field(default_factory=release_name)
    """The release that makes its runs: this one, or that of a server."""

    @property
    def title(self) -> str:
        """Its name and its scenario."""
        return self.name if self.scenario.is_as_given else f"{self.name}, {self.scenario.name}"

    @cached_property
    def key(self) -> str:
        """Names its runs on disk. It changes with the problem as built, the settings and the release."""
        facts = [built_digest(self.problem), self.release, *flags_of(replace(self.settings, seed=0))]
        return hashlib.sha256("\0".join(facts).encode()).hexdigest()[:16]


def plan_cases(
    spec: ProblemSpec,
    methods: Sequence[tuple[str, Settings]],
    cut_sets: Sequence[tuple[str, ...]] = (),
    scenarios: Sequence[Scenario] = (),
) -> list[Case]:
    """Every method in every scenario, at the usual cut-set and, if it partitions, at each of the others.

    The problem as given always comes first. Bad input is refused here, before any run.
    """
    cases: dict[str, Case] = {}
    for scenario in (Scenario(), *scenarios):
        problem = build_problem(apply_scenario(spec, scenario))
        for cut_set in cut_sets:
            partition_network(problem, cut_set)
        for name, settings in methods:
            for variant, varied in _variants(name, settings, cut_sets):
                case = Case(variant, scenario, problem, varied)
                cases.setdefault(case.key, case)
    return list(cases.values())


def _variants(
    name: str, settings: Settings, cut_sets: Sequence[tuple[str, ...]]
) -> list[tuple[str, Settings]]:
    if settings.method is Method.SDE:
        return [(name, replace(settings, first_stage=StageSettings(), subnetworks=()))]
    others = [(f"{name}, cut-set {', '.join(cut)}", replace(settings, cut_set=cut)) for cut in cut_sets]
    return [(name, settings), *others]
