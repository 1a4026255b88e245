"""The ways by which water could reach each junction, whatever the sizes."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from mainsize.arrays import Bools
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind

_SUPPLY = -1  # the node of the graph that feeds every source
NO_BACKFLOW = (LinkKind.CHECK_VALVE, LinkKind.PUMP)


def usable_links(model: Model, closed: Iterable[int]) -> Bools:
    """(links,) those that are open, or that a control, rule or speed pattern might open."""
    network = model.network
    usable = network.is_open | [name in model.operated_links for name in network.link_ids]
    usable[network.pumps] = True
    usable[list(closed)] = False
    return np.asarray(usable)


def unreachable_junctions(model: Model, usable: Bools) -> Bools:
    """(junctions,) those to which no usable path leads from a source or an inflow."""
    is_unreachable = np.ones(model.network.junction_count, bool)
    reached = nx.descendants(_graph(model, usable), _SUPPLY)
    is_unreachable[[node for node in reached if node < len(is_unreachable)]] = False
    return is_unreachable


def sole_feeds(model: Model, usable: Bools) -> set[int]:
    """The links without which some junction would be cut off from every source."""
    network, nodes = model.network, len(model.network.node_ids)
    dominators = nx.immediate_dominators(_graph(model, usable), _SUPPLY)
    feeds = {above - nodes for node, above in dominators.items() if 0 <= node < network.junction_count}
    # An inflow cannot stand in for a source, as it sets no head.
    ends = np.minimum([network.start, network.end], network.junction_count).T.tolist()
    joined = nx.MultiGraph([ends[link] for link in np.flatnonzero(usable)])
    bridges = set(map(frozenset, nx.bridges(joined)))
    return {link for link, pair in enumerate(ends) if link in feeds or frozenset(pair) in bridges}


def _graph(model: Model, usable: Bools) -> nx.DiGraph:
    """Link k is node `nodes + k`, between its ends."""
    network, nodes = model.network, len(model.network.node_ids)
    origins = [*range(network.junction_count, nodes), *np.flatnonzero(network.demands.takes_inflow).tolist()]
    graph = nx.DiGraph([(_SUPPLY, origin) for origin in origins])
    links = np.flatnonzero(usable)
    two_way = links[~np.isin(network.link_kind[links], NO_BACKFLOW)]
    for chosen, tail, tip in ((links, network.start, network.end), (two_way, network.end, network.start)):
        graph.add_edges_from(np.c_[tail[chosen], nodes + chosen].tolist())
        graph.add_edges_from(np.c_[nodes + chosen, tip[chosen]].tolist())
    return graph
