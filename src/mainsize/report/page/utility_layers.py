"""The map's layers for the works, the hydrants and the outages."""

from collections.abc import Sequence

import numpy as np

from mainsize.arrays import Floats
from mainsize.problem.model import Problem
from mainsize.report.page.layers import (
    GREY,
    INK,
    PALE,
    RED,
    Layer,
    Swatch,
    backdrop,
    margin_bands,
    members_of,
)
from mainsize.report.works import Work
from mainsize.verdict.assessment import Assessment

_WORK_STYLES = {
    "not built": (GREY, 1.0),
    "left": (GREY, 1.4),
    "relined": ("#009e73", 4.0),
    "doubled": ("#e69f00", 4.0),
    "replaced": ("#b4479a", 4.0),
    "laid": ("#0072b2", 4.0),
}
_MULTIPLES_OF_FIRE_FLOW = (1, 1.25, 1.5, 2, 3)


def works_layer(problem: Problem, works: Sequence[Work]) -> Layer:
    """Each of the user's pipes, by what is done to it."""
    network = problem.network
    is_fixed = ~np.isin(np.arange(len(network.link_ids)), problem.choices.pipes.link)
    swatches = [
        Swatch("", PALE, 1.2, links=members_of(~network.is_pipe)),
        Swatch("Not sized", PALE, 1.2, links=members_of(is_fixed & network.is_pipe)),
    ]
    for name, (colour, width) in _WORK_STYLES.items():
        links = [network.link_index[each.pipe] for each in works if each.work == name]
        swatches.append(Swatch(name.capitalize(), colour, width, dashed=name == "not built", links=links))
    return Layer("Works", "What is done to each pipe", swatches)


def hydrant_layer(problem: Problem, assessment: Assessment) -> Layer:
    """Each hydrant, by the least flow that it has available in any of its fires."""
    network, unit = problem.network, problem.network.units.flow
    fires = [each for each in assessment.contingencies if each.hydrant]
    at = [network.node_index[each.hydrant] for each in fires]
    margin = _least(
        network.junction_count, at, [-np.inf if each.is_excused else each.margin for each in fires]
    )
    available = _least(network.junction_count, at, [each.available_flow / unit.factor for each in fires])
    required = min(each.fire_flow for each in problem.loadings if each.hydrant >= 0) / unit.factor
    edges = [float(f"{required * multiple:.4g}") for multiple in _MULTIPLES_OF_FIRE_FLOW]
    is_known = (margin >= 0) & np.isfinite(available)
    bands = margin_bands(np.fmax(available, edges[0]), is_known, edges)
    swatches = [
        backdrop(network, assessment),
        Swatch("Enough", GREY, 7.5, nodes=members_of((margin >= 0) & ~is_known)),
        *(Swatch(label, colour, 7.5, nodes=members) for label, colour, members in bands),
        Swatch("Falls short", RED, 7.5, nodes=members_of(margin < 0)),
    ]
    return Layer("Hydrants", f"Available fire flow ({unit.label})", swatches)


def outage_layer(problem: Problem, assessment: Assessment) -> Layer:
    """Each link, by the least pressure that any junction has to spare while it is out."""
    network, unit = problem.network, problem.network.units.pressure
    outages = [each for each in assessment.contingencies if each.outage]
    at = [network.link_index[each.outage] for each in outages]
    margin = _least(
        len(network.link_ids),
        at,
        [-np.inf if each.is_excused else each.margin / unit.factor for each in outages],
    )
    skipped = sorted({each.link for each in problem.skipped_outages}.difference(at))
    bands = margin_bands(margin, np.isfinite(margin) & (margin >= 0))
    swatches = [
        backdrop(network, assessment),
        Swatch("Skipped", INK, 2, dashed=True, links=skipped),
        *(Swatch(label, colour, 3, links=members) for label, colour, members in bands),
        Swatch("Falls short", RED, 4, links=members_of(margin < 0)),
    ]
    return Layer("Outages", f"Margin with the link out ({unit.label})", swatches)


def _least(count: int, at: list[int], values: list[float]) -> Floats:
    """(count,) the least of the values at each index, and NaN where there is none."""
    least = np.full(count, np.nan)
    np.fmin.at(least, np.array(at, np.int64), values)
    return least
