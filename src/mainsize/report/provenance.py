"""What it takes to repeat a run."""

import shlex

from mainsize.report.flags import flags_of
from mainsize.report.record import record_of
from mainsize.report.tables import Column, Table, make_table
from mainsize.run.result import Result


def provenance(result: Result) -> Table:
    """As names and values: the flags, the inputs' hashes and the versions."""
    record, spec = record_of(result, ()), result.problem.spec
    catalog, pressure = spec.rules.catalog, spec.limits.bounds.min_pressure
    stated = [record.inputs.problem]
    if not spec.place and catalog and pressure:
        minimum = f"{pressure.value:.12g} {pressure.unit}".strip()
        stated = [spec.network_name, "--catalog", catalog.place, "--min-pressure", minimum]
    rows = [
        ("problem", shlex.join(stated)),
        ("options", shlex.join(flags_of(result.settings))),
        ("problem SHA-256", record.inputs.problem_sha256),
        ("network", record.inputs.network),
        ("network SHA-256", record.inputs.network_sha256),
        ("design.inp SHA-256", record.design_sha256),
        ("solver", record.solver + (f" ({record.solver_reason})" if record.solver_reason else "")),
        ("versions", ", ".join(f"{name} {number}" for name, number in record.versions.items())),
    ]
    return make_table("To repeat this run", [Column("item"), Column("value")], rows)
