"""A water network as EPANET reads it, in SI."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.demands import Demands
from mainsize.epanet.equipment import Equipment
from mainsize.epanet.schedule import Schedule
from mainsize.text.units import Units


class HeadLossLaw(IntEnum):
    """Numbered as in EPANET."""

    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2


class NodeKind(IntEnum):
    """Numbered as in EPANET."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """Numbered as in EPANET: the two kinds of pipe, the pump, then the valves."""

    CHECK_VALVE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


ONE_WAY_LINKS = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
"""The kinds that carry flow only from start to end, while they work as such."""


@dataclass(frozen=True)
class Control:
    """The nodes and links, by index, that one simple control or rule reads or acts on."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and links in EPANET's order, so index i here is index i + 1 there, and junctions come first."""

    text: bytes
    """What `toolkit.Project` opens: an .inp file that names no other file."""
    units: Units
    law: HeadLossLaw
    viscosity: float
    """Kinematic, m2/s."""

    node_ids: tuple[str, ...]
    node_kind: Ints
    """(nodes,) `NodeKind`."""
    elevation: Floats
    """(nodes,) m. A reservoir's is its head."""
    has_demand: Bools
    """(junctions,) whether any base demand is not zero."""
    demands: Demands
    has_emitter: Bools
    """(junctions,)"""
    tank_levels: Floats
    """(3, tanks) m above each one's elevation: initial, lowest and highest."""
    tank_areas: Floats
    """(tanks,) m2: the mean over each one's range of levels."""
    coordinates: Floats
    """(nodes, 2) as in the file; NaN where it gives none."""

    link_ids: tuple[str, ...]
    link_kind: Ints
    """(links,) `LinkKind`."""
    start: Ints
    """(links,) node index."""
    end: Ints
    """(links,) node index."""
    length: Floats
    """(links,) m; 0 for pumps and valves."""
    diameter: Floats
    """(links,) m; 0 for pumps."""
    roughness: Floats
    """(links,) m under Darcy-Weisbach, else the law's own coefficient."""
    minor_loss: Floats
    """(links,) the coefficient K of K v^2 / 2g."""
    is_open: Bools
    """(links,) initial status."""
    pump_curves: tuple[Floats, ...]
    """For each pump, (points, 2) flows and heads; no points for one of constant power."""
    vertices: tuple[tuple[tuple[float, float], ...], ...]
    """For each link, its bends on the map."""

    controls: tuple[Control, ...]
    schedule: Schedule
    has_emitters: bool
    """Whether any outflow depends on pressure: emitters or pipe leakage."""
    equipment: Equipment

    @property
    def junction_count(self) -> int:
        """Nodes below this index are junctions; the rest are sources."""
        return len(self.has_demand)

    @cached_property
    def is_customer(self) -> Bools:
        """(junctions,) whether water is ever drawn there, by a demand or by an emitter."""
        return self.demands.draws_water | self.has_emitter

    def pattern_periods(self, time: int, duration: int) -> Ints:
        """The steps of the patterns that a span of seconds touches, counted from the patterns' own start."""
        _, _, step, start = self.equipment.steps
        return np.arange((time + start) // step, (time + duration + start) // step + 1)

    def link_name(self, link: int) -> str:
        """Such as "pump 9"."""
        noun = "pipe" if self.is_pipe[link] else "pump" if self.link_kind[link] == LinkKind.PUMP else "valve"
        return (
            f"{'check valve' if self.link_kind[link] == LinkKind.CHECK_VALVE else noun} {self.link_ids[link]}"
        )

    @cached_property
    def is_pipe(self) -> Bools:
        """(links,) true for pipes, with or without a check valve."""
        return self.link_kind <= LinkKind.PIPE

    @cached_property
    def pumps(self) -> Ints:
        """The indices of the links that are pumps."""
        return np.flatnonzero(self.link_kind == LinkKind.PUMP)

    @cached_property
    def tanks(self) -> Ints:
        """The indices of the nodes that are tanks."""
        return np.flatnonzero(self.node_kind == NodeKind.TANK)

    @cached_property
    def node_index(self) -> dict[str, int]:
        """Index of each node id."""
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        """Index of each link id."""
        return {name: index for index, name in enumerate(self.link_ids)}
