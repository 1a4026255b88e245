"""The tuning constants of the searches for a front, each with its unit and its reason.

Those that compiled code reads are at the top of `moves.py` and `annealing.py`. The even chances and small
counts that define a kind of perturbation are in `perturbation.py`.

A "gap" is a distance from the curve, on axes that each run from 0 to 1 (see `Archive`). A pair is a range,
from which a value is drawn evenly in its logarithm, so that no one value has to suit every network.
"""

from typing import NamedTuple

# The axes.
COST_FLOOR = 0.03
"""This share of the highest cost is added to every cost on its axis, because a cost may be 0."""
LEAST_COST_RANGE = 0.2
"""The shortest axis of cost, as a share. While there is one design, the axes have no length of their own."""
LEAST_RESILIENCE_RANGE = 0.02
"""The shortest axis of resilience."""
LEAST_SHARE = 0.002
"""The least weight of cost or of resilience, out of 1 for both together, even at an end of the curve."""

# Where to work.
FEW_DESIGNS = 4
"""With no more designs than this in the archive, a search first tries a ladder of ever wider designs."""
NARROW_COSTS = 1.1
"""It also tries the ladder if all the costs are within this multiple, as those of a least-cost run are."""
MOST_RUNGS = 12
"""The most rungs of that ladder."""
MANY_DESIGNS = 40
"""With fewer designs, descents are perturbed less often, because the curve still has easy gains to give."""
RESILIENT_END_MARGIN = 0.15
"""How far past the resilient end of the curve a position may be drawn. The ends need the most work."""
END_MARGIN = RESILIENT_END_MARGIN / 3
"""How far before the cheap end a position may be drawn.

A descent that is drawn more than this past the resilient end is always perturbed, given `MANY_DESIGNS`.
"""
FOCUS_WIDTHS = (0.003, 0.3)
"""The standard deviation of the positions drawn around a focus. Good designs arrive from further away too."""
SLOPE_WIDTHS = (0.01, 0.12)
"""The distance on either side over which the curve's slope is measured. Close up, the curve is rough."""

# Broken limits.
BREACH_GAP = 0.001
"""The gap that is added for any violation at all. It is more than one move of a descent usually gains."""
GAP_PER_VIOLATION = 0.005
"""The gap that is added for each metre of violation."""
SEVERITY = 3.0
"""The factor on both for each move that a descent spends beyond a limit, so that it comes back."""

# Surrogates and annealing.
ROWS_PER_LOADING = 16
"""The limits linearised for each stated loading. A proposal changes one district, so few can bind."""
MOST_ROWS = 600
"""The most rows that an annealing follows: the tightest, over all loadings."""
PROPOSALS = 48
"""The annealings on one surrogate. They take about as long as building it and solving what they find."""
MANY_LOADINGS_FACTOR = 3
"""The factor on that number where many loadings make a surrogate slow to build."""
DISTRICT_SIZES = (3.0, 50.0)
"""The decisions in one annealing. The surrogate is wrong for more changes at once."""
MOVES_PER_DECISION = 12
"""The moves that one annealing tries, for each of its decisions."""
TEMPERATURES = (0.002, 0.06)
"""The first temperature, as a gap times the number of decisions. The higher is about the cost of one size."""
RATE_SPREAD = 0.3
"""The most by which the logarithm of an annealing's rate for resilience differs from the descent's."""
MOST_CAUTION = 0.2
"""The greatest share of each estimated change of resilience that an annealing counts against it, as error."""
FIRST_FINE = 0.003
"""The gap for a metre of violation when an annealing begins. It is low, so that a limit may be crossed."""
LAST_FINE = 0.1
"""The gap for a metre of violation once an annealing has cooled."""
MOST_COMBINATIONS = 16
"""The most combinations of the best proposals that are tried: one block of the batch solver."""
CONFIRMING_CASES = 1500
"""The fires and outages solved for one surrogate's best proposals: about the surrogate's own work."""
FEWEST_CONFIRMED = 3
"""The fewest proposals that are solved in every loading, however many loadings there are."""


# Descents.
class PerturbationChances(NamedTuple):
    """The chance of each kind of change that `Perturber.perturb` makes. They add up to 1."""

    throttle_a_main: float
    level_a_district: float
    widen_a_district: float
    borrow_a_district: float
    level_the_larger_pipes: float
    throttle_outlets: float


PERTURBED_SHARE = 0.5
"""The share of the descents that are perturbed. The others go on from a design of the archive as it is."""
PERTURBATIONS = PerturbationChances(0.45, 0.1, 0.15, 0.2, 0.05, 0.05)
"""The chances for any design but the most resilient."""
RESILIENT_END_PERTURBATIONS = PerturbationChances(0.1, 0.1, 0.1, 0.0, 0.2, 0.5)
"""The chances for the most resilient design, where what matters is how the sources share the supply."""
BORROWING_DISTANCE = 0.2
"""The standard deviation of the distance along the curve from which a district is borrowed."""
MOST_DESCENT_MOVES = 20
"""The most moves of one descent. Each builds a surrogate, and goes to the best proposal."""
MOVES_AHEAD = 3
"""The moves that a descent makes once it has passed the curve. Later descents and walks go on from there."""
LARGE_GAIN = 0.003
"""A move that gains this much gap does not count among those."""
PATIENCE = 6.0
"""A descent ends once this many moves like its last would not bring it to the curve."""

# Walks.
WALK_WORK = 5e4
"""The work of one generation of a walk. Only a small network affords enough blind moves for them to pay."""
WALKERS_PER_BLOCK = 16
"""Walkers come in whole blocks of the batch solver. If the work does not buy one block, there is no walk."""
MOST_WALKERS = 1024
"""The most walkers. They are enough to hide the time of a call to the solver."""
GENERATIONS = 6
"""The variations of each walker. The exact front has designs that are several moves from any other on it."""
TOLERANCES = (0.0005, 0.03)
"""The gap to which a walker may stray."""

# Enumeration.
ENUMERATED_WORK = 3e6
"""The work of one step: about a tenth of a second."""
LEAST_WORK_PER_DESIGN = 100
"""The work of listing a design and comparing it with the archive, however small the network."""
