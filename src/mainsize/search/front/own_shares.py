"""Each link's own share k of a small flow between its two ends. The rest of that flow goes around loops.

With G the link's conductance, a and b its ends, and Z the inverse of the network's matrix A = L D L',

    k = G (Z_aa + Z_bb - 2 Z_ab)

Z is needed only where L has an entry. Takahashi's equations give those, from the last column back:

    Z_ij = [i = j] / D_j - sum over m > j of L_mj Z_im
"""

import numpy as np

from mainsize.arrays import Floats
from mainsize.hydraulics.margins import Reading
from mainsize.hydraulics.sensitivity import Adjoint
from mainsize.hydraulics.sparsity import Pattern
from mainsize.kernels import Specialised, kernel


def own_shares(adjoint: Adjoint, reading: Reading) -> Floats:
    """Return k for each link, at the reading where the adjoint was last linearised."""
    shares = np.empty(len(reading.flow))
    _fill_own_shares(adjoint, reading, np.empty_like(adjoint.factors), shares)
    return shares


@kernel
def _entry(pattern: Pattern, inverse: Floats, one: int, other: int) -> float:
    """Return Z at a row and a column, in either order. L must have an entry there."""
    position = np.int64(pattern.column_start[min(one, other)])
    while pattern.row[position] != max(one, other):
        position += 1
    return float(inverse[position])


@Specialised
@kernel
def _fill_own_shares(adjoint: Adjoint, reading: Reading, inverse: Floats, shares: Floats) -> None:
    """Fill `inverse` with Z in the pattern of L, and then `shares` with k."""
    pattern = adjoint.pattern
    factors = adjoint.factors
    junctions = len(adjoint.place)
    for column in range(junctions - 1, -1, -1):
        diagonal = np.int64(pattern.column_start[column])
        column_end = np.int64(pattern.column_start[column + 1])
        for position in range(column_end - 1, diagonal - 1, -1):
            row = np.int64(pattern.row[position])
            value = 1 / factors[diagonal] if position == diagonal else 0.0
            for below in range(diagonal + 1, column_end):
                value -= factors[below] * _entry(pattern, inverse, row, np.int64(pattern.row[below]))
            inverse[position] = value

    for link in range(len(shares)):
        start = reading.start[link]
        end = reading.end[link]
        resistance = 0.0  # of the whole network, between the link's ends
        for node in (start, end):
            if node < junctions:
                resistance += inverse[pattern.column_start[adjoint.place[node]]]
        if max(start, end) < junctions:
            resistance -= 2 * _entry(pattern, inverse, adjoint.place[start], adjoint.place[end])
        shares[link] = adjoint.conductance[link] * resistance
