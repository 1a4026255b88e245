"""The guard between a caller's designs and code that does not check its indices."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.problem.choices import Choices


def checked(choices: Choices, designs: Designs) -> Designs:
    """The designs as a writable, contiguous array; one column of zeros if there is no decision."""
    if designs.dtype != np.uint8 or designs.ndim != 2 or designs.shape[1] != choices.count:
        raise InputError(
            f"designs must be bytes of shape (n, {choices.count}), not {designs.dtype} {designs.shape}"
        )
    if not designs.size:
        return np.zeros((len(designs), 1), np.uint8)
    if designs.max() >= choices.width:
        raise InputError(f"a design takes option {designs.max()}, which no pipe has")
    return designs if designs.flags.carray else np.array(designs, order="C")
