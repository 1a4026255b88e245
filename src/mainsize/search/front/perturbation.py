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

_MOST_RUNGS = 12
_draw_district = Specialised(draw_district)


def ladder(problem: Problem, cheapest: Designs) -> Designs:
    """The file's own design, and the cheapest with ever larger pipes: all widened, or the small raised."""
    largest = problem.choices.widest
    rungs = np.unique(np.linspace(1, largest.max(), _MOST_RUNGS).round().astype(int))[:, None]
    widened = np.concatenate([problem.nearest[None], cheapest + rungs, np.maximum(cheapest, rungs)])
    return np.unique(np.minimum(widened, largest).astype(np.uint8), axis=0)


class Perturber:
    """Makes the perturbations of one search."""

    def __init__(self, analysis: FlowAnalysis, adjacency: Adjacency) -> None:
        network, choices = analysis.problem.network, analysis.problem.choices
        self._adjacency, self._largest, self._is_looped = adjacency, choices.widest, analysis.is_looped
        is_supply = np.arange(len(network.node_ids)) >= network.junction_count
        is_supply[network.end[network.pumps]] = True
        is_outlet = (is_supply[network.start] | is_supply[network.end])[choices.pipes.link]
        self._outlets = np.unique(
            choices.pipes.decision[is_outlet & analysis.is_looped[choices.pipes.decision]]
        )

    def perturb(self, work: Workspace, archive: Archive, place: int, random: np.random.Generator) -> Designs:
        """One of the archive's designs, with one large change."""
        design = archive.designs[place].astype(np.int64)
        size = int(np.exp(random.uniform(np.log(2), np.log(len(design) / 2 + 2))))
        district = self._district(work, int(random.integers(len(design))), size)
        is_last = place == len(archive) - 1
        match random.choice(6, p=tuning.LAST_PERTURBATIONS if is_last else tuning.PERTURBATIONS):
            case 0:  # throttle a main, so that its loops break somewhere else
                weight = design**2 * self._is_looped + 1e-9
                main = random.choice(len(design), p=weight / weight.sum())
                design[main] = random.integers(design[main] + 1) * random.integers(2)
            case 1:  # level a district
                design[district] = design[random.choice(district)] + random.integers(2)
            case 2:  # widen a district, so that its mains can take another way
                design[district] = np.maximum(design[district], design[district].max() - random.integers(3))
            case 3:  # take a district from another part of the curve
                other = archive.nearest(archive.positions[place] + 0.2 * random.normal(size=1))[0]
                design[district] = archive.designs[other, district]
            case 4:  # give all the larger pipes one size
                least = random.choice(design)
                design[design >= least] = random.choice(design[design >= least]) + random.integers(2)
            case _:
                self._share_supply_anew(work, design, is_last, random)
        return np.asarray(np.minimum(design, self._largest), np.uint8)

    def _share_supply_anew(
        self, work: Workspace, design: Ints, is_last: bool, random: np.random.Generator
    ) -> None:
        """Throttle some outlets of the sources. With large pipes, water runs from one source into another."""
        if is_last and random.random() < 0.5:
            design[:] = self._largest
        for outlet in self._outlets[random.random(len(self._outlets)) < 0.5].tolist():
            run = self._district(work, outlet, int(random.integers(1, 4)))
            design[run] = random.integers(design.max() + 1) * random.integers(2)

    def _district(self, work: Workspace, centre: int, size: int) -> Ints:
        return work.district[: _draw_district(self._adjacency, work, centre, size)].copy()
