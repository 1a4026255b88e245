"""Pricing the energy of one period as that of every day of the network's life."""

from dataclasses import replace

from mainsize.epanet.network import Network
from mainsize.errors import InputError
from mainsize.problem.loading import Loading
from mainsize.problem.selection import Warn
from mainsize.problem.spec import EnergySpec
from mainsize.text.messages import nearest_or_all, quoted
from mainsize.text.quantities import require_finite
from mainsize.text.units import DAY

_DAYS_A_YEAR = 365
_MOST_YEARS = 1000


def with_energy(
    loadings: tuple[Loading, ...], energy: EnergySpec, network: Network, warn: Warn
) -> tuple[Loading, ...]:
    """The loadings, with the energy of the named one priced."""
    place = energy.place or "energy"
    period = _period(loadings, energy.loading, place)
    if not 0 < energy.years <= _MOST_YEARS:
        raise InputError(f"{place}: years must be above 0 and at most {_MOST_YEARS:,}, as in years = 20")
    if not 0 <= energy.discount_rate < 1:
        raise InputError(f"{place}: discount_rate is a share from 0 to below 1; write 5% as 0.05")
    if not len(network.pumps):
        warn(f"{place}: the network has no pump, so its energy costs nothing")
    elif energy.price is None:
        _check_tariff(network, place, warn)
    if not period.refills and len(network.tanks):
        warn(f'{place}: draining the tanks saves energy only once; add tanks = "refill" to the loading')
    rate, years = energy.discount_rate, energy.years
    annuity = (1 - (1 + rate) ** -years) / rate if rate > 1e-9 else years
    priced = replace(
        period,
        energy_price=None if energy.price is None else require_finite(energy.price, f"{place}, price"),
        energy_weight=annuity * _DAYS_A_YEAR * DAY / period.duration,
    )
    return tuple(priced if loading is period else loading for loading in loadings)


def _period(loadings: tuple[Loading, ...], name: str, place: str) -> Loading:
    periods = {each.name: each for each in loadings if each.duration and each.name == each.stated}
    if not periods:
        raise InputError(
            f'{place}: energy needs a loading with a duration, such as "24 h", and no hydrants or outages'
        )
    if not name and len(periods) == 1:
        return next(iter(periods.values()))
    if not name:
        first = quoted(next(iter(periods)))
        raise InputError(f"{place}: there are several periods; say which is priced, as in loading = {first}")
    if name not in periods:
        raise InputError(
            f"{place}: loading {quoted(name)} is not a period{nearest_or_all(name, list(periods))}"
        )
    return periods[name]


def _check_tariff(network: Network, place: str, warn: Warn) -> None:
    tariff = network.equipment.tariff
    if tariff.is_free:
        raise InputError(
            f"{place}: the network's [ENERGY] gives no price; add one for a kWh, as in price = 0.12"
        )
    if tariff.is_ever_negative:
        raise InputError(f"{place}: a price in the network's [ENERGY] falls below 0; give a flat price")
    if tariff.demand_charge:
        warn(f"{place}: the network's DEMAND CHARGE is left out, as it does not say how often it is paid")
