"""Head loss h(q) and its slope in one pipe, with EPANET's formulas and constants, in SI.

    Hazen-Williams   h = r q^1.852         + m q^2      r = 4.727 L / (C^1.852 d^4.871)
    Chezy-Manning    h = r q^2             + m q^2      r = (4 n / (1.49 pi d^2))^2 (d / 4)^-1.333 L
    Darcy-Weisbach   h = r f(Re, e/d) q^2  + m q^2      r = 8 L / (32.2 pi^2 d^5)
    closed           h = 1e8 q                          m = 0.02517 K / d^4

The constants are for feet and cubic feet a second. The friction factor f is 64 / Re up to Re = 2,000,
Swamee and Jain's from 4,000, and between them the cubic that meets both in value and slope (Dunlop's).

Single precision serves here: it is good to about one part in a million of a head loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Bools, Floats, Ints, Singles
from mainsize.epanet.network import HeadLossLaw
from mainsize.hydraulics.batch.lanes import (
    LANES,
    count,
    exp2,
    larger,
    load,
    log2,
    magnitude,
    single,
    store,
    where,
)
from mainsize.kernels import formula, kernel
from mainsize.problem.model import Problem
from mainsize.text.units import CUBIC_FOOT, FOOT

HAZEN_WILLIAMS_EXPONENT = 1.852
HAZEN_WILLIAMS, DARCY_WEISBACH = int(HeadLossLaw.HAZEN_WILLIAMS), int(HeadLossLaw.DARCY_WEISBACH)
_DIAMETER_POWER = (4.871, 5.0, 5.333)  # in r, by law
_TYPICAL_FACTOR = (1.6, 0.02, 1.0)  # h / r q^2, by law, in a 250 mm pipe at 1 m/s
CLOSED_SLOPE = 1e8 * FOOT / CUBIC_FOOT
_LEAST_SLOPE = 1e-7 * FOOT / CUBIC_FOOT  # keeps Newton's matrix regular at zero flow
_LEAST_FLOW = 1e-12
MINOR_LOSS = 0.02517 * FOOT**5 / CUBIC_FOOT**2
_LOG2_SWAMEE_JAIN = math.log2(5.74)
_QUARTER_LOG2_10_SQUARED = 0.25 * math.log2(10) ** 2
_SLOPE_OF_LOG = 1.8 / math.log(2)

# The last axis of `PipeTable.values`.
RESISTANCE, INVERSE_DIAMETER, ROUGHNESS = range(3)


class PipeTable(NamedTuple):
    """Every state that some pipes can be given."""

    law: int
    reynolds: float
    """4 / (pi viscosity): Re is this times q / d."""
    decision: NDArray[np.uint32]
    """(pipes,) the decision that picks the pipe's option; any decision for a pipe that is not sized."""
    values: Singles
    """(pipes, options, 3): r, 1 / d (0 if closed), and e / 3.7 d."""
    minor_loss: Singles
    """(pipes,) m times d^4."""


def tabulate(problem: Problem, links: Ints, switched: Bools | None = None) -> PipeTable:
    """The table of the given pipes, in the given order. A pump or valve among them counts as closed.

    The entries that are `switched` get their status elsewhere. They are open here, and lose nothing unless
    they are pipes.
    """
    network, choices = problem.network, problem.choices
    options = choices.width
    diameter = np.repeat(network.diameter[:, None], options, axis=1)
    roughness = np.repeat(network.roughness[:, None], options, axis=1)
    decision = np.zeros(len(diameter), np.uint32)
    diameter[choices.pipes.link] = choices.pipes.diameter
    roughness[choices.pipes.link] = choices.pipes.roughness
    decision[choices.pipes.link] = choices.pipes.decision

    is_pipe, may_open = network.is_pipe[links, None], (network.is_open & network.is_pipe)[links]
    diameter, roughness = np.where(is_pipe, diameter[links], 1.0), np.where(is_pipe, roughness[links], 1e-3)
    is_open = (diameter > 0) & (may_open if switched is None else may_open | switched)[:, None]
    diameter, roughness = np.where(is_open, diameter, 1.0), np.where(is_open, roughness, 1.0)
    resistance = _resistance(network.law, network.length[links, None] / FOOT, diameter / FOOT, roughness)
    values = np.stack(
        [np.minimum(resistance, 1e30), is_open / diameter, roughness / (3.7 * diameter)], axis=-1
    )
    return PipeTable(
        law=int(network.law),
        reynolds=4 / (math.pi * network.viscosity),
        decision=decision[links],
        values=values.astype(np.float32, order="C"),
        minor_loss=(MINOR_LOSS * (network.minor_loss * network.is_pipe)[links]).astype(np.float32),
    )


def stretched(table: PipeTable, factor: Floats) -> PipeTable:
    """The table with each pipe's diameters multiplied by a factor."""
    powers = np.array([_DIAMETER_POWER[table.law], 1.0, 1.0])
    return table._replace(values=(table.values * factor[:, None, None] ** -powers).astype(np.float32))


def _resistance(law: HeadLossLaw, feet: Floats, bore: Floats, roughness: Floats) -> Floats:
    if law is HeadLossLaw.HAZEN_WILLIAMS:
        resistance = 4.727 * feet / (CUBIC_FOOT * roughness) ** HAZEN_WILLIAMS_EXPONENT / bore**4.871
    elif law is HeadLossLaw.DARCY_WEISBACH:
        resistance = 8 * feet / (32.2 * math.pi**2 * bore**5) / CUBIC_FOOT**2
    else:
        resistance = (
            (4 * roughness / (1.49 * math.pi * bore**2 * CUBIC_FOOT)) ** 2 * (bore / 4) ** -1.333 * feet
        )
    return np.asarray(FOOT * resistance)


@formula
def _swamee_jain(reynolds: Any, roughness: Any) -> Any:
    """The friction factor f, and d ln f / d ln Re."""
    viscous = exp2(_LOG2_SWAMEE_JAIN - 0.9 * log2(reynolds))
    total = roughness + viscous
    inverse = 1.0 / (log2(total) * total)
    root = inverse * total
    return _QUARTER_LOG2_10_SQUARED * root * root, _SLOPE_OF_LOG * viscous * inverse


@formula
def _friction_factor(reynolds: Any, roughness: Any) -> Any:
    """The friction factor f in any regime, and Re df / dRe."""
    factor, elasticity = _swamee_jain(larger(reynolds, 4000.0), roughness)
    change = factor * elasticity
    slow = reynolds < 4000.0
    if count(slow):
        # Hermite's cubic in t, from 64 / Re at t = 0 to the turbulent curve at t = 1.
        t = reynolds * (1 / 2000) - 1.0
        square = 3.0 * factor - 0.5 * change - 0.032
        cube = 0.5 * change - 2.0 * factor + 0.032
        between = 0.032 + t * (t * (square + t * cube) - 0.032)
        between_change = (t + 1.0) * (t * (2.0 * square + 3.0 * t * cube) - 0.032)
        laminar = 64.0 / reynolds
        factor = where(slow, where(t < 0.0, laminar, between), factor)
        change = where(slow, where(t < 0.0, 0.0 - laminar, between_change), change)
    return factor, change


@formula
def secant_and_slope(table: Any, pipe: Any, sizes: Any, flow: Any) -> Any:
    """h / q and dh / dq. `sizes` holds the pipe's three table values, lane by lane, from row 3 * pipe on."""
    resistance = load(sizes, 3 * pipe + RESISTANCE)
    inverse_diameter = load(sizes, 3 * pipe + INVERSE_DIAMETER)
    rate = larger(magnitude(flow), _LEAST_FLOW)
    if table.law == HAZEN_WILLIAMS:
        secant = resistance * exp2((HAZEN_WILLIAMS_EXPONENT - 1) * log2(rate))
        slope = HAZEN_WILLIAMS_EXPONENT * secant
    elif table.law == DARCY_WEISBACH:
        reynolds = table.reynolds * rate * inverse_diameter
        factor, change = _friction_factor(reynolds, load(sizes, 3 * pipe + ROUGHNESS))
        secant = resistance * rate * factor
        slope = resistance * rate * (2.0 * factor + change)
    else:
        secant = resistance * rate
        slope = 2.0 * secant
    if table.minor_loss[pipe] > 0:
        inverse_square = inverse_diameter * inverse_diameter
        minor = table.minor_loss[pipe] * inverse_square * inverse_square * rate
        secant += minor
        slope += 2.0 * minor
    is_open = inverse_diameter > 0.0
    return where(is_open, secant, CLOSED_SLOPE), where(is_open, larger(slope, _LEAST_SLOPE), CLOSED_SLOPE)


@formula
def typical_secant(table: Any, pipe: Any, sizes: Any) -> Any:
    """Roughly h / q at 1 m/s, with every law taken as a square one, which needs no logarithm."""
    inverse_diameter = load(sizes, 3 * pipe + INVERSE_DIAMETER)
    inverse_square = inverse_diameter * inverse_diameter
    friction = _TYPICAL_FACTOR[table.law] * load(sizes, 3 * pipe + RESISTANCE) / inverse_square
    secant = math.pi / 4 * (friction + table.minor_loss[pipe] * inverse_square)
    return where(inverse_diameter > 0.0, secant, CLOSED_SLOPE)


def losses_by_option(table: PipeTable, flow: Floats) -> tuple[Floats, Floats]:
    """h / q and dh / dq of every pipe at every option, shape (pipes, options), at flows of shape (pipes,)."""
    pipes, options, _ = table.values.shape
    secant, slope = np.empty((2, -(-options // LANES), pipes, LANES), np.float32)
    _fill_by_option(table, flow, np.ones((3 * pipes, LANES), np.float32), secant, slope)
    return np.hstack(secant)[:, :options].astype(float), np.hstack(slope)[:, :options].astype(float)


@kernel
def _fill_by_option(
    table: PipeTable, flow: Floats, sizes: Singles, secants: Singles, slopes: Singles
) -> None:
    pipes, options, _ = table.values.shape
    for block in range(len(secants)):
        for pipe in range(pipes):
            for lane in range(min(LANES, options - block * LANES)):
                for value in range(3):
                    sizes[3 * pipe + value, lane] = table.values[pipe, block * LANES + lane, value]
        for pipe in range(pipes):
            secant, slope = secant_and_slope(table, pipe, sizes, single(flow[pipe]))
            store(secants[block], pipe, secant)
            store(slopes[block], pipe, slope)
