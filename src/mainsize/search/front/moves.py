"""Random changes to a design, in compiled code.

Resilience rewards pipes of one size that meet, so a single pipe can seldom change with profit. A move
therefore often takes a run of neighbours with it.
"""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.kernels import formula, kernel
from mainsize.search.front.adjacency import Adjacency

LONGEST_RUN = 32
_SINGLE, _COPIED, _ANY_SIZE, _TWO_SIZES = 0.5, 0.35, 0.07, 0.1  # shares of the moves
_SAME_SIZED, _LEVELLED = 0.7, 0.15  # shares of the runs; the rest keep their differences
_SPLICED, _TRANSPLANTED = 0.2, 0.2  # shares of the variations
_LEAP = 0.04  # the chance that a district goes on somewhere else


class Workspace(NamedTuple):
    """A random generator's state, and working arrays."""

    random: Any
    """(1,) unsigned."""
    visits: Ints
    """(1,) a count, which marks the decisions of the present visit."""
    visited: Ints
    """(decisions,)"""
    district: Ints
    """(decisions,)"""
    moved: Ints
    """(`LONGEST_RUN`,) the decisions of the last move."""
    option: Ints
    """Their new options."""


def empty_workspace(decisions: int, random: np.random.Generator) -> Workspace:
    """Seeded from a generator."""
    sizes = (1, decisions, decisions, LONGEST_RUN, LONGEST_RUN)
    return Workspace(
        random.integers(2**63, size=1, dtype=np.uint64), *(np.zeros(size, np.int64) for size in sizes)
    )


@formula
def uniform(state: Any) -> float:
    """From 0 up to 1, by a linear congruence with Knuth's constants, of which only the top bits are used."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(32))) * 2.0**-32


@formula
def below(state: Any, count: int) -> int:
    """A whole number from 0 up to `count`."""
    return int(uniform(state) * count)


@formula
def between(state: Any, low: float, high: float) -> float:
    """Drawn evenly in its logarithm."""
    return float(low * (high / low) ** uniform(state))


@formula
def draw_move(adjacency: Adjacency, work: Workspace, design: Designs, decision: int) -> int:
    """Fill `moved` and `option` with a move that begins at a decision. Returns how many it takes."""
    random, (start, neighbour), now = work.random, adjacency.neighbours, np.int64(design[decision])
    first, degree = np.int64(start[decision]), np.int64(start[decision + 1] - start[decision])
    kind, target = uniform(random), now
    if kind < _COPIED and degree:
        target = np.int64(design[neighbour[first + below(random, degree)]])
    elif kind > 1 - _ANY_SIZE:
        target = np.int64(below(random, adjacency.option_count[decision]))
    if target == now:
        is_up = now == 0 or (now + 1 < adjacency.option_count[decision] and uniform(random) < 0.5)
        target = now + (1 if is_up else -1) * (2 if uniform(random) < _TWO_SIZES else 1)
    most = 1 if uniform(random) < _SINGLE else int(2 / max(uniform(random), 2 / LONGEST_RUN))
    kind, count, done = uniform(random), 1, 0
    work.visits[0] += 1
    work.moved[0], work.visited[decision] = decision, work.visits[0]
    while done < count < most:
        first, last = np.int64(start[work.moved[done]]), np.int64(start[work.moved[done] + 1])
        at, done = first + below(random, last - first), done + 1
        for _ in range(last - first):
            other, at = neighbour[at], at + 1 if at + 1 < last else first
            is_wanted = count < most and (kind > _SAME_SIZED or design[other] == now)
            if is_wanted and work.visited[other] != work.visits[0]:
                work.moved[count], work.visited[other], count = other, work.visits[0], count + 1
    for index in range(count):
        moved = work.moved[index]
        option = target if kind < _SAME_SIZED + _LEVELLED else np.int64(design[moved]) + target - now
        work.option[index] = min(max(option, 0), adjacency.option_count[moved] - 1)
    return count


@kernel
def draw_district(adjacency: Adjacency, work: Workspace, centre: int, size: int) -> int:
    """Fill `district` with decisions that spread from one at random. Returns how many there are."""
    random, (start, neighbour), decisions = work.random, adjacency.neighbours, len(work.district)
    work.visits[0] += 1
    work.district[0], work.visited[centre], count, misses = centre, work.visits[0], 1, 0
    for _ in range(12 * size):
        if count >= min(size, decisions):
            break
        # The latest are likeliest to have neighbours left.
        member = work.district[count - 1 - int(uniform(random) ** 2 * count)]
        degree = np.int64(start[member + 1] - start[member])
        if degree and misses < 12 and (misses or uniform(random) > _LEAP):
            other = np.int64(neighbour[start[member] + below(random, degree)])
        else:
            other = np.int64(below(random, decisions))
        misses += 1
        if work.visited[other] != work.visits[0]:
            work.district[count], work.visited[other], count, misses = other, work.visits[0], count + 1, 0
    return count


@formula
def _near(random: Any, place: int, reach: float, count: int) -> int:
    offset = int(between(random, 1.0, reach + 1.0))
    return min(max(place + (offset if uniform(random) < 0.5 else -offset), 0), count - 1)


@kernel
def vary(
    adjacency: Adjacency, work: Workspace, parents: Designs, archive: Designs, places: Ints, children: Designs
) -> None:
    """Fill a child for each parent, whose nearest design of the archive is given in `places`.

    It takes a district from a design near by, or the change between two such designs, or else a few moves.
    """
    random, decisions = work.random, parents.shape[1]
    for row in range(len(parents)):
        child, kind, changes = children[row], uniform(random), 0
        for decision in range(decisions):
            child[decision] = parents[row, decision]
        place = _near(random, places[row], len(archive) / 4, len(archive))
        if kind < _SPLICED:
            size = 1 + below(random, min(decisions // 2 + 1, 80))
            for index in range(draw_district(adjacency, work, below(random, decisions), size)):
                decision = work.district[index]
                changes += child[decision] != archive[place, decision]
                child[decision] = archive[place, decision]
        elif kind < _SPLICED + _TRANSPLANTED:
            other = _near(random, place, 8.0, len(archive))
            for decision in range(decisions):
                if archive[place, decision] != archive[other, decision]:
                    changes += child[decision] != archive[other, decision]
                    child[decision] = archive[other, decision]
        while not changes or uniform(random) < 0.4:
            changes += 1
            for index in range(draw_move(adjacency, work, child, below(random, decisions))):
                child[work.moved[index]] = work.option[index]


@kernel
def price(cost: Floats, designs: Designs, totals: Floats) -> None:
    """Fill `totals` as `Choices.cost_of` would, which takes as long as solving a small network."""
    for row in range(len(designs)):
        total = 0.0
        for decision in range(len(cost)):
            total += cost[decision, designs[row, decision]]
        totals[row] = total
