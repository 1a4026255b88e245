"""A catalogue in SI, with warnings of what is assumed in it and of likely mistakes."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mainsize.epanet.network import Network
from mainsize.epanet.roughness import roughness_warning
from mainsize.errors import InputError
from mainsize.problem.catalog_notes import BORE_REMEDY, RATING_REMEDY, Assumed, assumption_in
from mainsize.problem.diameter_units import check_diameter_unit
from mainsize.problem.product import Product, read_product
from mainsize.problem.selection import Warn
from mainsize.problem.spec import Catalog
from mainsize.problem.trade_sizes import ONLY_PLASTIC, PLASTIC, PLASTIC_SERIES, POLYETHYLENE, class_in
from mainsize.text.messages import quoted
from mainsize.text.notes import Note, NoteKind
from mainsize.text.quantities import Kind, in_units, to_si
from mainsize.text.units import Quantity

_THICK_LINING = re.compile(rf"cipp|cured|liner|slip|sleeve|mortar|cement|{PLASTIC.pattern}", re.IGNORECASE)


def read_products(catalog: Catalog, network: Network, warn: Warn, *, are_linings: bool) -> list[Product]:
    """The catalogue's sizes, smallest first."""
    place = catalog.place or "the catalogue"
    metres = to_si(Quantity(1.0, catalog.length_unit), Kind.LENGTH, network.units, place)
    products = [
        read_product(size, size.place or f"{place}, row {row}", metres, network)
        for row, size in enumerate(catalog.sizes, start=1)
    ]
    if not any(product.diameter for product in products):
        raise InputError(f"{place}: the catalogue has no pipe sizes")
    without_unit = [
        product.diameter
        for product, size in zip(products, catalog.sizes, strict=True)
        if product.diameter and not size.diameter.unit
    ]
    if without_unit:
        check_diameter_unit(sorted(without_unit), network, place, warn)
    products.sort(key=lambda product: (product.diameter, product.price))
    _refuse_two_prices(products, network)
    real = [product for product in products if product.diameter]
    for note in _notes(catalog, real, network, are_linings=are_linings):
        warn(note)
    _warn_of_prices(real, network, warn)
    roughness = [product.roughness for product in real if product.roughness is not None]
    if roughness and (doubt := roughness_warning(float(np.median(roughness)), network)):
        warn(Note(NoteKind.ASSUMPTION, f"{place}: {doubt}"))
    return products


def _notes(catalog: Catalog, products: list[Product], network: Network, *, are_linings: bool) -> list[Note]:
    """The notes on how the list was read, and then the doubts about its rows that those do not raise."""
    notes = []
    assumed = set()
    for text in catalog.notes:
        what = assumption_in(text)
        assumed.add(what)
        # A relining table's size only picks the pipes that a row is for, so no bore depends on it.
        is_harmless = what is None or (are_linings and what == Assumed.BORE)
        notes.append(Note(NoteKind.INPUT if is_harmless else NoteKind.ASSUMPTION, text))
    doubts = []
    if are_linings:
        doubts.append(next(_linings_without_thickness(products), ""))
    elif not assumed & {Assumed.BORE, Assumed.WALL}:
        doubts.append(next(_outside_sizes_as_bores(products, network), ""))
    if not are_linings and not assumed & {Assumed.UNKNOWN_CLASS, Assumed.NO_RATING}:
        doubts.append(next(_classes_without_rating(products), ""))
    return notes + [Note(NoteKind.ASSUMPTION, doubt) for doubt in doubts if doubt]


def _linings_without_thickness(linings: list[Product]) -> Iterator[str]:
    for lining in linings:
        is_thick = _THICK_LINING.search(f"{lining.material} {lining.label}")
        if is_thick and not lining.lining_thickness and lining.lined_diameter is None:
            yield (
                f"{lining.place}: {quoted(lining.label)} has no thickness, so a relined pipe keeps its bore; "
                'add a column "lining thickness"'
            )


def _outside_sizes_as_bores(products: list[Product], network: Network) -> Iterator[str]:
    """Describe each plastic pipe whose bore is the very size by which such pipe is sold."""
    ranges = defaultdict(list)
    for product in products:
        ranges[product.material, bool(PLASTIC.search(f"{product.material} {product.label}"))].append(product)
    for (_, is_plastic), members in ranges.items():
        millimetres = {round(product.diameter * 1000, 3) for product in members}
        is_plastic_series = millimetres <= PLASTIC_SERIES and bool(millimetres & ONLY_PLASTIC)
        for product in members:
            is_trade_size = math.isclose(product.trade_size or product.diameter, product.diameter)
            is_named_so = product.trade_size is not None and POLYETHYLENE.search(product.label)
            may_be_plastic = is_plastic or (not product.material and math.isfinite(product.rating))
            if is_trade_size and (is_named_so or (may_be_plastic and is_plastic_series)):
                size = in_units(product.diameter, network.units.diameter)
                yield (
                    f"{product.place}: {size} {Assumed.BORE}, but it looks like the outside diameter of "
                    f'plastic pipe, whose bore can be a fifth less; give the "SDR", or {BORE_REMEDY}'
                )


def _classes_without_rating(products: list[Product]) -> Iterator[str]:
    """Describe each row with no rating that names a class, or is one of several classes of its size."""
    first_of_size: dict[tuple[str, float], Product] = {}
    for product in products:
        if math.isfinite(product.rating):
            continue
        if named := class_in(product.label):
            yield f"{product.place}: {quoted(named)} {Assumed.UNKNOWN_CLASS}; {RATING_REMEDY}"
        elif product.trade_size is not None:
            kind = product.material or product.label.split()[0]
            first = first_of_size.setdefault((kind, product.trade_size), product)
            if first.diameter != product.diameter:
                yield (
                    f"{product.place}: {quoted(product.label)} and {quoted(first.label)} are classes of one "
                    f"size, and {Assumed.NO_RATING} in the thinner; {RATING_REMEDY}"
                )


def _refuse_two_prices(products: list[Product], network: Network) -> None:
    seen: dict[Product, Product] = {}
    for product in products:
        first = seen.setdefault(replace(product, price=0.0, place=""), product)
        if first.price != product.price:
            size = in_units(product.diameter, network.units.diameter)
            raise InputError(f"{product.place}: {size} is listed twice, at another cost in {first.place}")


def _warn_of_prices(products: list[Product], network: Network, warn: Warn) -> None:
    unit = network.units.diameter
    for smaller, larger in pairwise(sorted(products, key=lambda product: (product.material, product.rating))):
        is_same_range = (smaller.material, smaller.rating) == (larger.material, larger.rating)
        if is_same_range and larger.price < smaller.price:
            warn(
                f"{larger.place}: {in_units(larger.diameter, unit)} costs less than "
                f"{in_units(smaller.diameter, unit)}, which is smaller"
            )
