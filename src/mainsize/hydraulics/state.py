"""One balanced instant of a network."""

from dataclasses import dataclass

from mainsize.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class State:
    """SI, indexed as the network."""

    head: Floats
    """(nodes,)"""
    flow: Floats
    """(links,) from start to end."""
    is_open: Bools
    """(links,)"""
