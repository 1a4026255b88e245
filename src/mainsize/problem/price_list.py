"""A catalogue in SI, checked, with warnings of likely mistakes."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mainsize.epanet.network import HeadLossLaw, Network
from mainsize.epanet.roughness import LAW_NAMES, roughness_warning
from mainsize.errors import InputError
from mainsize.problem.selection import Warn
from mainsize.problem.spec import Catalog, Size
from mainsize.text.quantities import Kind, file_number, in_units, require_finite, to_si
from mainsize.text.units import Quantity, Unit

SMALLEST_PIPE = 0.001
"""m. A file's stand-in for no pipe, such as 0.0001 in, is below this."""
_LARGEST_PIPE = 100.0  # m: anything wider is in the wrong unit
_STAND_IN_FOR_ZERO = 0.002  # published catalogues write 0.0001 for "do not build"


@dataclass(frozen=True)
class Product:
    """One size that can be bought."""

    diameter: float
    """m; 0 for "do not build"."""
    price: float
    """For each metre."""
    roughness: float | None
    label: str
    material: str
    place: str
    rating: float = math.inf
    """m: the highest pressure that it may carry."""


def read_products(catalog: Catalog, network: Network, warn: Warn) -> list[Product]:
    """The catalogue's sizes, smallest first."""
    place = catalog.place or "the catalogue"
    metres = to_si(Quantity(1.0, catalog.length_unit), Kind.LENGTH, network.units, place)
    products = [
        _product(size, size.place or f"{place}, row {row}", metres, network)
        for row, size in enumerate(catalog.sizes, start=1)
    ]
    for note in catalog.notes:
        warn(note)
    if not any(product.diameter for product in products):
        raise InputError(f"{place}: the catalogue has no pipe sizes")
    products.sort(key=lambda product: (product.diameter, product.price))
    _refuse_two_prices(products, network)
    real = [product for product in products if product.diameter]
    _warn_of_diameters(real, network, place, warn)
    _warn_of_prices(real, network, warn)
    roughness = [product.roughness for product in real if product.roughness is not None]
    if roughness and (doubt := roughness_warning(float(np.median(roughness)), network)):
        warn(f"{place}: {doubt}")
    return products


def _product(size: Size, place: str, metres: float, network: Network) -> Product:
    units = network.units
    diameter = to_si(size.diameter, Kind.DIAMETER, units, f"{place}, diameter")
    if diameter < SMALLEST_PIPE and size.diameter.value < _STAND_IN_FOR_ZERO:
        diameter = 0.0
    if diameter and not SMALLEST_PIPE <= diameter <= _LARGEST_PIPE:
        raise InputError(
            f"{place}: {in_units(diameter, units.diameter)} is not the diameter of a pipe; if the catalogue "
            'is in another unit, say so in its header, as in "diameter (m)". Write 0 for "do not build"'
        )
    roughness = None
    if size.roughness is not None and diameter:
        if size.roughness.unit and network.law != HeadLossLaw.DARCY_WEISBACH:
            raise InputError(
                f"{place}: a roughness with a unit is a Darcy-Weisbach one, "
                f"but the network uses {LAW_NAMES[network.law]}"
            )
        stated = to_si(size.roughness, Kind.ROUGHNESS, units, f"{place}, roughness")
        if stated < 1e-12:
            raise InputError(f"{place}: roughness must be above 0")
        roughness = _as_in_a_file(stated, units.roughness)
    price = require_finite(size.cost, f"{place}, cost") / metres
    label = size.name or size.material
    rating = (
        to_si(size.rating, Kind.PRESSURE, units, f"{place}, rating") if size.rating and diameter else math.inf
    )
    bore = _as_in_a_file(diameter, units.diameter)
    if rating <= 0:
        raise InputError(f"{place}: the rating must be above 0")
    return Product(bore, price, roughness, label, size.material, place, rating)


def _as_in_a_file(value: float, unit: Unit) -> float:
    """The value that will be read back from design.inp, so that what is searched is what is verified."""
    return float(file_number(value / unit.factor)) * unit.factor


def _refuse_two_prices(products: list[Product], network: Network) -> None:
    seen: dict[tuple[float, float | None, str, str, float], Product] = {}
    for product in products:
        first = seen.setdefault(
            (product.diameter, product.roughness, product.label, product.material, product.rating), product
        )
        if first.price != product.price:
            size = in_units(product.diameter, network.units.diameter)
            raise InputError(f"{product.place}: {size} is listed twice, at another cost in {first.place}")


def _warn_of_diameters(products: list[Product], network: Network, place: str, warn: Warn) -> None:
    smallest, largest = products[0].diameter, products[-1].diameter
    unit = network.units.diameter
    span = f"{place}: its diameters were read as {in_units(smallest, unit)} to {in_units(largest, unit)}"
    # 96 in is a tunnel and 96 mm a street main. Only a model with such tunnels makes the first believable.
    present = network.diameter[network.is_pipe].max(initial=0.0)
    if unit.label == "in" and smallest > 0.45 and largest > max(2.0, 2 * present):
        warn(f'{span}; if they are millimetres, write "diameter (mm)" in the header')
    elif unit.label == "mm" and smallest < 0.015 and largest < 0.1:
        warn(f'{span}; if they are inches, write "diameter (in)" in the header')


def _warn_of_prices(products: list[Product], network: Network, warn: Warn) -> None:
    unit = network.units.diameter
    for smaller, larger in pairwise(sorted(products, key=lambda product: (product.material, product.rating))):
        is_same_range = (smaller.material, smaller.rating) == (larger.material, larger.rating)
        if is_same_range and larger.price < smaller.price:
            warn(
                f"{larger.place}: {in_units(larger.diameter, unit)} costs less than "
                f"{in_units(smaller.diameter, unit)}, which is smaller"
            )
