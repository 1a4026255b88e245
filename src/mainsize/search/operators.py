"""The compiled operators of DE/rand/1/bin (figure 4 of the paper).

For each parent x, three other members a, b and c give the mutant a + F (b - c), clipped to the range of the
options. The trial takes each coordinate from the mutant with probability CR, and one for certain. Vectors
stay continuous, in the units of `Decisions.coordinate`, which for a pipe is a diameter. They are rounded to
the nearest option only to be priced and solved, because rounding the vectors themselves stalls the search.

Random numbers are hashes of (seed, generation, member). So the generation's number is the generator's whole
state, and members can be bred in any order.
"""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints, Singles
from mainsize.kernels import formula, kernel
from mainsize.problem.choices import Decisions


class Space(NamedTuple):
    """The space in which vectors move, laid out for the processor's vector instructions."""

    low: Singles
    """(decisions,) the coordinate of the first option."""
    high: Singles
    """(decisions,) the coordinate of the last option."""
    thresholds: Singles
    """(groups, 4, decisions) the points half-way between neighbouring options; inf beyond the last."""
    cost: Floats
    """(decisions, options) the cost of each option."""


class Population(NamedTuple):
    """The members of one generation, or their trials. Each has one row."""

    vectors: Singles
    """(members, decisions) the continuous coordinates."""
    designs: Designs
    """(members, decisions) the options nearest to those coordinates."""
    costs: Floats
    violations: Floats


def space_of(decisions: Decisions) -> Space:
    """Lay out the coordinates and costs of some decisions for the compiled operators."""
    coordinate = decisions.coordinate
    midpoints = (coordinate[:, 1:] + coordinate[:, :-1]) / 2
    thresholds = np.where(np.diff(coordinate) > 0, midpoints, np.inf).T
    padding = -len(thresholds) % 4
    thresholds = np.pad(thresholds, ((0, padding), (0, 0)), constant_values=np.inf)
    return Space(
        low=np.array(coordinate[:, 0], np.float32),
        high=np.array(coordinate[:, -1], np.float32),
        thresholds=np.array(thresholds.reshape(-1, 4, decisions.count), np.float32, order="C"),
        cost=decisions.cost,
    )


def empty_population(members: int, decisions: int) -> Population:
    """Return members that have not been solved, and so lose to any trial that has."""
    return Population(
        vectors=np.zeros((members, decisions), np.float32),
        designs=np.zeros((members, decisions), np.uint8),
        costs=np.full(members, np.inf),
        violations=np.full(members, np.inf),
    )


@formula
def _hash(value: Any) -> Any:
    """Scramble 64 bits, by one step of SplitMix64."""
    value += np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@formula
def _random_bits(key: Any, index: int) -> Any:
    """Return 32 random bits for a key and an index. The arithmetic has 32 bits, so that it vectorises."""
    value = np.uint32(key + np.uint32(index) * np.uint32(0x9E3779B9))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(16))) * np.uint32(0x21F0AAAD))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(15))) * np.uint32(0x735A2D97))
    return np.uint32(value ^ (value >> np.uint32(15)))


@formula
def _draw_index(state: Any, count: int, taken: tuple[int, int, int]) -> Any:
    """Return the generator's next state, and a random index below `count` that is not among those taken."""
    while True:
        state = _hash(state)
        index = np.int64(state % np.uint64(count))
        if index not in taken:
            return state, index


@kernel
def round_and_price(space: Space, vector: Singles, design: Designs) -> float:
    """Fill `design` with the options nearest to a vector, and return its cost."""
    # An option's number is the count of thresholds that the coordinate exceeds.
    for j in range(len(vector)):
        design[j] = 0
    for group in range(len(space.thresholds)):
        four = space.thresholds[group]
        a, b, c, d = four[0], four[1], four[2], four[3]
        for j in range(len(vector)):
            design[j] += (vector[j] > a[j]) + (vector[j] > b[j]) + (vector[j] > c[j]) + (vector[j] > d[j])

    # With two sums, one addition need not wait for the last. Unsigned indices are not tested for a sign.
    even_sum = 0.0
    odd_sum = 0.0
    for pair in range(len(vector) // 2):
        even = np.uint64(2 * pair)
        odd = np.uint64(2 * pair + 1)
        even_sum += space.cost[even, design[even]]
        odd_sum += space.cost[odd, design[odd]]
    unpaired = space.cost[-1, design[-1]] if len(vector) % 2 else 0.0
    return even_sum + odd_sum + unpaired


@kernel
def breed(
    space: Space,
    parents: Population,
    trials: Population,
    parent_of: Ints,
    start: int,
    stop: int,
    seed: int,
    generation: int,
    mutation: float,
    crossover: float,
) -> None:
    """Make a trial for each parent from `start` up to `stop`, and keep those that could win.

    The trials that are kept fill the rows of `trials` from `start` on. `parent_of` gets each row's parent,
    and -1 for the rows up to `stop` that are left unused.
    """
    members, decisions = parents.vectors.shape
    weight = np.float32(mutation)
    crossover_bits = np.uint32(crossover * 0xFFFFFFFF)
    stream = _hash(_hash(np.uint64(seed)) + np.uint64(generation))
    row = start
    for parent in range(start, stop):
        state = _hash(stream + np.uint64(parent))
        state, first = _draw_index(state, members, (parent, parent, parent))
        state, second = _draw_index(state, members, (parent, first, first))
        state, third = _draw_index(state, members, (parent, first, second))
        state, certain = _draw_index(state, decisions, (-1, -1, -1))
        key = np.uint32(_hash(state))
        trial = trials.vectors[row]
        x = parents.vectors[parent]
        a = parents.vectors[first]
        b = parents.vectors[second]
        c = parents.vectors[third]
        for j in range(decisions):
            # Both values are read before one is chosen, so that the loop has no branch and vectorises.
            mutant = min(max(a[j] + weight * (b[j] - c[j]), space.low[j]), space.high[j])
            inherited = x[j]
            crosses_over = (_random_bits(key, j) <= crossover_bits) | (j == certain)
            trial[j] = mutant if crosses_over else inherited
        cost = round_and_price(space, trial, trials.designs[row])
        if _could_win(parents, parent, trials.designs[row], cost):
            trials.costs[row] = cost
            parent_of[row] = parent
            row += 1
    for unused in range(row, stop):
        parent_of[unused] = -1


@formula
def _could_win(parents: Population, parent: int, design: Designs, cost: float) -> bool:
    """Return whether a trial is worth solving, given the cost of its options.

    Energy can only add to that cost, so a trial that already costs as much as a feasible parent must lose.
    So must a trial that has its parent's design.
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
    parents: Population, trials: Population, parent_of: Ints, rows: Ints, violations: Floats
) -> tuple[int, int]:
    """Replace each parent that its trial beats. Return how many were replaced, and the best member.

    `rows` are the trials that were solved, and `violations` has one value for each of them.
    """
    winners = 0
    for index in range(len(rows)):
        trial = rows[index]
        parent = parent_of[trial]
        violation = violations[index]
        if _beats(violation, trials.costs[trial], parents, parent):
            parents.violations[parent] = violation
            parents.costs[parent] = trials.costs[trial]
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
    """Compare a design with a member by Deb's rule: the lower violation wins, and then the lower cost."""
    rival = population.violations[member]
    return bool(violation < rival or (violation == rival and cost < population.costs[member]))
