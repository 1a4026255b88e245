"""The trial run: the model's own patterns at its own multiplier, whatever its own duration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mainsize.epanet.network import Network
from mainsize.epanet.start import HOUR
from mainsize.problem.loading import Limits, Loading, unused_name
from mainsize.text.units import DAY

TRIAL_SECONDS = 3 * DAY
WEEK_SECONDS = 7 * DAY


def trial_loading(network: Network, general: Limits, stated: Sequence[Loading]) -> Loading:
    """Return the trial run, with the minimum pressures and heads of [limits] and no other limit.

    It is cut down to the part that can tell anything new, which only a network without tanks allows.
    """
    name = unused_name("trial run", stated)
    duration = _useful_seconds(network)
    return Loading(
        name=name,
        stated=name,
        limits=general.minima_only(),
        floor=np.zeros(network.junction_count),
        time=0 if duration else network.demands.profile.peak_time,
        duration=duration,
        is_trial=True,
    )


def week_loading(network: Network, trial: Loading, stated: Sequence[Loading]) -> Loading | None:
    """Return the trial run carried on for a week; None if there is no tank that could run out later.

    A search would otherwise time its tanks to last for just three days.
    """
    if not len(network.tanks):
        return None
    name = unused_name("trial week", stated)
    return replace(trial, name=name, stated=name, duration=WEEK_SECONDS)


def _useful_seconds(network: Network) -> int:
    """Return how long the trial must last; 0 if the instant of greatest demand shows the worst."""
    if len(network.tanks) or network.controls:
        return TRIAL_SECONDS
    equipment = network.equipment
    of_demands = [pattern for pattern in network.demands.patterns.values() if np.ptp(pattern)]
    others = [*equipment.head_patterns, *(pump.speeds for pump in equipment.pumps)]
    varying = of_demands + [pattern for pattern in others if len(pattern) and np.ptp(pattern)]
    if not varying:
        return HOUR if len(network.pumps) else 0
    has_one_source = len(network.node_ids) == network.junction_count + 1
    rise_together = len(varying) == len(of_demands) == len(network.demands.patterns) == 1
    if has_one_source and rise_together and not (len(network.pumps) or network.demands.takes_inflow.any()):
        return 0
    _, _, step, _ = equipment.steps
    return DAY if all(DAY % (step * len(pattern)) == 0 for pattern in varying) else TRIAL_SECONDS
