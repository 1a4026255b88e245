"""Work for the evaluators, and their answers, as messages."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.sweep import Findings, Rows, Scores, Sweep
from mainsize_services.wire.mirror import decode_designs, pack_designs
from mainsize_services.wire.v1 import bus_pb2

Work = Designs | Sweep
"""Designs to score in every loading, or the cases of a sweep."""


def size_of(work: Work) -> int:
    """The number of designs or cases, each of which gets one score."""
    return len(work.loading) if isinstance(work, Sweep) else len(work)


def part_of(work: Work, rows: slice) -> Work:
    """A range of the designs or cases."""
    return work.part(rows) if isinstance(work, Sweep) else work[rows]


def encode_work(work: Work) -> bus_pb2.Batch:
    """A batch that holds the work. The caller fills in its ids."""
    if not isinstance(work, Sweep):
        return bus_pb2.Batch(designs=pack_designs(work))
    sweep = bus_pb2.Sweep(
        design=work.design.tolist(),
        loading=work.loading.tolist(),
        stretch=work.stretch.astype("<f8").tobytes(),
        row_budget=work.rows_per_loading,
        watched=work.watched.tolist(),
        measures_resilience=work.measures_resilience,
    )
    return bus_pb2.Batch(designs=pack_designs(work.designs), sweep=sweep)


def decode_work(batch: bus_pb2.Batch) -> Work:
    """The work that a batch holds."""
    designs, sweep = decode_designs(batch.designs), batch.sweep
    if not batch.HasField("sweep"):
        return designs
    design, loading, watched = (
        np.array(each, np.int64) for each in (sweep.design, sweep.loading, sweep.watched)
    )
    stretch = np.frombuffer(sweep.stretch, "<f8")
    return Sweep(designs, design, loading, stretch, sweep.row_budget, watched, sweep.measures_resilience)


def encode_findings(findings: Findings) -> bus_pb2.Scores:
    """The scores and rows as a message. The caller fills in `seconds` and `grain`."""
    (violation, energy_cost, resilience), rows = findings
    message = bus_pb2.Scores(
        violations=violation.tolist(),
        energy_costs=energy_cost.tolist() if energy_cost.any() else [],
        resiliences=resilience.tolist() if (resilience != np.inf).any() else [],
    )
    if len(rows.key):
        message.rows.CopyFrom(
            bus_pb2.Rows(
                key=rows.key.tolist(),
                margin=rows.margin.tolist(),
                length=rows.length.tolist(),
                link=rows.link.astype("<i4").tobytes(),
                gradient=rows.gradient.astype("<f4").tobytes(),
            )
        )
    return message


def decode_findings(message: bus_pb2.Scores, size: int) -> Findings | None:
    """The scores and rows of a message, or None if they do not fit work of this size."""
    violation, rows = np.array(message.violations), message.rows
    energy_cost = np.array(message.energy_costs) if message.energy_costs else np.zeros(size)
    resilience = np.array(message.resiliences) if message.resiliences else np.full(size, np.inf)
    fits = len(violation) == len(energy_cost) == len(resilience) == size and violation.min() >= 0
    fits &= len(rows.key) == len(rows.margin) == len(rows.length)
    if not fits or not len(rows.link) == len(rows.gradient) == 4 * sum(rows.length):
        return None
    key, length = np.array(rows.key, np.int64), np.array(rows.length, np.int64)
    link, gradient = np.frombuffer(rows.link, "<i4").astype(np.int64), np.frombuffer(rows.gradient, "<f4")
    return Findings(
        Scores(violation, energy_cost, resilience),
        Rows(key, np.array(rows.margin), length, link, gradient),
    )
