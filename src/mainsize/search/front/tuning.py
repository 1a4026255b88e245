"""The tuning constants of the search for a front, each with its unit and its reason.

A "gap" is a distance from the curve, on axes that each run from 0 to 1 (see `Archive`). A pair is a range,
from which a value is drawn evenly in its logarithm, so that no one value has to suit every network.
"""

# The axes.
COST_FLOOR = 0.03
"""Of the dearest cost, added to every cost on its axis, as keeping every pipe may cost nothing."""
LEAST_COST_RANGE = 0.2
"""The shortest axis of cost, as a share. While there is one design, the axes have no length of their own."""
LEAST_RESILIENCE_RANGE = 0.02
"""The shortest axis of resilience."""
LEAST_SHARE = 0.002
"""The least that cost or resilience counts for, against 1 for both, even at an end of the curve."""

# Where to work.
FEW_DESIGNS = 4
"""With no more in the archive, a search first tries designs of ever larger sizes, to span the curve."""
NARROW_COSTS = 1.1
"""So it does if the dearest is within this multiple of the cheapest, as a least-cost run's designs are."""
MANY_DESIGNS = 40
"""With fewer, descents are less often perturbed, since the curve has plain gains to give."""
END_MARGIN = 0.15
"""Along the curve, beyond its resilient end, and a third as far before the other. The ends need most work."""
FOCUS_WIDTHS = (0.003, 0.3)
"""Along the curve, either side of the one point that is wanted. Good designs arrive from further off too."""
SLOPE_WIDTHS = (0.01, 0.12)
"""Along the curve, over which its slope is measured. The curve is rough close up."""

# Broken limits.
BREACH_GAP = 0.001
"""The gap added for any violation: more than a step of a descent usually gains."""
GAP_PER_VIOLATION = 0.005
"""The gap added for each metre of it."""
SEVERITY = 3.0
"""The factor on both for each step that a descent spends beyond a limit, so that it comes back."""

# Descents.
ROW_BUDGET = 16
"""Limits linearised for each stated loading. A proposal changes one district, and few others come to bind."""
MOST_ROWS = 600
"""The tightest of those, over all loadings, that an annealing follows."""
PROPOSALS = 48
"""Annealings from one estimate. Together they take about as long as making it and solving what they find."""
DEAR_ESTIMATE = 3
"""The factor on those where many loadings make an estimate dear."""
DISTRICT_SIZES = (3.0, 50.0)
"""Decisions in one annealing. The estimate is wrong for more changes at once."""
SWEEPS = 12
"""Moves in one annealing, for each of its decisions."""
TEMPERATURES = (0.002, 0.06)
"""The first, as a gap times the number of decisions. The higher is about the price of one size."""
PRICE_SPREAD = 0.3
"""The most by which an annealing's logarithmic price of resilience differs from the curve's slope."""
MOST_CAUTION = 0.2
"""The share of each estimated change of resilience that an annealing may count against it, as error."""
FINES = (0.003, 0.1)
"""The gap for a metre of violation, at the start and end of an annealing, which may so cross a limit."""
COMBINED = 16
"""The best proposals that are tried together: one block of the batch solver."""
PERTURBED_SHARE = 0.5
"""Of the descents. The others go on from a design of the archive as it is."""
PERTURBATIONS = (0.45, 0.1, 0.15, 0.2, 0.05, 0.05)
"""The share of each kind, in the order of `Perturber.perturb`."""
LAST_PERTURBATIONS = (0.1, 0.1, 0.1, 0.0, 0.2, 0.5)
"""The same for the most resilient design, where what matters is how the sources share the supply."""
MOST_DESCENT_STEPS = 20
"""Estimates in one descent."""
STEPS_AHEAD = 3
"""Those that it makes once it has passed the curve. Later descents and walks take up what it leaves."""
LARGE_GAIN = 0.003
"""A step that gains so much gap does not count among them."""
PATIENCE = 6.0
"""A descent ends once so many steps like its last would not bring it to the curve."""
PROOF_CASES = 1500
"""Fires and outages solved for one step's best proposals: about as much work as the estimate."""
FEWEST_PROOFS = 3
"""Proposals that get them, however many the loadings."""

# Walks.
WALK_WORK = 5e4
"""Work for one generation of a walk. Only a small network affords enough blind moves for them to pay."""
FEWEST_WALKERS, MOST_WALKERS = 16, 1024
"""One block of the batch solver, and enough to hide the time of a call."""
GENERATIONS = 6
"""Moves of each walker. The exact front has designs that are several moves from any other on it."""
TOLERANCES = (0.0005, 0.03)
"""The gap that a walker may stray to."""

# Enumeration.
ENUMERATED_WORK = 3e6
"""Work for one step: about a tenth of a second."""
LEAST_WORK_PER_DESIGN = 100
"""Work that listing a design and setting it against the archive take, however small the network."""
