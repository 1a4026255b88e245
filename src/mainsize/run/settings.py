"""How a run is to be made."""

from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum

from mainsize.caps import MIN_POPULATION
from mainsize.errors import InputError

_MAX_POPULATION = 100_000


class Method(StrEnum):
    """The sequences of stages that a user can choose."""

    HYBRID = "hybrid"
    MULTISTAGE = "multistage"
    SDE = "sde"


@dataclass(frozen=True)
class StageSettings:
    """Differential evolution's parameters for one stage. None takes the default."""

    population: int | None = None
    """The number of members, which is the paper's N."""
    mutation: float | None = None
    """The factor on the difference between two members, which is the paper's F."""
    crossover: float | None = None
    """The chance that a trial takes a decision from the mutant, which is the paper's CR."""
    max_evaluations: int | None = None
    """The most candidates that each search of the stage may propose."""

    def __post_init__(self) -> None:
        _require("population", self.population, MIN_POPULATION, _MAX_POPULATION)
        _require("mutation", self.mutation, 0.01, 2)
        _require("crossover", self.crossover, 0, 1)
        _require("max_evaluations", self.max_evaluations, 1, 2**62)


@dataclass(frozen=True)
class Settings:
    """The settings of a run. With the problem they determine the result, unless a time limit is set."""

    method: Method = Method.HYBRID
    seed: int = 1
    max_evaluations: int | None = None
    """The most candidates that the whole run may propose."""
    time_limit: float | None = None
    """The most seconds that the whole run may take."""
    cut_set: tuple[str, ...] | None = None
    """The ids of the pipes to cut, in place of those that the friction-slope rule would choose."""
    first_stage: StageSettings = field(default_factory=StageSettings)
    """The settings for the search of every subnetwork."""
    second_stage: StageSettings = field(default_factory=StageSettings)
    """The settings for the whole network: the second stage, or the one search of `sde`."""
    subnetworks: tuple[tuple[str, StageSettings], ...] = ()
    """Settings for single subnetworks, by the id of the source. They override `first_stage`."""
    front: bool = False
    """Whether to list the designs from the cheapest to the most resilient."""
    budget: float | None = None
    """The most that a design may cost. Without `front`, the result is the most resilient within it."""

    def __post_init__(self) -> None:
        _require("seed", self.seed, 0, 2**63 - 1)
        _require("max_evaluations", self.max_evaluations, 1, 2**62)
        _require("time_limit", self.time_limit, 0.001, 1e9)
        _require("budget", self.budget, 0, 1e18)
        if (self.front or self.budget is not None) and self.method is not Method.HYBRID:
            raise InputError(f"method is {self.method}, and must be hybrid for a front or a budget")

    def for_subnetwork(self, source: str) -> StageSettings:
        """The first stage's settings, with one source's own laid over them."""
        own = asdict(dict(self.subnetworks).get(source, StageSettings()))
        return replace(self.first_stage, **{name: value for name, value in own.items() if value is not None})


def _require(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        span = f"at least {low}" if value < low else f"at most {high}"
        raise InputError(f"{name} is {value}, and must be {span}")
