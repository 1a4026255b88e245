"""The worst that each junction, pipe and tank does against each limit, over all instants of all loadings."""

from collections.abc import Iterator

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.sized_network import Solved
from mainsize.epanet.state import Status
from mainsize.hydraulics.bounds import STILL_FLOW
from mainsize.hydraulics.resilience import powers_at, required_heads, uniformity_of
from mainsize.problem.loading import LIMIT_KINDS, LIMIT_NAMES, ROUNDING, Limits, is_on_pipes
from mainsize.problem.model import AT_REST, Problem
from mainsize.problem.static_heads import static_heads
from mainsize.problem.taper_sizes import link_oversizes, option_oversizes
from mainsize.problem.trial_figures import TrialFigures
from mainsize.verdict.assessment import Margin

_SAME_BORE = 1e-5  # m


class Worst:
    """For each element, some values from the instant at which its rank was lowest."""

    def __init__(self, elements: int, columns: int) -> None:
        self.rank = np.full(elements, np.inf)
        self.loading = np.zeros(elements, np.int64)
        self.values = np.full((columns, elements), np.nan)

    def offer(self, loading: int, rank: Floats, *values: Floats) -> None:
        """Keep the values of the elements whose rank is lower than any before."""
        if len(lower := np.flatnonzero(rank < self.rank)):
            self.rank[lower], self.loading[lower] = rank[lower], loading
            self.values[:, lower] = [column[lower] for column in values]


class Extremes:
    """Gathers each element's worst margins, indexed as the problem's network.

    `diameter` is the assessed file's, with 0 for a pipe that is not built.
    """

    def __init__(self, problem: Problem, design: Designs, diameter: Floats) -> None:
        self._problem, self._diameter = problem, diameter
        network = problem.network
        pipes = problem.choices.pipes
        junctions, links = network.junction_count, len(diameter)
        self._ids = {
            "junction": network.node_ids[:junctions],
            "pipe": network.link_ids,
            "tank": network.node_ids,
            "network": ("",),
        }
        self._limits = {
            name: Worst(len(self._ids[kind.element]), 2)
            for name, kind in LIMIT_KINDS.items()
            if name not in TrialFigures._fields
        }
        self._in_use: dict[Limits, list[str]] = {}
        self._rating, self._tapers = np.full(links, np.inf), np.zeros(links, bool)
        self._rating[pipes.link] = pipes.taken(pipes.rating, design)
        self._tapers[pipes.link] = pipes.taken(pipes.tapers, design)
        self._sizes = diameter.copy()
        """(links,) m: the sizes that a taper compares."""
        if self._tapers.any():
            self._sizes *= link_oversizes(pipes, diameter)
            self._sizes[pipes.link] = diameter[pipes.link] * pipes.taken(option_oversizes(pipes), design)
        self.tightest, self.lowest = Worst(junctions, 2), Worst(junctions, 2)
        """Head and demand, by the least margin and by the lowest head."""
        self.fastest = Worst(links, 3)
        """Flow, velocity and gradient."""
        self.resilience, self._uniformity = np.inf, uniformity_of(network, diameter)

    def add(self, index: int, solved: Solved) -> None:
        """Take in an instant of the loading with this index."""
        network, loading = self._problem.network, self._problem.loadings[index]
        junctions, is_open = network.junction_count, (solved.status >= Status.OPEN) & (self._diameter > 0)
        pressures = solved.head - network.elevation
        head, pressure = solved.head[:junctions], pressures[:junctions]
        with np.errstate(divide="ignore", invalid="ignore"):
            velocity = np.where(
                self._diameter > 0, np.abs(solved.flow) / (np.pi / 4 * self._diameter**2), 0.0
            )
            loss = np.where(is_open, np.abs(solved.head[network.start] - solved.head[network.end]), 0.0)
            gradient = np.where(network.is_pipe, np.nan_to_num(loss) / network.length, np.nan)
        measured = {"pressure": pressure, "head": head, "velocity": velocity, "gradient": gradient}
        # The floor shows only where it is broken, since it is no limit of the user's.
        tightest = self.hold(
            "min_pressure", index, np.where(pressure < loading.floor, pressure, np.inf), loading.floor
        )
        for name in self._limits_of(loading.limits):
            value = measured[name.partition("_")[2]]
            if is_on_pipes(name):
                self.hold(name, index, np.where(is_open, value, np.nan), getattr(loading.limits, name))
            else:
                tightest = np.fmin(tightest, self.hold(name, index, value, getattr(loading.limits, name)))
        if np.isfinite(self._rating).any():
            highest = np.fmax(pressures[network.start], pressures[network.end])
            self.hold("rating", index, highest + self._problem.surge, self._rating)
        if index == 0 and solved.time == loading.time and self._tapers.any():
            self._hold_tapers(solved)
        if loading.has_resilience:
            self._hold_resilience(index, solved)
        if loading.is_quiet:
            # It says nothing of how a junction is served, so it governs one only by breaking its maximum.
            self.tightest.offer(index, np.where(tightest < 0, tightest, np.nan), head, solved.demand)
            return
        self.tightest.offer(index, tightest, head, solved.demand)
        self.lowest.offer(index, head, head, solved.demand)
        speed = np.where(network.is_pipe, velocity, np.abs(solved.flow))
        self.fastest.offer(index, -speed, solved.flow, velocity, gradient)

    def add_rest(self) -> None:
        """Take in the state of rest, if the problem has one."""
        network = self._problem.network
        rest = self._problem.rest
        if rest is None:
            return
        heads = static_heads(network, rest.opened, ~network.is_pipe | (self._diameter > 0))
        self.hold("rating", AT_REST, heads.in_pipes(network) + self._problem.surge, self._rating)
        head = np.where(heads.is_pumped, heads.head, np.nan)[: network.junction_count]
        margin = np.fmin(
            self.hold("max_head", AT_REST, head, rest.limits.max_head),
            self.hold(
                "max_pressure", AT_REST, head - network.elevation[: len(head)], rest.limits.max_pressure
            ),
        )
        self.tightest.offer(AT_REST, np.where(margin < 0, margin, np.nan), head, np.zeros(len(head)))

    def hold(self, limit: str, loading: int, value: Floats, bound: Floats) -> Floats:
        """Take in each element's value against one limit. Returns the margins, with NaN for none."""
        with np.errstate(invalid="ignore"):
            margin = value - bound if LIMIT_KINDS[limit].is_minimum else bound - value
        margin[(margin < 0) & (margin > -ROUNDING)] = 0.0
        self._limits[limit].offer(loading, margin, value, bound)
        return margin

    def _limits_of(self, limits: Limits) -> list[str]:
        if limits not in self._in_use:
            self._in_use[limits] = [name for name in LIMIT_NAMES if np.isfinite(getattr(limits, name)).any()]
        return self._in_use[limits]

    def _hold_resilience(self, index: int, solved: Solved) -> None:
        network, loading = self._problem.network, self._problem.loadings[index]
        powers = powers_at(
            network, required_heads(network, loading), solved.head, solved.flow, solved.outflow
        )
        resilience = 0.0 if powers.is_hopeless else powers.resilience(self._uniformity)
        self.resilience = min(self.resilience, -np.inf if powers.is_hopeless else resilience)
        if loading.min_resilience is not None:
            self.hold("min_resilience", index, np.array([resilience]), np.array([loading.min_resilience]))

    def _hold_tapers(self, solved: Solved) -> None:
        """Hold each pipe to the widest that feeds it. A source, pump or valve may feed any width."""
        network, flows = self._problem.network, np.abs(solved.flow) > STILL_FLOW
        upstream, downstream = np.where(
            solved.flow > 0, [network.start, network.end], [network.end, network.start]
        )
        widest = np.where(np.arange(len(solved.head)) < network.junction_count, 0.0, np.inf)
        np.maximum.at(widest, downstream[flows], np.where(network.is_pipe, self._sizes, np.inf)[flows])
        feed = np.where(self._tapers & flows & (widest[upstream] > 0), widest[upstream], np.inf)
        self.hold(
            "taper",
            0,
            self._sizes,
            np.where(np.abs(feed - self._sizes) < _SAME_BORE, self._sizes, feed),
        )

    def breaches(self) -> Iterator[Margin]:
        """Every broken limit, by kind, worst first."""
        for name, worst in self._limits.items():
            broken = np.argsort(worst.rank, kind="stable")[: np.count_nonzero(worst.rank < 0)]
            yield from (self._margin(name, element) for element in broken.tolist())

    def least_margins(self) -> Iterator[Margin]:
        """The least of each kind of limit that is set."""
        for name, worst in self._limits.items():
            if np.isfinite(worst.rank[element := int(worst.rank.argmin())]):
                yield self._margin(name, element)

    def _margin(self, limit: str, element: int) -> Margin:
        worst = self._limits[limit]
        value, bound = worst.values[:, element].tolist()
        name = self._ids[LIMIT_KINDS[limit].element][element]
        loading = self._problem.loading_name(worst.loading[element])
        return Margin(limit, name, loading, value, bound, float(worst.rank[element]))
