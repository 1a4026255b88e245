"""Reading the sizes in a network as a design."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.epanet.network import Network
from mainsize.problem.choices import Choices
from mainsize.problem.product import SMALLEST_PIPE

TOLERANCE = 5e-4
"""The relative difference within which sizes match. A file in inches may hold 150 mm as 5.906."""


@dataclass(frozen=True, eq=False)
class Match:
    """The design nearest to a network's sizes, and how each slot stands against it."""

    design: Designs
    diameter: Floats
    """(slots,) m, as found; 0 for a pipe that is absent or not built."""
    roughness: Floats
    wrong_diameter: Bools
    wrong_roughness: Bools

    @property
    def is_exact(self) -> bool:
        """Whether the network holds that very design."""
        return not (self.wrong_diameter.any() or self.wrong_roughness.any())


def match_design(choices: Choices, searched: Network, found: Network) -> Match:
    """Find the options taken in `found`. `searched` is the network that `choices` indexes."""
    pipes = choices.pipes
    links = np.array(
        [found.link_index.get(searched.link_ids[link], -1) for link in pipes.link.tolist()], dtype=int
    )
    diameter, roughness = found.diameter[links], found.roughness[links]
    was_closed = ~found.is_open[links] & searched.is_open[pipes.link]
    may_be_unbuilt = pipes.is_optional
    diameter[(links < 0) | (may_be_unbuilt & (was_closed | (diameter < SMALLEST_PIPE)))] = 0.0

    gap = np.abs(pipes.diameter - diameter[:, None])
    wrong_diameter = gap > TOLERANCE * diameter[:, None]
    roughness_gap = np.abs(pipes.roughness - roughness[:, None]) / pipes.roughness
    roughness_gap[diameter == 0] = 0.0
    # EPANET saves four decimals, which is coarse for a Darcy-Weisbach roughness.
    rounding = 5e-5 * found.units.roughness.factor / pipes.roughness
    wrong_roughness = roughness_gap > 2 * TOLERANCE + rounding
    # Diameter comes first; roughness only parts options of one diameter.
    distance = np.zeros_like(choices.cost)
    gap += 1e-3 * wrong_diameter + 1e-4 * wrong_roughness + 1e-6 * np.minimum(roughness_gap, 1.0)
    np.add.at(distance, pipes.decision, gap)
    design = distance.argmin(axis=1).astype(np.uint8)
    taken = (np.arange(len(links)), design[pipes.decision])
    return Match(design, diameter, roughness, wrong_diameter[taken], wrong_roughness[taken])
