"""How the tanks and the pumps of a trial run stand against good practice, in the units of a violation.

A level counts in metres. A pump's flow and lift count as shares of their bounds, times `DUTY_WEIGHT`. A tank
that runs out is taken to go on falling by its whole depth each day, so that running out later is better.
"""

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.problem.loading import LIMIT_KINDS, ROUNDING
from mainsize.problem.trial_figures import TrialFigures
from mainsize.text.units import DAY

DUTY_WEIGHT = 10.0


def trial_weights(bounds: TrialFigures) -> Floats:
    """Return what one more unit of each figure adds to its margin, with the figures laid end to end."""
    weights = []
    for limit, bound in bounds._asdict().items():
        sign = 1.0 if LIMIT_KINDS[limit].is_minimum else -1.0
        scale = np.abs(bound) / DUTY_WEIGHT if limit in ("pump_flow", "pump_lift") else np.ones(len(bound))
        weights.append(sign / np.where(np.isfinite(scale) & (scale > 0), scale, 1.0))
    return np.concatenate(weights)


def fall_when_empty(network: Network) -> Floats:
    """(tanks,) m/s at which each tank is taken to fall while it stands empty."""
    _, lowest, highest = network.tank_levels
    return np.asarray((highest - lowest) / DAY)


def trial_margins(
    network: Network, bounds: TrialFigures, figures: TrialFigures, seconds_empty: Floats
) -> Floats:
    """Return the margins of all the figures, laid end to end, with inf for one that is not held.

    The figures and `seconds_empty` may have a first axis for several designs.
    """
    lowest_level = figures.lowest_level - fall_when_empty(network) * seconds_empty
    values = np.concatenate(figures._replace(lowest_level=lowest_level), axis=-1)
    margins = trial_weights(bounds) * (values - np.concatenate(bounds))
    return np.where(np.isnan(margins), np.inf, margins + ROUNDING / 2)
