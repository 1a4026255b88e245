"""What a search is asked to do, what it tells, and how it is driven."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Protocol

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.sweep import Evaluator
from mainsize.problem.model import Problem

Stop = Callable[[], bool]
"""Tells whether work should end now. It is polled often, from any thread. Once true, it stays true."""


@dataclass(frozen=True)
class Deadline:
    """A `Stop` that can be foreseen, for work that cannot poll."""

    at: float
    """The reading of `time.monotonic` at which it turns true."""
    sooner: Stop
    """Another signal, which may make it true before then."""

    def __call__(self) -> bool:
        return time.monotonic() >= self.at or self.sooner()


def deadline_of(stop: Stop) -> float:
    """Return the reading of `time.monotonic` by which a stop will be true, or inf if that is not known."""
    return stop.at if isinstance(stop, Deadline) else math.inf


class Strategy(StrEnum):
    """The kinds of search."""

    EVOLUTION = "evolution"
    """The paper's differential evolution."""
    REFINEMENT = "refinement"
    """Integer programs and local search around a given design."""
    EXPLORATION = "exploration"
    """Linear programs that look for a good pattern of flows."""
    SENSITIVITY_DESCENT = "sensitivity_descent"
    """Linear programs over the few limits that bind, in any number of loadings, and then careful rounding."""
    QUICK_DESCENT = "quick_descent"
    """A few linear programs over the limits that bind, rounded up and repaired, for a first design."""
    SENSITIVITY_REFINEMENT = "sensitivity_refinement"
    """Integer programs over the limits that bind, around a given design."""
    FRONT = "front"
    """Descents and random walks along the curve of cost against resilience."""
    ENUMERATION = "enumeration"
    """Every design in turn, for the exact curve of cost against resilience."""
    CHEAPEST_FIRST = "cheapest_first"
    """The designs in order of cost, until the cheapest that meets the limits is found."""


def _no_designs() -> Designs:
    return np.zeros((0, 0), np.uint8)


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchPlan:
    """Everything that determines what a search does. A strategy ignores the fields that are for others.

    Each array of designs has shape (n, decisions), and is empty by default.
    """

    problem: Problem
    strategy: Strategy
    max_candidates: int
    """The search ends once it has proposed this many designs."""
    name: str = ""
    """The search's name. A method gives each plan one that is unique in the run, before it runs the plan."""
    stage: str = ""
    """The stage under which its work is counted. Several searches may share a stage."""
    seed: int = 0
    """The seed of its random numbers, below 2**63."""
    steps: int = 0
    """The number of steps that it takes. An evolution may have 0, which means no limit."""
    starts: Designs = field(default_factory=_no_designs)
    """The designs to begin from."""

    seeding: Designs = field(default_factory=_no_designs)
    """An evolution's seeding table: each column lists the options from which the first generation is drawn.

    With no rows, it is drawn from all options.
    """
    population: int = 0
    """An evolution's number of members: the paper's N."""
    mutation: float = 0.0
    """An evolution's mutation factor: the paper's F."""
    crossover: float = 0.0
    """An evolution's crossover rate: the paper's CR."""
    patience: int = 0
    """An evolution ends after this many generations in which no member is replaced; 0 means no limit."""

    favoured: Designs = field(default_factory=_no_designs)
    """Designs whose options are always open to the integer programs of either kind of refinement."""
    focus: Designs = field(default_factory=_no_designs)
    """The one design around which a search for a front works. With none, it works along the whole curve."""
    perturbs_start: bool = False
    """Whether a descent by sensitivities first moves its start out of its local optimum."""
    skips_first_rounding: bool = False
    """Whether an exploration leaves its first descent unrounded, because another search rounds the same."""

    def __post_init__(self) -> None:
        for name in ("starts", "seeding", "favoured", "focus"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros((0, self.problem.choices.count), np.uint8))

    @property
    def digest(self) -> str:
        """SHA-256 of the plan's fields, in which its problem counts as the user stated it."""
        digest = hashlib.sha256(self.problem.digest.encode())
        for value in (getattr(self, each.name) for each in fields(self) if each.name != "problem"):
            if isinstance(value, np.ndarray):
                digest.update(f"{len(value)}:".encode() + value.tobytes())
            else:
                digest.update(f"{value}\0".encode())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class SearchReport:
    """Where a search stands. Counters run from its beginning, across checkpoints."""

    name: str
    """The name of its plan."""
    finished: bool
    designs: Designs
    """(n, decisions) its best few distinct designs, best first; n is 0 before the first step."""
    costs: Floats
    """(n,) the cost of each design, with energy."""
    violations: Floats
    """(n,) the violation of each design; 0 if it meets the limits."""
    candidates: int
    """The designs that it has proposed, whether or not they had to be solved."""
    evaluations: int
    """Its solves, counted in designs that are solved in every loading."""
    other_seconds: float
    """Time spent on work that is not candidates, such as linear programs."""
    seconds: float
    """The time that all its steps have taken."""
    history: Floats
    """(improvements, 4): candidates, other seconds, cost and violation each time the best improved."""
    estimate: float = math.inf
    """The cost that a descent has reached with pipes split between sizes; inf if the search makes none."""
    resiliences: Floats = field(default_factory=lambda: np.zeros(0))
    """(n,) the resilience of each design, from a search for a front; otherwise empty.

    Such a search reports every design that it has added to the front, and not only a few.
    """


class Search(Protocol):
    """A search in progress. Get one from `mainsize.search.start.open_search`."""

    @property
    def finished(self) -> bool:
        """Whether it has converged, taken all its steps, or used all its candidates."""

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """Take one step, such as a generation or a descent, and have the evaluator solve its candidates.

        If the evaluator raises, drop the search and resume from a checkpoint. If `stop` cuts the step short,
        the report is still good, but a checkpoint would not resume to the same end.
        """

    def report(self) -> SearchReport:
        """Return its best designs and its counters so far."""

    def checkpoint(self) -> bytes:
        """Return its whole state, from which `open_search` resumes to the same end as an unbroken search."""
