"""The design space: what may be chosen for each pipe, and at what price."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints

MAX_OPTIONS = 255


class Action(IntEnum):
    """What an option does to one pipe."""

    BUILD = 0
    KEEP = 1
    REPLACE = 2
    PARALLEL = 3
    """Lay this pipe beside an existing one."""
    OMIT = 4
    """Do not build it."""
    RELINE = 5
    """Give an existing pipe a new lining."""


LAID = (Action.BUILD, Action.REPLACE, Action.PARALLEL)
"""The actions that put a pipe from the catalogue in the ground."""


@dataclass(frozen=True, eq=False)
class Choices:
    """A design takes one option at each decision, and a decision governs one or more slots.

    A slot is a pipe of the network. A plain pipe is one decision with one slot, a group that shares a size
    is one decision with several, and an existing pipe that may be doubled has a second slot for its twin.

    Options are ordered by `capacity`. Tables have one column for each option of the widest decision; a
    narrower one repeats its last option to the right.
    """

    names: tuple[str, ...]
    """For each decision, its pipe's id or its group's name. Unique, and the same in a subnetwork."""
    option_count: Ints
    """(decisions,) from 1 to `MAX_OPTIONS`."""
    capacity: Floats
    """(decisions, options) m: the diameter of one pipe that carries as much. Strictly rising."""

    link: Ints
    """(slots,) link index. No link has two slots."""
    decision: Ints
    """(slots,) decision index."""
    beside: Ints
    """(slots,) for a twin, the link index of the pipe that it doubles; otherwise -1."""
    diameter: Floats
    """(slots, options) m; 0 closes the pipe. Any other value leaves its status as in the network."""
    roughness: Floats
    """(slots, options) as `Network.roughness`."""
    price: Floats
    """(slots, options) the cost of the whole pipe."""
    action: Ints
    """(slots, options) `Action`."""
    labels: tuple[tuple[str, ...], ...]
    """For each slot and option, the catalogue's name for that size, or ""."""
    rating: Floats
    """(slots, options) m: the highest pressure that the pipe may carry; inf where none is given."""
    tapers: Bools
    """(slots, options) whether the pipe may be no wider than the widest that feeds it."""

    @property
    def count(self) -> int:
        """The number of decisions."""
        return len(self.names)

    @cached_property
    def cost(self) -> Floats:
        """(decisions, options) the cost of each option."""
        cost = np.zeros_like(self.capacity)
        np.add.at(cost, self.decision, self.price)
        return cost

    @property
    def largest(self) -> Designs:
        """The design with the most capacity everywhere."""
        return (self.option_count - 1).astype(np.uint8)

    def cost_of(self, designs: Designs) -> Floats:
        """The cost of one design, or of each of many."""
        total: Floats = self.cost[np.arange(self.count), designs].sum(axis=-1)
        return total

    def taken(self, table: Floats, design: Designs) -> Floats:
        """Read a (slots, options) table at one design, giving shape (slots,)."""
        return table[np.arange(len(self.link)), design[self.decision]]
