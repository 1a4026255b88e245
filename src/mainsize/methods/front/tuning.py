"""The tuning constants of a run that traces a front, each with its unit and its reason.

Those of its single searches are in `mainsize.search.front.tuning`.
"""

CHEAP_END_SHARE = 0.3
"""Of the time or the budget, for the least-cost design, from which the curve is traced."""
MOST_ENUMERATED_WORK = 5e7
"""Work for every design of a problem, up to which they are all tried: a few seconds."""
ENUMERATION_SHARE = 0.5
"""Of the time or the budget. If that is too little, the rest goes to the usual search."""

# One round.
ROUND_WIDTH = 4
"""Searches. It keeps a few cores busy, and they still learn from one another often."""
SEARCH_WORK = 2e5
"""The work of one solve times the steps of one search, which then lasts a second or so."""
FEWEST_STEPS, MOST_STEPS = 3, 16
"""Steps of one search, however slow the network or however quick."""
CANDIDATES_PER_STEP = 10_000
"""More than a step can propose."""

# Challengers.
CHALLENGING_GAINS = (5e-4, 2e-4, 5e-5)
"""Shares of cost. A round that saves less than each of these gives one more search to a challenger."""
CHEAP_END_BIAS = 1.5
"""The power of the uniform draw that places one. Near the cheap end the limits bind, and optima are many."""
CHALLENGED_END = 0.3
"""How far that draw runs past the resilient end, as a share of the curve. Optima are many there too."""
CHALLENGER_ROUNDS = 2
"""Rounds that one has in any case, to reach its place on the curve."""
CHALLENGER_PATIENCE = 4.0
"""It is given up once so many rounds like its last would not bring it level with the front."""

# Stopping, where there is no time limit.
WORTHWHILE_GAIN = 5e-5
"""The share of cost that a round must save, on average along the curve, to count as progress."""
IDLE_ROUNDS = 5
"""Rounds without progress after which the run ends."""
MOST_ROUNDS = 40
"""Rounds in a run: a minute or two."""
FOCUS_WIDTH = 0.02
"""Of the range of resilience, either side of one point, over which progress toward that is measured."""

# The points that are listed.
MOST_POINTS = 2000
"""Neighbours then differ by about a thousandth of their cost."""
FEWEST_POINTS = 30
"""However long EPANET takes over each."""
MOST_VALUES = 700_000
"""Points times sized pipes or junctions, which keeps front.json to about ten megabytes."""
VERIFIED_LINKS = 1e7
"""Links times instants times points: some tens of seconds of EPANET."""
LINKS_PER_CALL = 300
"""Links that take as long to verify as any instant does, however small the network."""
VERIFYING_SHARE = 0.1
"""Of a time limit, at most, unless the fewest points need more."""
SPARE_DESIGNS = 1.5
"""Designs that are kept between rounds, for each point that will be listed."""
