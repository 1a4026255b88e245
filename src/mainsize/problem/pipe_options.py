"""What each option of a decision does to pipes."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Bools, Designs, Floats, Ints

_Value = TypeVar("_Value", bound=np.generic)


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
class PipeOptions:
    """The size, price and action that each option gives to each slot.

    A slot is a pipe of the network. A plain pipe is one decision with one slot, a group that shares a size
    is one decision with several, and an existing pipe that may be doubled has a second slot for its twin.
    The tables have the columns of those in `Choices`.
    """

    capacity: Floats
    """(decisions, options) m: the diameter of one pipe that carries as much. It rises with the option."""

    link: Ints
    """(slots,) link index. No link has two slots."""
    decision: Ints
    """(slots,) decision index."""
    beside: Ints
    """(slots,) for a twin, the link index of the pipe that it doubles; otherwise -1."""
    diameter: Floats
    """(slots, options) m; 0 closes the pipe. Any other value leaves its status as in the network."""
    nominal: Floats
    """(slots, options) m: the size by which the pipe is sold, which is equal for all classes of that size.

    It is the bore where the catalogue tells no other. A pipe that is kept or relined has its own diameter.
    """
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
    def is_twin(self) -> Bools:
        """(slots,) whether the slot is for a pipe that may be laid beside an existing one."""
        return self.beside >= 0

    @property
    def is_optional(self) -> Bools:
        """(slots,) whether some option leaves the slot's pipe unbuilt."""
        return np.asarray((self.diameter == 0).any(axis=1))

    def taken(self, table: NDArray[_Value], design: Designs) -> NDArray[_Value]:
        """Read a (slots, options) table at one design, giving shape (slots,)."""
        return table[np.arange(len(self.link)), design[self.decision]]

    def diameters(self, design: Designs) -> Floats:
        """(slots,) m: the diameter that a design gives to each slot; 0 where it builds no pipe."""
        return self.taken(self.diameter, design)

    def costs(self) -> Floats:
        """(decisions, options) the cost of the pipes of each option."""
        cost = np.zeros_like(self.capacity)
        np.add.at(cost, self.decision, self.price)
        return cost

    def part(self, slots: Ints, decisions: Ints, new_link: Ints, width: int) -> "PipeOptions":
        """The tables of these slots and their decisions, in a network whose link indices are `new_link`."""
        beside = self.beside[slots]
        return PipeOptions(
            capacity=self.capacity[decisions, :width],
            link=new_link[self.link[slots]],
            decision=np.searchsorted(decisions, self.decision[slots]),
            beside=np.where(beside >= 0, new_link[beside], -1),
            diameter=self.diameter[slots, :width],
            nominal=self.nominal[slots, :width],
            roughness=self.roughness[slots, :width],
            price=self.price[slots, :width],
            action=self.action[slots, :width],
            labels=tuple(self.labels[slot][:width] for slot in slots.tolist()),
            rating=self.rating[slots, :width],
            tapers=self.tapers[slots, :width],
        )
