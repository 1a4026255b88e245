"""The price of energy for each pump through time, as [ENERGY] gives it."""

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.toolkit import Link, Option, Project, Time


class Tariff:
    """Each pump's price of energy. A pump without a price or a pattern of its own takes the global one."""

    def __init__(self, project: Project, pumps: Ints) -> None:
        def value(pump: int, own: Link, otherwise: Option) -> float:
            return project.number("getlinkvalue", pump + 1, own) or project.number("getoption", otherwise)

        self._prices = [
            value(pump, Link.ENERGY_PRICE, Option.ENERGY_PRICE)
            * project.pattern(round(value(pump, Link.ENERGY_PATTERN, Option.ENERGY_PATTERN)))
            for pump in pumps.tolist()
        ]
        self.is_ever_negative = any(prices.min() < 0 for prices in self._prices)
        self._start = project.seconds("gettimeparam", Time.PATTERN_START)
        self._step = project.seconds("gettimeparam", Time.PATTERN_STEP)
        self.demand_charge = project.number("getoption", Option.DEMAND_CHARGE)
        """The charge for each kW of the highest power drawn."""

    @property
    def is_free(self) -> bool:
        """Whether the file prices no pump's energy."""
        return not any(prices.any() for prices in self._prices)

    def at(self, times: Ints) -> Floats:
        """(times, pumps) the price of a kWh, so many seconds from the model's start."""
        periods = (times + self._start) // self._step
        return np.array([prices[periods % len(prices)] for prices in self._prices]).reshape(-1, len(times)).T
