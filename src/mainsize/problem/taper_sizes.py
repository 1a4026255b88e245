"""The sizes that a taper compares: nominal ones, so that the classes of one size count as equal."""

import numpy as np

from mainsize.arrays import Floats
from mainsize.problem.pipe_options import LAID, PipeOptions

_SAME_BORE = 1e-5  # m


def taper_sizes(pipes: PipeOptions) -> Floats:
    """(slots, options) m: the nominal size of a pipe that is laid, and that of `existing_sizes` otherwise."""
    return np.where(np.isin(pipes.action, LAID), pipes.nominal, existing_sizes(pipes, pipes.diameter))


def existing_sizes(pipes: PipeOptions, bores: Floats) -> Floats:
    """The sizes of existing pipes, whose nominal ones are not known.

    Each counts as the largest size on offer that has a class with no wider a bore, if that is more than its
    own diameter.
    """
    is_laid = np.isin(pipes.action, LAID)
    offered = np.unique(np.c_[pipes.diameter[is_laid], pipes.nominal[is_laid]], axis=0)
    largest = np.r_[0.0, np.maximum.accumulate(offered[:, 1])]
    return np.asarray(np.maximum(bores, largest[np.searchsorted(offered[:, 0], bores + _SAME_BORE)]))


def option_oversizes(pipes: PipeOptions) -> Floats:
    """(slots, options) each size over its bore, so that a solver gets it from a diameter that it has."""
    return _ratio(taper_sizes(pipes), pipes.diameter) if pipes.tapers.any() else np.ones_like(pipes.diameter)


def link_oversizes(pipes: PipeOptions, bores: Floats) -> Floats:
    """(links,) the same for links that keep these bores."""
    return _ratio(existing_sizes(pipes, bores), bores) if pipes.tapers.any() else np.ones_like(bores)


def _ratio(sizes: Floats, bores: Floats) -> Floats:
    return np.divide(sizes, bores, out=np.ones_like(sizes), where=bores > 0)
