"""The tanks and pumps through one period, and how they stand against its rules."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.simulation import Simulation
from mainsize.problem.loading import Loading

LEVEL_ROUNDING = 1e-6
"""m. A tank that begins and ends full has not lost this."""


@dataclass(frozen=True, eq=False)
class PeriodLog:
    """A row for each instant that was solved."""

    times: Ints
    """Seconds from the model's start."""
    levels: Floats
    """(instants, tanks) m."""
    powers: Floats
    """(instants, pumps) kW from each until the next."""
    prices: Floats
    """(instants, pumps) of a kWh."""
    tank_margins: Floats
    """(2, tanks) m to spare above the reserve, and at the end above the first level; inf for no rule."""

    @classmethod
    def of(
        cls, simulation: Simulation, loading: Loading, times: Ints, tank_heads: Floats, powers: Floats
    ) -> Self:
        """From what was read at each instant."""
        network, share, flat = simulation.network, loading.min_tank_fill, loading.energy_price
        levels, (_, lowest, highest) = tank_heads - network.elevation[network.tanks], network.tank_levels
        margins = np.full((2, len(lowest)), np.inf)
        if share is not None:
            margins[0] = levels.min(axis=0) - lowest - share * (highest - lowest)
        if loading.refills:
            margins[1] = levels[-1] - levels[0]
        prices = network.equipment.tariff.at(times) if flat is None else np.full_like(powers, flat)
        return cls(times, levels, powers, prices, margins + loading.tank_allowance + LEVEL_ROUNDING)

    @property
    def kilowatt_hours(self) -> Floats:
        """(steps, pumps)"""
        return self.powers[:-1] * np.diff(self.times)[:, None] / 3600

    @property
    def bill(self) -> float:
        """What the period's energy costs."""
        return float((self.kilowatt_hours * self.prices[:-1]).sum())
