"""The design space: the decisions, their options, and what each option costs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.problem.pipe_options import PipeOptions

MAX_OPTIONS = 255


@dataclass(frozen=True, eq=False)
class Decisions:
    """A design takes one numbered option at each decision. This much is true whatever is being decided.

    Tables have one column for each option of the decision that has most. A decision with fewer repeats its
    last option to the right. A higher option is not taken to be safer, nor more expensive.
    """

    names: tuple[str, ...]
    """For each decision, the id or the name of what it decides. Unique, and the same in a subnetwork."""
    option_count: Ints
    """(decisions,) from 1 to `MAX_OPTIONS`."""
    cost: Floats
    """(decisions, options) the cost of each option."""
    coordinate: Floats
    """(decisions, options) where each option lies on the axis along which evolution moves. It rises."""

    @property
    def count(self) -> int:
        """The number of decisions."""
        return len(self.names)

    @property
    def width(self) -> int:
        """The number of columns in a table of options."""
        return int(self.cost.shape[1])

    @property
    def last_option(self) -> Designs:
        """(decisions,) the number of each decision's last option."""
        return (self.option_count - 1).astype(np.uint8)

    def cost_of(self, designs: Designs) -> Floats:
        """The cost of one design, or of each of many."""
        total: Floats = self.cost[np.arange(self.count), designs].sum(axis=-1)
        return total


@dataclass(frozen=True, eq=False)
class Choices(Decisions):
    """The decisions of a problem, with the tables that say what their options do to the network."""

    pipes: PipeOptions

    @classmethod
    def of_pipes(cls, names: tuple[str, ...], option_count: Ints, pipes: PipeOptions) -> Self:
        """The choices of a problem in which every decision is about pipes."""
        return cls(names, option_count, pipes.costs(), pipes.capacity, pipes)

    @property
    def widest(self) -> Designs:
        """The design with the most capacity in every pipe.

        It loses the least head, which makes it a good place to begin a search. It need not meet the limits
        when another design does: wide pipes can drain a tank, or put too much pressure on low ground.
        """
        return self.last_option

    @property
    def probes(self) -> Designs:
        """(n, decisions) the designs that are solved to learn what the choices can reach, without a search.

        None is known to be safe. Code that asks whether any design could meet a limit, or how high a
        pressure could be, solves them all and takes the extreme.
        """
        return self.widest[None]
