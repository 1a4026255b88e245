"""Compiling the search for a front ahead of need."""

from dataclasses import replace

from mainsize.hydraulics.shared import shared_solver
from mainsize.methods.front.tracing import plan_search
from mainsize.problem.model import Problem
from mainsize.search.start import open_search

_STEPS = 3  # enough for a descent to be perturbed, with the seed 0


def warm_up_front(tiny: Problem) -> None:
    """Load its kernels, or compile them, on a tiny problem whose largest design holds."""
    largest = tiny.choices.widest[None]
    search = open_search(replace(plan_search(tiny, largest, largest[:0]), steps=_STEPS))
    while not search.finished:
        search.step(shared_solver(tiny).solver, lambda: False)
