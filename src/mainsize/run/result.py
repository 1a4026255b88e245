"""What a run tells while it goes, and when it ends."""

from dataclasses import dataclass
from enum import StrEnum

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.settings import Settings
from mainsize.text.notes import Note
from mainsize.verdict.assessment import Assessment
from mainsize.verdict.exceptions import Exceptions
from mainsize.verdict.survey import FrontPoint, diameters_of


class Ending(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    BUDGET = "budget"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Improvement:
    """A point on a stage's convergence curve."""

    equivalent_evaluations: float
    """The work that the stage had done by then."""
    cost: float
    feasible: bool


@dataclass(frozen=True)
class Stage:
    """The work of one stage, and the best that it found for its own network."""

    name: str
    """The stage's name, such as "partition", "subnetwork R1" or "whole network"."""
    kind: str
    """One of a few fixed words, fit for a metric's label: "partition", "subnetwork", "whole"."""
    cost: float | None
    feasible: bool
    candidates: int
    evaluations: int
    candidates_to_best: int
    equivalent_evaluations: float
    equivalent_evaluations_to_best: float
    weight: float
    """The measured time to solve the stage's network, divided by that of the whole network."""
    seconds: float
    history: tuple[Improvement, ...] = ()


@dataclass(frozen=True)
class Progress:
    """How a run stands while it goes."""

    stages: tuple[Stage, ...]
    """The stages that have begun, in order, without their histories."""
    best_cost: float | None
    """The cost of the cheapest feasible design so far, which EPANET has not yet verified."""
    seconds: float
    front_points: int = 0
    """How many designs a front has so far, not yet verified."""


@dataclass(frozen=True, eq=False)
class Result:
    """The best design of a run, as EPANET judged it from the file `design_inp`."""

    problem: Problem
    settings: Settings
    design: Designs
    design_inp: bytes
    assessment: Assessment
    partition: Partition | None
    """The cut into subnetworks, or None for a method that makes none."""
    first_stage_design: Designs | None
    """The subnetworks' best designs, with the cut-set at its cheapest: the paper's approximate optimum."""
    stages: tuple[Stage, ...]
    solver: str
    """What evaluated the candidates: "batch" or "epanet"."""
    solver_reason: str
    ending: Ending
    notes: tuple[Note, ...]
    """Warnings about the problem and from EPANET, and the diagnosis of an infeasible result."""
    seconds: float
    had_no_time_to_search: bool = False
    """Whether the time limit passed before the first design was improved on."""
    exceptions: tuple[Exceptions, ...] = ()
    """If no design is feasible, these are node tables that excuse the junctions that no sizes can serve."""
    points: tuple[FrontPoint, ...] = ()
    """The designs of a front, cheapest first, if one was asked for. The result's own design is the first."""
    existing: FrontPoint | None = None
    """The model as it stands, as a point beside a front, if it is one of the designs and is feasible."""

    @property
    def note_kinds(self) -> tuple[str, ...]:
        """The kind of each of the notes, such as "rehearsal"."""
        return tuple(note.kind for note in self.notes)

    @property
    def feasible(self) -> bool:
        """Whether EPANET found every limit met."""
        return self.assessment.feasible

    @property
    def cost(self) -> float:
        """The cost of the pipes, and of pumping if the problem prices it, in the catalogue's currency."""
        return self.assessment.cost

    @property
    def diameters(self) -> dict[str, float]:
        """Each sized pipe's diameter by id, in the network's own unit; 0 where it is not built."""
        return diameters_of(self.problem, self.design)

    @property
    def resilience(self) -> float | None:
        """The design's resilience by Prasad and Park, or None if the problem has no loading to measure it."""
        return self.assessment.resilience

    @property
    def candidates(self) -> int:
        """The number of designs that were proposed, which the paper calls evaluations."""
        return sum(stage.candidates for stage in self.stages)

    @property
    def evaluations(self) -> int:
        """The number of hydraulic solves that were made. A candidate that cannot win needs none."""
        return sum(stage.evaluations for stage in self.stages)

    @property
    def equivalent_evaluations(self) -> float:
        """All the work of the run, counted in solves of the whole network."""
        return sum(stage.equivalent_evaluations for stage in self.stages)
