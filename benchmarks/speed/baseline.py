"""The yardstick: the quickest plain use of the EPANET toolkit."""

import ctypes

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.toolkit import RESET_FLOWS, Link, Node, Project, library
from mainsize.hydraulics.bounds import bounds_of
from mainsize.problem.model import Problem

_UNBUILT = 1e-4


class Baseline:
    """Opened once; then for each design one bulk set, one solve at the file's accuracy, and one bulk get."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self._choices, self._project = problem.choices, Project(network.text)
        self._sizes = np.maximum(problem.choices.diameter / network.units.diameter.factor, _UNBUILT)
        self._low = bounds_of(problem)[0].low_head / network.units.length.factor

    def shortfalls(self, designs: Designs) -> Floats:
        """The total head that each design lacks."""
        toolkit, handle, choices = library(), self._project.handle, self._choices
        diameters = np.tile(self._project.link_values(Link.DIAMETER), (len(designs), 1))
        diameters[:, choices.link] = self._sizes[np.arange(len(choices.link)), designs[:, choices.decision]]
        heads, unused = np.empty((len(designs), self._project.node_count)), ctypes.byref(ctypes.c_long())
        for sizes, head in zip(diameters, heads, strict=True):
            toolkit.EN_setlinkvalues(handle, Link.DIAMETER, ctypes.c_void_p(sizes.ctypes.data), unused)
            toolkit.EN_initH(handle, RESET_FLOWS)
            toolkit.EN_runH(handle, unused)
            toolkit.EN_getnodevalues(handle, Node.HEAD, ctypes.c_void_p(head.ctypes.data))
        return np.maximum(self._low - heads[:, : len(self._low)], 0).sum(axis=1)
