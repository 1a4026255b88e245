"""Refusing a stated problem that is too large, before any work is spent on it."""

from collections.abc import Iterator

from mainsize import caps
from mainsize.problem.selection import is_pattern
from mainsize.problem.spec import Catalog, ProblemSpec, Selection


def check_size(spec: ProblemSpec, scope: tuple[str, ...]) -> None:
    """Hold a spec to the caps that need no network."""
    place = spec.place or "the problem"
    caps.require_bytes_at_most(len(spec.network), caps.NETWORK_BYTES, spec.network_name or "the network")
    caps.require_at_most(len(scope), caps.NODES, "nodes in a subnetwork", place)
    caps.require_at_most(len(spec.groups), caps.GROUPS, "groups", place)
    caps.require_at_most(len(spec.loadings), caps.STATED_LOADINGS, "loadings", place)
    selections, catalogs = list(_selections(spec)), list(_catalogs(spec))
    for catalog in catalogs:
        caps.require_at_most(len(catalog.sizes), caps.CATALOG_ROWS, "sizes", catalog.place or place)
    entries = (
        len(spec.limits.nodes)
        + sum(len(loading.limits.nodes) + len(loading.extra_demand) for loading in spec.loadings)
        + sum(len(selection.ids) + len(selection.tags) for selection in selections)
        + sum(len(catalog.sizes) for catalog in catalogs)
    )
    caps.require_at_most(entries, caps.ENTRIES, "ids and table rows", place)
    patterns = [text for each in selections for text in (*each.patterns, *filter(is_pattern, each.ids))]
    caps.require_at_most(len(patterns), caps.ID_PATTERNS, "id patterns", place)
    longest = max(map(len, _texts(spec, catalogs, patterns)))
    caps.require_at_most(longest, caps.TEXT_CHARACTERS, "characters in a name", place[:100])


def _selections(spec: ProblemSpec) -> Iterator[Selection]:
    yield from filter(None, (spec.size, spec.fixed))
    yield from (group.pipes for group in spec.groups)
    for loading in spec.loadings:
        yield from filter(None, (loading.closed, loading.open, loading.hydrants, loading.outages))


def _catalogs(spec: ProblemSpec) -> Iterator[Catalog]:
    for rules in (spec.rules, *(group.rules for group in spec.groups)):
        yield from filter(None, (rules.catalog, rules.relining))


def _texts(spec: ProblemSpec, catalogs: list[Catalog], patterns: list[str]) -> Iterator[str]:
    """The text that results repeat, or that is compiled."""
    yield from (spec.network_name, spec.currency, spec.crs, spec.encoding, *patterns)
    yield from (group.name for group in spec.groups)
    yield from (loading.name for loading in spec.loadings)
    for catalog in catalogs:
        for size in catalog.sizes:
            yield from (size.name, size.material)
