"""Proposing designs by simulated annealing on an `Estimate`, where a move costs a hundredth of a solve.

Each annealing changes one district, and lowers

    cost rate x cost - resilience rate x resilience + fine x violation
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints, Singles
from mainsize.kernels import Specialised, formula, kernel
from mainsize.search.front import tuning
from mainsize.search.front.adjacency import Adjacency
from mainsize.search.front.estimate import Estimate
from mainsize.search.front.moves import LONGEST_RUN, Workspace, below, draw_district, draw_move, uniform

_COOLING = 0.75  # of the moves. The rest are made cold.


class Rates(NamedTuple):
    """What a descent counts as a gap, for a unit of each."""

    cost: float
    resilience: float
    severity: float = 1.0
    """A factor on every fine."""


class _Schedule(NamedTuple):
    """One annealing's."""

    cost_rate: float
    resilience_rate: float
    caution: float
    temperature: float
    first_fine: float
    last_fine: float
    sweeps: float


class _State(NamedTuple):
    """The design being annealed, and what it takes to undo a move."""

    uniformity: Floats
    margin: Singles
    trial_margin: Singles
    old_option: Ints
    old_junction: Ints
    old_uniformity: Floats


def propose(
    adjacency: Adjacency, work: Workspace, estimate: Estimate, parent: Designs,
    centres: Ints, rates: Rates, random: np.random.Generator,
) -> Designs:  # fmt: skip
    """The distinct designs that beat the parent by the estimate, from an annealing round each centre."""
    count, touched = len(centres), LONGEST_RUN * int(np.diff(adjacency.junctions.start).max())
    fines = (rates.severity * fine for fine in tuning.FINES)
    schedules = np.tile([rates.cost, rates.resilience, 0.0, 0.0, *fines, tuning.SWEEPS], (count, 1))
    schedules[:, 1] *= np.exp(tuning.PRICE_SPREAD * random.uniform(-1, 1, count) ** 3)
    schedules[:, 2] = random.uniform(0, tuning.MOST_CAUTION, count)
    schedules[:, 3] = draw(random, tuning.TEMPERATURES, count) / len(parent)
    state = _State(
        uniformity=np.empty_like(estimate.uniformity),
        margin=np.empty_like(estimate.margin),
        trial_margin=np.empty_like(estimate.margin),
        old_option=np.empty_like(work.moved),
        old_junction=np.empty(touched, np.int64),
        old_uniformity=np.empty(touched),
    )
    sizes = draw(random, tuning.DISTRICT_SIZES, count).astype(np.int64)
    designs, gains = np.tile(parent, (count, 1)), np.empty(count)
    _anneal_each(adjacency, work, estimate, state, schedules, centres, sizes, designs, gains)
    distinct = {design.tobytes(): row for row, design in enumerate(designs) if gains[row] > 1e-12}
    return designs[list(distinct.values())]


def draw(random: np.random.Generator, span: tuple[float, float], count: int) -> Floats:
    """Values from a range, spread evenly in their logarithm."""
    return np.asarray(span[0] * (span[1] / span[0]) ** random.random(count))


@Specialised
@kernel
def _anneal_each(
    adjacency: Adjacency, work: Workspace, estimate: Estimate, state: _State, schedules: Floats,
    centres: Ints, sizes: Ints, designs: Designs, gains: Floats,
) -> None:  # fmt: skip
    for row in range(len(designs)):
        own = schedules[row]
        schedule = _Schedule(own[0], own[1], own[2], own[3], own[4], own[5], own[6])
        size = draw_district(adjacency, work, centres[row], sizes[row])
        gains[row] = _anneal(adjacency, work, estimate, state, schedule, size, designs[row])


@formula
def _anneal(
    adjacency: Adjacency, work: Workspace, estimate: Estimate, state: _State,
    schedule: _Schedule, size: int, design: Designs,
) -> float:  # fmt: skip
    """Anneal the first `size` decisions of the district. Returns the estimated gain."""
    for junction in range(len(state.uniformity)):
        state.uniformity[junction] = estimate.uniformity[junction]
    first_violation = 0.0
    for row in range(len(state.margin)):
        state.margin[row] = estimate.margin[row]
        first_violation -= min(estimate.margin[row], 0.0)
    moves, total, violation = int(schedule.sweeps * size), 0.0, first_violation
    for move in range(moves):
        heat = max(1 - move / (_COOLING * moves), 0.0)
        fine = schedule.last_fine / (1 + heat * (schedule.last_fine / schedule.first_fine - 1))
        allowed = 3 * schedule.temperature * heat * uniform(work.random) ** 2
        count = draw_move(adjacency, work, design, work.district[below(work.random, size)])
        rise = _resize(work, estimate, state, schedule, count, design)
        gain, touched = _follow_uniformity(adjacency, work, estimate, state, count, design)
        rise -= schedule.resilience_rate * gain
        # Most moves fail even if they mend every limit, and need not be set against the rows.
        after = _try_rows(work, estimate, state, count) if rise - fine * violation < allowed else np.inf
        if rise + fine * (after - violation) < allowed:
            total, violation = total + rise, after
            for row in range(len(state.margin)):
                state.margin[row] = state.trial_margin[row]
        else:
            for index in range(count):
                design[work.moved[index]] = state.old_option[index]
            for index in range(touched - 1, -1, -1):
                state.uniformity[state.old_junction[index]] = state.old_uniformity[index]
    return schedule.last_fine * (first_violation - violation) - total


@formula
def _resize(
    work: Workspace, estimate: Estimate, state: _State, schedule: _Schedule, count: int, design: Designs
) -> float:
    """Make the move. Returns what it adds to the objective, but for uniformity and the rows."""
    cost = resilience = too_fast = 0.0
    for index in range(count):
        decision, new = np.uint64(work.moved[index]), np.uint64(work.option[index])
        old, gradient = design[decision], estimate.gradient[decision]
        before, after = gradient * estimate.change[decision, old], gradient * estimate.change[decision, new]
        resilience += after - before - schedule.caution * (abs(after) - abs(before))
        cost += estimate.cost[decision, new] - estimate.cost[decision, old]
        too_fast += estimate.too_fast[decision, new] - estimate.too_fast[decision, old]
        state.old_option[index], design[decision] = old, new
    return schedule.cost_rate * cost - schedule.resilience_rate * resilience + schedule.first_fine * too_fast


@formula
def _follow_uniformity(
    adjacency: Adjacency, work: Workspace, estimate: Estimate, state: _State, count: int, design: Designs
) -> tuple[float, int]:
    """Returns the resilience gained, and how many old values are kept."""
    junctions, pipes, gain, touched = adjacency.junctions, adjacency.pipes, 0.0, 0
    for index in range(count):
        decision = np.uint32(work.moved[index])
        for at in range(junctions.start[decision], junctions.start[decision + np.uint32(1)]):
            junction, total, largest, built = junctions.item[at], 0.0, 0.0, 0
            for meeting in range(pipes.start[junction], pipes.start[junction + np.uint32(1)]):
                pipe = pipes.item[meeting]
                diameter = adjacency.diameter[pipe, design[adjacency.decision[pipe]]]
                total, largest, built = total + diameter, max(largest, diameter), built + (diameter > 0)
            old, new = state.uniformity[junction], total / (built * largest) if built else 1.0
            state.old_junction[touched], state.old_uniformity[touched] = junction, old
            state.uniformity[junction], touched = new, touched + 1
            gain += estimate.weight[junction] * (new - old)
    return gain, touched


@formula
def _try_rows(work: Workspace, estimate: Estimate, state: _State, count: int) -> float:
    """Fill `trial_margin`, and return its violation."""
    margin, violation = state.trial_margin, 0.0
    for row in range(len(margin)):
        margin[row] = state.margin[row]
    for index in range(count):
        change, rows = estimate.change[work.moved[index]], estimate.rows[work.moved[index]]
        step = np.float32(change[work.option[index]] - change[state.old_option[index]])
        for row in range(len(margin)):
            margin[row] += step * rows[row]
    for row in range(len(margin)):
        if margin[row] < 0:
            violation -= margin[row]
    return violation
