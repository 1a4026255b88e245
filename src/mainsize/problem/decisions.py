"""Which pipes are sized, under which rules, and with which options."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mainsize import caps
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.roughness import roughness_warning
from mainsize.errors import InputError
from mainsize.problem.choices import MAX_OPTIONS
from mainsize.problem.new_roughness import warn_of_old_roughness
from mainsize.problem.options import Bore, Offer, Option, list_options
from mainsize.problem.pipe_options import Action
from mainsize.problem.price_list import read_products
from mainsize.problem.product import Product, read_roughness
from mainsize.problem.selection import Finder, Warn
from mainsize.problem.spec import Catalog, PipeRules, ProblemSpec, Selection
from mainsize.text.messages import listing, nearest, nearest_or_all, quoted
from mainsize.text.notes import Note, NoteKind
from mainsize.text.quantities import Kind, in_units, to_si
from mainsize.text.units import Quantity

_ACTIONS = {
    "keep": Action.KEEP,
    "replace": Action.REPLACE,
    "reline": Action.RELINE,
    "parallel": Action.PARALLEL,
}
_ACTION_WORDS = (*_ACTIONS, "build")
_ROUNDING = 1e-6  # relative, so that a bound in another unit admits the size that it names


@dataclass(frozen=True, eq=False)
class Decision:
    """Pipes that take one option together."""

    name: str
    pipes: tuple[str, ...]
    options: list[Option]
    """One list is shared by all decisions that are alike."""
    has_twins: bool
    may_omit: bool
    tapers: bool


def list_decisions(
    spec: ProblemSpec,
    model: Model,
    warn: Warn,
    pressures: Mapping[str, float] | None = None,
    *,
    keeps_classes: bool = False,
    least_bores: Mapping[str, float] | None = None,
) -> list[Decision]:
    """The problem's decisions, in the order of their first pipes.

    Given each pipe's highest pressure by id, only the sizes that are rated for it are offered. Of classes
    that share a bore, the cheapest stands for all, unless `keeps_classes` is true. `least_bores` has, by id,
    the narrowest that some pipes may be made.
    """
    place = spec.place or "the problem"
    offers = _Offers(spec.rules, model, warn, may_narrow=not spec.good_practice)
    grouped, plain = _assign_pipes(spec, model, place, warn)
    ids = model.network.link_ids
    wanted: list[tuple[list[int], str, Offer]] = []
    for group, links in zip(spec.groups, grouped, strict=True):
        offer = offers.under(group.rules, group.place or f"group {quoted(group.name)}")
        if group.same_size:
            wanted.append((links, group.name, offer))
        else:
            wanted += [([link], ids[link], offer) for link in links]
    if plain:
        offer = offers.under(PipeRules(), place)
        wanted += [([link], ids[link], offer) for link in plain]
    if not wanted:
        raise InputError(f"{place}: there is no pipe to size")
    for name, count in Counter(name for _, name, _ in wanted).items():
        if count > 1:
            raise InputError(f"{place}: a group is named {quoted(name)}, like another group or a sized pipe")
    has_table = any(rules.relining for rules in (spec.rules, *(group.rules for group in spec.groups)))
    if has_table and not any(offer.linings for _, _, offer in wanted):
        warn(f'{place}: the relining table is not used; add "reline" to actions')
    wanted.sort(key=lambda entry: entry[0][0])
    warn_of_old_roughness(((links, offer) for links, _, offer in wanted), model.network, place, warn)
    return _with_options(wanted, model, pressures or {}, keeps_classes, least_bores or {}, place, warn)


def _assign_pipes(
    spec: ProblemSpec, model: Model, place: str, warn: Warn
) -> tuple[list[list[int]], list[int]]:
    """The pipes of each group, and the sized pipes that are in none."""
    network, finder = model.network, Finder(model, "pipe", warn)
    fixed = set(finder.many(spec.fixed, place)) if spec.fixed else set()

    def unless_fixed(selection: Selection, where: str) -> list[int]:
        both = {name for name in selection.ids if network.link_index.get(name) in fixed}
        if named := sorted(both.intersection(spec.fixed.ids if spec.fixed else ())):
            raise InputError(f"{where}: {listing('pipe', named)} cannot be both sized and fixed")
        return [link for link in finder.many(selection, where) if link not in fixed]

    group_of: dict[int, str] = {}
    grouped = []
    for group in spec.groups:
        where = group.place or f"group {quoted(group.name)}"
        if not group.name:
            raise InputError(f"{where}: a group needs a name")
        grouped.append(unless_fixed(group.pipes, where))
        if not grouped[-1]:
            raise InputError(f"{where}: the group has no pipe to size")
        for link in grouped[-1]:
            if link in group_of:
                pipe = quoted(network.link_ids[link])
                raise InputError(f"{where}: pipe {pipe} is already in group {quoted(group_of[link])}")
            group_of[link] = group.name
    sized = unless_fixed(spec.size, place) if spec.size else np.flatnonzero(network.is_pipe).tolist()
    return grouped, [link for link in sized if link not in group_of and link not in fixed]


class _Offers:
    """Resolves a group's rules against the problem's, reading each catalogue once."""

    def __init__(self, defaults: PipeRules, model: Model, warn: Warn, *, may_narrow: bool) -> None:
        self._defaults = defaults
        self._network = model.network
        self._warn = warn
        self._may_narrow = may_narrow
        self._products: dict[tuple[int, bool], list[Product]] = {}

    def under(self, rules: PipeRules, place: str) -> Offer:
        defaults = self._defaults
        catalog = rules.catalog or defaults.catalog
        if catalog is None:
            raise InputError(f"{place}: no catalogue is given")
        listed = self._read(catalog, are_linings=False)
        omission = next((product for product in listed if not product.diameter), None)
        # The problem's material is one of its own catalogue's, and means nothing in another.
        material = rules.material or (defaults.material if catalog == defaults.catalog else "")
        products = _of_material([product for product in listed if product.diameter], material, place)

        units = self._network.units
        if smallest := rules.min_diameter or defaults.min_diameter:
            low = to_si(smallest, Kind.DIAMETER, units, f"{place}, min_diameter")
            products = [product for product in products if product.diameter >= low * (1 - _ROUNDING)]
            omission = None if low else omission
        if largest := rules.max_diameter or defaults.max_diameter:
            high = to_si(largest, Kind.DIAMETER, units, f"{place}, max_diameter")
            products = [product for product in products if product.diameter <= high * (1 + _ROUNDING)]
        if not products:
            raise InputError(f"{place}: the catalogue has no size between min_diameter and max_diameter")
        if roughness := rules.roughness or defaults.roughness:
            products = self._with_roughness(products, roughness, place)
        sizes = len({(product.diameter, product.roughness) for product in products})
        caps.require_at_most(sizes, MAX_OPTIONS, "options for one pipe", place)
        actions = _actions(rules.actions or defaults.actions, place)
        linings = (
            self._linings(rules.relining or defaults.relining, place) if Action.RELINE in actions else ()
        )
        tapers = bool(defaults.taper if rules.taper is None else rules.taper)
        return Offer(tuple(products), omission, actions, linings, tapers, self._may_narrow, place)

    def _with_roughness(self, products: list[Product], stated: Quantity, place: str) -> list[Product]:
        """The products, with the stated roughness in those that have none."""
        roughness = read_roughness(stated, place, self._network)
        if doubt := roughness_warning(roughness, self._network):
            self._warn(Note(NoteKind.ASSUMPTION, f"{place}: {doubt}"))
        return [replace(product, roughness=product.roughness or roughness) for product in products]

    def _linings(self, table: Catalog | None, place: str) -> tuple[Product, ...]:
        if table is None:
            raise InputError(
                f'{place}: "reline" needs its prices; add a line such as relining = "relining.csv"'
            )
        linings = tuple(product for product in self._read(table, are_linings=True) if product.diameter)
        for lining in linings:
            if lining.roughness is None:
                raise InputError(f"{lining.place}: a relining table needs the roughness of the relined pipe")
        return linings

    def _read(self, catalog: Catalog, *, are_linings: bool) -> list[Product]:
        key = (id(catalog), are_linings)
        if key not in self._products:
            self._products[key] = read_products(catalog, self._network, self._warn, are_linings=are_linings)
        return self._products[key]


def _of_material(products: list[Product], material: str, place: str) -> list[Product]:
    chosen = [p for p in products if not material or p.material.casefold() == material.casefold()]
    if not chosen:
        hint = nearest(material, (product.material for product in products))
        raise InputError(f"{place}: the catalogue has no size of material {quoted(material)}{hint}")
    return chosen


def _actions(words: tuple[str, ...], place: str) -> frozenset[Action]:
    for word in words:
        if word not in _ACTION_WORDS:
            raise InputError(f"{place}: unknown action {quoted(word)}{nearest_or_all(word, _ACTION_WORDS)}")
    if "build" in words and len(set(words)) > 1:
        raise InputError(f'{place}: "build" is for new pipes, and cannot be combined with other actions')
    return frozenset(_ACTIONS[word] for word in words if word != "build")


def _with_options(
    wanted: list[tuple[list[int], str, Offer]],
    model: Model,
    pressures: Mapping[str, float],
    keeps_classes: bool,
    least_bores: Mapping[str, float],
    place: str,
    warn: Warn,
) -> list[Decision]:
    network = model.network
    ids = network.link_ids
    bores = list(map(Bore, network.diameter.tolist(), network.roughness.tolist()))
    # A check valve cannot be closed, a control could reopen its pipe, and a twin would bypass either.
    is_governed = (network.link_kind == LinkKind.CHECK_VALVE).tolist()
    for name in model.operated_links:
        is_governed[network.link_index[name]] = True
    slots = sum(len(links) * (1 + (Action.PARALLEL in offer.actions)) for links, _, offer in wanted)
    offers = {id(offer): offer for _, _, offer in wanted}.values()
    widest = max(len(offer.products) * max(1, len(offer.actions - {Action.KEEP})) for offer in offers)
    caps.require_at_most(slots * widest, caps.PIPE_OPTIONS, "sized pipes times options", place)

    known: dict[tuple[Offer, tuple[Bore, ...], bool, bool, float, float], list[Option]] = {}
    decisions, not_omitted, not_doubled, not_relined = [], [], [], []
    alike: dict[object, Decision] = {}
    for links, name, offer in wanted:
        least_bore = max(least_bores.get(ids[link], 0.0) for link in links) if least_bores else 0.0
        # Most are new, single pipes, which differ only in their names.
        is_usual = len(links) == 1 and not (offer.actions or pressures or least_bore or is_governed[links[0]])
        likeness = (id(offer), bores[links[0]].roughness) if is_usual else None
        if is_usual and (like := alike.get(likeness)):
            decisions.append(
                Decision(name, (ids[links[0]],), like.options, False, like.may_omit, like.tapers)
            )
            continue
        is_free = not any(is_governed[link] for link in links)
        may_omit = offer.omission is not None and not offer.actions
        may_double = Action.PARALLEL in offer.actions
        if may_omit and not is_free:
            may_omit = False
            not_omitted.append(name)
        if may_double and not (is_free and network.is_open[links].all()):
            may_double = False
            not_doubled.append(name)
        own = tuple(bores[link] if offer.actions else Bore(0.0, bores[link].roughness) for link in links)
        if Action.RELINE in offer.actions and not all(offer.lining_for(bore.diameter) for bore in own):
            not_relined.append(name)
        pressure = max(pressures.get(ids[link], 0.0) for link in links)
        rating = _least_rating(offer, pressure, name, network) if pressures else 0.0
        key = (offer, own, may_omit, may_double, rating, least_bore)
        if key not in known:
            known[key] = list_options(
                offer,
                own,
                network.law,
                may_omit=may_omit,
                may_double=may_double,
                pressure=rating,
                keeps_classes=keeps_classes,
                least_bore=least_bore,
            )
            caps.require_at_most(len(known[key]), MAX_OPTIONS, f"options for {quoted(name)}", offer.place)
        if not known[key] and Action.PARALLEL not in offer.actions:
            raise InputError(f'{offer.place}: the relining table has no row for {quoted(name)}; allow "keep"')
        if not known[key]:
            raise InputError(
                f"{offer.place}: {quoted(name)} is closed, or has a check valve or a control, so no pipe can "
                'be laid beside it; allow "keep" or "replace"'
            )
        decisions.append(
            Decision(name, tuple(ids[link] for link in links), known[key], may_double, may_omit, offer.tapers)
        )
        alike[likeness] = decisions[-1]
    if not_omitted:
        warn(
            f'"do not build" is not offered for {listing("pipe", not_omitted)}, with a check valve or control'
        )
    if not_doubled:
        warn(
            f"no parallel pipe is offered beside {listing('pipe', not_doubled)}: "
            "it would bypass a closure, a check valve or a control"
        )
    if not_relined:
        warn(f"the relining table has no row for the diameter of {listing('pipe', not_relined)}")
    return decisions


def _least_rating(offer: Offer, pressure: float, name: str, network: Network) -> float:
    """The lowest rating on offer that bears the pressure. With none, the pipe can only be kept."""
    ratings = [product.rating for product in offer.products]
    if max(ratings) < pressure and Action.KEEP not in offer.actions:
        unit = network.units.pressure
        raise InputError(
            f"{offer.place}: {quoted(name)} carries up to {in_units(pressure, unit)}, but no size in the "
            f"catalogue is rated above {in_units(max(ratings), unit)}"
        )
    return min((rating for rating in ratings if rating >= pressure), default=pressure)
