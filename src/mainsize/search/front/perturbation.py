"""Designs to descend from that are far from the known ones, and may send the water another way."""

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.kernels import Specialised
from mainsize.problem.model import Problem
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.front import tuning
from mainsize.search.front.adjacency import Adjacency
from mainsize.search.front.archive import Archive
from mainsize.search.front.moves import Workspace, draw_district

_draw_district = Specialised(draw_district)


def ladder(problem: Problem, cheapest: Designs) -> Designs:
    """Return distinct designs that span the curve, from the cheapest design up to the widest.

    Each rung is a number of sizes. It gives one design with every pipe widened by so many, and one with no
    pipe below that size. The design nearest to the file's own sizes is among them too.
    """
    last = problem.choices.last_option
    rungs = np.unique(np.linspace(1, last.max(), tuning.MOST_RUNGS).round().astype(int))[:, None]
    designs = np.concatenate([problem.nearest[None], cheapest + rungs, np.maximum(cheapest, rungs)])
    return np.unique(np.minimum(designs, last).astype(np.uint8), axis=0)


class Perturber:
    """Makes the perturbations of one search."""

    def __init__(self, analysis: FlowAnalysis, adjacency: Adjacency) -> None:
        network = analysis.problem.network
        self._choices = analysis.problem.choices
        self._adjacency = adjacency
        self._is_looped = analysis.is_looped
        pipes = self._choices.pipes
        is_supply = np.arange(len(network.node_ids)) >= network.junction_count
        is_supply[network.end[network.pumps]] = True
        is_outlet = (is_supply[network.start] | is_supply[network.end])[pipes.link]
        self._outlets = np.unique(pipes.decision[is_outlet & self._is_looped[pipes.decision]])
        """The decisions that lie on a loop, and have a pipe at a source or at a pump's outlet."""

    def perturb(self, work: Workspace, archive: Archive, index: int, random: np.random.Generator) -> Designs:
        """Return the archive's design of this index, with one large change of a random kind."""
        options = archive.designs[index].astype(np.int64)
        size = int(np.exp(random.uniform(np.log(2), np.log(len(options) / 2 + 2))))
        district = self._district(work, int(random.integers(len(options))), size)
        is_most_resilient = index == len(archive) - 1
        chances = tuning.RESILIENT_END_PERTURBATIONS if is_most_resilient else tuning.PERTURBATIONS
        match chances._fields[random.choice(len(chances), p=chances)]:
            case "throttle_a_main":  # so that its loops break somewhere else
                weight = options**2 * self._is_looped + 1e-9
                main = random.choice(len(options), p=weight / weight.sum())
                options[main] = _throttled(options[main], random)
            case "level_a_district":
                options[district] = options[random.choice(district)] + random.integers(2)
            case "widen_a_district":  # so that its mains can take another way
                least = options[district].max() - random.integers(3)
                options[district] = np.maximum(options[district], least)
            case "borrow_a_district":  # from another part of the curve
                position = archive.positions[index] + tuning.BORROWING_DISTANCE * random.normal(size=1)
                options[district] = archive.designs[archive.nearest(position)[0], district]
            case "level_the_larger_pipes":
                is_larger = options >= random.choice(options)
                options[is_larger] = random.choice(options[is_larger]) + random.integers(2)
            case "throttle_outlets":
                if is_most_resilient and random.random() < 0.5:
                    options[:] = self._choices.widest
                self._throttle_outlets(work, options, random)
        return np.asarray(np.minimum(options, self._choices.last_option), np.uint8)

    def _throttle_outlets(self, work: Workspace, options: Ints, random: np.random.Generator) -> None:
        """Throttle about half the outlets, in place. With large pipes, one source may drain into another."""
        is_throttled = random.random(len(self._outlets)) < 0.5
        for outlet in self._outlets[is_throttled].tolist():
            near_outlet = self._district(work, outlet, int(random.integers(1, 4)))
            options[near_outlet] = _throttled(options.max(), random)

    def _district(self, work: Workspace, centre: int, size: int) -> Ints:
        count = _draw_district(self._adjacency, work, centre, size)
        return work.district[:count].copy()


def _throttled(highest: int, random: np.random.Generator) -> int:
    """Draw, with equal chances, either the lowest option or any option up to `highest`."""
    option = int(random.integers(highest + 1))
    return option if random.integers(2) else 0
