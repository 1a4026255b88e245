"""front.html: the data from which front.js shows any point of a front, and sets it against any other."""

import base64
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.problem.model import Problem
from mainsize.problem.pipe_options import LAID, Action
from mainsize.report.criteria import limit_name
from mainsize.report.front_record import contingency_margin
from mainsize.report.page.document import render
from mainsize.report.page.drawing import draw
from mainsize.report.page.layers import (
    GREY,
    PALE,
    Layer,
    Swatch,
    margin_bands,
    margin_edges,
    members_of,
    size_bands,
)
from mainsize.report.page.listing import Listing, show_number
from mainsize.report.page.verdict import place_of
from mainsize.report.provenance import provenance, stated_problem
from mainsize.report.tables import limit_unit
from mainsize.run.result import Result
from mainsize.verdict.assessment import Margin

_STEPS = 10  # of a junction's margin, in a unit of length
_NO_LIMIT = -1
_CHANGES = [
    Swatch("The same", PALE, 1.2),
    Swatch("Narrower", "#e07b00", 3),
    Swatch("Wider", "#17598c", 3),
    Swatch("As wide, by other work", "#7a5fc7", 3),
]


@dataclass(frozen=True)
class _Item:
    """Something that can be done to a pipe: a line of the bill, if it is paid for."""

    label: str
    diameter: float
    swatch: int
    """In the layer of diameters; -1 for a twin that is not laid, and is not drawn."""
    is_billed: bool


def render_front(result: Result) -> bytes:
    """The page on which the user chooses a point of the front."""
    problem, network, units = result.problem, result.problem.network, result.problem.network.units
    points = [*result.points, *filter(None, [result.existing])]
    designs = np.array([point.design for point in points])
    pipes = problem.choices.pipes
    margins = np.array([point.junction_margin for point in points]) / units.length.factor
    diameter_layer, items, item_of = _items(problem, designs[:, pipes.decision])
    margin_layer, edges = _margin_layer(margins, units.length.label)
    steps = np.where(np.isfinite(margins), np.floor(_STEPS * margins).clip(0, 2**15 - 1), _NO_LIMIT)
    data = {
        "count": len(result.points),
        "currency": problem.spec.currency,
        "lengthUnit": units.length.label,
        "points": [
            [round(each.cost, 2), round(each.energy_cost, 2), round(each.resilience, 6), each.demand_growth]
            for each in points
        ],
        "outagesTried": points[0].outages_tried,
        "outagesWithstood": [each.outages_withstood for each in points],
        "contingencyMargins": [contingency_margin(each) for each in points],
        "reviews": [[rule.text for rule in each.review] for each in points],
        "tightest": [[_margin(problem, margin) for margin in each.tightest] for each in points],
        "options": base64.b64encode(designs.tobytes()).decode(),
        "margins": base64.b64encode(steps.astype("<i2").tobytes()).decode(),
        "marginSteps": _STEPS,
        "marginEdges": edges,
        "decisions": problem.choices.count,
        "junctions": network.junction_count,
        "slots": {
            "link": pipes.link.tolist(),
            "decision": pipes.decision.tolist(),
            "length": (network.length[pipes.link] / units.length.factor).round(3).tolist(),
            "item": item_of,
            "price": pipes.price.round(2).tolist(),
        },
        "items": items,
    }
    layers = [diameter_layer, margin_layer, Layer("Difference", "Against the other design", _CHANGES)]
    return render(
        "front.html",
        scripts=("curve", "front"),
        problem=problem,
        result=result,
        front=data,
        drawing=draw(network, layers, None, None),
        pipes=Listing(["Pipe", "This design", "The other"], [False] * 3, [], "link", []),
        nodes=Listing(
            ["Node", f"Margin ({units.length.label})", "In the other"], [False] * 3, [], "node", []
        ),
        stated=stated_problem(problem),
        record=[row for row in provenance(result).rows if "design.inp" not in str(row[0])],
    )


def _items(problem: Problem, taken: Designs) -> tuple[Layer, list[_Item], list[list[int]]]:
    """The layer of diameters, the items, and the item of each slot and option. `taken` is (points, slots)."""
    network = problem.network
    pipes = problem.choices.pipes
    unit = network.units.diameter
    diameter = np.round(pipes.diameter / unit.factor, 3)
    used = diameter[np.arange(len(diameter)), taken]
    bands = size_bands(np.unique(used[used > 0]))
    is_unsized = ~np.isin(np.arange(len(network.link_ids)), pipes.link)
    swatches = [
        Swatch("Not sized", PALE, 1.2, links=members_of(is_unsized)),
        Swatch("Not built", GREY, 1, True),
    ]
    swatch_of = {
        size: number for number, (band, _) in enumerate(bands, len(swatches)) for size in band.tolist()
    }
    numbers: dict[_Item, int] = {}
    item_of = []
    for slot, own in enumerate(zip(diameter.tolist(), pipes.action.tolist(), pipes.labels, strict=True)):
        unbuilt = -1 if pipes.beside[slot] >= 0 else 1
        items = [
            _Item(
                _label(f"{size:,g} {unit.label}" if size else "", Action(action), name),
                size,
                swatch_of.get(size, unbuilt),
                action in (*LAID, Action.RELINE),
            )
            for size, action, name in zip(*own, strict=True)
        ]
        item_of.append([numbers.setdefault(item, len(numbers)) for item in items])
    layer = Layer("Diameter", f"Diameter ({unit.label})", [*swatches, *(swatch for _, swatch in bands)])
    return layer, list(numbers), item_of


def _label(size: str, action: Action, name: str) -> str:
    if not size:
        return "not built"
    work = {Action.KEEP: "left", Action.RELINE: "relined"}.get(action, "")
    return ", ".join(filter(None, (size, name, work)))


def _margin_layer(margins: Floats, unit: str) -> tuple[Layer, list[float]]:
    """One legend serves every point, so that a colour means the same along the whole curve."""
    edges = margin_edges(margins[np.isfinite(margins)])
    bands = margin_bands(np.zeros(0), np.zeros(0, bool), edges)
    swatches = [Swatch("", PALE, 1.2), *(Swatch(label, colour, 6.5) for label, colour, _ in bands)]
    return Layer("Pressure margin", f"Margin ({unit} of head)", swatches), edges


def _margin(problem: Problem, margin: Margin) -> tuple[str, str, str]:
    unit = limit_unit(problem.network.units, margin.limit)
    place = place_of(margin) + (f", in “{margin.loading}”" if len(problem.loadings) > 1 else "")
    spare = show_number(margin.margin / unit.factor, 3, keep_sign=True)
    return limit_name(margin.limit), f"+{spare} {unit.label}".rstrip(), place
