"""The tuning constants of the hybrid method, each with its unit and its reason.

Those of its single searches are in `mainsize.search.tuning`, which also defines "work".
"""

from mainsize.run.settings import StageSettings

# Shares of a run's budget or time limit.
SKETCH_SHARE = 0.2
"""For the first design, which needs about fifty candidates."""
FIRST_STAGE_SHARE = 0.5
"""For the subnetworks, at most, so that their union can still be repaired."""

# Sizes of problem.
TINY_DECISIONS = 10
"""Up to so many decisions, a whole evolution costs less than one descent."""
SMALL_DECISIONS = 60
"""Up to so many, evolution from a random population can find the optimum."""
HUGE_LINKS = 2500
"""Links in a linear model, above which a round affords one descent of the whole network."""

# One round.
ROUND_WIDTH = 6
"""Explorations and refinements together. It keeps a few cores busy, and still learns often."""
TINY_ROUND_WIDTH = 2
"""The same for a tiny problem, which evolution serves better."""
SENSITIVITY_ROUND_WIDTH = 2
"""The same by sensitivities. These searches are long, and further cores share their sweeps."""
LARGE_REFINEMENT_INTERVAL = 4
"""Rounds between refinements of a large network, whose flow pattern is worth more than its last sizes."""
SEEDED_EVOLUTION = StageSettings(population=50, mutation=0.5)
"""It only recombines the elite, so a small population serves."""
BOLD_EVOLUTION = StageSettings(population=120, mutation=0.7, crossover=0.85)
"""High crossover, for sizes that must change together."""

# One search.
SEARCH_WORK = 1.5e8
"""Work for one search: about a second."""
LEAST_WORK_PER_CANDIDATE = 300
"""Work that breeding a candidate takes, which bounds the candidates of a tiny network."""
FEWEST_CANDIDATES = 300
"""Candidates for one search, however slow the network: enough for a sketch and its repair."""
EXPLORATION_LINKS = 2500
"""Model links summed over the descents of one exploration, which then takes about a second."""
MOST_DESCENTS = 8
"""Descents in one exploration. After more, the round's other results are worth starting from."""
DESCENT_STEPS = 3
"""Steps of a descent by sensitivities: two of linear programs, by when it has settled, and one to round."""
POLISH_STEPS = 2
"""Passes of integer programs in one refinement by sensitivities, before the round's results are pooled."""
TRIMS_PER_DECISION = 8
"""Candidates of a search by sensitivities, for each decision: enough to trim each a few times."""
USEFUL_CANDIDATES = 4000
"""Candidates below which an evolution from a random population does not come near an optimum."""
USEFUL_CANDIDATES_PER_DECISION = 300
"""The same for each decision, where there are only a few."""
EVOLUTION_PATIENCE = 40
"""Generations with no member replaced, after which an evolution gives its time to the next round."""

# The archive.
ARCHIVE_SIZE = 30
"""Designs kept between rounds: those of the last few."""
ELITE_MARGIN = 1.01
"""A multiple of the best cost. Dearer designs have another flow pattern, and their sizes do not mix."""
NEAR_MISS = 1.0
"""The violation below which a design that is cheaper than the best is worth another try at repairing."""
STALENESS = 1e-4
"""The share by which a fruitless refinement makes a design look dearer, so that others get a turn."""

# Stopping, where there is no time limit.
WORTHWHILE_GAIN = 1e-4
"""The share of cost that a round must save to count as progress."""
IDLE_ROUNDS = 3
"""Rounds without progress after which the run ends."""
TINY_IDLE_ROUNDS = 2
"""The same for a tiny problem, whose first round nearly always finds the optimum."""
MOST_ROUNDS = 20
"""Rounds in a run: a minute or two."""
MOST_LARGE_ROUNDS = 5
"""The same for a large network, whose rounds are far longer."""
SWEPT_LINKS = 2_000_000
"""Links times loadings times rounds, which bounds a run by sensitivities to a few minutes."""
FEWEST_ROUNDS = 2
"""Rounds however many the loadings: one to descend, and one to mend and improve what that leaves."""
