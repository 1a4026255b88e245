"""The ways by which water could reach each junction, whatever the sizes."""

from collections.abc import Iterable

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.supply import pieces

_SUPPLY = -1  # the node of the graph that feeds every source
NO_BACKFLOW = (LinkKind.CHECK_VALVE, LinkKind.PUMP)


def usable_links(model: Model, closed: Iterable[int]) -> Bools:
    """(links,) those that are open, or that a control, rule or speed pattern might open."""
    network = model.network
    usable = network.is_open.copy()
    usable[[network.link_index[name] for name in model.operated_links]] = True
    usable[network.pumps] = True
    usable[list(closed)] = False
    return np.asarray(usable)


def unreachable_junctions(model: Model, usable: Bools) -> Bools:
    """(junctions,) those to which no usable path leads from a source or an inflow."""
    network, junctions = model.network, model.network.junction_count
    level = np.zeros(len(network.node_ids))
    level[:junctions] = np.where(network.demands.takes_inflow, 0.0, -np.inf)
    return np.isneginf(spread(network, usable, level)[:junctions])


def spread(network: Network, usable: Bools, level: Floats) -> Floats:
    """(nodes,) the highest of the levels at the nodes from which water could reach each.

    No path runs through a source.
    """
    junctions = network.junction_count
    is_two_way = usable & ~np.isin(network.link_kind, NO_BACKFLOW)
    piece = pieces(network, is_two_way & (np.maximum(network.start, network.end) < junctions))
    tail = piece[np.r_[network.start[usable], network.end[is_two_way]]]
    tip = piece[np.r_[network.end[usable], network.start[is_two_way]]]
    leads_on = (tail != tip) & (tip < junctions)
    tail, tip, highest = tail[leads_on], tip[leads_on], np.full(len(piece), -np.inf)
    np.maximum.at(highest, piece, level)
    while (highest[tail] > highest[tip]).any():
        np.maximum.at(highest, tip, highest[tail])
    return highest[piece]


def sole_feeds(model: Model, usable: Bools) -> set[int]:
    """The links without which some junction would be cut off from every source."""
    import networkx as nx  # a quarter of a second to load, and only outages need it

    network, nodes = model.network, len(model.network.node_ids)
    dominators = nx.immediate_dominators(nx.DiGraph(_edges(network, usable)), _SUPPLY)
    feeds = {above - nodes for node, above in dominators.items() if 0 <= node < network.junction_count}
    # An inflow cannot stand in for a source, as it sets no head.
    ends = np.minimum([network.start, network.end], network.junction_count).T.tolist()
    joined = nx.MultiGraph([ends[link] for link in np.flatnonzero(usable)])
    bridges = set(map(frozenset, nx.bridges(joined)))
    return {link for link, pair in enumerate(ends) if link in feeds or frozenset(pair) in bridges}


def _edges(network: Network, usable: Bools) -> list[list[int]]:
    """Link k is node `nodes + k`, between its ends."""
    nodes = len(network.node_ids)
    origins = [*range(network.junction_count, nodes), *np.flatnonzero(network.demands.takes_inflow).tolist()]
    edges = [[_SUPPLY, origin] for origin in origins]
    links = np.flatnonzero(usable)
    two_way = links[~np.isin(network.link_kind[links], NO_BACKFLOW)]
    for chosen, tail, tip in ((links, network.start, network.end), (two_way, network.end, network.start)):
        edges += np.c_[tail[chosen], nodes + chosen].tolist()
        edges += np.c_[nodes + chosen, tip[chosen]].tolist()
    return edges
