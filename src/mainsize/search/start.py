"""From a plan to a search."""

from mainsize.errors import InputError
from mainsize.search.evolution import Evolution
from mainsize.search.exploration import Exploration
from mainsize.search.plan import MIN_POPULATION, Search, SearchPlan, Strategy
from mainsize.search.refinement import Refinement
from mainsize.search.threads import ThreadTeam


def open_search(plan: SearchPlan, checkpoint: bytes | None = None, team: ThreadTeam | None = None) -> Search:
    """Begin the planned search, or resume it from a checkpoint. With no team, it keeps to its own thread."""
    choices = plan.problem.choices
    if not choices.count:
        raise InputError(f'search "{plan.name}" has no pipe to size')
    for designs in (plan.starts, plan.seeding):
        if designs.shape[1:] != (choices.count,) or (designs >= choices.option_count).any():
            raise InputError(f'search "{plan.name}" was given designs that do not fit its problem')
    if plan.strategy is Strategy.EXPLORATION:
        return Exploration(plan, checkpoint)
    if plan.strategy is Strategy.REFINEMENT:
        if not len(plan.starts):
            raise InputError(f'search "{plan.name}" has no design to refine')
        return Refinement(plan, checkpoint)
    if plan.population < MIN_POPULATION:
        raise InputError(f'search "{plan.name}" needs a population of at least {MIN_POPULATION}')
    return Evolution(plan, checkpoint, team or ThreadTeam(1))
