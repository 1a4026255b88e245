"""The yardstick: the quickest plain use of the EPANET toolkit."""

import ctypes

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.toolkit import RESET_FLOWS, Link, Node, Option, Project, Time, library
from mainsize.hydraulics.bounds import bounds_of
from mainsize.problem.model import Problem

_UNBUILT = 1e-4
_CONSTANT = b"~constant~"


class Baseline:
    """Opened once; then for each design one bulk set, one solve at the file's accuracy, and one bulk get."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self._problem, self._project = problem, Project(network.text)
        self._project.call("addpattern", _CONSTANT)
        self._multiplier = self._project.number("getoption", Option.DEMAND_MULTIPLIER)
        self._demands = self._project.of_each("getnumdemands", range(1, network.junction_count + 1))[
            :, 0
        ].tolist()
        self._sizes = np.maximum(problem.choices.pipes.diameter / network.units.diameter.factor, _UNBUILT)
        self._low = bounds_of(problem)[0].low_head / network.units.length.factor

    def shortfalls(self, designs: Designs) -> Floats:
        """The total head that each design lacks."""
        toolkit, handle, unused = library(), self._project.handle, ctypes.byref(ctypes.c_long())
        heads = np.empty((len(designs), self._project.node_count))
        for sizes, head in zip(self._diameters(designs), heads, strict=True):
            toolkit.EN_setlinkvalues(handle, Link.DIAMETER, ctypes.c_void_p(sizes.ctypes.data), unused)
            toolkit.EN_initH(handle, RESET_FLOWS)
            toolkit.EN_runH(handle, unused)
            toolkit.EN_getnodevalues(handle, Node.HEAD, ctypes.c_void_p(head.ctypes.data))
        return self._lacking(heads)

    def fires(self, designs: Designs) -> Floats:
        """The same for the first design in each loading, at the cost of two more calls for each fire."""
        toolkit, project, unused = library(), self._project, ctypes.byref(ctypes.c_long())
        handle, sizes = project.handle, self._diameters(designs[:1])
        toolkit.EN_setlinkvalues(handle, Link.DIAMETER, ctypes.c_void_p(sizes.ctypes.data), unused)
        heads, multiplier = np.empty((len(self._problem.loadings), project.node_count)), None
        for loading, head in zip(self._problem.loadings, heads, strict=True):
            if multiplier != (wanted := self._multiplier * loading.demand_multiplier):
                project.call("setoption", Option.DEMAND_MULTIPLIER, multiplier := wanted)
            node, flow = loading.hydrant + 1, loading.fire_flow / self._problem.network.units.flow.factor
            if node:
                toolkit.EN_adddemand(handle, node, ctypes.c_double(flow / wanted), _CONSTANT, b"")
            toolkit.EN_initH(handle, RESET_FLOWS)
            toolkit.EN_runH(handle, unused)
            toolkit.EN_getnodevalues(handle, Node.HEAD, ctypes.c_void_p(head.ctypes.data))
            if node:
                toolkit.EN_deletedemand(handle, node, self._demands[node - 1] + 1)
        return self._lacking(heads)

    def days(self, designs: Designs) -> Floats:
        """The most that each design lacks at any instant of the first loading's period."""
        toolkit, handle, step = library(), self._project.handle, ctypes.c_long()
        self._project.call("settimeparam", Time.DURATION, ctypes.c_long(self._problem.loadings[0].duration))
        head, lowest = (
            np.empty(self._project.node_count),
            np.full((len(designs), self._project.node_count), np.inf),
        )
        into_head, into_step = ctypes.c_void_p(head.ctypes.data), ctypes.byref(step)
        for sizes, least in zip(self._diameters(designs), lowest, strict=True):
            toolkit.EN_setlinkvalues(handle, Link.DIAMETER, ctypes.c_void_p(sizes.ctypes.data), into_step)
            toolkit.EN_initH(handle, RESET_FLOWS)
            step.value = 1
            while step.value:
                toolkit.EN_runH(handle, into_step)
                toolkit.EN_getnodevalues(handle, Node.HEAD, into_head)
                np.minimum(least, head, out=least)
                step.value = 0
                toolkit.EN_nextH(handle, into_step)
        return self._lacking(lowest)

    def _diameters(self, designs: Designs) -> Floats:
        choices = self._problem.choices
        diameters = np.tile(self._project.link_values(Link.DIAMETER), (len(designs), 1))
        diameters[:, choices.pipes.link] = self._sizes[
            np.arange(len(choices.pipes.link)), designs[:, choices.pipes.decision]
        ]
        return diameters

    def _lacking(self, heads: Floats) -> Floats:
        return np.maximum(self._low - heads[:, : len(self._low)], 0).sum(axis=1)
