"""Compiling ahead of need."""

from contextlib import closing

from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.pipeline.local import LocalWorkers
from mainsize.pipeline.run import run
from mainsize.pipeline.settings import Method, Settings
from mainsize.problem.build import build_problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, PipeRules, ProblemSpec, Quantity, Size

_TRIANGLE = b"""[JUNCTIONS]
A 0 10
B 0 10
[RESERVOIRS]
R 30
[PIPES]
1 R A 500 200 130
2 R B 900 200 130
3 A B 300 200 130
[OPTIONS]
UNITS LPS
[END]
"""


def warm_up() -> None:
    """Load every compiled kernel, or compile and cache it, by sizing a network of three pipes."""
    catalog = Catalog(tuple(Size(Quantity(diameter), diameter) for diameter in (100.0, 150.0, 200.0)))
    limits = LimitSpec(HeadBounds(min_pressure=Quantity(25.0)), max_velocity=Quantity(2.0))
    problem = build_problem(ProblemSpec(_TRIANGLE, "triangle.inp", PipeRules(catalog), limits))
    with LocalWorkers(1) as workers:
        for method in (Method.SDE, Method.HYBRID):
            run(problem, Settings(method, max_evaluations=200), workers)
    with closing(EpanetSolver(problem, "to compile it")) as solver:
        solver.violations(problem.choices.largest[None])
