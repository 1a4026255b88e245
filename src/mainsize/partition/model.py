"""The outcome of partitioning, by id."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Subnetwork:
    """A connected part of the network, and the source that supplies it."""

    source: str
    junctions: tuple[str, ...]
    pipes: tuple[str, ...]
    """Every link with both ends inside, pumps and valves included."""
    reason: str = ""
    """Why it cannot be sized alone, so that it is left to the whole network's search; otherwise empty."""

    @property
    def nodes(self) -> tuple[str, ...]:
        """All of its nodes, as `Problem.scope` lists them."""
        return (*self.junctions, self.source)


@dataclass(frozen=True)
class Partition:
    """Subnetworks that cover the network, and the pipes that run between them."""

    cut_set: tuple[str, ...]
    subnetworks: tuple[Subnetwork, ...]
    reason: str = ""
    """Why the subnetworks cannot be sized apart, so that a run searches the whole; otherwise empty."""
