"""A network's own units, and their worth in SI."""

from dataclasses import dataclass

DAY = 86_400  # s
FOOT = 0.3048  # m
CUBIC_FOOT = FOOT**3  # m3


@dataclass(frozen=True)
class Quantity:
    """A number and its unit; with no unit, it is in the network's own."""

    value: float
    unit: str = ""


@dataclass(frozen=True)
class Unit:
    """A unit's label and its size in SI: `si = value * factor`."""

    label: str
    factor: float


@dataclass(frozen=True)
class Units:
    """What the numbers of one EPANET file mean.

    Flow factors go through EPANET's own rounded conversions (28.317 L/s to a cubic foot a second), so that
    heads computed in SI are EPANET's heads. Pressure converts to metres of head.
    """

    flow: Unit
    length: Unit
    """Also elevation and head."""
    diameter: Unit
    pressure: Unit
    velocity: Unit
    gradient: Unit
    """Head loss per 1,000 lengths; in SI, metres a metre."""
    roughness: Unit
    """To metres under Darcy-Weisbach; a pure number, factor 1, under the other laws."""
    specific_gravity: float = 1.0
    """Of the fluid. `pressure` already allows for it."""
