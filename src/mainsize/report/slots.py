"""What a design does to each pipe that is sized, and to each twin that might be laid beside one."""

from typing import NamedTuple

from mainsize.arrays import Designs
from mainsize.problem.model import Problem
from mainsize.problem.pipe_options import Action


class Slot(NamedTuple):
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


def slots_of(problem: Problem, design: Designs) -> list[Slot]:
    """The pipes of the sized file that the design decides, in the network's order."""
    pipes = problem.choices.pipes
    diameter, roughness, price = (
        pipes.taken(table, design) for table in (pipes.diameter, pipes.roughness, pipes.price)
    )
    options = design[pipes.decision]
    slots = map(
        Slot,
        pipes.link.tolist(),
        pipes.beside.tolist(),
        map(Action, pipes.taken(pipes.action, design).tolist()),
        diameter.tolist(),
        roughness.tolist(),
        price.tolist(),
        (labels[option] for labels, option in zip(pipes.labels, options.tolist(), strict=True)),
    )
    return sorted(slot for slot in slots if slot.diameter or not slot.is_twin)
