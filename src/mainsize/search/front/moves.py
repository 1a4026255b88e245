"""Random changes to a design, in compiled code, with the constants that tune them.

Resilience rewards pipes of one size that meet, so a single pipe can seldom change with profit. A move
therefore often takes a run of neighbouring decisions with it.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.kernels import formula, kernel
from mainsize.search.front.adjacency import Adjacency
from mainsize.search.front.draws import RandomState, draw_below, draw_near, draw_uniform, seed_state

LONGEST_RUN = 32
"""The most decisions in one move."""

# The chances that a move's first decision takes a neighbour's option, or any option.
_COPIES_NEIGHBOUR = 0.35
_TAKES_ANY_OPTION = 0.07
# Otherwise it goes up or down. This is the chance that it goes by two options, and not by one.
_GOES_TWO_OPTIONS = 0.1
# The chance that a move has only one decision.
_IS_SINGLE = 0.5
# The chances that a run takes only neighbours of its own size, or gives any neighbours one size.
# The other runs take any neighbours, and keep the differences between them.
_RUN_OF_ONE_SIZE = 0.7
_RUN_IS_LEVELLED = 0.15

# The chance that a district goes on somewhere else, and the failed draws after which it always does.
_LEAPS = 0.04
_MOST_MISSES = 12
_DRAWS_PER_MEMBER = 12

# The chances that a variation copies a district of another design, or the difference between two others.
_COPIES_DISTRICT = 0.2
_COPIES_DIFFERENCE = 0.2
_LARGEST_COPIED_DISTRICT = 80
_DIFFERENCE_REACH = 8.0  # designs of the archive
# The chance that a variation adds one more move.
_MOVES_AGAIN = 0.4


class Workspace(NamedTuple):
    """A random generator's state, and the arrays into which compiled code writes what it draws."""

    random: RandomState
    visit: Ints
    """(1,) the number of the present visit. Drawing a move or a district is one visit."""
    last_visit: Ints
    """(decisions,) the last visit that took each decision."""
    district: Ints
    """(decisions,) the decisions of the last district, followed by unused entries."""
    moved: Ints
    """(`LONGEST_RUN`,) the decisions of the last move, followed by unused entries."""
    option: Ints
    """(`LONGEST_RUN`,) the new options of those decisions."""


def empty_workspace(decisions: int, random: np.random.Generator) -> Workspace:
    """Return a workspace for so many decisions, seeded from a generator."""
    return Workspace(
        random=seed_state(random),
        visit=np.zeros(1, np.int64),
        last_visit=np.zeros(decisions, np.int64),
        district=np.zeros(decisions, np.int64),
        moved=np.zeros(LONGEST_RUN, np.int64),
        option=np.zeros(LONGEST_RUN, np.int64),
    )


@formula
def draw_move(adjacency: Adjacency, work: Workspace, design: Designs, decision: int) -> int:
    """Fill `work.moved` and `work.option` with a move that begins at a decision, and return its length."""
    present = np.int64(design[decision])
    target = _draw_target(adjacency, work.random, design, decision)
    longest = 1
    if draw_uniform(work.random) >= _IS_SINGLE:
        longest = int(2 / max(draw_uniform(work.random), 2 / LONGEST_RUN))
    kind = draw_uniform(work.random)
    takes_any_size = kind > _RUN_OF_ONE_SIZE
    is_levelled = kind < _RUN_OF_ONE_SIZE + _RUN_IS_LEVELLED
    length: int = _draw_run(adjacency, work, design, decision, longest, takes_any_size)
    for index in range(length):
        moved = work.moved[index]
        option = target if is_levelled else np.int64(design[moved]) + target - present
        work.option[index] = min(max(option, 0), adjacency.option_count[moved] - 1)
    return length


@formula
def _draw_target(adjacency: Adjacency, random: RandomState, design: Designs, decision: int) -> int:
    """Draw another option for a decision. It may lie just outside the decision's range."""
    start, neighbour = adjacency.neighbours
    present = np.int64(design[decision])
    first = np.int64(start[decision])
    degree = np.int64(start[decision + 1] - start[decision])
    kind = draw_uniform(random)
    target = present
    if kind < _COPIES_NEIGHBOUR and degree:
        target = np.int64(design[neighbour[first + draw_below(random, degree)]])
    elif kind > 1 - _TAKES_ANY_OPTION:
        target = np.int64(draw_below(random, adjacency.option_count[decision]))
    if target == present:
        can_go_up = present + 1 < adjacency.option_count[decision]
        goes_up = present == 0 or (can_go_up and draw_uniform(random) < 0.5)
        distance = 2 if draw_uniform(random) < _GOES_TWO_OPTIONS else 1
        target = present + distance if goes_up else present - distance
    return int(target)


@formula
def _draw_run(
    adjacency: Adjacency, work: Workspace, design: Designs, decision: int, longest: int, takes_any_size: bool
) -> int:
    """Fill `work.moved` with decisions that spread breadth first from one, and return how many there are."""
    start, neighbour = adjacency.neighbours
    present = design[decision]
    work.visit[0] += 1
    work.moved[0] = decision
    work.last_visit[decision] = work.visit[0]
    length = 1
    expanded = 0
    while expanded < length < longest:
        first = np.int64(start[work.moved[expanded]])
        end = np.int64(start[work.moved[expanded] + 1])
        expanded += 1
        # It goes through the neighbours in a circle, from one that is drawn at random.
        position = first + draw_below(work.random, end - first)
        for _ in range(end - first):
            other = neighbour[position]
            position = position + 1 if position + 1 < end else first
            is_wanted = length < longest and (takes_any_size or design[other] == present)
            if is_wanted and work.last_visit[other] != work.visit[0]:
                work.moved[length] = other
                work.last_visit[other] = work.visit[0]
                length += 1
    return length


@kernel
def draw_district(adjacency: Adjacency, work: Workspace, centre: int, size: int) -> int:
    """Fill `work.district` with up to `size` decisions that spread from one, and return their number."""
    random = work.random
    start, neighbour = adjacency.neighbours
    decisions = len(work.district)
    work.visit[0] += 1
    work.district[0] = centre
    work.last_visit[centre] = work.visit[0]
    count = 1
    misses = 0
    for _ in range(_DRAWS_PER_MEMBER * size):
        if count >= min(size, decisions):
            break
        # The latest members are the likeliest to have neighbours left.
        member = work.district[count - 1 - int(draw_uniform(random) ** 2 * count)]
        degree = np.int64(start[member + 1] - start[member])
        may_spread = degree > 0 and misses < _MOST_MISSES
        if may_spread and (misses > 0 or draw_uniform(random) > _LEAPS):
            other = np.int64(neighbour[start[member] + draw_below(random, degree)])
        else:
            other = np.int64(draw_below(random, decisions))
        if work.last_visit[other] == work.visit[0]:
            misses += 1
        else:
            work.district[count] = other
            work.last_visit[other] = work.visit[0]
            count += 1
            misses = 0
    return count


@kernel
def vary(
    adjacency: Adjacency,
    work: Workspace,
    parents: Designs,
    archive: Designs,
    nearest: Ints,
    children: Designs,
) -> None:
    """Fill `children` with a variation of each parent. `nearest` is the archive's design nearest to each.

    A child may copy a district from a design nearby on the curve, or the difference between two such designs.
    It gets a few random moves as well, and at least one if the copying changed nothing.
    """
    random = work.random
    decisions = parents.shape[1]
    for row in range(len(parents)):
        child = children[row]
        for decision in range(decisions):
            child[decision] = parents[row, decision]
        kind = draw_uniform(random)
        donor = draw_near(random, nearest[row], len(archive) / 4, len(archive))
        changes = 0
        if kind < _COPIES_DISTRICT:
            size = 1 + draw_below(random, min(decisions // 2 + 1, _LARGEST_COPIED_DISTRICT))
            centre = draw_below(random, decisions)
            for index in range(draw_district(adjacency, work, centre, size)):
                decision = work.district[index]
                changes += child[decision] != archive[donor, decision]
                child[decision] = archive[donor, decision]
        elif kind < _COPIES_DISTRICT + _COPIES_DIFFERENCE:
            other = draw_near(random, donor, _DIFFERENCE_REACH, len(archive))
            for decision in range(decisions):
                if archive[donor, decision] != archive[other, decision]:
                    changes += child[decision] != archive[other, decision]
                    child[decision] = archive[other, decision]
        while not changes or draw_uniform(random) < _MOVES_AGAIN:
            changes += 1
            length = draw_move(adjacency, work, child, draw_below(random, decisions))
            for index in range(length):
                child[work.moved[index]] = work.option[index]
