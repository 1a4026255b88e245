"""Compiling the search for a front ahead of need."""

from mainsize.hydraulics.shared import shared_solver
from mainsize.methods.front.rounds import plan_search
from mainsize.problem.model import Problem
from mainsize.search.start import open_search

_SLOW = 1e9  # work for one solve, which plans the fewest steps


def warm_up_front(tiny: Problem) -> None:
    """Load its kernels, or compile them, on a tiny problem whose largest design holds."""
    search = open_search(plan_search(tiny, tiny.choices.largest[None], None, _SLOW))
    while not search.finished:
        search.step(shared_solver(tiny).solver, lambda: False)
