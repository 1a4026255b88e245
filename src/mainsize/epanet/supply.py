"""Which junctions a solved network really supplies.

EPANET keeps a closed link open by a hair. Beyond one it reports the head that leaks through or, if water is
drawn there, millions of metres of vacuum. It does the same beyond a valve that passes less than is drawn.
"""

import numpy as np

from mainsize.arrays import Bools, Ints
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.state import State, Status

STARVED_DROP = 1e4
"""m. An open link that loses more is a valve through which EPANET forces water that it would not pass."""


def supplied_nodes(network: Network, state: State) -> Bools:
    """(nodes,) whether links that carry water join it to a reservoir or tank."""
    return joined_to_a_source(network, carrying_links(network, state))


def carrying_links(network: Network, state: State) -> Bools:
    """(links,) those that are open, less the valves that starve what lies beyond."""
    is_active = (state.status == Status.ACTIVE) & (network.link_kind > LinkKind.PUMP)
    drop = np.abs(state.head[network.start] - state.head[network.end])
    return np.asarray(state.is_open & ~(is_active & (drop > STARVED_DROP)))


def joined_to_a_source(network: Network, links: Bools) -> Bools:
    """(nodes,) whether these links join it to a reservoir or tank."""
    piece = pieces(network, links)
    return np.isin(piece, piece[network.junction_count :])


def pieces(network: Network, links: Bools) -> Ints:
    """(nodes,) the lowest index among the nodes that these links join it to."""
    piece, ends = np.arange(len(network.node_ids)), np.array([network.start[links], network.end[links]])
    while (ends[0] != ends[1]).any():
        np.minimum.at(piece, ends.max(axis=0), ends.min(axis=0))
        while ((above := piece[piece]) != piece).any():
            piece = above
        ends = piece[ends]
    return piece
