"""The tuning constants of the hybrid method, each with its unit and its reason.

Those of its single searches are in `mainsize.search.tuning`, which also defines "work". The default
parameters of an evolution are in `mainsize.methods.evolution_plan`.
"""

from mainsize.run.settings import StageSettings

# Shares of what a run has left.
SKETCH_SHARE = 0.2
"""The greatest share of the candidates for a first design, which needs about fifty."""
FIRST_STAGE_SHARE = 0.5
"""The greatest share of the candidates and time for the subnetworks, so that their union can be repaired."""

# Sizes of problem.
MOST_TRIED_DESIGNS = 100_000
MOST_TRIED_WORK = 3e8
"""Designs are tried in order of cost if there are no more than so many, and all would take two seconds."""
TINY_DECISIONS = 10
"""Up to this many decisions, a whole evolution takes less time than one descent."""
SMALL_DECISIONS = 60
"""Up to this many decisions, evolution from a random population can find the optimum."""
HUGE_LINKS = 2500
"""With more links than this in its linear model, a round affords only one descent of the whole network."""

# One round.
ROUND_WIDTH = 6
"""The explorations and refinements in a round. They keep a few cores busy, and still share results often."""
TINY_ROUND_WIDTH = 2
"""The explorations and refinements in a round of a tiny problem, which evolution serves better."""
SENSITIVITY_ROUND_WIDTH = 2
"""The searches by sensitivities in a round. They are long, and further cores share their sweeps."""
LARGE_REFINEMENT_INTERVAL = 4
"""A large network is refined once in this many rounds."""
SEEDED_EVOLUTION = StageSettings(population=50, mutation=0.5)
"""The evolution that is seeded with the elite. It only recombines them, so a small population is enough."""
BOLD_EVOLUTION = StageSettings(population=120, mutation=0.7, crossover=0.85)
"""The second evolution from a random population. Its high crossover is for sizes that change together."""

# One search.
SEARCH_WORK = 1.5e8
"""The work of one search: about a second."""
LEAST_WORK_PER_CANDIDATE = 300
"""The work of breeding a candidate. It limits the candidates of a tiny network."""
FEWEST_CANDIDATES = 300
"""The fewest candidates for one search, however slow the network: enough for a sketch and its repair."""
EXPLORATION_LINKS = 2500
"""The model's links, summed over the descents of one exploration, which then takes about a second."""
MOST_DESCENTS = 8
"""The most descents in one exploration. After more, the round's other results are worth starting from."""
LARGE_DESCENTS = 3
"""The descents in one exploration of a large network: one from its start, and two that are perturbed."""
REFINEMENT_STEPS = 4
"""The steps of a refinement: one to repair its start, two that propose a design, and one to trim."""
DESCENT_STEPS = 3
"""The steps of a descent by sensitivities: one to descend, one to round, and one to finish."""
SENSITIVITY_REFINEMENT_STEPS = 2
"""The passes of integer programs in one refinement by sensitivities, before results are shared."""
TRIMS_PER_DECISION = 8
"""The candidates of a search by sensitivities, for each decision: enough to trim each a few times."""
USEFUL_CANDIDATES = 4000
"""With fewer candidates than this, an evolution from a random population does not come near an optimum."""
USEFUL_CANDIDATES_PER_DECISION = 300
"""Where there are only a few decisions, this many candidates for each are enough."""
EVOLUTION_PATIENCE = 40
"""After this many generations with no member replaced, an evolution gives its time to the next round."""

# The shortlist.
SHORTLIST_SIZE = 30
"""The most designs that are kept between rounds: about those of the last few."""
ELITE_MARGIN = 1.01
"""The elite cost at most this multiple of the best. Others have another pattern of flows, and do not mix."""
FAVOURED_ELITE = 3
"""The most designs of the elite whose sizes a refinement may borrow."""
SEEDING_ELITE = 10
"""The most designs of the elite that seed an evolution."""
NEAR_MISS = 1.0
"""A design that is cheaper than the best is worth another repair if its violation is below this, in m."""
STALENESS = 1e-4
"""The share by which one fruitless refinement makes a design seem worse, so that others get a turn."""
STALENESS_POWER = 1.5
"""That share grows with this power of the number of fruitless refinements."""
NEW_PATTERN_GAIN = 1e-4
"""A pattern of flows counts as new if it is cheaper than the last by this share."""
NEW_PATTERN_ROUNDS = 2
"""A new pattern of flows is explored twice in each of this many rounds."""

# Stopping, where there is no time limit.
WORTHWHILE_GAIN = 1e-4
"""The share of cost that a round must save to count as progress."""
IDLE_ROUNDS = 3
"""The run ends after this many rounds without progress."""
TINY_IDLE_ROUNDS = 2
"""A tiny problem's run ends after this many, because its first round nearly always finds the optimum."""
MOST_ROUNDS = 20
"""The most rounds in a run: a minute or two."""
MOST_LARGE_ROUNDS = 5
"""The most rounds for a large network, whose rounds are far longer."""
SWEPT_LINKS = 2_000_000
"""The most links times loadings times rounds. It limits a run by sensitivities to a few minutes."""
FEWEST_ROUNDS = 2
"""The rounds allowed however many loadings there are: one to descend, and one to repair and improve."""
