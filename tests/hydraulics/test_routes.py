"""Shortest paths."""

import networkx as nx
import numpy as np
import pytest

from mainsize.hydraulics.routes import Arcs


@pytest.mark.parametrize("seed", range(10))
def test_distances_are_those_of_networkx(seed):
    random = np.random.default_rng(seed)
    (tail, tip), length = random.integers(40, size=(2, 90)), random.random(90)
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(tail.tolist(), tip.tolist(), length.tolist(), strict=True))
    expected = nx.single_source_dijkstra_path_length(graph, tail[0])
    distance, arc = Arcs(40, tail, tip).routes_from(int(tail[0]), length)
    assert distance == pytest.approx([expected.get(node, np.inf) for node in range(40)])
    reached = np.flatnonzero(arc >= 0)
    assert distance[reached] == pytest.approx(distance[tail[arc[reached]]] + length[arc[reached]])
