"""Putting a design into a network that is open in the EPANET toolkit.

The search, the verdict on a front and the checks of a problem all do so through `put_design`. It is compiled,
because the search calls it for every candidate.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.epanet.compiled import Toolkit, call, code, set_link
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.toolkit import Link
from mainsize.kernels import Specialised, kernel
from mainsize.problem.choices import Choices
from mainsize.problem.taper_sizes import option_oversizes


class Sizing(NamedTuple):
    """What designs do to the network, in the file's units. Slots are as in `PipeOptions`."""

    link: Ints
    decision: Ints
    diameter: Floats
    """(slots, options) 0 for a pipe that is not built."""
    roughness: Floats
    rough: Ints
    """The slots whose roughness varies."""
    optional: Ints
    """The slots that may be left unbuilt."""
    fitted: Ints
    """The links that have a minor loss."""
    minor_loss: Floats
    """(links,)"""
    is_closed: Bools
    """(links,) whether the loading that is applied has closed the link, so that no design may open it."""
    tapers: Bools
    """(slots, options)"""
    oversize: Floats
    """(slots, options) the size that a taper compares, over the bore."""
    rating: Floats
    """(slots, options) m."""
    unsized: Floats
    """(links,) the diameters in the file."""
    stretch: Floats
    """(links,) a factor on each diameter. Only a search sets it: see `Sweep`."""
    bores: Floats
    """(links,) the diameters of the last design, with 0 for a pipe that is not built."""
    diameters: Floats
    """(links,) those diameters as EPANET was given them, since it refuses 0."""
    number: Floats
    """(1,) room for any single value that EPANET returns."""


class DesignSetter:
    """Puts one design after another into a simulation of the network that `choices` indexes."""

    def __init__(self, simulation: Simulation, choices: Choices) -> None:
        network = simulation.network
        project = simulation.project
        pipes = choices.pipes
        self._simulation = simulation
        self.toolkit = Toolkit.of(project, network.units)
        self.sizing = Sizing(
            link=pipes.link,
            decision=pipes.decision,
            diameter=np.ascontiguousarray(pipes.diameter / network.units.diameter.factor),
            roughness=np.ascontiguousarray(pipes.roughness / network.units.roughness.factor),
            rough=np.flatnonzero((pipes.roughness != network.roughness[pipes.link, None]).any(axis=1)),
            optional=np.flatnonzero(pipes.is_optional & network.is_open[pipes.link]),
            fitted=np.flatnonzero(network.minor_loss > 0),
            minor_loss=network.minor_loss,
            is_closed=np.zeros(project.link_count, bool),
            tapers=np.ascontiguousarray(pipes.tapers),
            oversize=np.ascontiguousarray(option_oversizes(pipes)),
            rating=np.ascontiguousarray(pipes.rating),
            unsized=project.link_values(Link.DIAMETER),
            stretch=np.ones(project.link_count),
            bores=np.zeros(project.link_count),
            diameters=np.zeros(project.link_count),
            number=np.empty(1),
        )
        self._put_design = Specialised(put_design)

    def put(self, design: Designs) -> None:
        """Give the network a design, in place of the last. No loading may be applied meanwhile."""
        self._put_design(self.toolkit, self.sizing, np.array(design, np.uint8))
        self._simulation.forget_periods()


@kernel
def put_design(toolkit: Toolkit, sizing: Sizing, design: Designs) -> None:
    """Give each pipe the diameter, roughness and status that a design chooses for it."""
    for link in range(len(sizing.bores)):
        sizing.bores[link] = sizing.unsized[link] * sizing.stretch[link]
    for slot in range(len(sizing.link)):
        link = sizing.link[slot]
        sizing.bores[link] = sizing.diameter[slot, design[sizing.decision[slot]]] * sizing.stretch[link]
    for link in range(len(sizing.bores)):
        sizing.diameters[link] = sizing.bores[link] or 1.0
    call(toolkit.setlinkvalues, (toolkit.project, code(Link.DIAMETER), sizing.diameters, sizing.number))
    # A new diameter rescales the minor loss in place, and the rounding would build up.
    for link in sizing.fitted:
        set_link(toolkit, link, Link.MINOR_LOSS, sizing.minor_loss[link])
    for slot in sizing.rough:
        roughness = sizing.roughness[slot, design[sizing.decision[slot]]]
        if roughness > 0:
            set_link(toolkit, sizing.link[slot], Link.ROUGHNESS, roughness)
    for slot in sizing.optional:
        link = sizing.link[slot]
        is_open = sizing.bores[link] > 0 and not sizing.is_closed[link]
        set_link(toolkit, link, Link.INITIAL_STATUS, 1.0 if is_open else 0.0)
