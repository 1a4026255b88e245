"""The compiled operators of DE/rand/1/bin (figure 4 of the paper).

For each parent x, three other members a, b and c give the mutant a + F (b - c), clipped to the range of
sizes. The trial takes each coordinate from the mutant with probability CR, and one for certain. Vectors
stay continuous, in units of diameter, and are rounded to the nearest option only to be priced and solved:
snapping them stalls the search.

Random numbers are hashes of (seed, generation, member), so a generation's number is the generator's whole
state, and members can be bred in any order.
"""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints, Singles
from mainsize.kernels import formula, kernel
from mainsize.problem.choices import Choices


class Space(NamedTuple):
    """The choices, laid out for vector instructions."""

    low: Singles
    """(decisions,)"""
    high: Singles
    thresholds: Singles
    """(groups, 4, decisions) half-way between neighbouring options; inf beyond a decision's last."""
    cost: Floats
    """(decisions, options)"""


class Population(NamedTuple):
    """One row a member."""

    vectors: Singles
    designs: Designs
    costs: Floats
    violations: Floats


def space_of(choices: Choices) -> Space:
    """The space that vectors move in."""
    capacity = choices.coordinate
    halfway = np.where(np.diff(capacity) > 0, (capacity[:, 1:] + capacity[:, :-1]) / 2, np.inf)
    padded = np.pad(halfway.T, ((0, -halfway.shape[1] % 4), (0, 0)), constant_values=np.inf)
    arrays = capacity[:, 0], capacity[:, -1], padded.reshape(-1, 4, choices.count)
    low, high, thresholds = (np.array(array, np.float32, order="C") for array in arrays)
    return Space(low, high, thresholds, choices.cost)


def empty_population(members: int, decisions: int) -> Population:
    """Members that have not been solved, and so lose to any that has."""
    shape = (members, decisions)
    return Population(
        np.zeros(shape, np.float32),
        np.zeros(shape, np.uint8),
        np.full(members, np.inf),
        np.full(members, np.inf),
    )


@formula
def _hash(value: Any) -> Any:
    """One step of SplitMix64."""
    value += np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@formula
def _coin(key: Any, index: int) -> Any:
    """32 random bits for each index, in 32-bit arithmetic, which vectorises."""
    value = np.uint32(key + np.uint32(index) * np.uint32(0x9E3779B9))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(16))) * np.uint32(0x21F0AAAD))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(15))) * np.uint32(0x735A2D97))
    return np.uint32(value ^ (value >> np.uint32(15)))


@formula
def _draw(state: Any, members: int, taken: tuple[int, int, int]) -> Any:
    """The next state, and a member other than those taken."""
    while True:
        state = _hash(state)
        member = np.int64(state % np.uint64(members))
        if member not in taken:
            return state, member


@kernel
def round_and_price(space: Space, vector: Singles, design: Designs) -> float:
    """Fill `design` with the nearest options, and return its cost."""
    for j in range(len(vector)):
        design[j] = 0
    for group in range(len(space.thresholds)):
        four = space.thresholds[group]
        a, b, c, d = four[0], four[1], four[2], four[3]
        for j in range(len(vector)):
            design[j] += (vector[j] > a[j]) + (vector[j] > b[j]) + (vector[j] > c[j]) + (vector[j] > d[j])
    even, odd = 0.0, 0.0  # two sums, so that one addition need not wait for the last
    for pair in range(len(vector) // 2):
        first, second = np.uint64(2 * pair), np.uint64(2 * pair + 1)  # unsigned, so not tested for a sign
        even += space.cost[first, design[first]]
        odd += space.cost[second, design[second]]
    return even + odd + (space.cost[-1, design[-1]] if len(vector) % 2 else 0.0)


@kernel
def breed(
    space: Space, parents: Population, trials: Population, owners: Ints,
    start: int, stop: int, seed: int, generation: int, mutation: float, crossover: float,
) -> None:  # fmt: skip
    """Make a trial for each parent from `start` to `stop`, and keep those that could win.

    They go in the first of the same rows of `trials`. `owners` gets each row's parent, or -1 if it is unused.
    """
    members, decisions = parents.vectors.shape
    weight, odds, kept = np.float32(mutation), np.uint32(crossover * 0xFFFFFFFF), start
    stream = _hash(_hash(np.uint64(seed)) + np.uint64(generation))
    for parent in range(start, stop):
        state, first = _draw(_hash(stream + np.uint64(parent)), members, (parent, parent, parent))
        state, second = _draw(state, members, (parent, first, first))
        state, third = _draw(state, members, (parent, first, second))
        state, certain = _draw(state, decisions, (-1, -1, -1))
        key, trial, x = np.uint32(_hash(state)), trials.vectors[kept], parents.vectors[parent]
        a, b, c = parents.vectors[first], parents.vectors[second], parents.vectors[third]
        for j in range(decisions):
            mutant, own = min(max(a[j] + weight * (b[j] - c[j]), space.low[j]), space.high[j]), x[j]
            trial[j] = mutant if (_coin(key, j) <= odds) | (j == certain) else own
        cost = round_and_price(space, trial, trials.designs[kept])
        if _could_win(parents, parent, trials.designs[kept], cost):
            trials.costs[kept], owners[kept] = cost, parent
            kept += 1
    for unused in range(kept, stop):
        owners[unused] = -1


@formula
def _could_win(parents: Population, parent: int, design: Designs, cost: float) -> bool:
    """A trial whose pipes cost as much as a feasible parent's total loses whatever else, as does a repeat.

    Energy can only add to its cost.
    """
    if parents.violations[parent] == 0:
        return bool(cost < parents.costs[parent])
    if cost == parents.costs[parent]:
        differences = 0
        for j in range(len(design)):
            differences += design[j] != parents.designs[parent, j]
        return differences > 0
    return True


@kernel
def select(
    parents: Population, trials: Population, owners: Ints, rows: Ints, violations: Floats
) -> tuple[int, int]:
    """Deb's tournament of these trials with their parents. Returns how many won, and the best member."""
    winners = 0
    for index in range(len(rows)):
        trial, parent, violation = rows[index], owners[rows[index]], violations[index]
        if _beats(violation, trials.costs[trial], parents, parent):
            parents.violations[parent], parents.costs[parent] = violation, trials.costs[trial]
            for j in range(parents.vectors.shape[1]):
                parents.vectors[parent, j] = trials.vectors[trial, j]
                parents.designs[parent, j] = trials.designs[trial, j]
            winners += 1
    best = 0
    for member in range(len(parents.costs)):
        if _beats(parents.violations[member], parents.costs[member], parents, best):
            best = member
    return winners, best


@formula
def _beats(violation: float, cost: float, population: Population, member: int) -> bool:
    rival = population.violations[member]
    return bool(violation < rival or (violation == rival and cost < population.costs[member]))
