"""A verdict on a design that shares no code with Mainsize: wntr reads the file and runs its own EPANET."""

import csv
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class WntrVerdict:
    """The cost of a design, and the junction with the least pressure to spare."""

    cost: float
    junction: str
    margin: float
    """m above the minimum pressure."""

    @property
    def feasible(self):
        return self.margin >= 0


def wntr_verdict(problem_file, design_file):
    """Judge a design for a metric problem that sizes every pipe and has only a minimum pressure."""
    import wntr  # it takes seconds, which most tests need not spend

    problem = tomllib.loads(problem_file.read_text(encoding="utf-8"))
    assert set(problem) <= {"network", "catalog", "currency", "limits"}
    assert set(problem["limits"]) == {"min_pressure"}
    with (problem_file.parent / problem["catalog"]).open(encoding="utf-8") as catalog:
        prices = {float(row["diameter"]): float(row["cost"]) for row in csv.DictReader(catalog)}

    model = wntr.network.WaterNetworkModel(str(design_file))
    model.options.hydraulic.accuracy = 1e-8
    with tempfile.TemporaryDirectory() as scratch:
        results = wntr.sim.EpanetSimulator(model).run_sim(str(Path(scratch, "run")), convergence_error=True)
    pressure = results.node["pressure"].loc[0, model.junction_name_list]
    return WntrVerdict(
        cost=sum(pipe.length * prices[round(1000 * pipe.diameter, 3)] for _, pipe in model.pipes()),
        junction=pressure.idxmin(),
        margin=float(pressure.min()) - problem["limits"]["min_pressure"],
    )
