"""Noticing a catalogue whose diameters are in another unit than the one in which they were read.

96 in is a tunnel and 96 mm is a street main. The sizes themselves, and the network, tell which is meant.
"""

import math
from statistics import median

import numpy as np

from mainsize.epanet.network import Network
from mainsize.errors import InputError
from mainsize.problem.selection import Warn
from mainsize.problem.trade_sizes import INCH_SIZES, METRIC_SIZES
from mainsize.text.notes import Note, NoteKind
from mainsize.text.quantities import in_units

_PLACEHOLDER = 0.003  # m: a narrower pipe in a model only stands for one that is still to be sized
_WIDEST_TUNNEL = 400  # in
_WIDEST_PIPE = 300  # in
_TRUNK_MAIN = 48  # in
_SMALLEST_METRIC_SIZE = 16  # mm
_NARROWEST_TUBE = 8  # mm
_STREET_MAIN = 0.05  # m
_IMPOSSIBLE_VELOCITY = 10.0  # m/s


def check_diameter_unit(diameters: list[float], network: Network, place: str, warn: Warn) -> None:
    """Refuse diameters that must be in another unit, and warn of those that may be.

    `diameters` are those that the catalogue gives with no unit, in m, smallest first.
    """
    unit = network.units.diameter
    numbers = [round(diameter / unit.factor, 6) for diameter in diameters]
    if unit.label == "in":
        other, other_name = "mm", "millimetres"
        is_wrong = _must_be_millimetres(numbers, network)
        widest = network.diameter[network.is_pipe].max(initial=0.0)
        is_doubtful = diameters[0] > 0.45 and diameters[-1] > max(2.0, 2 * widest)
    else:
        other, other_name = "in", "inches"
        is_small = diameters[0] < 0.015 and diameters[-1] < 0.1
        is_wrong = is_small and _must_be_inches(numbers, network)
        is_doubtful = is_small and not 0 < _typical_diameter(network) < _STREET_MAIN
    span = f"{in_units(diameters[0], unit)} to {in_units(diameters[-1], unit)}"
    remedy = f'if they are {other_name}, write "diameter ({other})" in the header'
    if is_wrong:
        raise InputError(
            f"{place}: its diameters have no unit, and in the network's unit they would be {span}, which "
            f'cannot be pipes of this network; {remedy}, or else write "diameter ({unit.label})"'
        )
    if is_doubtful:
        warn(Note(NoteKind.ASSUMPTION, f"{place}: its diameters were read as {span}; {remedy}"))


def _must_be_millimetres(numbers: list[float], network: Network) -> bool:
    """Whether sizes that were read as inches are far wider than the network, and look metric."""
    smallest, largest = numbers[0], numbers[-1]
    if largest >= _WIDEST_TUNNEL:
        return True
    if largest * network.units.diameter.factor <= 3 * _typical_diameter(network):
        return False
    if largest >= _WIDEST_PIPE:
        return True
    if smallest < _SMALLEST_METRIC_SIZE or largest <= _TRUNK_MAIN or INCH_SIZES.issuperset(numbers):
        return False
    return median(numbers) > _TRUNK_MAIN or METRIC_SIZES.issuperset(numbers)


def _must_be_inches(numbers: list[float], network: Network) -> bool:
    """Whether sizes that were read as millimetres are too narrow for the network, and look like inches."""
    are_inch_sizes = INCH_SIZES.issuperset(numbers)
    has_no_real_tube = numbers[0] < _NARROWEST_TUBE
    if are_inch_sizes and has_no_real_tube and _typical_diameter(network) >= _STREET_MAIN:
        return True
    area = math.pi / 4 * (numbers[-1] / 1000) ** 2
    demand = network.demands.unit * float(network.demands.base.clip(min=0).sum())
    return (are_inch_sizes or has_no_real_tube) and demand / area > _IMPOSSIBLE_VELOCITY


def _typical_diameter(network: Network) -> float:
    """The median diameter by length, in m, which short dummy pipes cannot shift. It is 0 if none is real."""
    is_real = network.is_pipe & (network.diameter > _PLACEHOLDER)
    if not is_real.any():
        return 0.0
    diameters, lengths = network.diameter[is_real], network.length[is_real]
    order = np.argsort(diameters)
    passed = np.cumsum(lengths[order])
    return float(diameters[order][np.searchsorted(passed, passed[-1] / 2)])
