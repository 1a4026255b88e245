"""How much of a time limit is kept back, to verify the design and write the output.

That work is timed on a sample, on this machine and at this moment, and scaled up to the whole.
"""

import math
import time
from contextlib import closing
from dataclasses import replace
from statistics import median

from mainsize.epanet.inp import split_inp
from mainsize.epanet.simulation import Simulation
from mainsize.problem.build import yardstick_of
from mainsize.problem.loading import Loading, by_statement, expected_instants
from mainsize.problem.model import Problem

_MOST_SHARE = 0.3
_SAMPLE = b"[PIPES]\n" + b"P J K 100.5 200 130 0 Open\n" * 500
_TIMINGS = 3
_SAMPLES_FOR_ANY_NETWORK = 130
_SAMPLES_PER_LINK = 0.35
"""Writing the files takes this many times as long as reading the sample. Both are Python at work on text."""
_SOLVES_PER_LOADING = 4.5
"""A fire or an outage costs this many solves, with its available flow and its part of the report.

Each further hour at which it may begin costs one more.
"""
_SOLVES_PER_PERIOD = 10.0
"""A period costs this many runs, since it is also run for the model as it stands and in the rehearsal."""
_SOLVES_PER_TRIAL = 1.5
"""An instant of the review's two or three trial runs costs this many solves that begin from nothing."""
_TRIALS_PER_INSTANT = 10
"""About so many of EPANET's iterations are counted for each instant of a review that may be cut short."""


def search_seconds(problem: Problem, time_limit: float | None) -> float:
    """The seconds of a time limit that the search may use. With no limit they are infinite."""
    if time_limit is None:
        return math.inf
    closing_seconds = _writing_seconds(problem) + _verifying_seconds(problem) + _reviewing_seconds(problem)
    return time_limit - min(closing_seconds, _MOST_SHARE * time_limit)


def _writing_seconds(problem: Problem) -> float:
    """Estimate the time that writing the output folder takes."""
    timings = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        split_inp(_SAMPLE, "the sample")
        timings.append(time.perf_counter() - began)
    return median(timings) * (_SAMPLES_FOR_ANY_NETWORK + _SAMPLES_PER_LINK * len(problem.network.link_ids))


def _verifying_seconds(problem: Problem) -> float:
    """Estimate the time to verify the fires, outages and periods, from a few of each stated loading."""
    loadings = problem.loadings
    groups = [group for group in by_statement(loadings) if len(group) > 1 or loadings[group[0]].duration]
    groups = [group for group in groups if not loadings[group[0]].is_trial]
    if not groups:
        return 0.0
    seconds = 0.0
    with closing(Simulation(problem.network)) as simulation:
        for group in groups:
            sample = group[:: math.ceil(len(group) / _TIMINGS)]
            timings = [_solving_seconds(simulation, loadings[index]) for index in sample]
            solves = _SOLVES_PER_PERIOD if loadings[group[0]].duration else _SOLVES_PER_LOADING
            other_hours = sum(loadings[index].is_other_hour for index in group)
            seconds += (solves * (len(group) - other_hours) + other_hours) * median(timings)
    return seconds


def _reviewing_seconds(problem: Problem) -> float:
    """Estimate the time of the review's trial runs, from that of their first instant."""
    yardstick = yardstick_of(problem)
    if not yardstick.trial.duration:
        return 0.0
    affordable = (yardstick.most_trials or math.inf) / _TRIALS_PER_INSTANT
    instants = min(expected_instants([yardstick.week or yardstick.trial]), affordable)
    with closing(Simulation(problem.network)) as simulation:
        first_instant = replace(yardstick.trial, duration=0)
        seconds = min(_solving_seconds(simulation, first_instant) for _ in range(2))
    return _SOLVES_PER_TRIAL * instants * seconds


def _solving_seconds(simulation: Simulation, loading: Loading) -> float:
    """Measure the time that EPANET takes to solve every instant of a loading."""
    began = time.perf_counter()
    with simulation.under(loading):
        for _ in simulation.instants():
            simulation.state()
    return time.perf_counter() - began
