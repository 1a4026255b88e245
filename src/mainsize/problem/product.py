"""One row of a catalogue, in SI and checked."""

import math
from dataclasses import dataclass

from mainsize.epanet.network import HeadLossLaw, Network
from mainsize.epanet.roughness import LAW_NAMES
from mainsize.errors import InputError
from mainsize.problem.spec import Size
from mainsize.problem.trade_sizes import size_in_name
from mainsize.text.quantities import Kind, file_number, in_units, require_finite, to_si
from mainsize.text.units import Quantity, Unit

SMALLEST_PIPE = 0.001
"""m. A file's stand-in for no pipe, such as 0.0001 in, is below this."""
_LARGEST_PIPE = 100.0  # m: anything wider is in the wrong unit
_STAND_IN_FOR_ZERO = 0.002  # published catalogues write 0.0001 for "do not build"
_NARROWEST_LINING = 0.3  # of the pipe's diameter: any less, and a number or a unit is wrong


@dataclass(frozen=True)
class Product:
    """One size that can be bought."""

    diameter: float
    """m; 0 for "do not build". For a lining, it is the diameter of the pipe that is lined."""
    price: float
    """For each metre."""
    roughness: float | None
    label: str
    material: str
    place: str
    rating: float = math.inf
    """m: the highest pressure that it may carry."""
    trade_size: float | None = None
    """m: the size by which it is sold, if the list tells."""
    lining_thickness: float = 0.0
    """m."""
    lined_diameter: float | None = None
    """m: the bore that a lining leaves, if the list states it."""

    def bore_after_lining(self, diameter: float) -> float:
        """The bore, in m, that this lining leaves in a pipe of the given diameter."""
        return min(self.lined_diameter or math.inf, diameter - 2 * self.lining_thickness)


def read_product(size: Size, place: str, metres: float, network: Network) -> Product:
    """Convert a row whose cost is for this many metres of pipe."""
    units = network.units

    def in_metres(quantity: Quantity | None, what: str) -> float | None:
        if quantity is None:
            return None
        return _as_in_a_file(to_si(quantity, Kind.DIAMETER, units, f"{place}, {what}"), units.diameter)

    diameter = in_metres(size.diameter, "diameter") or 0.0
    if diameter < SMALLEST_PIPE and size.diameter.value < _STAND_IN_FOR_ZERO:
        diameter = 0.0
    if diameter and not SMALLEST_PIPE <= diameter <= _LARGEST_PIPE:
        raise InputError(
            f"{place}: {in_units(diameter, units.diameter)} is not the diameter of a pipe; if the catalogue "
            'is in another unit, say so in its header, as in "diameter (m)". Write 0 for "do not build"'
        )
    price = require_finite(size.cost, f"{place}, cost") / metres
    label = size.name or size.material
    if not diameter:
        return Product(0.0, price, None, label, size.material, place)

    rating = to_si(size.rating, Kind.PRESSURE, units, f"{place}, rating") if size.rating else math.inf
    if rating <= 0:
        raise InputError(f"{place}: the rating must be above 0")
    is_in_inches = (size.diameter.unit or units.diameter.label) == "in"
    trade_size = in_metres(size.nominal, "nominal size")
    product = Product(
        diameter=diameter,
        price=price,
        roughness=read_roughness(size.roughness, place, network) if size.roughness else None,
        label=label,
        material=size.material,
        place=place,
        rating=rating,
        trade_size=trade_size or size_in_name(size.name, diameter, is_in_inches=is_in_inches),
        lining_thickness=in_metres(size.lining_thickness, "lining thickness") or 0.0,
        lined_diameter=in_metres(size.lined_diameter, "lined diameter"),
    )
    _check_lining(product, units.diameter)
    return product


def read_roughness(roughness: Quantity, place: str, network: Network) -> float:
    """A stated roughness, in the unit of `Network.roughness`."""
    if roughness.unit and network.law != HeadLossLaw.DARCY_WEISBACH:
        raise InputError(
            f"{place}: a roughness with a unit is a Darcy-Weisbach one, "
            f"but the network uses {LAW_NAMES[network.law]}"
        )
    stated = to_si(roughness, Kind.ROUGHNESS, network.units, f"{place}, roughness")
    if stated < 1e-12:
        raise InputError(f"{place}: roughness must be above 0")
    return _as_in_a_file(stated, network.units.roughness)


def _check_lining(product: Product, unit: Unit) -> None:
    bore = product.lined_diameter
    if bore is None:
        bore = product.bore_after_lining(product.diameter)
    if not _NARROWEST_LINING * product.diameter <= bore <= product.diameter:
        raise InputError(
            f"{product.place}: the lining would leave a bore of {in_units(bore, unit)} in a pipe of "
            f"{in_units(product.diameter, unit)}; check the numbers, and write their units in the header, "
            'as in "lining thickness (mm)"'
        )


def _as_in_a_file(value: float, unit: Unit) -> float:
    """The value that will be read back from design.inp, so that what is searched is what is verified."""
    return float(file_number(value / unit.factor)) * unit.factor
