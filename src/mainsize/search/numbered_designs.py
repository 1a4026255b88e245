"""Numbering every design of a small problem. A design's options are the digits of its number."""

import math

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.problem.choices import Decisions


def design_count(decisions: Decisions) -> int:
    """Return how many different designs there are."""
    return math.prod(decisions.option_count.tolist())


def numbered_designs(decisions: Decisions, numbers: Ints) -> Designs:
    """Return the designs that have these numbers. Each decision's base is its count of options."""
    bases = decisions.option_count
    place_values = np.cumprod([1, *bases[:-1]])
    return np.asarray(numbers[:, None] // place_values % bases, np.uint8)


def costs_in_order(decisions: Decisions) -> Floats:
    """Return the cost of every design, by its number."""
    costs = np.zeros(1)
    for row, count in zip(decisions.cost, decisions.option_count, strict=True):
        costs = np.add.outer(row[:count], costs).ravel()
    return costs
