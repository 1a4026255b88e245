"""The ways by which water could reach each junction, whatever the sizes."""

from collections.abc import Iterable

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.model import Model
from mainsize.epanet.network import ONE_WAY_LINKS, LinkKind, Network
from mainsize.epanet.state import Status
from mainsize.epanet.supply import pieces

_SUPPLY = -1  # the node of the graph that feeds every source


def two_way_links(network: Network) -> Bools:
    """(links,) those through which water can flow from end to start.

    A valve that holds a pressure lets none back, unless its status or a control holds it open.
    """
    is_held_open = network.equipment.status == Status.OPEN
    is_held_open[[command.link for command in network.schedule.commands if command.is_open]] = True
    is_regulator = np.isin(network.link_kind, (LinkKind.PRV, LinkKind.PSV))
    return np.asarray(~np.isin(network.link_kind, ONE_WAY_LINKS) | (is_regulator & is_held_open))


def usable_links(model: Model, closed: Iterable[int], opened: Iterable[int] = ()) -> Bools:
    """(links,) those that are open, or that a control, rule or speed pattern might open."""
    network = model.network
    usable = network.is_open.copy()
    usable[[network.link_index[name] for name in model.operated_links]] = True
    usable[network.pumps] = True
    usable[list(opened)] = True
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
    is_two_way = usable & two_way_links(network)
    piece = pieces(network, is_two_way & (np.maximum(network.start, network.end) < junctions))
    tail = piece[np.r_[network.start[usable], network.end[is_two_way]]]
    tip = piece[np.r_[network.end[usable], network.start[is_two_way]]]
    leads_on = (tail != tip) & (tip < junctions)
    tail, tip, highest = tail[leads_on], tip[leads_on], np.full(len(piece), -np.inf)
    np.maximum.at(highest, piece, level)
    while (highest[tail] > highest[tip]).any():
        np.maximum.at(highest, tip, highest[tail])
    return highest[piece]


def cut_off_by_each(network: Network, usable: Bools, links: Iterable[int]) -> dict[int, Ints]:
    """For each of these links, the junctions that would lose their supply if it alone were closed.

    Water must be able to flow to a junction, from a source or an inflow. An inflow sets no head, so the
    junction must also stay joined to a source, whichever way the links point.
    """
    sources = list(range(network.junction_count, len(network.node_ids)))
    inflows = np.flatnonzero(network.demands.takes_inflow).tolist()
    by_flow = _Dominance(network, usable, usable & two_way_links(network), sources + inflows)
    by_head = _Dominance(network, usable, usable, sources)
    return {link: np.union1d(by_flow.beyond(link), by_head.beyond(link)) for link in links}


class _Dominance:
    """Which junctions can be reached from some origins only through each link."""

    def __init__(self, network: Network, forward: Bools, backward: Bools, origins: list[int]) -> None:
        import networkx as nx  # a quarter of a second to load, and only outages need it

        # In this graph, link k is the node `nodes + k`, between its ends.
        self._nodes = nodes = len(network.node_ids)
        self._junctions = network.junction_count
        graph = nx.DiGraph([(_SUPPLY, origin) for origin in origins])
        for chosen, tail, tip in (
            (forward, network.start, network.end),
            (backward, network.end, network.start),
        ):
            links = np.flatnonzero(chosen)
            graph.add_edges_from(np.c_[tail[links], nodes + links].tolist())
            graph.add_edges_from(np.c_[nodes + links, tip[links]].tolist())
        dominators = nx.immediate_dominators(graph, _SUPPLY)
        tree = nx.DiGraph([(above, node) for node, above in dominators.items() if node != _SUPPLY])
        order = list(nx.dfs_preorder_nodes(tree, _SUPPLY))
        self._order = np.array(order, np.int64)
        self._first = {node: place for place, node in enumerate(order)}
        self._size = dict.fromkeys(order, 1)
        for node in reversed(order[1:]):
            self._size[dominators[node]] += self._size[node]

    def beyond(self, link: int) -> Ints:
        """The junctions to which every path leads through this link."""
        node = self._nodes + link
        first = self._first.get(node, 0)
        below = self._order[first : first + self._size.get(node, 0)]
        return below[below < self._junctions]
