"""What every method needs to complete its plans: a seed for each, and a share of the run's candidates."""

from dataclasses import replace
from enum import IntEnum
from itertools import accumulate, pairwise

from mainsize.search.plan import SearchPlan


class SeedFor(IntEnum):
    """The first argument of `RunContext.seed_for`, which keeps the random numbers of the stages apart."""

    LONE_SEARCH = 0
    """A search of the whole network that runs by itself: a first design, or one of the paper's evolutions."""
    SUBNETWORKS = 1
    ROUNDS = 2
    FRONT = 3


def within_candidates(candidates: float, plans: list[SearchPlan]) -> list[SearchPlan]:
    """Return the plans, scaled down in proportion if together they have more than so many candidates."""
    # It scales the running totals, so that the shares add up exactly.
    totals = [0, *accumulate(int(plan.max_candidates) for plan in plans)]
    wanted = totals[-1]
    allowed = min(int(candidates), wanted)
    scaled_totals = [total * allowed // wanted for total in totals]
    shares = [after - before for before, after in pairwise(scaled_totals)]
    return [replace(plan, max_candidates=share) for plan, share in zip(plans, shares, strict=True)]
