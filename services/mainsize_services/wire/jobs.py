"""What the API says of a job. proto/ explains each field."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from mainsize.partition.model import Partition
from mainsize.problem.demand_shares import LoadingDemand
from mainsize.run.result import Ending, Progress, Stage
from mainsize.run.settings import Settings
from mainsize.verdict.assessment import BrokenRule, Contingency, Margin, PeriodResult


class JobState(StrEnum):
    """Where a job is in its life."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        """Whether a job in this state has ended."""
        return self not in (JobState.QUEUED, JobState.RUNNING)


@dataclass(frozen=True)
class CostPoint:
    """A job's best cost at one moment."""

    seconds: float
    cost: float


@dataclass(frozen=True)
class Job:
    """One run of one problem, at one moment."""

    id: str
    name: str
    state: JobState
    revision: int
    settings: Settings
    progress: Progress
    waiting: str
    error: str
    has_result: bool
    create_time: datetime
    start_time: datetime | None
    end_time: datetime | None
    owner: str = ""
    queue_position: int = 0
    has_upload: bool = False
    history: tuple[CostPoint, ...] = ()


@dataclass(frozen=True)
class NamedToken:
    """What is known of one user's token."""

    name: str
    create_time: datetime


@dataclass(frozen=True)
class PipeOption:
    """One thing that may be done to a pipe, in the network's units."""

    work: str
    diameter: float
    size: str
    cost: float


@dataclass(frozen=True)
class PipeOptions:
    """What a problem allows for the pipes of one decision, and which option a design takes."""

    pipes: tuple[str, ...]
    options: tuple[PipeOption, ...]
    chosen: int


@dataclass(frozen=True)
class Verdict:
    """EPANET's verdict on one sized network, in SI."""

    feasible: bool
    cost: float
    faults: tuple[str, ...]
    breaches: tuple[Margin, ...]
    tightest: tuple[Margin, ...]
    notes: tuple[str, ...] = ()
    capital_cost: float | None = None
    energy_cost: float = 0.0
    contingencies: tuple[Contingency, ...] = ()
    periods: tuple[PeriodResult, ...] = ()
    resilience: float | None = None
    note_kinds: tuple[str, ...] = ()
    demands: tuple[LoadingDemand, ...] = ()
    review: tuple[BrokenRule, ...] = ()


@dataclass(frozen=True)
class FrontPoint:
    """A verified design on the front of cost against resilience."""

    cost: float
    resilience: float
    demand_growth: float | None
    outages_withstood: int = 0
    outages_tried: int = 0
    contingency_margin: float | None = None
    review: tuple[BrokenRule, ...] = ()


@dataclass(frozen=True)
class JobResult:
    """The best design of a job or, if none is feasible, the closest."""

    verdict: Verdict
    diameters: dict[str, float]
    diameter_unit: str
    partition: Partition | None
    stages: tuple[Stage, ...]
    ending: Ending
    notes: tuple[str, ...]
    candidates: int
    evaluations: int
    equivalent_evaluations: float
    seconds: float
    files: tuple[str, ...]
    had_no_time_to_search: bool = False
    front: tuple[FrontPoint, ...] = ()
    note_kinds: tuple[str, ...] = ()
