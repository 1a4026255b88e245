"""What it takes to repeat a run."""

import hashlib
import shlex

from mainsize.problem.model import Problem
from mainsize.report.flags import flags_of
from mainsize.report.record import inputs_of, versions
from mainsize.report.tables import Column, Table, make_table
from mainsize.run.result import Result


def stated_problem(problem: Problem) -> str:
    """The arguments that name a problem on a command line."""
    spec = problem.spec
    catalog, pressure = spec.rules.catalog, spec.limits.bounds.min_pressure
    flags = ["--good-practice"] if spec.good_practice else []
    if not spec.place and catalog and pressure:
        minimum = f"{pressure.value:.12g} {pressure.unit}".strip()
        return shlex.join([spec.network_name, "--catalog", catalog.place, "--min-pressure", minimum, *flags])
    return shlex.join([spec.place, *flags])


def provenance(result: Result) -> Table:
    """A table of the run's flags, the hashes of its inputs and the versions of its software."""
    inputs = inputs_of(result.problem)
    rows = [
        ("problem", stated_problem(result.problem)),
        ("options", shlex.join(flags_of(result.settings))),
        ("problem SHA-256", inputs.problem_sha256),
        ("network", inputs.network),
        ("network SHA-256", inputs.network_sha256),
        ("design.inp SHA-256", hashlib.sha256(result.design_inp).hexdigest()),
        ("solver", result.solver + (f" ({result.solver_reason})" if result.solver_reason else "")),
        ("versions", ", ".join(f"{name} {number}" for name, number in versions())),
    ]
    return make_table("To repeat this run", [Column("item"), Column("value")], rows)
