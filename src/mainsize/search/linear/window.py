"""The few options of each decision that one linear program may use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Window:
    """A few neighbouring options for each decision. A program has one variable for each."""

    options: Ints
    """(decisions, width) the options' numbers, not in order."""
    is_allowed: Bools
    """(decisions, width) whether the option may have a share. The others keep their variables, at 0."""

    def pick(self, table: NDArray[Any]) -> NDArray[Any]:
        """Return the window's part of a (decisions, options) table, with shape (decisions, width)."""
        return np.take_along_axis(table, self.options, axis=1)

    def within(self, is_allowed: Bools) -> "Window":
        """Return the same window, with only the options that both it and `is_allowed` allow."""
        return Window(self.options, self.is_allowed & is_allowed)
