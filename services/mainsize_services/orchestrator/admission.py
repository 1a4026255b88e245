"""What a server takes on: requests are checked against its limits before any work is queued."""

from mainsize.epanet.network import Network
from mainsize.errors import InputError
from mainsize.methods.optimize import check_settings
from mainsize.partition.cut import partition_network
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.problem.spec import ProblemSpec
from mainsize.run.settings import Settings
from mainsize_services.runtime.settings import PREFIX, ServiceSettings

MOST_LABEL_CHARACTERS = 200
_MOST_POPULATION_CELLS = 50_000_000  # members times decisions; a checkpoint takes nine bytes for each


def admit_problem(spec: ProblemSpec, limits: ServiceSettings) -> Problem:
    """Build a problem, if it is sound and not too large."""
    problem = build_problem(spec)
    admit_network(problem.network, spec.network_name or "the network", limits)
    return problem


def admit_network(network: Network, name: str, limits: ServiceSettings) -> None:
    """Refuse a network that is too large."""
    _require(f"the number of links in {name}", len(network.link_ids), limits, "max_pipes")


def admit_job(spec: ProblemSpec, settings: Settings, limits: ServiceSettings) -> Problem:
    """Build a job's problem, refusing now whatever the run would refuse later."""
    stages = [settings.first_stage, settings.second_stage, *(stage for _, stage in settings.subnetworks)]
    population = max(stage.population or 0 for stage in stages)
    budget = max(settings.max_evaluations or 0, *(stage.max_evaluations or 0 for stage in stages))
    _require("population", population, limits, "max_population")
    _require("max_evaluations", budget, limits, "max_evaluations")
    _require("time_limit", settings.time_limit or 0, limits, "max_time_limit")
    problem = admit_problem(spec, limits)
    if population * problem.choices.count > _MOST_POPULATION_CELLS:
        most = _MOST_POPULATION_CELLS // problem.choices.count
        raise InputError(
            f"population is {population:,}, and a server takes at most {most:,} for so many pipes"
        )
    check_settings(problem, settings)
    if settings.cut_set is not None:
        partition_network(problem, settings.cut_set)
    return problem


def admit_label(field: str, text: str) -> str:
    """A name or a key."""
    if len(text) > MOST_LABEL_CHARACTERS or "\0" in text:
        raise InputError(f"{field} must have at most {MOST_LABEL_CHARACTERS} characters, and no NUL")
    return text


def _require(what: str, value: float, limits: ServiceSettings, name: str) -> None:
    limit = getattr(limits, name)
    if value > limit:
        raise InputError(
            f"{what} is {value:,.15g}, and this server takes at most {limit:,.15g} ({PREFIX}{name.upper()})"
        )
