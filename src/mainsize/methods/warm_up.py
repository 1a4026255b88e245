"""Loading or compiling the kernels before they are needed, by using each on a network of three pipes."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.epanet.simulation import Simulation
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front.tracing import plan_front_search
from mainsize.methods.hybrid.plans import plan_sketch
from mainsize.problem.build import build_problem
from mainsize.problem.design_setter import DesignSetter
from mainsize.problem.model import Problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, LoadingSpec, PipeRules, ProblemSpec, Size
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.model_size import has_linear_model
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
_FRONT_STEPS = 3  # enough for a descent to be perturbed, with the seed 0


def warm_up(problem: Problem | None = None, *, with_front: bool = False) -> None:
    """Load the compiled kernels, or compile and cache them.

    Given a problem, it leaves out those that the problem does not need. It then includes those of the search
    for a front only if `with_front` is true.
    """
    needs_front = problem is None or with_front
    needs_rows = problem is None or with_front or not has_linear_model(problem)
    needs_periods = problem is None or any(loading.duration for loading in problem.loadings)
    needs_epanet = problem is None or _may_need_epanet(problem)

    spec = _triangle_spec()
    triangle = build_problem(spec)
    FlowAnalysis(triangle).by_distance(np.random.default_rng(0))
    _run_to_end(SearchPlan(problem=triangle, strategy=Strategy.EVOLUTION, max_candidates=8, population=4))
    _run_to_end(plan_sketch(triangle))
    _sweep(triangle, with_rows=needs_rows, with_epanet=needs_epanet)
    with closing(Simulation(triangle.network)) as simulation:
        DesignSetter(simulation, triangle.choices).put(triangle.choices.widest)  # for the review
    if needs_periods:
        is_enforced = problem is None or problem.spec.good_practice
        over_time = replace(spec, loadings=(LoadingSpec("hour", duration=3600),), good_practice=is_enforced)
        _sweep(build_problem(over_time), with_rows=needs_rows, with_epanet=needs_epanet)
    if needs_front:
        _run_to_end(replace(plan_front_search(triangle, triangle.choices.widest[None]), steps=_FRONT_STEPS))


def _triangle_spec() -> ProblemSpec:
    """Return a problem of three pipes and three sizes, whose widest design meets the limits."""
    catalog = Catalog(tuple(Size(Quantity(diameter), diameter) for diameter in (100.0, 150.0, 200.0)))
    limits = LimitSpec(HeadBounds(min_pressure=Quantity(25.0)), max_velocity=Quantity(2.0))
    return ProblemSpec(_TRIANGLE, "triangle.inp", PipeRules(catalog), limits)


def _may_need_epanet(problem: Problem) -> bool:
    """Return whether EPANET may score any of the problem's candidates."""
    solver = shared_solver(problem).solver
    return solver.has_devices


def _run_to_end(plan: SearchPlan) -> None:
    search = open_search(plan)
    solver = shared_solver(plan.problem).solver
    while not search.finished:
        search.step(solver, lambda: False)


def _sweep(problem: Problem, *, with_rows: bool, with_epanet: bool) -> None:
    """Sweep one design in each loading of a problem."""
    solver = shared_solver(problem).solver
    sweep = Sweep.of(problem.choices.widest, np.arange(len(problem.loadings)))
    solver.sweep(sweep)
    if with_rows:
        sweep = replace(sweep, rows_per_loading=1)
        solver.sweep(sweep)
    if with_epanet:
        with closing(EpanetSolver(problem, "to compile it")) as epanet:
            epanet.sweep(sweep)
