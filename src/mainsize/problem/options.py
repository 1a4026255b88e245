"""The options of one decision, in order of capacity.

At a given head loss a pipe carries a flow proportional to k D^p, where k follows from its roughness. Flows
in parallel add, so an option's capacity is (sum of k D^p / k0)^(1/p), with k0 that of the largest size on
offer. With one roughness and no parallel pipe, it is the diameter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mainsize.epanet.network import HeadLossLaw
from mainsize.problem.pipe_options import Action
from mainsize.problem.product import Product

LEAST_SAME_SIZE = 0.98
"""A pipe with this share of another's bore is not narrower, so that 300 mm may replace 12 in."""

_EXPONENT = {
    HeadLossLaw.HAZEN_WILLIAMS: 4.871 / 1.852,
    HeadLossLaw.DARCY_WEISBACH: 2.5,
    HeadLossLaw.CHEZY_MANNING: 8 / 3,
}
_TYPICAL_REYNOLDS_NUMBER = 2e5
_LINING_TOLERANCE = 0.02  # so that a row for 300 mm serves a pipe of 12 in


@dataclass(frozen=True, eq=False)
class Offer:
    """The sizes and actions that the rules allow for some pipes."""

    products: tuple[Product, ...]
    """Smallest first, and none of diameter 0."""
    omission: Product | None
    actions: frozenset[Action]
    """Of KEEP, REPLACE, RELINE and PARALLEL; empty for new pipes."""
    linings: tuple[Product, ...]
    tapers: bool
    may_narrow: bool
    """Whether an existing pipe may be replaced by a narrower one."""
    place: str

    def lining_for(self, diameter: float) -> list[Product]:
        """The rows of the relining table that are for pipes of this diameter."""
        gaps = [abs(lining.diameter / diameter - 1) for lining in self.linings]
        least = min([*gaps, _LINING_TOLERANCE])
        return [lining for lining, gap in zip(self.linings, gaps, strict=True) if gap == least]


class Bore(NamedTuple):
    """A pipe's internal diameter and its roughness, in SI."""

    diameter: float
    roughness: float


class Cell(NamedTuple):
    """The size, price and action that one option gives to one slot."""

    diameter: float
    roughness: float
    price: float
    """For each metre."""
    action: Action
    rating: float
    nominal: float
    label: str


class Option(NamedTuple):
    """One option of a decision, with a cell for each of its pipes and for each one's twin."""

    capacity: float
    pipes: tuple[Cell, ...]
    twins: tuple[Cell, ...]


def list_options(
    offer: Offer,
    bores: tuple[Bore, ...],
    law: HeadLossLaw,
    *,
    may_omit: bool,
    may_double: bool,
    pressure: float,
    keeps_classes: bool,
    least_bore: float,
) -> list[Option]:
    """Every distinct thing that may be done to pipes that share one decision, and carry this pressure.

    No pipe that is built or replaced is narrower than `least_bore`, unless every size is.
    """
    rated = [product for product in offer.products if product.rating >= pressure]
    moves: list[tuple[Action, Product | None]] = []
    if not offer.actions:
        moves += [(Action.OMIT, offer.omission)] if offer.omission and may_omit else []
        moves += [(Action.BUILD, product) for product in _at_least(least_bore, rated, is_needed=True)]
    if Action.KEEP in offer.actions:
        moves.append((Action.KEEP, None))
    if Action.REPLACE in offer.actions:
        if not offer.may_narrow:
            least_bore = max(least_bore, *(LEAST_SAME_SIZE * bore.diameter for bore in bores))
        replacements = _at_least(least_bore, rated, is_needed=offer.actions == {Action.REPLACE})
        moves += [(Action.REPLACE, product) for product in replacements]
    if Action.PARALLEL in offer.actions and may_double:
        moves += [(Action.PARALLEL, product) for product in rated]
    plans = [(action, (product,) * len(bores)) for action, product in moves]
    if Action.RELINE in offer.actions:
        plans += [
            (Action.RELINE, own) for own in zip(*(offer.lining_for(b.diameter) for b in bores), strict=False)
        ]

    # Of options that give the same network, only the cheapest is wanted, unless a higher class may be.
    distinct: dict[tuple[tuple[float, float], ...], Option] = {}
    for action, products in sorted(plans, key=lambda plan: plan[1][0].price if plan[1][0] else -1.0):
        pipes, twins = zip(
            *(_cells(action, *pair) for pair in zip(products, bores, strict=True)), strict=True
        )
        capacities = [
            _capacity(pipe, twin, offer.products[-1].roughness or bore.roughness, law)
            for pipe, twin, bore in zip(pipes, twins, bores, strict=True)
        ]
        capacity = capacities[0] if len(set(capacities)) == 1 else math.fsum(capacities) / len(bores)
        likeness = tuple((*cell[:2], cell.rating if keeps_classes else 0.0) for cell in pipes + twins)
        distinct.setdefault(likeness, Option(capacity, pipes, twins))
    return _strictly_rising(sorted(distinct.values(), key=lambda option: option.capacity))


def _at_least(bore: float, products: list[Product], *, is_needed: bool) -> list[Product]:
    """The products that are no narrower than a bore. If none is but one `is_needed`, the widest."""
    if is_needed and products:
        bore = min(bore, products[-1].diameter)
    return [product for product in products if product.diameter >= bore]


def _cells(action: Action, product: Product | None, bore: Bore) -> tuple[Cell, Cell]:
    kept = Cell(*bore, 0.0, Action.KEEP, math.inf, bore.diameter, "")
    absent = Cell(0.0, bore.roughness, 0.0, Action.OMIT, math.inf, 0.0, "")
    if product is None:
        return kept, absent
    if action == Action.RELINE:
        diameter = product.bore_after_lining(bore.diameter)
        nominal = bore.diameter
    else:
        diameter = product.diameter
        nominal = product.trade_size or diameter
    roughness = product.roughness or bore.roughness
    bought = Cell(diameter, roughness, product.price, action, product.rating, nominal, product.label)
    return (kept, bought) if action == Action.PARALLEL else (bought, absent)


def _capacity(pipe: Cell, twin: Cell, reference: float, law: HeadLossLaw) -> float:
    if not twin.diameter and (pipe.roughness == reference or not pipe.diameter):
        return pipe.diameter
    power = _EXPONENT[law]
    flow = sum(
        cell.diameter**power
        * _smoothness(cell.diameter, cell.roughness, law)
        / _smoothness(cell.diameter, reference, law)
        for cell in (pipe, twin)
        if cell.diameter
    )
    return float(flow ** (1 / power))


def _smoothness(diameter: float, roughness: float, law: HeadLossLaw) -> float:
    """k, up to a constant. For Darcy-Weisbach it is 1 / sqrt(f), by Swamee and Jain."""
    if law == HeadLossLaw.HAZEN_WILLIAMS:
        return roughness
    if law == HeadLossLaw.CHEZY_MANNING:
        return 1 / roughness
    return -math.log10(min(roughness / diameter, 1.0) / 3.7 + 5.74 / _TYPICAL_REYNOLDS_NUMBER**0.9)


def _strictly_rising(options: list[Option]) -> list[Option]:
    """Part options that differ yet carry the same, such as 100 mm beside 150 mm and the reverse."""
    for index in range(1, len(options)):
        least = options[index - 1].capacity * (1 + 1e-6)
        if options[index].capacity < least:
            options[index] = options[index]._replace(capacity=least)
    return options
