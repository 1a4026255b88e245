"""Solvers kept for reuse: a run asks for the same few from many searches."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from mainsize.hydraulics.solver import Solver, open_solver, seconds_per_solve
from mainsize.problem.model import Problem


@dataclass(frozen=True)
class SharedSolver:
    """A problem's solver and its measured speed. It is released when the last holder lets go."""

    digest: str
    problem: Problem = field(compare=False)

    @cached_property
    def solver(self) -> Solver:
        """Not to be closed."""
        return open_solver(self.problem)

    @cached_property
    def seconds_per_solve(self) -> float:
        """Measured once."""
        return seconds_per_solve(self.solver)


def shared_solver(problem: Problem) -> SharedSolver:
    """The one for this problem, if it was asked for lately."""
    return _first_equal(SharedSolver(problem.digest, problem))


@lru_cache(maxsize=16)
def _first_equal(shared: SharedSolver) -> SharedSolver:
    return shared


def forget_solvers() -> None:
    """Let go of every solver that nothing else holds."""
    _first_equal.cache_clear()
