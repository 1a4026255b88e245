"""The tuning constants of a run that traces a front, each with its unit and its reason.

Those of its single searches are in `mainsize.search.front.tuning`. "Work" is as in `mainsize.search.tuning`.
"""

# Before the rounds.
CHEAP_END_SHARE = 0.3
"""The share of the time and the candidates for the least-cost design, from which the curve is traced."""
MOST_ENUMERATED_WORK = 5e7
"""Every design is tried if that takes no more work than this: a few seconds."""
ENUMERATION_SHARE = 0.5
"""The share of the time and the candidates for trying them. If that fails, the rounds have the rest."""

# One round.
ROUND_WIDTH = 4
"""The searches in a round. They keep a few cores busy, and still share their results often."""
SEARCH_WORK = 2e5
"""The work of one solve times the steps of one search, which then lasts about a second."""
FEWEST_STEPS = 3
"""The fewest steps of one search, however slow the network."""
MOST_STEPS = 16
"""The most steps of one search, however quick the network."""
CANDIDATES_PER_STEP = 10_000
"""The candidates that a search is allowed for each step. It is more than a step can propose."""

# Challengers.
CHALLENGING_GAINS = (5e-4, 2e-4, 5e-5)
"""For each of these shares of cost that a round fails to save, one search goes to a challenger."""
CHEAP_END_BIAS = 1.5
"""The power of the uniform draw that places a target. Near the cheap end limits bind, and optima are many."""
CHALLENGED_END = 0.3
"""How far that draw runs past the resilient end, as a share of the curve. Optima are many there too."""
CHALLENGER_ROUNDS = 2
"""The rounds that a challenger gets in any case, to reach its place on the curve."""
CHALLENGER_PATIENCE = 4.0
"""A challenger is given up once this many rounds like its last would not bring it level with the front."""

# Stopping, where there is no time limit.
WORTHWHILE_GAIN = 5e-5
"""The share of cost that a round must save, on average along the curve, to count as progress."""
NEW_GROUND_SAVING = 0.1
"""The share of cost that counts as saved at a resilience which no design reached before."""
IDLE_ROUNDS = 5
"""The run ends after this many rounds without progress."""
MOST_ROUNDS = 40
"""The most rounds in a run: a minute or two."""
FOCUS_WIDTH = 0.02
"""Progress toward one design is measured over this share of the range of resilience, on either side of it."""

# The points that are listed.
MOST_POINTS = 2000
"""The most points. Neighbours then differ by about a thousandth of their cost."""
FEWEST_POINTS = 30
"""The points that are allowed however long EPANET takes over each, unless the time limit is too short."""
FEWEST_POINTS_IN_ANY_TIME = 3
"""The points that are allowed however short the time limit: both ends, and one between them."""
MOST_VALUES = 700_000
"""The most points times sized pipes, or times junctions. It keeps front.json to about ten megabytes."""
VERIFIED_LINKS = 1e7
"""The most links times instants times points: some tens of seconds of EPANET."""
LINKS_PER_CALL = 300
"""Verifying any instant takes as long as this many more links would, however small the network."""
VERIFYING_SHARE = 0.1
"""The share of a time limit that verifying the points may take."""
VERIFYING_OVERRUN = 3
"""Verifying may take up to this many times its share, to reach `FEWEST_POINTS`."""
SPARE_DESIGNS = 1.5
"""The designs that are kept between rounds, for each point that may be listed."""
