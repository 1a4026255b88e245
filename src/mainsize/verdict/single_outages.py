"""How many single outages a design withstands, which is shown beside the resilience of a front's points.

Resilience can be raised by choking a main, since that spares a pump its power. This measure cannot.
"""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.problem.build import searched_model
from mainsize.problem.build_loadings import without_unreached
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem
from mainsize.problem.outages import Outage, OutagePlanner
from mainsize.problem.selection import Finder
from mainsize.problem.spec import Selection

_MOST_OUTAGES = 64  # which take about as long as the rest of a point's verdict


class SingleOutages:
    """Takes each pump, and each pipe that has another way around it, out of service in turn.

    The demand is the greatest of the ordinary loadings, and an outage is withstood if every minimum pressure
    of that loading is still met. Of many pipes, an even sample is taken. The search's solver does the work.
    """

    def __init__(self, problem: Problem) -> None:
        self._pipes = problem.choices.pipes
        self._loadings = _outage_loadings(problem)
        self.count = len(self._loadings)
        """How many outages each design is tried in."""
        self._solver = None
        if self._loadings:
            no_tapers = replace(self._pipes, tapers=np.zeros_like(self._pipes.tapers))
            choices = replace(problem.choices, pipes=no_tapers)
            tried = replace(
                problem, choices=choices, loadings=self._loadings, rest=None, has_live_ratings=False
            )
            self._solver = open_solver(tried)

    def withstood_by(self, design: Designs) -> int:
        """Return how many of the outages a design withstands."""
        if self._solver is None:
            return 0
        violations = self._solver.sweep(Sweep.of(design, np.arange(self.count))).scores.violation
        unbuilt = set(self._pipes.link[self._pipes.diameters(design) == 0].tolist())
        lacks_twin = np.array([loading.needs_pipe in unbuilt for loading in self._loadings])
        return int(np.count_nonzero((violations == 0) & ~lacks_twin))

    def close(self) -> None:
        """Release what the solver holds."""
        if self._solver:
            self._solver.close()


def _outage_loadings(problem: Problem) -> tuple[Loading, ...]:
    network = problem.network
    pipes = problem.choices.pipes
    model = searched_model(problem)
    peak = _greatest_demand(problem)
    planner = OutagePlanner(model, pipes, Finder(model, "link", _ignore), _ignore)
    links = [*network.pumps.tolist(), *np.flatnonzero(network.is_pipe).tolist()]
    selection = Selection(tuple(network.link_ids[link] for link in links))
    twins = set(pipes.link[pipes.is_twin].tolist())
    outages = [
        each for each in planner.plan(peak, selection, network.is_customer, "") if each.link not in twins
    ]
    of_pumps = _sample([each for each in outages if not network.is_pipe[each.link]], _MOST_OUTAGES // 2)
    of_pipes = _sample(
        [each for each in outages if network.is_pipe[each.link]], _MOST_OUTAGES - len(of_pumps)
    )
    return without_unreached(tuple(planner.with_outages([peak], [*of_pumps, *of_pipes], "")))


def _greatest_demand(problem: Problem) -> Loading:
    """Return the instant of greatest demand in the ordinary loadings, with its minimum pressures alone."""
    network = problem.network
    instants = []
    for loading in problem.loadings:
        for time in (loading.hours or [loading.time]) if loading.has_resilience else ():
            total = network.demands.totals(network.pattern_periods(time, 0))[0]
            instants.append((loading.demand_multiplier * total, time, loading))
    _, time, peak = max(instants, key=lambda instant: instant[0])
    return Loading(
        name=peak.stated,
        stated=peak.stated,
        limits=peak.limits.minima_only(),
        floor=peak.floor,
        demand_multiplier=peak.demand_multiplier,
        time=time,
        opened=peak.opened,
        tank_fill=peak.tank_fill,
    )


def _sample(outages: list[Outage], most: int) -> list[Outage]:
    places = np.unique(np.linspace(0, len(outages) - 1, min(most, len(outages))).round())
    return [outages[int(place)] for place in places]


def _ignore(warning: str) -> None:
    """The outages that are skipped are not the user's, so there is nothing to tell."""
