"""Setting the tanks, emitters and demands of an open project as a loading finds them."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.switches import Undo
from mainsize.epanet.toolkit import Node, Project, ToolkitError

_ROUNDING_STEPS = 8


class NodeSettings:
    """Changes values at nodes.

    Values come back from the toolkit rounded, so they are all set once at first: a solve must not depend on
    those before it.
    """

    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._emitters = np.flatnonzero(network.has_emitter).tolist()
        self._coefficients = project.node_values(Node.EMITTER)[self._emitters].tolist()
        self._levels = np.full(len(network.tanks), np.nan)
        self.set_levels(network.tank_levels[0])
        self._set_emitters(self._coefficients)
        self._base_demands: dict[tuple[int, int], float] = {}
        for junction in np.flatnonzero(network.demands.takes_inflow).tolist():
            for demand in range(1, project.integer("getnumdemands", junction + 1) + 1):
                self._base_demands[junction, demand] = project.number("getbasedemand", junction + 1, demand)
        self._set_demands(self._base_demands)

    def set_levels(self, levels: Floats) -> None:
        """Have the tanks begin at these levels, in m, from now on."""
        for tank in np.flatnonzero(levels != self._levels).tolist():
            self._set_level(tank, float(levels[tank]))
        self._levels = levels

    def close_emitters(self) -> Undo:
        """Stop every emitter, and return the step that opens them again."""
        self._set_emitters([0.0] * len(self._emitters))
        return partial(self._set_emitters, self._coefficients)

    def stop_inflows(self, junctions: Iterable[int]) -> Undo:
        """Stop the demands of junctions that take water in, and return the step that starts them again."""
        stopped = set(junctions)
        own = {key: base for key, base in self._base_demands.items() if key[0] in stopped}
        self._set_demands(dict.fromkeys(own, 0.0))
        return partial(self._set_demands, own)

    def _set_level(self, tank: int, level: float) -> None:
        """EPANET refuses a level that rounding puts past a limit, and shuts a tank only exactly at one.

        So a level at a limit is tried from just outside, a rounding step at a time, until it is accepted.
        """
        network = self._network
        node = int(network.tanks[tank])
        _, lowest, highest = network.tank_levels[:, tank].tolist()
        step = float(np.spacing(abs(network.elevation[node]) + highest)) / 2
        tries = np.array([level])
        offsets = step * np.arange(_ROUNDING_STEPS, -_ROUNDING_STEPS - 1, -1)
        if level >= highest - _ROUNDING_STEPS * step:
            tries = highest + offsets
        elif level <= lowest + _ROUNDING_STEPS * step:
            tries = lowest - offsets
        for attempt in (tries / network.units.length.factor).tolist():
            try:
                self._project.call("setnodevalue", node + 1, Node.INITIAL_LEVEL, attempt)
            except ToolkitError:
                continue
            return

    def _set_emitters(self, coefficients: list[float]) -> None:
        for junction, coefficient in zip(self._emitters, coefficients, strict=True):
            self._project.call("setnodevalue", junction + 1, Node.EMITTER, coefficient)

    def _set_demands(self, bases: dict[tuple[int, int], float]) -> None:
        for (junction, demand), base in bases.items():
            self._project.call("setbasedemand", junction + 1, demand, base)
