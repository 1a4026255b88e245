"""Readings of the paper that its text leaves open, tried on the double-reservoir network.

This is a plain differential evolution with a switch for each, and the paper's settings for SDE.
"""

from collections.abc import Callable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.runs import published
from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.solver import Solver, open_solver

_MEMBERS, _MUTATION, _CROSSOVER, _GENERATIONS = 100, 0.6, 0.5, 4_000
_SEEDS = 12


class _Range(NamedTuple):
    low: float
    high: float
    random: np.random.Generator


Bounding = Callable[[Floats, Floats, _Range], Floats]
"""From mutants and their parents to mutants that may be used."""


def _clip(mutants: Floats, _: Floats, sizes: _Range) -> Floats:
    return mutants.clip(sizes.low, sizes.high)


def _redraw(mutants: Floats, _: Floats, sizes: _Range) -> Floats:
    drawn = sizes.random.uniform(sizes.low, sizes.high, mutants.shape)
    return np.where(mutants == mutants.clip(sizes.low, sizes.high), mutants, drawn)


def _halfway(mutants: Floats, parents: Floats, sizes: _Range) -> Floats:
    clipped = mutants.clip(sizes.low, sizes.high)
    return np.where(mutants == clipped, mutants, (parents + clipped) / 2)


def _leave(mutants: Floats, _: Floats, __: _Range) -> Floats:
    return mutants


_READINGS: tuple[tuple[str, Bounding, bool], ...] = (
    ("Ours: summed shortfall, clipped to the sizes' range", _clip, False),
    ("Largest shortfall", _clip, True),
    ("Out of range: drawn again", _redraw, False),
    ("Out of range: half-way from the parent", _halfway, False),
    ("Out of range: left there", _leave, False),
)


class _Best(NamedTuple):
    cost: float
    candidates: int
    solves: int
    """Of those candidates, the ones that their cost alone did not rule out."""


def compare_readings() -> Iterator[list[str]]:
    """Means over the seeds."""
    solver = open_solver(published("double-reservoir"))
    for title, bounding, takes_largest in _READINGS:
        runs = [_evolve(solver, seed, bounding, takes_largest) for seed in range(1, _SEEDS + 1)]
        cost, candidates, solves = map(fmean, zip(*runs, strict=True))
        yield [title, f"{cost / 1e6:.3f}", f"{candidates:,.0f}", f"{solves:,.0f}"]


def _evolve(solver: Solver, seed: int, bounding: Bounding, takes_largest: bool) -> _Best:
    choices, random = solver.problem.choices, np.random.default_rng(seed)
    diameters, members = choices.pipes.capacity[0], np.arange(_MEMBERS)
    low_head = bounds_of(solver.problem)[0].low_head
    sizes, halfway = _Range(diameters[0], diameters[-1], random), (diameters[1:] + diameters[:-1]) / 2
    parents = trials = random.uniform(sizes.low, sizes.high, (_MEMBERS, choices.count))
    (costs, violations), best, solves = np.full((2, _MEMBERS), np.inf), _Best(np.inf, 0, 0), 0
    for generation in range(1, _GENERATIONS + 1):
        designs = halfway.searchsorted(trials).astype(np.uint8)
        cost, violation = choices.cost_of(designs), np.full(_MEMBERS, np.inf)
        could_win = (violations > 0) | (cost < costs)
        if could_win.any():
            violation[could_win] = solver.score(designs[could_win]).violation
        if takes_largest:  # it decides only between two that both fall short
            for member in np.flatnonzero((violations > 0) & (violation > 0)):
                violation[member] = _largest_shortfall(solver, designs[member], low_head)
        wins = (violation < violations) | ((violation == violations) & (cost < costs))
        parents[wins], costs[wins], violations[wins] = trials[wins], cost[wins], violation[wins]
        solves += int(could_win.sum())
        if (least := costs[violations == 0].min(initial=np.inf)) < best.cost:
            best = _Best(least, generation * _MEMBERS, solves)
        offsets = random.permutation(_MEMBERS - 1)[:3] + 1
        order = random.permutation(_MEMBERS)
        a, b, c = (parents[order[(np.argsort(order) + offset) % _MEMBERS]] for offset in offsets)
        is_crossed = random.random(parents.shape) < _CROSSOVER
        is_crossed[members, random.integers(choices.count, size=_MEMBERS)] = True
        trials = np.where(is_crossed, bounding(a + _MUTATION * (b - c), parents, sizes), parents)
    return best


def _largest_shortfall(solver: Solver, design: Designs, low: Floats) -> float:
    state = solver.state(design, 0)
    return np.inf if state is None else float((low - state.head[: len(low)]).max())
