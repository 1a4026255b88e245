"""The seeding table of section 5.2.2 of the paper."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.problem.choices import Decisions

_ROWS = 3


def seeding_table(decisions: Decisions, design: Designs) -> Designs:
    """Return a table of shape (3, decisions), with each option of a design between its two neighbours.

    An option at the end of its range gets the three options at that end. A decision with fewer than three
    options repeats its last.
    """
    highest_first = np.maximum(decisions.option_count - _ROWS, 0)
    first = np.clip(design.astype(np.int64) - 1, 0, highest_first)
    table = first + np.arange(_ROWS)[:, None]
    return np.asarray(np.minimum(table, decisions.last_option), np.uint8)
