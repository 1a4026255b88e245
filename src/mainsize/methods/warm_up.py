"""Compiling ahead of need."""

from contextlib import closing

from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.shared import shared_solver
from mainsize.methods.hybrid.plans import sketch
from mainsize.problem.build import build_problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, PipeRules, ProblemSpec, Size
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.seeding import no_designs
from mainsize.search.start import open_search
from mainsize.text.units import Quantity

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
    """Load every compiled kernel, or compile and cache it, by searching a network of three pipes."""
    catalog = Catalog(tuple(Size(Quantity(diameter), diameter) for diameter in (100.0, 150.0, 200.0)))
    limits = LimitSpec(HeadBounds(min_pressure=Quantity(25.0)), max_velocity=Quantity(2.0))
    problem = build_problem(ProblemSpec(_TRIANGLE, "triangle.inp", PipeRules(catalog), limits))
    nothing = no_designs(problem.choices)
    evolution = SearchPlan("", "", problem, Strategy.EVOLUTION, 0, 8, nothing, nothing, population=4)
    for search in map(open_search, (evolution, sketch(problem, 0))):
        while not search.finished:
            search.step(shared_solver(problem).solver.violations, lambda: False)
    with closing(EpanetSolver(problem, "to compile it")) as solver:
        solver.violations(problem.choices.largest[None])
