"""Synthetic towns of any size: looped streets on rolling ground, fed by gravity from several reservoirs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mainsize.arrays import Floats, Ints
from mainsize.errors import InputError
from mainsize.examples import catalogs
from mainsize.examples.streets import lay_out_streets, smooth_field
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, PipeRules, ProblemSpec, Size
from mainsize.text.units import Quantity

MIN_PRESSURE = 20.0  # m
MAX_PIPES = 100_000

_PIPES_A_SOURCE = 4  # the fewest: its own main, and three streets
_JUNCTIONS_A_PIPE = 0.74
_SPARE_HEAD = 9.0  # m that friction may take between the lowest reservoir and the highest ground
_SOURCE_FLOW = 650.0  # L/s, which the largest size carries at under a metre of head a kilometre
_MAX_MEAN_DEMAND = 12.0  # L/s
_ROUGHNESS = 130


@dataclass(frozen=True)
class _Shape:
    """What is given about a town. The rest is drawn at random."""

    pipes: int
    junctions: int
    heads: tuple[float, ...]
    """m, for each reservoir."""
    block: float
    """m between street corners."""
    relief: float
    """m from the lowest ground to the highest."""
    prices: catalogs.Prices
    currency: str


def generate_town(pipes: int, *, seed: int, sources: int | None = None) -> ProblemSpec:
    """A town with exactly so many pipes, all to be sized. The largest size everywhere is feasible."""
    if sources is None:
        sources = max(2, round(math.sqrt(max(pipes, 0)) / 12))
    if sources < 1 or seed < 0:
        raise InputError("a town needs at least one source, and a seed of 0 or more")
    if not _PIPES_A_SOURCE * sources <= pipes <= MAX_PIPES:
        raise InputError(
            f"a town with {sources} source(s) has from {_PIPES_A_SOURCE * sources} to {MAX_PIPES:,} pipes, "
            f"not {pipes:,}"
        )
    random = np.random.default_rng(seed)
    shape = _Shape(
        pipes=pipes,
        junctions=round(_JUNCTIONS_A_PIPE * (pipes - sources)) + 1,
        heads=tuple(np.round(random.uniform(80, 84, sources), 1).tolist()),
        block=180,
        relief=22,
        prices=catalogs.TOWN,
        currency="EUR",
    )
    return _build(shape, random)


def three_reservoir_town() -> ProblemSpec:
    """A synthetic town with the counts, heads and catalogue of the paper's unpublished third case."""
    shape = _Shape(287, 199, (44, 45, 47), block=500, relief=12, prices=catalogs.KADU, currency="USD")
    return _build(shape, np.random.default_rng(1))


def _build(shape: _Shape, random: np.random.Generator) -> ProblemSpec:
    sizes = tuple(Size(Quantity(diameter), cost) for diameter, cost in shape.prices)
    return ProblemSpec(
        network=_draw_network(shape, random).encode(),
        network_name="network.inp",
        rules=PipeRules(Catalog(sizes, place="catalog.csv")),
        limits=LimitSpec(HeadBounds(min_pressure=Quantity(MIN_PRESSURE))),
        currency=shape.currency,
        place="synthetic town",
    )


def _draw_network(shape: _Shape, random: np.random.Generator) -> str:
    sources = len(shape.heads)
    streets = lay_out_streets(shape.pipes - sources, shape.junctions, random)
    corners = streets.corners * shape.block
    inlets = _place_inlets(corners, sources, random)
    points = np.vstack([corners, corners[inlets] + 0.45 * shape.block])
    points -= points.min(axis=0)
    mains = np.column_stack([len(corners) + np.arange(sources), inlets])
    ends = np.vstack([mains, streets.ends])
    winding = random.uniform(1, 1.15, len(ends))
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T) * winding
    junctions = [f"J{number + 1}" for number in range(len(corners))]
    reservoirs = [f"R{number + 1}" for number in range(sources)]
    nodes = junctions + reservoirs
    ground, demands = _ground(shape, corners, random), _demands(corners, sources, random)
    placeholder = shape.prices[-1][0]
    lines = [
        "[TITLE]",
        f"Synthetic town of {shape.pipes} pipes, made by Mainsize. Its diameters are placeholders.",
        "\n[JUNCTIONS]\n;id\televation\tdemand",
        *(f"{n}\t{z:.2f}\t{q:.4f}" for n, z, q in zip(junctions, ground, demands, strict=True)),
        "\n[RESERVOIRS]\n;id\thead",
        *(f"{name}\t{head}" for name, head in zip(reservoirs, shape.heads, strict=True)),
        "\n[PIPES]\n;id\tfrom\tto\tlength\tdiameter\troughness",
        *(
            f"P{pipe + 1}\t{nodes[start]}\t{nodes[end]}\t{lengths[pipe]:.0f}\t{placeholder}\t{_ROUGHNESS}"
            for pipe, (start, end) in enumerate(ends.tolist())
        ),
        "\n[OPTIONS]\nUNITS\tLPS\nHEADLOSS\tH-W",
        "\n[COORDINATES]",
        *(f"{name}\t{x:.1f}\t{y:.1f}" for name, (x, y) in zip(nodes, points.tolist(), strict=True)),
        "\n[END]\n",
    ]
    return "\n".join(lines)


def _place_inlets(corners: Floats, sources: int, random: np.random.Generator) -> Ints:
    """Corners that are far apart, each then drawn in towards the middle of the district nearest to it."""
    chosen = [int(random.integers(len(corners)))]
    distance = np.full(len(corners), np.inf)
    while len(chosen) < sources:
        distance = np.minimum(distance, np.hypot(*(corners - corners[chosen[-1]]).T))
        chosen.append(int(distance.argmax()))
    for _ in range(3):
        _, district = KDTree(corners[chosen]).query(corners)
        for source, corner in enumerate(chosen):
            members = np.flatnonzero(district == source)
            target = (corners[corner] + corners[members].mean(axis=0)) / 2
            chosen[source] = members[np.hypot(*(corners[members] - target).T).argmin()]
    return np.array(chosen)


def _ground(shape: _Shape, corners: Floats, random: np.random.Generator) -> Floats:
    extent = float(np.ptp(corners))
    hills = smooth_field(corners, 1.5 * extent, random) + 0.3 * smooth_field(corners, 0.4 * extent, random)
    highest = min(shape.heads) - MIN_PRESSURE - _SPARE_HEAD
    ground: Floats = highest - shape.relief * (hills.max() - hills) / np.ptp(hills)
    return ground


def _demands(corners: Floats, sources: int, random: np.random.Generator) -> Floats:
    """L/s: dense and sparse quarters, with a few large users."""
    density = np.exp(0.4 * smooth_field(corners, float(np.ptp(corners)) / 2, random))
    share = density * random.lognormal(0, 0.5, len(corners))
    share[random.random(len(corners)) < 0.02] *= 6
    total = min(_SOURCE_FLOW * sources, _MAX_MEAN_DEMAND * len(corners))
    demands: Floats = share * total / share.sum()
    return demands
