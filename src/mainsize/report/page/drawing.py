"""The map, as the data that map.js draws."""

from dataclasses import dataclass

import numpy as np

from mainsize.epanet.network import LinkKind, Network, NodeKind
from mainsize.partition.model import Partition
from mainsize.report.page.layers import Layer, failures
from mainsize.report.page.layout import bend_links, lay_out
from mainsize.verdict.assessment import Assessment

_GRID = 200_000
"""Places are whole numbers up to this: a decimetre in a town of 20 km, and short to write."""


@dataclass(frozen=True)
class Drawing:
    """Nodes and links in the network's order. Places are on the grid, with y downwards."""

    width: int
    height: int
    caveat: str
    """What a reader must know of places that are not the file's."""
    node_ids: tuple[str, ...]
    node_kinds: list[str]
    x: list[int]
    y: list[int]
    link_ids: tuple[str, ...]
    link_kinds: list[str]
    start: list[int]
    end: list[int]
    bends: dict[int, list[int]]
    """By link, the x and y of each bend in turn."""
    cut_set: list[int]
    failing_nodes: list[int]
    failing_links: list[int]
    layers: list[Layer]


def draw(
    network: Network, layers: list[Layer], partition: Partition | None, assessment: Assessment | None
) -> Drawing:
    """The network with these colourings, and marks for its cut-set and for where it fails."""
    layout = lay_out(network)
    bends = bend_links(network, layout)
    everything = np.concatenate([layout.points, *bends.values()])
    top_left = np.array([everything[:, 0].min(), everything[:, 1].max()])
    scale = np.array([1, -1]) * _GRID / np.ptp(everything, axis=0).max()
    width, height = (np.ptp(everything, axis=0) * np.abs(scale)).round().astype(int).tolist()
    x, y = ((layout.points - top_left) * scale).round().astype(int).T.tolist()

    caveat = ""
    if layout.invented.all():
        caveat = "The model has no map: this layout is schematic, and not to scale."
    elif layout.invented.any():
        caveat = f"Nodes with no coordinates ({layout.invented.sum():,}) are drawn beside their neighbours."
    node_kinds = {kind.value: kind.name.capitalize() for kind in NodeKind}
    link_kinds = {kind.value: _link_kind(kind) for kind in LinkKind}
    failing_nodes, failing_links = failures(network, assessment) if assessment else ([], [])
    return Drawing(
        width=width,
        height=height,
        caveat=caveat,
        node_ids=network.node_ids,
        node_kinds=[node_kinds[kind] for kind in network.node_kind.tolist()],
        x=x,
        y=y,
        link_ids=network.link_ids,
        link_kinds=[link_kinds[kind] for kind in network.link_kind.tolist()],
        start=network.start.tolist(),
        end=network.end.tolist(),
        bends={
            link: ((points - top_left) * scale).round().astype(int).ravel().tolist()
            for link, points in bends.items()
        },
        cut_set=[network.link_index[pipe] for pipe in partition.cut_set] if partition else [],
        failing_nodes=failing_nodes,
        failing_links=failing_links,
        layers=layers,
    )


def _link_kind(kind: LinkKind) -> str:
    return "Pipe" if kind <= LinkKind.PIPE else "Pump" if kind == LinkKind.PUMP else kind.name
