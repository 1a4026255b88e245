"""Holding a plain run of a design's file against every limit that the problem states."""

from collections.abc import Iterator

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.stock import StockRun
from mainsize.problem.loading import LIMIT_KINDS, Loading
from mainsize.problem.model import Problem, SizedModel
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing
from mainsize.text.units import Unit
from mainsize.verdict.assessment import Assessment

_VISIBLE = 0.005  # in SI: EPANET shows two decimals
_CUT_OFF = 1000.0  # m of pressure either way, at which water is being forced through a closed link
_UNSEEN = 1e299  # the extremes of a link that was never open lie beyond this


class RehearsedLimits:
    """The easiest of each limit over the ordinary loadings; if there is none, over all of them."""

    def __init__(self, problem: Problem, sized: SizedModel, assessment: Assessment) -> None:
        self._problem = problem
        self._network = network = problem.network
        self._sized = sized
        self._nodes = np.array([sized.network.node_index.get(name, -1) for name in network.node_ids])
        self._links = np.array([sized.network.link_index.get(name, -1) for name in network.link_ids])
        # The verdict has already named the junctions that are cut off.
        self._nodes[[network.node_index[name] for name in assessment.cut_off]] = -1
        self._loadings = _ordinary_loadings(problem)
        self._limits = list({id(each.limits): each.limits for each in self._loadings}.values())
        self._min_velocity = np.min([limits.min_velocity for limits in self._limits], axis=0)
        self._max_velocity = np.max([limits.max_velocity for limits in self._limits], axis=0)
        self._max_gradient = np.max([limits.max_gradient for limits in self._limits], axis=0)

    @property
    def quantities(self) -> list[str]:
        """What the run must watch in the links."""
        limits = {"velocity": [self._min_velocity, self._max_velocity], "loss": self._max_gradient}
        return [quantity for quantity, bounds in limits.items() if np.isfinite(bounds).any()]

    def broken_in(self, run: StockRun) -> Iterator[str]:
        """A clause on each kind of limit that the run breaks."""
        yield from self._of_heads(_extremes(run, "head", self._nodes, self._network.units.length))
        units = self._network.units
        if "velocity" in run.extremes:
            velocity = _extremes(run, "velocity", self._links, units.velocity)
            yield from self._clause(
                "min_velocity", "the velocity falls below", velocity[:2], self._min_velocity
            )
            yield from self._clause(
                "max_velocity", "the velocity rises above", velocity[2:], self._max_velocity
            )
        if "loss" in run.extremes:
            loss, times = _extremes(run, "loss", self._links, units.length)[2:]
            length = np.where(self._network.is_pipe, self._network.length, np.nan)
            gradient = np.array([loss / length, times])
            yield from self._clause(
                "max_gradient", "the gradient rises above", gradient, self._max_gradient, _VISIBLE / 1000
            )

    def _of_heads(self, heads: Floats) -> Iterator[str]:
        network = self._network
        elevation = network.elevation[: network.junction_count]
        pressures = heads.copy()
        pressures[::2] -= network.elevation
        pressures[2, pressures[2] > _CUT_OFF] = np.nan
        lowest, highest = np.split(pressures[:, : len(elevation)], 2)
        low = np.min([loading.lowest_heads(network) for loading in self._loadings], axis=0) - elevation
        high = np.max([limits.highest_heads(network) for limits in self._limits], axis=0) - elevation
        yield from self._clause("min_pressure", "the pressure falls below", lowest, low)
        yield from self._clause("max_pressure", "the pressure rises above", highest, high)

        pipes = self._problem.choices.pipes
        rating = np.full(len(network.link_ids), np.inf)
        rating[pipes.link] = pipes.taken(pipes.rating, self._sized.design) - self._problem.surge
        is_at_start = ~(pressures[2, network.start] < pressures[2, network.end])
        in_pipes = pressures[2:, np.where(is_at_start, network.start, network.end)]
        yield from self._clause("rating", "the pressure rises above", in_pipes, rating, limit="the rating")

        reserve = np.full(len(network.node_ids), -np.inf)
        _, bottom, top = network.tank_levels
        for loading in self._loadings:
            if loading.min_tank_fill is not None:
                allowance = np.broadcast_to(loading.tank_allowance, (2, len(top)))[0]
                reserve[network.tanks] = bottom + loading.min_tank_fill * (top - bottom) - allowance
        yield from self._clause(
            "min_tank_fill", "the level falls below", pressures[:2], reserve, limit="the reserve"
        )

    def _clause(
        self,
        name: str,
        verb: str,
        worst: Floats,
        bound: Floats,
        visible: float = _VISIBLE,
        limit: str = "the limit",
    ) -> Iterator[str]:
        """Name the elements that break a limit, worst first. `worst` has their values, and then the times."""
        kind = LIMIT_KINDS[name]
        network = self._network
        ids = network.link_ids if kind.element == "pipe" else network.node_ids
        unit = getattr(network.units, kind.quantity)
        values, times = worst
        margin = values - bound if kind.is_minimum else bound - values
        broken = np.argsort(margin, kind="stable")[: np.count_nonzero(margin < -visible)].tolist()
        names = [f"{ids[at]} ({_shown(values[at], unit)} at {as_clock(int(times[at]))})" for at in broken]
        if names:
            yield f"{verb} {limit}, which no loading showed, at {listing(kind.element, names, most=3)}"


def _extremes(run: StockRun, quantity: str, indices: Ints, unit: Unit) -> Floats:
    """(4, elements) the least, its time, the most and its time, in SI. NaN stands for none."""
    rows = np.array([*run.extremes[quantity], [np.nan] * 4], float)[indices].T
    rows[::2] = np.where(np.abs(rows[::2]) < _UNSEEN, rows[::2] * unit.factor, np.nan)
    return np.asarray(rows)


def _shown(value: float, unit: Unit) -> str:
    return "cut off" if value < -_CUT_OFF else f"{value / unit.factor:.1f} {unit.label}"


def _ordinary_loadings(problem: Problem) -> list[Loading]:
    """One case of each stated loading that has a minimum, of the ordinary ones if there are any."""
    stated = {each.stated: each for each in reversed(problem.loadings) if not each.is_trial}.values()
    with_minimum = [each for each in stated if np.isfinite(each.limits.lowest_heads(problem.network)).any()]
    return [each for each in with_minimum if each.is_ordinary] or with_minimum or [problem.loadings[0]]
