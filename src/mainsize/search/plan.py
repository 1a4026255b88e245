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
"""Polled often, from any thread. Once true, it stays true."""


@dataclass(frozen=True)
class Deadline:
    """A `Stop` that can be foreseen, for work that cannot poll. `at` is a reading of `time.monotonic`."""

    at: float
    sooner: Stop

    def __call__(self) -> bool:
        return time.monotonic() >= self.at or self.sooner()


def deadline_of(stop: Stop) -> float:
    """When it will turn true at the latest."""
    return stop.at if isinstance(stop, Deadline) else math.inf


class Strategy(StrEnum):
    """The kinds of search."""

    EVOLUTION = "evolution"
    """The paper's differential evolution."""
    REFINEMENT = "refinement"
    """Integer programs and local search, round a given design."""
    EXPLORATION = "exploration"
    """Linear programs, in search of a good pattern of flows."""
    SENSITIVITY_DESCENT = "sensitivity_descent"
    """Linear programs over the few limits that bind, in any number of loadings."""
    SENSITIVITY_REFINEMENT = "sensitivity_refinement"
    """Integer programs over the same, round a given design."""
    FRONT = "front"
    """Descents and walks along the curve of cost against resilience."""
    ENUMERATION = "enumeration"
    """Every design in turn, for the exact curve."""


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """Everything that determines what a search does."""

    name: str
    """Unique within a run."""
    stage: str
    """The stage that its work is counted under. Several searches may share one."""
    problem: Problem
    strategy: Strategy
    seed: int
    """Below 2**63."""
    max_candidates: int
    starts: Designs
    """(n, decisions) designs to begin from; n may be 0."""
    seeding: Designs
    """(m, decisions) the seeding table: each column lists the options to draw from. m = 0 for all."""
    population: int = 0
    mutation: float = 0.0
    """The paper's F."""
    crossover: float = 0.0
    """The paper's CR."""
    patience: int = 0
    """Steps without improvement after which it ends; 0 for no such limit."""
    steps: int = 0
    """Steps after which it ends; 0 for no such limit."""

    @property
    def digest(self) -> str:
        """SHA-256 of the plan. A checkpoint or a report belongs only to a plan with the same digest."""
        digest = hashlib.sha256(self.problem.digest.encode())
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                digest.update(f"{len(value)}:".encode() + value.tobytes())
            elif name != "problem":
                digest.update(f"{value}\0".encode())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class SearchReport:
    """Where a search stands. Counters run from its beginning, across checkpoints."""

    name: str
    finished: bool
    designs: Designs
    """(n, decisions) its best few distinct designs, best first; n is 0 before the first step."""
    costs: Floats
    """(n,)"""
    violations: Floats
    """(n,)"""
    candidates: int
    evaluations: int
    other_seconds: float
    """Time spent on work that is not candidates, such as linear programs."""
    seconds: float
    history: Floats
    """(improvements, 4): candidates, other seconds, cost and violation each time the best improved."""
    estimate: float = math.inf
    """From an exploration, the least cost that it met with pipes split between sizes."""
    resiliences: Floats = field(default_factory=lambda: np.zeros(0))
    """(n,) from a search for a front, whose designs are all that it has added to it; otherwise empty."""


class Search(Protocol):
    """A search in progress. Get one from `mainsize.search.start.open_search`."""

    @property
    def finished(self) -> bool:
        """Whether it has converged or spent its budget."""

    def step(self, evaluator: Evaluator, stop: Stop) -> None:
        """Advance by one generation or round.

        If the evaluator raises, drop the search and resume from a checkpoint. If `stop` cuts the step short,
        the report is still good, but a checkpoint would not resume to the same end.
        """

    def report(self) -> SearchReport:
        """Where it stands."""

    def checkpoint(self) -> bytes:
        """Its whole state, from which `open_search` resumes to the same end as an unbroken search."""
