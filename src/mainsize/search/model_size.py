"""How large a problem's linear model would be, which decides the searches that suit the problem."""

from mainsize.problem.model import Problem
from mainsize.search import tuning


def model_size(problem: Problem) -> int:
    """Return the number of links in the problem's linear model, summed over the loadings followed."""
    return len(problem.network.link_ids) * sum(not loading.is_other_hour for loading in problem.loadings)


def has_linear_model(problem: Problem) -> bool:
    """Return whether one linear program can contain every head and flow of the problem."""
    is_small = len(problem.loadings) == 1 or model_size(problem) <= tuning.MOST_MODEL_LINKS
    return is_small and can_size_for_fixed_flows(problem)


def can_size_for_fixed_flows(problem: Problem) -> bool:
    """Return whether the problem has few loadings that all designs share, no period and no taper rule.

    Over a period, tank levels and pump switches depend on the design, and no fixed flows describe that.
    """
    if len(problem.loadings) > tuning.MOST_MODEL_LOADINGS:
        return False
    if problem.choices.pipes.tapers.any():
        return False
    return not any(loading.duration or loading.needs_pipe >= 0 for loading in problem.loadings)


def mesh_factor(problem: Problem) -> float:
    """Estimate how many times harder the network's loops make a program, compared with a tree."""
    network = problem.network
    loops_per_link = max(1 - network.junction_count / len(network.link_ids), 0)
    return 1 + tuning.LINKS_PER_LOOP * loops_per_link


def is_large(problem: Problem) -> bool:
    """Return whether its linear programs are too slow for branch and bound, which solves thousands."""
    return model_size(problem) * mesh_factor(problem) > tuning.LARGE_LINKS
