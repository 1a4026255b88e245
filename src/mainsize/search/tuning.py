"""The tuning constants of the guided searches for the least cost, each with its unit and its reason.

Those of the searches for a front are in `front/tuning.py`, and the options of HiGHS are in
`linear/program_solver.py`. Numerical tolerances are written where they are used. So are the even chances and
the small counts that define a kind of perturbation.

"Work" is counted in links solved by the batch solver (see `work_per_solve`), and never in seconds, so that a
seed gives one design on any machine. A core does about 1.5e8 of it a second. A pair is a range, from which a
value is drawn at random.
"""

import numpy as np

# The size of a linear model.
MOST_MODEL_LINKS = 4000
"""The most links in a model of several loadings, summed over them. Beyond this, one program takes seconds."""
MOST_MODEL_LOADINGS = 4
"""The most loadings in one model. With more, the few limits that bind make a far smaller program."""
LARGE_LINKS = 900
"""The links times the mesh factor above which an integer program takes too long to be worth solving."""
LINKS_PER_LOOP = 4
"""One loop makes a program as much harder as this many links of a tree do."""

# The sketch of a first design.
SKETCH_GRADIENTS = np.geomspace(2e-5, 0.2, 11)
"""The head-loss gradients that the first pass tries, in m/m. They span real mains, from trunk to service."""
SKETCH_REFINEMENT = np.geomspace(0.25, 2, 7)
"""The multiples of the best gradient so far that each later pass tries."""
SKETCH_PASSES = 6
"""How often the flows are solved again after sizing for them. They have usually settled by then."""

# Both kinds of descent. A stride is a move as a share of the trust region, from -1 to 1.
RADIUS_SHRINK = 0.5
"""The factor on the trust region of a chain or a decision that turns back. It damps oscillation."""
RADIUS_GROWTH = 1.3
"""The factor on the trust region of a chain or a decision that keeps going with full strides."""
FULL_STRIDE = 0.99
"""A longer stride counts as having reached the edge of the trust region."""
HEAD_PENALTY = 2.0
"""The cost of a metre of shortfall, in multiples of the whole range of cost, so no saving can pay for it."""
PROGRAMS_TIME_SHARE = 0.75
"""The programs' share of the time left before a deadline. The rest is for repairing what they leave."""

# Descent over flows.
DESCENT_LINKS = 40_000
"""The model's links, summed over the programs of one descent, which then takes about a second."""
FEWEST_PROGRAMS = 4
"""The fewest programs that a descent is allowed. With fewer, a large network's flows barely move."""
MOST_PROGRAMS = 30
"""The most programs in a descent. That of a small network has converged by then."""
LEAST_DESCENT_GAIN = 2e-5
"""The share of cost by which a descent must beat the incumbent. Less is the same optimum, found again."""
ROUNDED_EXCESS = 1e-4
"""The share by which a descent may cost more and still be rounded. One optimum can round in many ways."""
CONVERGED_CHANGE = 5e-5
"""The relative change in cost between two programs at which a descent ends."""
WINDOW_WIDTH = 5
"""The options open to a decision in one program. Beyond two on either side, the flows would be wrong."""
DESCENT_RADIUS = 3.0
"""The trust region, in multiples of a chain's own scale of flow. A wide one finds better optima, sooner."""
FLOW_REVERSAL = 0.25
"""A chain has turned back if the product of its last two strides is below minus this."""
ROUNDING_RADIUS = 0.3
"""The trust region while rounding or branching, when the heads must be predicted closely."""
DIVE_PACE = 3
"""Before each program, rounding fixes this many times an even share of the split pipes, since more split."""
MOST_DIVED_SHARE = 0.8
"""The greatest share of the split pipes that it fixes at once, so that some are left to adapt."""

# Perturbations of an exploration.
WIDENED_SHARE = 1 / 3
"""The share of the pipes that are widened, when the perturbation is to widen pipes at random."""
FEWEST_LEVELLED = 10
"""The fewest decisions in a district that is levelled."""
LEVELLED_SHARE = 0.25
"""The greatest share of the decisions in a district that is levelled, unless the network is small."""

# Integer programs over flows.
BRANCH_NODES = 100
"""The most nodes of branch and bound. Many quick programs find more than a few thorough ones."""
FEWEST_OPEN_CHANGES = 100
"""The fewest changes of size open to one program, before dividing by the square of the mesh factor."""
MOST_OPEN_CHANGES = 340
"""The most such changes. The number is drawn at random, so that repeated programs differ."""
LEAST_DISTRICT = 150
"""The fewest neighbouring decisions that may change. Fewer cannot trade head between one main and another."""
REDUCED_COST_NOISE = 0.5
"""The standard deviation of the log-normal noise on reduced costs, which varies the changes that are open."""
WIDENED_NEIGHBOURS = (2, 12)
"""The neighbouring decisions that a refinement widens instead, where it cannot afford an integer program."""

# Local search.
NEIGHBOURHOOD_WORK = 2e7
"""The work of trying one neighbourhood of changes: about a tenth of a second."""
FEWEST_NEIGHBOURS = 32
"""The fewest changes in a neighbourhood, however slow the network: two blocks of the batch solver."""
ACCUMULATED_DESIGNS = 16
"""The most designs that are tried with ever more of the good changes together: one block of the solver."""
MOST_REPAIR_PASSES = 60
"""The most passes of one repair. A design that still fails then is far from any feasible one."""
REPAIR_PASSES_PER_NEIGHBOURHOOD = 20
"""This many passes share one neighbourhood's work, because a repair makes many."""
FEWEST_REPAIR_MOVES = 24
"""The fewest changes tried in a pass. The right one is nearly always among so many of the likeliest."""
LEAST_REPAIR_GAIN = 1e-3
"""A change is ignored if it removes less than this share of the violation that the best change removes."""
REPAIR_COST_RATIO = 2
"""A pass takes more changes at once while their gain costs at most this many times the best rate."""

# Trying every design, cheapest first.
MOST_IN_A_BATCH = 1024
"""The most designs in one step, so that few are tried beyond the first that meets the limits."""
RUNNERS_UP = 3
"""The designs of a batch that are kept besides its best, in case EPANET rejects that by a hair."""

# Rows from sensitivities.
ROWS_PER_LOADING = 600
"""The limits that are linearised for each stated loading. A town has about so many dead ends and summits."""
NEARLY_BINDING = 0.5
"""A row with less than this to spare, in m, is in a program from the start."""
LIKELY_MARGIN = 3.0
"""So is a row with less than this, in m, that has mattered before. A loading with more can wait its turn."""
ROW_PASSES = 4
"""How often a program may be solved, with the rows that it last broke. Twice is nearly always enough."""
ROW_TOLERANCE = 0.01
"""A row that is left out may be broken by this much, in m. The next sweep corrects more than that."""
NEGLIGIBLE_EFFECT = 2e-4
"""A move that does less to a margin, in m, is left out of that row in an integer program."""
NEGLIGIBLE_LINEAR_EFFECT = 1.5e-3
"""The threshold in m for a linear program. It makes one three times as quick on a meshed network."""
FEWEST_LOADINGS_IN_TURNS = 40
"""Loadings take turns only if there are this many. With fewer, a whole sweep costs less than a program."""
TURNS = 4
"""A loading with much to spare is solved once in this many sweeps."""
HOUR_TURNS = 4
"""A starting hour that has never bound is tried once in this many sweeps, until a design is to be proved."""
MOST_AUDITED_VIOLATION = 10.0
"""The other hours are not tried while some loading has a greater violation than this, in m."""
NEAR_CHANGE = 0.05
"""The relative change in cost below which a descent's moves are short enough for loadings to take turns."""

# Descent over resistances.
RESISTANCE_RADIUS = 1.8
"""The widest trust region, in log resistance: a factor of six, which is about one size."""
FIRST_RADIUS = 3.6
"""The trust region of the first move from a design that no search proposed, which may be many sizes out."""
LEAST_RADIUS = 0.02
"""The narrowest trust region, from which it can still grow back within a descent."""
RESISTANCE_REVERSAL = 0.1
"""A decision has turned back if the product of its last two strides is below minus this."""
QUICK_PROGRAMS = 4
"""The programs of a quick descent, for a first design. They go most of the way down."""
INSTANT_PROGRAMS = 14
"""The most programs in a descent where every loading is one instant. It has usually settled by then."""
PERIOD_PROGRAMS = 40
"""The most programs in a descent where there is a period, and the moves must be shorter."""
SETTLED_CHANGE = 3e-4
"""The relative change in cost at which a descent ends. So small a cost is also not worth careful rounding."""
SETTLED_VIOLATION = 0.05
"""A descent has not settled while any loading has a greater violation than this, in m."""
MERIT_MARGIN = 1.5
"""The price of a broken limit, as a multiple of the highest price of a row. Above 1, breaking never pays."""
UNPRICED_SHARE = 0.01
"""The price of breaking a limit by a metre, as a share of the cost, if no row of a program had a price."""
MOVES_WITHOUT_GAIN = 2
"""The moves that may go by without a gain in merit. A long move often breaks limits that the next repairs."""

# Perturbations of a descent over resistances.
MEAN_WIDENINGS = (0.3, 2.0)
"""The mean fall in log resistance, when the perturbation is to widen every pipe."""
PERTURBED_SHARES = (0.05, 0.6)
"""The share of the decisions in a district that is levelled. It is drawn evenly in its logarithm."""
LEVEL_QUANTILES = (0.6, 1.0)
"""The quantile of that district's sizes to which it is levelled."""
TWINS_KEPT = 0.85
"""The chance that a twin which stands by for an outage is kept. The descent may remove the others."""
TWIN_WIDENINGS = (0.1, 0.4)
"""How much a new twin adds to the logarithm of its pipe's equivalent diameter."""

# Rounding by sensitivities.
EXPENSIVE_ROUNDING = 0.02
"""If rounding one pipe up costs more than this share of the whole, a descent tries to avoid it."""
EXPENSIVE_ROUNDINGS = 2
"""The most pipes that get such a descent."""
ROUNDING_DOWN_PROGRAMS = 4
"""The programs in such a descent: enough to see whether the flows find another way."""
SETTLING_PROGRAMS = 5
"""Where there is a period, the most programs after a pass, which let the other pipes adapt to it."""
SETTLING_RADIUS = 0.35
"""The trust region of those programs, and of the pass itself, in log resistance."""
ROUNDING_PASSES = 6
"""The most passes of rounding, each followed by a sweep. Integer programs round what is left."""
ROUNDED_SHARE = 0.3
"""The share of the split pipes that one pass rounds. The others must be enough to adapt to it."""
FEWEST_ROUNDED = 10
"""The fewest pipes that one pass rounds."""
ROUNDING_RESISTANCE_RADIUS = 0.7
"""The narrowest trust region while rounding, in log resistance."""

# Integer programs over rows.
SENSITIVITY_NODES = 30
"""The most nodes of branch and bound."""
DISTRICT_SIZES = (60, 200)
"""The neighbouring decisions in one integer program."""
OPEN_MOVES = 80
"""The changes of size that are open to one program, which then takes about a tenth of a second."""
PERIOD_REBUILDINGS = 8
"""The programs in one step where there is a period. Each is swept alone, because the rows mislead more."""
TWIN_RELIEF = 30.0
"""What a new twin is taken to add while its own pipe is out, in m: enough for that outage not to bind."""
MOST_NARROWING = 3.0
"""The most by which a change that costs money may raise r / r0. Beyond it, the rows promise too much."""

# Repair and trimming by sensitivities.
REPAIR_SWEEPS = 6
"""The most sweeps of one repair."""
PERIOD_REPAIR_SWEEPS = 16
"""The most sweeps of one repair where there is a period, and a change often has to be taken back."""
FIRST_RESERVE = 1e-3
"""What a repair's first program asks a broken limit to have to spare, in m. The rows are not exact."""
RESERVE_GROWTH = 3
"""The factor on that reserve for each later program."""
MOST_RESERVE = 0.03
"""The greatest such reserve, in m."""
REPAIR_PROGRESS = 0.8
"""A sweep counts as progress if its violation is below this share of the least so far."""
REPAIR_PATIENCE = 5
"""A repair ends after this many sweeps without progress."""
REPAIR_SETBACK = 2
"""Changes are taken back if they leave this many times the least violation so far."""
MOST_REPAIRED_ROWS = 50
"""The most broken rows for which one program seeks moves. The others mostly share their causes."""
REPAIR_GAIN_SHARES = (0.02, 0.3, 0.99)
"""Three kinds of move are sought for a row: those that give at least these shares of the greatest gain."""
REPAIR_MOVES = 16
"""The moves of each kind that are open to the program, shared among the broken rows."""
SCREENED_LOADINGS = 13
"""The loadings, in batches of 1, 3 and 9, that a narrowing must pass before a whole sweep is spent on it."""
LEAST_HARM = 0.02
"""A narrowing is taken to do at least this share of its predicted harm. If that fails, it is not tried."""
