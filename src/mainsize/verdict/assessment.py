"""EPANET's verdict on one sized network."""

from dataclasses import dataclass

from mainsize.arrays import Floats, Ints


@dataclass(frozen=True)
class Margin:
    """How one junction or pipe stands against one limit, in the loading where it does worst. SI."""

    limit: str
    """A field of `Limits`, such as "min_pressure"."""
    element: str
    loading: str
    value: float
    bound: float
    margin: float
    """Negative when the limit is broken."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """Arrays are indexed as the problem's network, in SI, and hold NaN where there is no value."""

    cost: float
    faults: tuple[str, ...]
    """What is wrong besides the limits: a size off the catalogue, hydraulics that did not balance."""
    breaches: tuple[Margin, ...]
    """Every broken limit, grouped by kind of limit, worst first."""
    tightest: tuple[Margin, ...]
    """The smallest margin of each kind of limit that the problem sets, in the order of `Limits`."""

    junction_loading: Ints
    """(junctions,) the loading that governs: that of the smallest margin, or else of the lowest head."""
    head: Floats
    """(junctions,) m, in the governing loading."""
    pressure: Floats
    """(junctions,) m, in the governing loading."""
    demand: Floats
    """(junctions,) m3/s, in the governing loading."""
    junction_margin: Floats
    """(junctions,) m: the smallest over all pressure and head limits; +inf if it has none."""

    link_loading: Ints
    """(links,) the loading with the highest velocity."""
    diameter: Floats
    """(links,) m, as in the assessed file; 0 for a pipe that is not built."""
    flow: Floats
    """(links,) m3/s from start to end, in `link_loading`."""
    velocity: Floats
    """(links,) m/s, in `link_loading`."""
    gradient: Floats
    """(links,) m/m, in `link_loading`."""

    @property
    def feasible(self) -> bool:
        """Whether the design holds, with no tolerance."""
        return not self.faults and not self.breaches
