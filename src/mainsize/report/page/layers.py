"""The ways to colour the map. Each sorts the links and nodes into the entries of its legend."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import Network
from mainsize.partition.model import Partition
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.model import Problem
from mainsize.report.tables import is_cut_off
from mainsize.verdict.assessment import Assessment

_MOST_SIZES = 14
_MOST_NAMED_SUBNETWORKS = 12
RED, GREY, PALE, INK = "#d0021b", "#8b97a3", "#c5ccd3", "#16202a"
# Lightness falls along the ramp, so that it survives a grey printer and colour blindness. Red means failure.
_RAMP = np.array(
    [(236, 188, 50), (110, 190, 90), (24, 158, 150), (38, 104, 186), (84, 44, 150), (30, 10, 50)]
)
_MARGINS = ("#e07b00", "#e6bd3a", "#7dbb8a", "#3c96b8", "#22508f")
_DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c564b", "#7a5fc7", "#9aa81e")


@dataclass(frozen=True)
class Swatch:
    """One entry of a legend, and how its members are drawn. Later entries are drawn on top."""

    label: str
    """With none, it is left out of the legend."""
    colour: str
    width: float
    """Pixels."""
    dashed: bool = False
    links: list[int] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Layer:
    """One colouring of the whole map."""

    name: str
    heading: str
    swatches: list[Swatch]


def design_layers(problem: Problem, assessment: Assessment) -> list[Layer]:
    """Diameter, pressure margin and velocity."""
    return [
        _diameters(problem, assessment),
        _margins(problem, assessment),
        _velocities(problem.network, assessment),
    ]


def subnetwork_layer(network: Network, partition: Partition) -> Layer:
    """Each subnetwork in a colour of its own."""
    cut = [network.link_index[pipe] for pipe in partition.cut_set]
    swatches = [
        Swatch(
            f"Source {part.source}" if number < _MOST_NAMED_SUBNETWORKS else "",
            _DISTINCT[number % len(_DISTINCT)],
            2.2,
            links=[network.link_index[pipe] for pipe in part.pipes],
        )
        for number, part in enumerate(partition.subnetworks)
    ]
    return Layer("Subnetwork", "Pipes by supply", [*swatches, Swatch("", INK, 2.2, links=cut)])


def failures(network: Network, assessment: Assessment) -> tuple[list[int], list[int]]:
    """The nodes, be they junctions or tanks, and the pipes and pumps at which a limit is broken."""
    breaches = [each for each in assessment.breaches if each.element]
    on_links = [each for each in breaches if LIMIT_KINDS[each.limit].element in ("pipe", "pump")]
    on_nodes = [each for each in breaches if LIMIT_KINDS[each.limit].element in ("junction", "tank")]
    return (
        sorted({network.node_index[each.element] for each in on_nodes}),
        sorted({network.link_index[each.element] for each in on_links}),
    )


def _diameters(problem: Problem, assessment: Assessment) -> Layer:
    network, unit = problem.network, problem.network.units.diameter
    sized = np.zeros(len(network.link_ids), bool)
    sized[problem.choices.pipes.link] = True
    built = sized & (assessment.diameter > 0)
    unbuilt = sized & ~built
    unbuilt[problem.choices.pipes.link[problem.choices.pipes.is_twin]] = False
    diameter = np.round(assessment.diameter / unit.factor, 3)
    swatches = [
        Swatch("Not sized", PALE, 1.2, links=members_of(network.is_pipe & ~sized)),
        Swatch("Not built", GREY, 1, dashed=True, links=members_of(unbuilt)),
    ]
    for band, swatch in size_bands(np.unique(diameter[built])):
        swatches.append(replace(swatch, links=members_of(built & np.isin(diameter, band))))
    return Layer("Diameter", f"Diameter ({unit.label})", [*swatches, _devices(network)])


def size_bands(sizes: Floats) -> list[tuple[Floats, Swatch]]:
    """Distinct sizes, ascending, in as many bands as a legend has room for, each with an empty swatch."""
    bands = np.array_split(sizes, min(len(sizes), _MOST_SIZES)) if len(sizes) else []
    labels = (f"{band[0]:,g}" if len(band) == 1 else f"{band[0]:,g} to {band[-1]:,g}" for band in bands)
    swatches = map(Swatch, labels, _ramp(len(bands)), np.linspace(1.6, 5, len(bands)).tolist())
    return list(zip(bands, swatches, strict=True))


def _margins(problem: Problem, assessment: Assessment) -> Layer:
    unit, is_cut = problem.network.units.length, is_cut_off(problem, assessment)
    margin = np.where(is_cut, np.nan, assessment.junction_margin / unit.factor)
    held = np.isfinite(margin) & (margin >= 0)
    swatches = [
        Swatch(label, colour, 6.5, nodes=members) for label, colour, members in margin_bands(margin, held)
    ]
    return Layer(
        "Pressure margin",
        f"Margin ({unit.label} of head)",
        [
            backdrop(problem.network, assessment),
            Swatch("No limit", GREY, 4, nodes=members_of(~held & ~(margin < 0) & ~is_cut)),
            *swatches,
            Swatch("Below 0", RED, 6.5, nodes=members_of(margin < 0)),
            Swatch("Cut off", INK, 6.5, nodes=members_of(is_cut)),
        ],
    )


def margin_bands(
    values: Floats, among: Bools, edges: Sequence[float] = ()
) -> list[tuple[str, str, list[int]]]:
    """The label, colour and members of five bands, safest first. The edges default to round steps from 0."""
    bands = zip(_bands(values, among, list(edges or margin_edges(values[among]))), _MARGINS, strict=True)
    return [(label, colour, members) for (label, members), colour in bands][::-1]


def margin_edges(margins: Floats) -> list[float]:
    """The lower edges of five bands, in round steps from 0."""
    top = _round_step(float(np.quantile(margins, 0.8))) if len(margins) else 1.0
    return [0, top / 20, top / 5, top / 2, top]


def backdrop(network: Network, assessment: Assessment) -> Swatch:
    """Every link that is built, drawn faintly behind what a layer is about."""
    return Swatch("", PALE, 1.4, links=members_of((assessment.diameter > 0) | ~network.is_pipe))


def _velocities(network: Network, assessment: Assessment) -> Layer:
    unit = network.units.velocity
    velocity = np.nan_to_num(assessment.velocity) / unit.factor
    built = network.is_pipe & (assessment.diameter > 0)
    step = _round_step(float(np.quantile(velocity[built], 0.98)) / 5) if built.any() else 1.0
    bands = _bands(velocity, built, [step * index for index in range(6)])
    swatches = [
        Swatch(label, colour, 1.8 + 0.4 * index, links=members)
        for index, ((label, members), colour) in enumerate(zip(bands, _ramp(len(bands)), strict=True))
    ]
    return Layer("Velocity", f"Highest velocity ({unit.label})", [*swatches, _devices(network)])


def _devices(network: Network) -> Swatch:
    return Swatch("", GREY, 1.4, links=members_of(~network.is_pipe))


def _bands(values: Floats, among: Bools, edges: list[float]) -> list[tuple[str, list[int]]]:
    """The label and the members of each band, the last of which is open above."""
    labels = [f"{low:,g} to {high:,g}" for low, high in pairwise(edges)] + [f"{edges[-1]:,g} or more"]
    band = np.digitize(values, edges) - 1
    return [(label, members_of(among & (band == index))) for index, label in enumerate(labels)]


def _round_step(value: float) -> float:
    """The nearest of 1, 2 or 5 times a power of ten."""
    value = max(value, 0.01)
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(value))
    return float(steps[np.abs(np.log(steps / value)).argmin()])


def _ramp(count: int) -> list[str]:
    places = np.linspace(0, len(_RAMP) - 1, count) if count > 1 else np.full(count, 3.0)
    channels = [np.interp(places, np.arange(len(_RAMP)), channel).astype(int) for channel in _RAMP.T]
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in zip(*channels, strict=True)]


def members_of(mask: Bools) -> list[int]:
    """The indices that a mask selects."""
    members: list[int] = np.flatnonzero(mask).tolist()
    return members
