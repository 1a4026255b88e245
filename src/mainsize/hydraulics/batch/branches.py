"""The head losses of the branches, whose flows the demands alone decide."""

import numpy as np

from mainsize.arrays import Singles
from mainsize.hydraulics.batch.block import Scratch, tree_flow_of
from mainsize.hydraulics.batch.cases import Case
from mainsize.hydraulics.batch.friction import INVERSE_DIAMETER, PipeTable, losses_by_option, secant_and_slope
from mainsize.hydraulics.batch.lanes import single, store
from mainsize.hydraulics.batch.layout import Layout
from mainsize.kernels import kernel


def tabulate_branches(table: PipeTable, layout: Layout, case: Case) -> Singles:
    """(branches, options) their losses in a case whose lanes share their demands."""
    first = int(layout.chain_start[-1])
    values, flow = table.values[first:].copy(), case.tree_flow[0, first:]
    values[case.closed[case.closed >= first] - first, :, INVERSE_DIAMETER] = 0.0
    if not len(values):
        return values[..., 0].copy()
    branches = table._replace(
        decision=table.decision[first:], values=values, minor_loss=table.minor_loss[first:]
    )
    return np.ascontiguousarray(losses_by_option(branches, flow)[0] * flow[:, None], np.float32)


@kernel
def fill_branches(table: PipeTable, layout: Layout, case: Case, work: Scratch) -> None:
    """Work out their flows and losses in each lane, where there is no such table."""
    for branch in range(np.int64(layout.chain_start[-1]), len(work.flow)):
        flow = single(tree_flow_of(case, work, branch))
        secant, _ = secant_and_slope(table, branch, work.sizes, flow)
        store(work.flow, branch, flow)
        store(work.loss, branch, secant * flow)
