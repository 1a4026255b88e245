"""Compiling ahead of need."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front.warm_up import warm_up_front
from mainsize.methods.hybrid.plans import sketch
from mainsize.methods.hybrid.treatment import works_by_sensitivities
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, LoadingSpec, PipeRules, ProblemSpec, Size
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.start import open_search
from mainsize.text.units import Quantity

_TRIANGLE = b"""[JUNCTIONS]
A 0 10
B 0 10
[TANKS]
T 25 5 0 10 50 0
[PIPES]
1 T A 500 200 130
2 T B 900 200 130
3 A B 300 200 130
[OPTIONS]
UNITS LPS
[END]
"""


def warm_up(problem: Problem | None = None, *, with_front: bool = False) -> None:
    """Load the compiled kernels, or compile and cache them, by solving a network of three pipes.

    Given a problem, it leaves out those that the problem has no use for.
    """
    catalog = Catalog(tuple(Size(Quantity(diameter), diameter) for diameter in (100.0, 150.0, 200.0)))
    limits = LimitSpec(HeadBounds(min_pressure=Quantity(25.0)), max_velocity=Quantity(2.0))
    spec = ProblemSpec(_TRIANGLE, "triangle.inp", PipeRules(catalog), limits)
    triangles = [build_problem(spec)]
    _search(triangles[0])
    if problem is None or any(loading.duration for loading in problem.loadings):
        triangles.append(build_problem(replace(spec, loadings=(LoadingSpec("hour", duration=3600),))))
    own = problem and shared_solver(problem).solver
    may_need_epanet = not isinstance(own, BatchSolver) or own.has_devices
    needs_rows = problem is None or with_front or works_by_sensitivities(problem)
    for triangle in triangles:
        sweep = Sweep.of(triangle.choices.widest, np.zeros(1, np.int64))
        sweeps = [sweep, replace(sweep, rows_per_loading=1)][: 1 + needs_rows]
        for each in sweeps:
            shared_solver(triangle).solver.sweep(each)
        if may_need_epanet:
            with closing(EpanetSolver(triangle, "to compile it")) as epanet:
                epanet.sweep(sweeps[-1])
    if problem is None or with_front:
        warm_up_front(triangles[0])


def _search(triangle: Problem) -> None:
    FlowAnalysis(triangle).by_distance(np.random.default_rng(0))
    solver = shared_solver(triangle).solver
    evolution = SearchPlan(problem=triangle, strategy=Strategy.EVOLUTION, max_candidates=8, population=4)
    for search in map(open_search, (evolution, sketch(triangle))):
        while not search.finished:
            search.step(solver, lambda: False)
