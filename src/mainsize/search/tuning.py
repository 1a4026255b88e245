"""The tuning constants of the guided searches, each with its unit and its reason.

"Work" is counted in links solved by the batch solver (see `work_per_solve`), and never in seconds, so that a
seed gives one design on any machine. A core does about 1.5e8 of it a second.
"""

import numpy as np

# The size of a linear model.
MOST_MODEL_LINKS = 4000
"""Links over all the loadings in one model. Beyond this, a single program takes seconds."""
MOST_MODEL_LOADINGS = 4
"""Loadings in one model. With more, the few limits that bind make a far smaller program."""
LARGE_LINKS = 900
"""Links times the mesh factor, above which an integer program takes too long to be worth solving."""
LINKS_PER_LOOP = 4
"""Links of a tree that make a program as much harder as one loop does."""

# The first design.
SKETCH_GRADIENTS = np.geomspace(2e-5, 0.2, 11)
"""m/m. They span the head-loss gradients of real mains, from trunk to service."""
SKETCH_REFINEMENT = np.geomspace(0.25, 2, 7)
"""Multiples of the best gradient so far, which the next pass tries."""
SKETCH_PASSES = 6
"""Times that flows are solved again after sizing for them. They have usually settled by then."""

# Descent by linear programs.
DESCENT_LINKS = 40_000
"""Links summed over the programs of one descent, which then takes about a second."""
FEWEST_PROGRAMS = 4
"""Programs in a descent. With fewer, a large network's flows barely move."""
MOST_PROGRAMS = 30
"""Programs in a descent. A small network's has converged by then."""
LEAST_DESCENT_GAIN = 2e-5
"""The share of cost by which a descent must beat the incumbent. Less is the same optimum met again."""
CONVERGED_CHANGE = 5e-5
"""The relative change in cost between two programs at which a descent ends."""
WINDOW_WIDTH = 5
"""Options open to each decision in one program: two either side, beyond which the flows would be wrong."""
DESCENT_RADIUS = 3.0
"""The trust region, in multiples of a chain's own scale of flow. A wide one finds better optima, sooner."""
ROUNDING_RADIUS = 0.3
"""The same while rounding or branching, when the heads must be predicted closely."""
RADIUS_SHRINK = 0.5
"""The factor on the radius of a chain whose flow turns back, which damps oscillation."""
RADIUS_GROWTH = 1.3
"""The factor on the radius of a chain that keeps going at its limit."""
HEAD_PENALTY = 2.0
"""The price of a metre of shortfall, in multiples of the whole range of cost: no saving can pay for it."""
PROGRAMS_TIME_SHARE = 0.75
"""Of the time left before a deadline. The rest is for repairing what the programs leave."""

# Integer programs.
BRANCH_NODES = 100
"""Nodes of branch and bound. Many quick programs find more than a few thorough ones."""
FEWEST_OPEN_CHANGES = 100
"""Changes of size open to one program, before dividing by the square of the mesh factor."""
MOST_OPEN_CHANGES = 340
"""The same, at most. The number is drawn at random, so that repeated programs differ."""
LEAST_DISTRICT = 150
"""Neighbouring decisions that may change. Fewer cannot trade head between one main and another."""
REDUCED_COST_NOISE = 0.5
"""The standard deviation of the log-normal noise on reduced costs, which varies the changes that are open."""

# Local search.
NEIGHBOURHOOD_WORK = 2e7
"""Work for one neighbourhood: about a tenth of a second."""
LEAST_NEIGHBOURS = 32
"""Designs in a neighbourhood, however slow the network: two blocks of the batch solver."""
MOST_REPAIR_PASSES = 60
"""Passes of one repair. A design that still fails then is far from any feasible one."""
REPAIR_PASSES_PER_NEIGHBOURHOOD = 20
"""Passes that share one neighbourhood's work, since a repair makes many."""
FEWEST_REPAIR_MOVES = 24
"""Moves tried in a pass of repair. The right one is nearly always among so many of the likeliest."""

ROW_BUDGET = 600
ROW_ROUNDS = 3
ROW_TOLERANCE = 0.01
NEARLY_BINDING = 0.5
LIKELY_MARGIN = 3.0
SHORTFALL_PRICE = 0.2
MERIT_PRICE = 0.02
SENSITIVITY_NODES = 50
RESISTANCE_RADIUS = 1.8
SETTLED_CHANGE = 3e-4
PROGRAMS_PER_STEP = 8
ROUNDING_PASSES = 8
REPAIR_SWEEPS = 6
MOST_REPAIRED_ROWS = 50
REPAIR_MOVES = 40
DECISIONS_PER_PROGRAM = 80
MOST_DISTRICTS = 16
DISTRICT_SIZES = (40, 160)
OPEN_MOVES = 80
SCREENED_LOADINGS = 13
LEAST_HARM = 0.02
QUICK_PROGRAMS = 5
