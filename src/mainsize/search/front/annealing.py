"""Proposing designs by simulated annealing on a `Surrogate`, where a move takes a hundredth of a solve.

Each annealing changes one district. Its objective, which it lowers, is

    cost rate x cost - resilience rate x resilience + fine x violation
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints, Singles
from mainsize.kernels import Specialised, formula, kernel
from mainsize.search.front import tuning
from mainsize.search.front.adjacency import Adjacency
from mainsize.search.front.draws import draw_below, draw_log_uniform, draw_uniform
from mainsize.search.front.moves import LONGEST_RUN, Workspace, draw_district, draw_move
from mainsize.search.front.surrogate import Surrogate

_COOLING_SHARE = 0.75  # of the moves; the rest are made cold


class Rates(NamedTuple):
    """How a descent weighs cost, resilience and broken limits, in units of `Archive.gap`."""

    cost: float
    """The gap that one unit of cost adds."""
    resilience: float
    """The gap that one unit of resilience removes."""
    severity: float = 1.0
    """A factor on every penalty for a broken limit."""


class _Annealings(NamedTuple):
    """The settings of several annealings. Each array has one value for each annealing."""

    centre: Ints
    """The decision from which the district spreads."""
    district_size: Ints
    resilience_rate: Floats
    caution: Floats
    temperature: Floats
    cost_rate: float
    first_fine: float
    last_fine: float
    moves_per_decision: int


class _Objective(NamedTuple):
    """The weights of one annealing's objective."""

    cost_rate: float
    resilience_rate: float
    caution: float
    """The share of each estimated change of resilience that counts against a move, as its likely error."""
    first_fine: float
    last_fine: float
    """The fine rises from the first to this as the annealing cools."""


class _Scratch(NamedTuple):
    """What the surrogate says of the design that is being annealed, and what it takes to undo a move."""

    uniformity: Floats
    margin: Singles
    trial_margin: Singles
    """The margins if the last move is accepted."""
    old_option: Ints
    """The options that the last move's decisions had before it."""
    touched_junction: Ints
    """The junctions whose uniformity the last move set, in order, perhaps more than once."""
    old_uniformity: Floats
    """The uniformity that each of those had just before."""


def propose(
    adjacency: Adjacency,
    work: Workspace,
    surrogate: Surrogate,
    parent: Designs,
    centres: Ints,
    rates: Rates,
    random: np.random.Generator,
) -> Designs:
    """Anneal a district around each centre, and return the distinct designs that seem to beat the parent."""
    count = len(centres)
    spread = np.exp(tuning.RATE_SPREAD * random.uniform(-1, 1, count) ** 3)
    caution = random.uniform(0, tuning.MOST_CAUTION, count)
    temperature = draw_log_uniform(random, tuning.TEMPERATURES, count) / len(parent)
    district_size = draw_log_uniform(random, tuning.DISTRICT_SIZES, count).astype(np.int64)
    annealings = _Annealings(
        centre=centres,
        district_size=district_size,
        resilience_rate=rates.resilience * spread,
        caution=caution,
        temperature=temperature,
        cost_rate=float(rates.cost),
        first_fine=rates.severity * tuning.FIRST_FINE,
        last_fine=rates.severity * tuning.LAST_FINE,
        moves_per_decision=tuning.MOVES_PER_DECISION,
    )
    most_touched = LONGEST_RUN * int(np.diff(adjacency.junctions.start).max())
    scratch = _Scratch(
        uniformity=np.empty_like(surrogate.uniformity),
        margin=np.empty_like(surrogate.margin),
        trial_margin=np.empty_like(surrogate.margin),
        old_option=np.empty_like(work.moved),
        touched_junction=np.empty(most_touched, np.int64),
        old_uniformity=np.empty(most_touched),
    )
    designs = np.tile(parent, (count, 1))
    gains = np.empty(count)
    _anneal_each(adjacency, work, surrogate, scratch, annealings, designs, gains)
    row_of_design = {design.tobytes(): row for row, design in enumerate(designs) if gains[row] > 1e-12}
    return designs[list(row_of_design.values())]


@Specialised
@kernel
def _anneal_each(
    adjacency: Adjacency,
    work: Workspace,
    surrogate: Surrogate,
    scratch: _Scratch,
    annealings: _Annealings,
    designs: Designs,
    gains: Floats,
) -> None:
    """Anneal each design in place, and fill `gains` with how far each objective fell."""
    for row in range(len(designs)):
        objective = _Objective(
            annealings.cost_rate,
            annealings.resilience_rate[row],
            annealings.caution[row],
            annealings.first_fine,
            annealings.last_fine,
        )
        size = draw_district(adjacency, work, annealings.centre[row], annealings.district_size[row])
        moves = annealings.moves_per_decision * size
        temperature = annealings.temperature[row]
        gains[row] = _anneal(
            adjacency, work, surrogate, scratch, objective, temperature, size, moves, designs[row]
        )


@formula
def _anneal(
    adjacency: Adjacency,
    work: Workspace,
    surrogate: Surrogate,
    scratch: _Scratch,
    objective: _Objective,
    temperature: float,
    district_size: int,
    moves: int,
    design: Designs,
) -> float:
    """Try so many moves in the workspace's district, and return how far the objective fell."""
    for junction in range(len(scratch.uniformity)):
        scratch.uniformity[junction] = surrogate.uniformity[junction]
    first_violation = 0.0
    for row in range(len(scratch.margin)):
        scratch.margin[row] = surrogate.margin[row]
        first_violation -= min(surrogate.margin[row], 0.0)

    violation = first_violation
    total_rise = 0.0
    for move in range(moves):
        heat = max(1 - move / (_COOLING_SHARE * moves), 0.0)
        fine = objective.last_fine / (1 + heat * (objective.last_fine / objective.first_fine - 1))
        allowed_rise = 3 * temperature * heat * draw_uniform(work.random) ** 2
        decision = work.district[draw_below(work.random, district_size)]
        moved = draw_move(adjacency, work, design, decision)
        rise = _make_move(work, surrogate, scratch, objective, moved, design)
        resilience_gain, touched = _update_uniformity(adjacency, work, surrogate, scratch, moved, design)
        rise -= objective.resilience_rate * resilience_gain
        # Most moves would fail even if they repaired every limit, and need not be compared with the rows.
        trial_violation = np.inf
        if rise - fine * violation < allowed_rise:
            trial_violation = _try_rows(work, surrogate, scratch, moved)
        if rise + fine * (trial_violation - violation) < allowed_rise:
            total_rise += rise
            violation = trial_violation
            for row in range(len(scratch.margin)):
                scratch.margin[row] = scratch.trial_margin[row]
        else:
            for index in range(moved):
                design[work.moved[index]] = scratch.old_option[index]
            for index in range(touched - 1, -1, -1):
                scratch.uniformity[scratch.touched_junction[index]] = scratch.old_uniformity[index]
    return objective.last_fine * (first_violation - violation) - total_rise


@formula
def _make_move(
    work: Workspace,
    surrogate: Surrogate,
    scratch: _Scratch,
    objective: _Objective,
    moved: int,
    design: Designs,
) -> float:
    """Apply the workspace's move. Return the rise in the objective, apart from uniformity and the rows."""
    cost = 0.0
    resilience = 0.0
    too_fast = 0.0
    for index in range(moved):
        decision = np.uint64(work.moved[index])
        old = design[decision]
        new = np.uint64(work.option[index])
        gradient = surrogate.gradient[decision]
        before = gradient * surrogate.change[decision, old]
        after = gradient * surrogate.change[decision, new]
        resilience += after - before - objective.caution * (abs(after) - abs(before))
        cost += surrogate.cost[decision, new] - surrogate.cost[decision, old]
        too_fast += surrogate.too_fast[decision, new] - surrogate.too_fast[decision, old]
        scratch.old_option[index] = old
        design[decision] = new
    return (
        objective.cost_rate * cost - objective.resilience_rate * resilience + objective.first_fine * too_fast
    )


@formula
def _update_uniformity(
    adjacency: Adjacency,
    work: Workspace,
    surrogate: Surrogate,
    scratch: _Scratch,
    moved: int,
    design: Designs,
) -> tuple[float, int]:
    """Update the junctions that the move touches. Return the resilience gained, and the number of updates."""
    junctions = adjacency.junctions
    gain = 0.0
    touched = 0
    for index in range(moved):
        decision = np.uint32(work.moved[index])
        for position in range(junctions.start[decision], junctions.start[decision + np.uint32(1)]):
            junction = junctions.item[position]
            old = scratch.uniformity[junction]
            new = _uniformity_at(adjacency, design, junction)
            scratch.touched_junction[touched] = junction
            scratch.old_uniformity[touched] = old
            touched += 1
            scratch.uniformity[junction] = new
            gain += surrogate.weight[junction] * (new - old)
    return gain, touched


@formula
def _uniformity_at(adjacency: Adjacency, design: Designs, junction: int) -> float:
    """Return the mean diameter of the pipes that are built at a junction, over the largest; 1 if none is."""
    pipes = adjacency.pipes
    total = 0.0
    largest = 0.0
    built = 0
    for position in range(pipes.start[junction], pipes.start[junction + np.uint32(1)]):
        pipe = pipes.item[position]
        diameter = adjacency.diameter[pipe, design[adjacency.decision[pipe]]]
        total += diameter
        largest = max(largest, diameter)
        built += diameter > 0
    return total / (built * largest) if built else 1.0


@formula
def _try_rows(work: Workspace, surrogate: Surrogate, scratch: _Scratch, moved: int) -> float:
    """Fill `trial_margin` with the margins after the move, and return their violation."""
    margin = scratch.trial_margin
    for row in range(len(margin)):
        margin[row] = scratch.margin[row]
    for index in range(moved):
        change = surrogate.change[work.moved[index]]
        gradients = surrogate.margin_gradient[work.moved[index]]
        difference = np.float32(change[work.option[index]] - change[scratch.old_option[index]])
        for row in range(len(margin)):
            margin[row] += difference * gradients[row]
    violation = 0.0
    for row in range(len(margin)):
        if margin[row] < 0:
            violation -= margin[row]
    return violation
