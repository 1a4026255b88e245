"""The seeding table: section 5.2.2 of the paper."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.problem.choices import Choices

_WIDTH = 3


def seeding_table(choices: Choices, design: Designs) -> Designs:
    """Shape (3, decisions): each option with its two neighbours, or the three at that end of the range."""
    first = np.clip(design.astype(np.int64) - 1, 0, np.maximum(choices.option_count - _WIDTH, 0))
    return np.asarray(np.minimum(first + np.arange(_WIDTH)[:, None], choices.option_count - 1), np.uint8)
