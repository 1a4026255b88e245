"""Names for the array types that cross modules."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Designs = NDArray[np.uint8]
"""The option taken at each decision: shape (decisions,) for one design, (designs, decisions) for many."""
