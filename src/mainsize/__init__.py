"""Least-cost pipe sizing for water distribution networks, verified by EPANET.

    problem = mainsize.load_problem("problem.toml")
    result = mainsize.optimize(problem, time_limit=10)
    mainsize.write_results(result, "design")

The names in `__all__` are the public interface. They load on first use, so that importing the package, as
the command line does for `--help`, costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Assessment",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "StageSettings",
    "check",
    "front",
    "load_problem",
    "optimize",
    "pick",
    "to_wntr",
    "write_results",
]

if TYPE_CHECKING:
    from mainsize.api import check, front, load_problem, optimize, pick, to_wntr, write_results
    from mainsize.errors import InputError
    from mainsize.problem.model import Problem
    from mainsize.run.result import Progress, Result
    from mainsize.run.settings import StageSettings
    from mainsize.verdict.assessment import Assessment

    __version__: str
else:

    def __getattr__(name):
        if name == "__version__":
            return import_module("mainsize.release").VERSION
        if name in __all__:
            return getattr(import_module("mainsize.api"), name)
        raise AttributeError(f"module 'mainsize' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__, "__version__"})
