"""Designs to descend from that are far from the known ones, and may send the water another way."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.kernels import Specialised
from mainsize.problem.model import Problem
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.front.adjacency import Adjacency
from mainsize.search.front.archive import Archive
from mainsize.search.front.moves import Room, draw_district

_MOST_RUNGS = 12
_draw_district = Specialised(draw_district)


def ladder(problem: Problem, cheapest: Designs) -> Designs:
    """The file's own design, and the cheapest with ever larger pipes: all widened, or the small raised."""
    largest = problem.choices.largest
    rungs = np.unique(np.linspace(1, largest.max(), _MOST_RUNGS).round().astype(int))[:, None]
    widened = np.concatenate([problem.nearest[None], cheapest + rungs, np.maximum(cheapest, rungs)])
    return np.unique(np.minimum(widened, largest).astype(np.uint8), axis=0)


def perturb(
    analysis: FlowAnalysis, adjacency: Adjacency, room: Room,
    archive: Archive, place: int, random: np.random.Generator,
) -> Designs:  # fmt: skip
    """A design of the archive, with a main throttled, or a district levelled or taken from another design."""
    design, kind = archive.designs[place].astype(np.int64), random.integers(4)
    size = int(np.exp(random.uniform(np.log(2), np.log(len(design) / 2 + 2))))
    district = room.district[: _draw_district(adjacency, room, int(random.integers(len(design))), size)]
    if kind == 0:
        weight = design**2 * analysis.is_looped + 1e-9
        main = random.choice(len(design), p=weight / weight.sum())
        design[main] = random.integers(design[main] + 1) * random.integers(2)
    elif kind == 1:
        design[district] = design[random.choice(district)] + random.integers(2)
    elif kind == 2:
        design[district] = np.maximum(design[district], design[district].max() - random.integers(3))
    else:
        other = archive.nearest(archive.positions[place] + 0.2 * random.normal(size=1))[0]
        design[district] = archive.designs[other, district]
    return np.minimum(design, analysis.problem.choices.largest).astype(np.uint8)
