"""What a design does to each pipe that is sized, and to each twin that might be laid beside one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.problem.choices import Action
from mainsize.problem.model import Problem


@dataclass(frozen=True)
class Slot:
    """What a design does to one pipe, in SI."""

    link: int
    beside: int
    """For a twin, the pipe that it doubles; otherwise -1."""
    action: Action
    diameter: float
    roughness: float
    price: float
    label: str

    @property
    def is_twin(self) -> bool:
        """Whether the user's model lacks this pipe."""
        return self.beside >= 0


def slots_of(problem: Problem, design: Designs) -> Iterator[Slot]:
    """The pipes of the sized file that the design decides, in the network's order."""
    choices = problem.choices
    options = design[choices.decision].tolist()
    for index in np.argsort(choices.link).tolist():
        option = options[index]
        slot = Slot(
            link=int(choices.link[index]),
            beside=int(choices.beside[index]),
            action=Action(choices.action[index, option]),
            diameter=float(choices.diameter[index, option]),
            roughness=float(choices.roughness[index, option]),
            price=float(choices.price[index, option]),
            label=choices.labels[index][option],
        )
        if slot.diameter or not slot.is_twin:
            yield slot
