"""A problem's loadings as tables, in groups that can share a block."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.simulation import Stepping
from mainsize.epanet.supply import pieces
from mainsize.hydraulics.batch.devices import first_statuses
from mainsize.hydraulics.batch.layout import Structure
from mainsize.hydraulics.batch.packing import packed
from mainsize.hydraulics.bounds import Bounds, bounds_of
from mainsize.hydraulics.sparsity import Indices, indices
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.model import Problem

_PERIOD_FLOW_TOLERANCE = 3e-3  # of a device's flow, in the last step: what is left wrong is about its square


class Case(NamedTuple):
    """What the hydrants or outages of one stated loading share, with pipes in the layout's order.

    The first three have a row for each step of the patterns that the loading lasts into.
    """

    tree_flow: Floats
    """(steps, pipes)"""
    demand: Floats
    """(steps, junctions)"""
    source_head: Floats
    """(steps, sources) a tank's is its first."""
    closed: Indices
    piece: Indices
    """(nodes,) the same for those that plain, open pipes join; 0 for those that they join to a source."""
    low_head: Floats
    high_head: Floats
    limits_links: bool
    low_velocity: Floats
    high_velocity: Floats
    high_loss: Floats


class Operation(NamedTuple):
    """How the devices are run through a loading. Times are seconds from the model's start."""

    time: int
    end: int
    stepping: Stepping
    status: Floats
    """(devices,) at first."""
    setting: Floats
    speed: Floats
    """(steps, pumps) NaN for a pump with no pattern."""
    price: Floats
    """(steps, pumps) the present worth of a kWh in every such period."""
    flow_tolerance: float
    reserve_head: Floats
    """(tanks,) the least that each must keep; -inf for no rule."""
    refills: bool


@dataclass(frozen=True, eq=False)
class Group:
    """Consecutive loadings that differ only in a hydrant or an outage."""

    loadings: range
    case: Case
    operation: Operation
    bounds: Bounds
    has_resilience: bool
    is_period: bool
    has_own_demands: bool
    """Whether the lanes differ in more than their designs."""
    reads_lanes: bool
    """Whether a score needs more than the lanes can work out together."""


def group_loadings(problem: Problem, structure: Structure) -> list[Group]:
    """Every loading, in order."""
    bounds, loadings = bounds_of(problem), problem.loadings
    # The first loading has bounds of its own, since it alone holds tapers.
    firsts = {group[0] for group in by_statement(loadings)} | {int(bounds[0].checks_taper), len(loadings)}
    return [_group(problem, structure, range(*ends), bounds[ends[0]]) for ends in pairwise(sorted(firsts))]


def fixed_heads(network: Network, periods: Ints) -> Floats:
    """(periods, nodes) each reservoir's head, each tank's first, and each junction's elevation."""
    factors = np.array([pattern[periods % len(pattern)] for pattern in network.equipment.head_patterns]).T
    head = np.tile(network.elevation, (len(periods), 1))
    head[:, network.junction_count :] *= factors
    head[:, network.tanks] = network.elevation[network.tanks] + network.tank_levels[0]
    return head


def _group(problem: Problem, structure: Structure, numbers: range, bounds: Bounds) -> Group:
    network, loadings = problem.network, problem.loadings[numbers.start : numbers.stop]
    first, links = loadings[0], len(network.link_ids)
    closed = [link for link in first.closed if link != first.outage]
    is_plain = network.is_open & ~np.isin(np.arange(links), [*closed, *structure.devices])
    is_optional = structure.layout.is_optional[structure.place[:links]]
    has_outages, piece = first.outage >= 0, _pieces(network, is_plain)
    # The pieces do not show what an unbuilt pipe or an outage cuts off. An outage alone cuts off nothing.
    may_cut_off = (has_outages and (is_optional.any() or len(structure.devices) > 0)) or (
        is_optional.any() and (piece != _pieces(network, is_plain & ~is_optional)).any()
    )
    return Group(
        loadings=numbers,
        case=packed(_case(network, structure, first, closed, piece, bounds)),
        operation=packed(_operation(network, structure, first)),
        bounds=bounds,
        has_resilience=first.has_resilience,
        is_period=first.duration > 0,
        has_own_demands=has_outages or first.hydrant >= 0 or first.duration > 0,
        reads_lanes=bool(may_cut_off) or bounds.checks_taper,
    )


def _pieces(network: Network, links: Bools) -> Indices:
    piece = pieces(network, links)
    piece[np.isin(piece, piece[network.junction_count :])] = -1
    return np.unique(piece, return_inverse=True)[1].astype(np.uint32)


def _case(
    network: Network, structure: Structure, first: Loading, closed: list[int], piece: Indices, bounds: Bounds
) -> Case:
    loops, links = structure.loops, structure.layout.link
    periods = network.pattern_periods(first.time, first.duration)
    demand = network.demands.in_periods(periods) * first.demand_multiplier
    for junction, flow in first.extra_demand:
        demand[:, junction] += flow - first.fire_flow * (junction == first.hydrant)
    head = fixed_heads(network, periods)

    def by_pipe(values: Floats, for_emitters: float) -> Floats:
        return np.append(values, np.full(len(structure.emitters), for_emitters))[links]

    return Case(
        tree_flow=np.ascontiguousarray((loops.tree_flows(demand) * loops.sign)[:, links]),
        demand=demand,
        source_head=np.ascontiguousarray(
            np.c_[head[:, network.junction_count :], head[:, structure.emitters]]
        ),
        closed=indices(structure.place[closed]),
        piece=piece,
        low_head=bounds.low_head,
        high_head=bounds.high_head,
        limits_links=bounds.limits_links,
        low_velocity=by_pipe(bounds.low_velocity, -np.inf),
        high_velocity=by_pipe(bounds.high_velocity, np.inf),
        high_loss=by_pipe(bounds.high_loss, np.inf),
    )


def _operation(network: Network, structure: Structure, first: Loading) -> Operation:
    equipment, periods = network.equipment, network.pattern_periods(first.time, first.duration)
    stepping = Stepping(0.0, 0.0, *equipment.steps)  # only its steps are used
    _, lowest, highest = network.tank_levels
    speed = np.full((len(periods), len(equipment.pumps)), np.nan)
    for number, pump in enumerate(equipment.pumps):
        if len(pump.speeds):
            speed[:, number] = pump.speeds[periods % len(pump.speeds)]
    price = equipment.tariff.at(periods * stepping.pattern_step - stepping.pattern_start)
    if first.energy_price is not None:
        price = np.full_like(price, first.energy_price)
    reserve = np.full(len(lowest), -np.inf)
    if first.min_tank_fill is not None:
        reserve = network.elevation[network.tanks] + lowest + first.min_tank_fill * (highest - lowest)
    status, setting = first_statuses(network, structure, first.time)
    return Operation(
        time=first.time,
        end=first.time + first.duration,
        stepping=stepping,
        status=status,
        setting=setting,
        speed=speed,
        price=np.ascontiguousarray(price * first.energy_weight),
        flow_tolerance=_PERIOD_FLOW_TOLERANCE if first.duration else np.inf,
        reserve_head=reserve,
        refills=first.refills,
    )
