"""Random numbers for the search for a front.

Compiled code cannot use NumPy's generator, so it has a small one of its own, whose state is one number.
"""

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Floats
from mainsize.kernels import formula

RandomState = NDArray[np.uint64]
"""(1,) the state of compiled code's generator, which each draw advances in place."""


def seed_state(random: np.random.Generator) -> RandomState:
    """Draw a state for compiled code's generator."""
    return random.integers(2**63, size=1, dtype=np.uint64)


def draw_log_uniform(random: np.random.Generator, span: tuple[float, float], count: int) -> Floats:
    """Draw so many values from a range, evenly in their logarithm."""
    low, high = span
    return np.asarray(low * (high / low) ** random.random(count))


@formula
def draw_uniform(state: RandomState) -> float:
    """Draw a number from 0 up to 1, from the top bits of a linear congruence with Knuth's constants."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(32))) * 2.0**-32


@formula
def draw_below(state: RandomState, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1."""
    return int(draw_uniform(state) * count)


@formula
def draw_near(state: RandomState, index: int, reach: float, count: int) -> int:
    """Draw an index below `count` within about `reach` of another. Nearer ones are likelier."""
    offset = int((reach + 1.0) ** draw_uniform(state))
    if draw_uniform(state) >= 0.5:
        offset = -offset
    return min(max(index + offset, 0), count - 1)
