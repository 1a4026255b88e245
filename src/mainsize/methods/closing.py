"""How much of a time limit is kept back, to verify the design and write the output.

That work is timed on a sample, on this machine and at this moment, and scaled up to the whole.
"""

import math
import time
from contextlib import closing
from statistics import median

from mainsize.epanet.inp import split_inp
from mainsize.epanet.simulation import Simulation
from mainsize.problem.loading import by_statement
from mainsize.problem.model import Problem

_MOST_SHARE = 0.3
_SAMPLE = b"[PIPES]\n" + b"P J K 100.5 200 130 0 Open\n" * 500
_TIMINGS = 3
_SAMPLES_FOR_ANY_NETWORK, _SAMPLES_PER_LINK = 130, 0.35
"""Writing the files is Python at work on text, as is reading the sample. It takes so many times as long."""
_SOLVES_PER_LOADING = 4.5
_SOLVES_PER_PERIOD = 10.0
"""With their reading and their part of the report. A fire is solved again for the flow available, and a
period for the model as it stands and in the rehearsal."""


def search_seconds(problem: Problem, time_limit: float | None) -> float:
    """What is left of the limit for the search."""
    if time_limit is None:
        return math.inf
    return time_limit - min(_writing_seconds(problem) + _verifying_seconds(problem), _MOST_SHARE * time_limit)


def _writing_seconds(problem: Problem) -> float:
    timings = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        split_inp(_SAMPLE, "the sample")
        timings.append(time.perf_counter() - began)
    return median(timings) * (_SAMPLES_FOR_ANY_NETWORK + _SAMPLES_PER_LINK * len(problem.network.link_ids))


def _verifying_seconds(problem: Problem) -> float:
    """That of the fires, outages and periods, measured on a few of each stated loading."""
    loadings, seconds = problem.loadings, 0.0
    groups = [group for group in by_statement(loadings) if len(group) > 1 or loadings[group[0]].duration]
    if groups:
        with closing(Simulation(problem.network)) as simulation:
            for group in groups:
                timings = []
                for index in group[:: math.ceil(len(group) / _TIMINGS)]:
                    began = time.perf_counter()
                    with simulation.under(loadings[index]):
                        for _ in simulation.instants():
                            simulation.state()
                    timings.append(time.perf_counter() - began)
                solves = _SOLVES_PER_PERIOD if loadings[group[0]].duration else _SOLVES_PER_LOADING
                seconds += solves * len(group) * median(timings)
    return seconds
