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
ROUNDED_EXCESS = 1e-4
"""The share by which a descent may cost more and still be rounded. One optimum rounds in many ways."""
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

# Rows from sensitivities.
ROW_BUDGET = 600
"""Limits linearised for each stated loading. A town has about so many dead ends and high points."""
NEARLY_BINDING = 0.5
"""m. A row with less to spare is in a program from the start."""
LIKELY_MARGIN = 3.0
"""m. So is one with less that has bound before; and a loading with more can wait its turn to be solved."""
ROW_ROUNDS = 4
"""Times that a program is solved, each with the rows that the last one broke. Two nearly always do."""
ROW_TOLERANCE = 0.01
"""m by which a row that is left out may be broken. The next sweep corrects more than that."""
NEGLIGIBLE_EFFECT = 2e-4
"""m. A move that does less to a margin is left out of its row in an integer program."""
NEGLIGIBLE_LINEAR_EFFECT = 1.5e-3
"""m. The same in a linear program, which it makes three times as quick on a meshed network."""
FEWEST_LOADINGS_IN_TURNS = 40
"""Loadings. With fewer, a whole sweep costs less than a program."""
TURNS = 4
"""Sweeps within which a loading with much to spare is solved again."""
NEAR_CHANGE = 0.05
"""The relative change in cost below which a step is short enough for loadings to take turns."""

# Descent by sensitivities.
RESISTANCE_RADIUS = 1.8
"""The widest trust region, in log resistance: a factor of six, which is about one size."""
FIRST_RADIUS = 3.6
"""The same for the first step from a design that no search proposed, which may be many sizes out."""
LEAST_RADIUS = 0.02
"""The narrowest, from which a radius can still grow back within a descent."""
QUICK_PROGRAMS = 4
"""Programs for a first design. They take most of the way down."""
INSTANT_PROGRAMS = 14
"""Programs in a descent. It has usually settled by then."""
PERIOD_PROGRAMS = 40
"""The same where there is a period, and the steps must be shorter."""
SETTLED_CHANGE = 3e-4
"""The relative change in cost at which a descent ends, and that is not worth rounding with care."""
SETTLED_VIOLATION = 0.05
"""m in any loading, above which a descent has not settled."""
MERIT_MARGIN = 1.5
"""The price of a broken limit over that of the dearest row. Above 1, breaking one never pays."""
STEPS_WITHOUT_GAIN = 2
"""Steps that may go by without a gain in merit. A long step often breaks limits that the next mends."""
PERTURBED_SHARES = (0.05, 0.6)
"""The least and greatest share of the decisions that a perturbation levels."""
TWINS_KEPT = 0.85
"""The chance that a perturbation holds a twin which stands by for an outage. The others may go."""

# Rounding, repair and trimming by sensitivities.
DEAR_ROUNDING = 0.02
"""The share of the whole cost above which rounding one pipe up is worth a descent to avoid."""
DEAR_ROUNDINGS = 2
"""Pipes that may get such a descent."""
BRANCH_PROGRAMS = 4
"""Programs in it: enough to see whether the flows find another way."""
ROUNDING_PASSES = 6
"""Passes, each followed by a sweep. Integer programs round what is left."""
ROUNDED_SHARE = 0.3
"""Of the split pipes, in one pass. The others must be enough to take up the slack."""
FEWEST_ROUNDED = 10
"""Pipes in one pass."""
ROUNDING_RESISTANCE_RADIUS = 0.7
"""The least trust region meanwhile, in log resistance."""
SENSITIVITY_NODES = 30
"""Nodes of branch and bound."""
DISTRICT_SIZES = (60, 200)
"""The fewest and most neighbouring decisions in one integer program."""
OPEN_MOVES = 80
"""Changes of size open to it, which it then solves in about a tenth of a second."""
PERIOD_TRIALS = 8
"""Integer programs in one step where there is a period. Each is proved alone, as the rows mislead more."""
TWIN_RELIEF = 30.0
"""m that a new twin is taken to add while its own pipe is out: enough for that outage not to bind."""
MOST_NARROWING = 3.0
"""The most by which a change that costs money may raise r / r0. The rows would promise too much of more."""
REPAIR_SWEEPS = 6
"""Sweeps of one repair. Each asks a limit that is still broken for more to spare than the last."""
PERIOD_REPAIR_SWEEPS = 16
"""The same where there is a period, and a change often has to be taken back."""
REPAIR_PATIENCE = 5
"""Sweeps without a fifth off the violation, after which a repair ends."""
MOST_REPAIRED_ROWS = 50
"""Broken rows that one repair program seeks moves for. The others mostly share their causes."""
REPAIR_GAIN_SHARES = (0.02, 0.3, 0.99)
"""Three kinds of move are sought for a row: those that give these shares of the most that any gives."""
REPAIR_MOVES = 16
"""Moves of each kind that are open to the program, shared among the rows."""
SCREENED_LOADINGS = 13
"""Loadings, in batches of 1, 3 and 9, that a narrowing must pass before a whole sweep is spent on it."""
LEAST_HARM = 0.02
"""The share of its predicted harm that a narrowing is taken to do. If even that fails, it is not tried."""
