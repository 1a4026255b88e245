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
    """Since the stage began."""
    cost: float
    feasible: bool


@dataclass(frozen=True)
class Stage:
    """The work of one stage, and the best that it found for its own network."""

    name: str
    """Such as "partition", "subnetwork R1" or "whole network"."""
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
    """Its network's measured solve time over the whole network's."""
    seconds: float
    history: tuple[Improvement, ...] = ()


@dataclass(frozen=True)
class Progress:
    """A run so far. Stages carry no history."""

    stages: tuple[Stage, ...]
    """Those that have begun, in order."""
    best_cost: float | None
    """Of the cheapest feasible design of the whole network so far, not yet verified."""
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
    """None for a method that does not partition."""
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
    """Where no design holds, node tables that excuse the junctions that no sizes can serve."""
    points: tuple[FrontPoint, ...] = ()
    """If a front was asked for, its designs, cheapest first. The result's own design is the first."""
    existing: FrontPoint | None = None
    """With a front, the model as it stands, if that is one of the designs and holds."""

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
        """Of the pipes, and of pumping if the problem prices it, in the catalogue's currency."""
        return self.assessment.cost

    @property
    def diameters(self) -> dict[str, float]:
        """Each sized pipe's diameter by id, in the network's own unit; 0 where it is not built."""
        return diameters_of(self.problem, self.design)

    @property
    def resilience(self) -> float | None:
        """That of Prasad and Park; None if the problem has no loading to measure it in."""
        return self.assessment.resilience

    @property
    def candidates(self) -> int:
        """Designs proposed: the paper's "evaluations"."""
        return sum(stage.candidates for stage in self.stages)

    @property
    def evaluations(self) -> int:
        """Hydraulic solves really made."""
        return sum(stage.evaluations for stage in self.stages)

    @property
    def equivalent_evaluations(self) -> float:
        """All the work, in solves of the whole network."""
        return sum(stage.equivalent_evaluations for stage in self.stages)
