"""How much of a time limit is kept back, to verify the design and write the output."""

import math
import time
from contextlib import closing

from mainsize.epanet.simulation import Simulation
from mainsize.problem.loading import by_statement
from mainsize.problem.model import Problem

_USUAL_SECONDS, _USUAL_SECONDS_PER_LINK, _MOST_SHARE = 0.6, 4e-4, 0.3
# A slow machine needs three times as long for a large network, which a long run can spare.
_SLOW_SECONDS_PER_LINK, _SPARE_SHARE = 1.2e-3, 0.04
_SOLVES_PER_LOADING = 4.0
_SOLVES_PER_PERIOD = 10.0
"""With their reading and their part of the report. A fire is solved again for the flow available, and a
period for the model as it stands and in the rehearsal."""


def search_seconds(problem: Problem, time_limit: float | None) -> float:
    """What is left of the limit for the search."""
    if time_limit is None:
        return math.inf
    links = len(problem.network.link_ids)
    usual = _USUAL_SECONDS + _USUAL_SECONDS_PER_LINK * links + _verifying_seconds(problem)
    return time_limit - max(
        min(usual, _MOST_SHARE * time_limit), min(_SLOW_SECONDS_PER_LINK * links, _SPARE_SHARE * time_limit)
    )


def _verifying_seconds(problem: Problem) -> float:
    """That of the fires, outages and periods, measured on one of each stated loading."""
    loadings, seconds = problem.loadings, 0.0
    groups = [group for group in by_statement(loadings) if len(group) > 1 or loadings[group[0]].duration]
    if groups:
        with closing(Simulation(problem.network)) as simulation:
            for group in groups:
                began = time.perf_counter()
                with simulation.under(loadings[group[0]]):
                    for _ in simulation.instants():
                        simulation.state()
                solves = _SOLVES_PER_PERIOD if loadings[group[0]].duration else _SOLVES_PER_LOADING
                seconds += solves * len(group) * (time.perf_counter() - began)
    return seconds
