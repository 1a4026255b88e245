"""One balanced instant of a network."""

from dataclasses import dataclass
from enum import IntEnum

from mainsize.arrays import Bools, Floats, Ints


class Status(IntEnum):
    """What a link is doing, numbered as in EPANET. Those below `OPEN` carry no flow."""

    CANNOT_LIFT = 0
    """A pump faces more than its shut-off head."""
    SHUT_BY_TANK = 1
    """It would fill a full tank, or drain an empty one."""
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4
    """A valve is throttling to its setting."""
    PAST_CURVE = 5
    """A pump delivers more than the last flow of its curve."""
    SHORT_OF_FLOW = 6
    SHORT_OF_PRESSURE = 7


@dataclass(frozen=True, eq=False)
class State:
    """The heads, flows and statuses of one instant, in SI and indexed as the network."""

    head: Floats
    """(nodes,)"""
    flow: Floats
    """(links,) from start to end."""
    status: Ints
    """(links,) `Status`."""
    speed: Floats
    """(pumps,) relative to that of each one's curve."""
    emitted: Floats
    """(junctions,) what emitters and leaks let out; empty if the network has neither."""

    @property
    def is_open(self) -> Bools:
        """(links,) whether each can carry flow."""
        return self.status >= Status.OPEN
