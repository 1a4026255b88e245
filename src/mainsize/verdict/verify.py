"""EPANET's last word on a sized file: tight accuracy, and no tolerance."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.arrays import Floats
from mainsize.hydraulics.bounds import CUT_OFF_PRESSURE
from mainsize.hydraulics.simulation import Simulation
from mainsize.hydraulics.state import State
from mainsize.problem.loading import LIMIT_NAMES, Loading, is_on_pipes
from mainsize.problem.model import Problem, SizedModel
from mainsize.verdict.assessment import Assessment, Margin

_NAMED = 5


def assess(problem: Problem, sized: SizedModel) -> Assessment:
    """Solve the sized file under each of the problem's loadings, and hold it against the limits."""
    record, faults = _Record(problem, sized), list(sized.faults)
    with closing(Simulation(sized.network)) as simulation:
        for index, loading in enumerate(problem.loadings):
            with simulation.under(record.translate(loading)):
                for is_balanced in simulation.instants():
                    if is_balanced:
                        record.add(index, simulation.state(), simulation.demand())
                    else:
                        faults.append(f'EPANET could not balance the network in the loading "{loading.name}"')
    return record.conclude(faults)


class _Worst:
    """For each element, some values from the instant at which its rank was lowest."""

    def __init__(self, elements: int, columns: int) -> None:
        self.rank = np.full(elements, np.inf)
        self.loading = np.zeros(elements, np.int64)
        self.values = np.full((columns, elements), np.nan)

    def offer(self, loading: int, rank: Floats, *values: Floats) -> None:
        lower = rank < self.rank
        self.rank[lower], self.loading[lower] = rank[lower], loading
        self.values[:, lower] = np.array(values)[:, lower]


class _Record:
    """The worst of all instants so far, indexed as the problem's network."""

    def __init__(self, problem: Problem, sized: SizedModel) -> None:
        self._problem, self._sized = problem, sized
        network, theirs = problem.network, sized.network
        # -1 stands for an element that the file lacks, such as a twin that was not built.
        self._node = np.array([theirs.node_index.get(name, -1) for name in network.node_ids])
        self._link = np.array([theirs.link_index.get(name, -1) for name in network.link_ids])
        self._diameter = np.append(theirs.diameter, 0.0)[self._link]
        unbuilt = problem.choices.taken(problem.choices.diameter, sized.design) == 0
        self._diameter[problem.choices.link[unbuilt]] = 0.0
        junctions, links = network.junction_count, len(self._link)
        self._limits = {name: _Worst(links if is_on_pipes(name) else junctions, 2) for name in LIMIT_NAMES}
        self._tightest, self._lowest = _Worst(junctions, 2), _Worst(junctions, 2)
        self._fastest = _Worst(links, 3)
        self._cut_off = np.zeros(junctions, bool)

    def translate(self, loading: Loading) -> Loading:
        """The loading, with the sized file's indices."""
        extra = [(int(self._node[junction]), flow) for junction, flow in loading.extra_demand]
        closed = self._link[list(loading.closed)].tolist()
        return replace(
            loading,
            extra_demand=tuple((junction, flow) for junction, flow in extra if junction >= 0),
            closed=tuple(link for link in closed if link >= 0),
        )

    def add(self, loading: int, state: State, demand: Floats) -> None:
        network, limits = self._problem.network, self._problem.loadings[loading].limits
        junctions = network.junction_count
        heads = np.append(state.head, np.nan)[self._node]
        head, pressure = heads[:junctions], (heads - network.elevation)[:junctions]
        demand = np.append(demand, np.nan)[np.minimum(self._node[:junctions], len(demand))]
        flow, is_open = np.append(state.flow, 0.0)[self._link], np.append(state.is_open, False)[self._link]
        with np.errstate(divide="ignore", invalid="ignore"):
            velocity = np.where(self._diameter > 0, np.abs(flow) / (np.pi / 4 * self._diameter**2), 0.0)
            loss = np.where(is_open, np.abs(heads[network.start] - heads[network.end]), 0.0)
            gradient = np.where(network.is_pipe, loss / network.length, np.nan)

        measured = {"pressure": pressure, "head": head, "velocity": velocity, "gradient": gradient}
        tightest = np.full(junctions, np.inf)
        for name, worst in self._limits.items():
            side, quantity = name.split("_")
            value, bound = measured[quantity], getattr(limits, name)
            margin = value - bound if side == "min" else bound - value
            if is_on_pipes(name):
                margin = np.where(is_open & (self._diameter > 0), margin, np.inf)
            else:
                tightest = np.fmin(tightest, margin)
            worst.offer(loading, margin, value, bound)
        self._tightest.offer(loading, tightest, head, demand)
        self._lowest.offer(loading, head, head, demand)
        self._fastest.offer(
            loading, -np.where(network.is_pipe, velocity, np.abs(flow)), flow, velocity, gradient
        )
        self._cut_off |= (pressure < CUT_OFF_PRESSURE) & (demand > 0) & (tightest >= 0)

    def conclude(self, faults: list[str]) -> Assessment:
        network = self._problem.network
        if self._cut_off.any():
            names = ", ".join(
                network.node_ids[junction] for junction in np.flatnonzero(self._cut_off)[:_NAMED]
            )
            faults.append(f"{self._cut_off.sum()} junction(s) with demand get no water, among them {names}")
        breaches, tightest = [], []
        for name, worst in self._limits.items():
            order = np.argsort(worst.rank, kind="stable")
            breaches += [self._margin(name, element) for element in order[: np.count_nonzero(worst.rank < 0)]]
            tightest += [
                self._margin(name, element) for element in order[:1] if np.isfinite(worst.rank[element])
            ]
        is_limited = np.isfinite(self._tightest.rank)
        head, demand = np.where(is_limited, self._tightest.values, self._lowest.values)
        flow, velocity, gradient = self._fastest.values
        return Assessment(
            cost=self._sized.cost,
            faults=tuple(faults),
            breaches=tuple(breaches),
            tightest=tuple(tightest),
            junction_loading=np.where(is_limited, self._tightest.loading, self._lowest.loading),
            head=head,
            pressure=head - network.elevation[: network.junction_count],
            demand=demand,
            junction_margin=np.where(np.isnan(head), np.nan, self._tightest.rank),
            link_loading=self._fastest.loading,
            diameter=self._diameter,
            flow=flow,
            velocity=velocity,
            gradient=gradient,
        )

    def _margin(self, limit: str, element: int) -> Margin:
        network, worst = self._problem.network, self._limits[limit]
        ids = network.link_ids if is_on_pipes(limit) else network.node_ids
        value, bound = worst.values[:, element].tolist()
        loading = self._problem.loadings[worst.loading[element]].name
        return Margin(limit, ids[element], loading, value, bound, float(worst.rank[element]))
