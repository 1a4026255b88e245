"""From a plan to a search."""

from collections.abc import Callable

from mainsize.caps import MIN_POPULATION
from mainsize.errors import InputError
from mainsize.search.cheapest_first import CheapestFirst
from mainsize.search.evolution import Evolution
from mainsize.search.exploration import Exploration
from mainsize.search.front.enumeration import Enumeration
from mainsize.search.front.search import FrontSearch
from mainsize.search.plan import Search, SearchPlan, Strategy
from mainsize.search.refinement import Refinement
from mainsize.search.sensitivity.searches import QuickDescent, SensitivityDescent, SensitivityRefinement
from mainsize.search.threads import ThreadTeam

_GUIDED_SEARCHES: dict[Strategy, Callable[[SearchPlan, bytes | None], Search]] = {
    Strategy.EXPLORATION: Exploration,
    Strategy.REFINEMENT: Refinement,
    Strategy.SENSITIVITY_DESCENT: SensitivityDescent,
    Strategy.QUICK_DESCENT: QuickDescent,
    Strategy.SENSITIVITY_REFINEMENT: SensitivityRefinement,
    Strategy.FRONT: FrontSearch,
    Strategy.ENUMERATION: Enumeration,
    Strategy.CHEAPEST_FIRST: CheapestFirst,
}
_NEED_NO_START = (Strategy.EVOLUTION, Strategy.EXPLORATION, Strategy.ENUMERATION, Strategy.CHEAPEST_FIRST)


def open_search(plan: SearchPlan, checkpoint: bytes | None = None, team: ThreadTeam | None = None) -> Search:
    """Begin the planned search, or resume it from a checkpoint. A plan that cannot run raises `InputError`.

    An evolution breeds on the team's threads. With no team, it keeps to its own thread.
    """
    _check_plan(plan)
    if plan.strategy is Strategy.EVOLUTION:
        return Evolution(plan, checkpoint, team or ThreadTeam(1))
    return _GUIDED_SEARCHES[plan.strategy](plan, checkpoint)


def _check_plan(plan: SearchPlan) -> None:
    choices = plan.problem.choices
    if not choices.count:
        raise InputError(f'search "{plan.name}" has no pipe to size')
    for designs in (plan.starts, plan.seeding, plan.favoured, plan.focus):
        if designs.shape[1:] != (choices.count,) or (designs >= choices.option_count).any():
            raise InputError(f'search "{plan.name}" was given designs that do not fit its problem')
    if plan.strategy not in _NEED_NO_START and not len(plan.starts):
        raise InputError(f'search "{plan.name}" has no design to begin from')
    if plan.strategy is Strategy.SENSITIVITY_DESCENT and plan.steps < 2:
        raise InputError(f'search "{plan.name}" needs at least 2 steps: one to round, and one to finish')
    if plan.strategy is Strategy.EVOLUTION and plan.population < MIN_POPULATION:
        raise InputError(f'search "{plan.name}" needs a population of at least {MIN_POPULATION}')
