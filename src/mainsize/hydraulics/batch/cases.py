"""A problem's loadings as tables, in groups that can share a block."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.simulation import Stepping
from mainsize.epanet.start import Start, stated_start
from mainsize.epanet.supply import pieces
from mainsize.epanet.switches import in_service
from mainsize.hydraulics.batch.devices import Devices, first_statuses, volumes_at, without_controls_on
from mainsize.hydraulics.batch.layout import Structure
from mainsize.hydraulics.batch.packing import packed
from mainsize.hydraulics.bounds import Bounds, bounds_of
from mainsize.hydraulics.sparsity import Indices, indices
from mainsize.problem.loading import Loading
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
    has_emitter: Bools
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
    is_held: Bools
    """(devices,) whether the loading holds it in service, whatever a period has done with it."""
    volume: Floats
    """(tanks,) at first."""
    speed: Floats
    """(steps, pumps) NaN for a pump with no pattern."""
    price: Floats
    """(steps, pumps) the present worth of a kWh in every such period."""
    flow_tolerance: float
    reserve_head: Floats
    """(tanks,) the least that each must keep; -inf for no rule."""
    final_head: Floats
    """(tanks,) the least at which each must end; -inf for no rule."""


@dataclass(frozen=True, eq=False)
class Group:
    """Loadings that differ only in a hydrant or an outage."""

    loadings: Ints
    case: Case
    operation: Operation
    devices: Devices
    bounds: Bounds
    has_resilience: bool
    is_period: bool
    has_own_demands: bool
    """Whether the lanes differ in more than their designs."""
    reads_lanes: bool
    """Whether a score needs more than the lanes can work out together."""


def group_loadings(problem: Problem, structure: Structure, devices: Devices) -> list[Group]:
    """Sort the loadings into groups, in the order of their first members."""
    bounds = bounds_of(problem)
    members: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, loading in enumerate(problem.loadings):
        members[*_conditions_key(loading), id(bounds[index]), id(loading.tank_allowance)].append(index)
    tables = _Tables(problem, structure, devices)
    return [tables.group(own, bounds[own[0]]) for own in members.values()]


def _conditions_key(loading: Loading) -> tuple[object, ...]:
    """What tells the cases of the loadings apart, besides their hydrants, outages and limits."""
    return loading.stated, loading.time, loading.opened, loading.unreached


def fixed_heads(network: Network, periods: Ints) -> Floats:
    """(periods, nodes) each reservoir's head, each tank's first, and each junction's elevation."""
    factors = np.array([pattern[periods % len(pattern)] for pattern in network.equipment.head_patterns]).T
    head = np.tile(network.elevation, (len(periods), 1))
    head[:, network.junction_count :] *= factors
    head[:, network.tanks] = network.elevation[network.tanks] + network.tank_levels[0]
    return head


class _Tables:
    """Makes the groups of one problem. Those that differ only in their limits share their other tables."""

    def __init__(self, problem: Problem, structure: Structure, devices: Devices) -> None:
        self._problem = problem
        self._structure = structure
        self._devices = devices
        self._packed_devices = packed(devices)
        self._shared: dict[tuple[object, ...], tuple[Start, Case, bool]] = {}

    def group(self, members: list[int], bounds: Bounds) -> Group:
        network = self._problem.network
        structure = self._structure
        loadings = [self._problem.loadings[index] for index in members]
        first = loadings[0]
        if (key := _conditions_key(first)) not in self._shared:
            self._shared[key] = self._tabulate(first)
        start, case, needs_optional_pipes = self._shared[key]
        has_outages = any(loading.outage >= 0 for loading in loadings)
        # The pieces do not show what an unbuilt pipe or an outage cuts off. What an outage alone cuts off
        # has no limits.
        may_cut_off = has_outages and (structure.layout.is_optional.any() or len(structure.devices) > 0)
        operation = _operation(network, structure, self._devices, first, start)
        is_held = operation.is_held
        return Group(
            loadings=np.array(members),
            case=packed(_with_limits(case, structure, bounds)),
            operation=packed(operation),
            devices=packed(without_controls_on(self._devices, is_held))
            if is_held.any()
            else self._packed_devices,
            bounds=bounds,
            has_resilience=first.has_resilience,
            is_period=first.duration > 0,
            has_own_demands=first.duration > 0 or any(loading.is_contingency for loading in loadings),
            reads_lanes=bool(
                may_cut_off or needs_optional_pipes or bounds.checks_taper or bounds.checks_ratings
            ),
        )

    def _tabulate(self, first: Loading) -> tuple[Start, Case, bool]:
        """A loading's start, its case without limits, and whether leaving pipes unbuilt could cut it."""
        network = self._problem.network
        structure = self._structure
        links = len(network.link_ids)
        # A loading that begins during a period has its start from each design's run of that.
        start = Start(network.tank_levels[0], ()) if first.during else stated_start(network, first)
        closed = [link for link in first.closed if link != first.outage]
        is_plain = network.is_open & ~np.isin(np.arange(links), [*closed, *structure.devices])
        is_optional = structure.layout.is_optional[structure.place[:links]]
        piece = _pieces(network, is_plain)
        needs_optional_pipes = (
            is_optional.any() and (piece != _pieces(network, is_plain & ~is_optional)).any()
        )
        if first.has_closed_emitters:
            closed += range(links, links + len(structure.emitters))
        return start, _case(network, structure, first, closed, piece, start), bool(needs_optional_pipes)


def _pieces(network: Network, links: Bools) -> Indices:
    piece = pieces(network, links)
    piece[np.isin(piece, piece[network.junction_count :])] = -1
    return np.unique(piece, return_inverse=True)[1].astype(np.uint32)


def _case(
    network: Network, structure: Structure, first: Loading, closed: list[int], piece: Indices, start: Start
) -> Case:
    """The tables of a loading, with no limits yet."""
    loops = structure.loops
    periods = network.pattern_periods(first.time, first.duration)
    demand = network.demands.in_periods(periods) * first.demand_multiplier
    demand[:, list(first.idle_junctions)] = 0.0
    for junction, flow in first.extra_demand:
        demand[:, junction] += flow - first.fire_flow * (junction == first.hydrant)
    head = fixed_heads(network, periods)
    head[:, network.tanks] = network.elevation[network.tanks] + start.levels
    none = np.zeros(0)
    return Case(
        tree_flow=np.ascontiguousarray((loops.tree_flows(demand) * loops.sign)[:, structure.layout.link]),
        demand=demand,
        source_head=np.ascontiguousarray(
            np.c_[head[:, network.junction_count :], head[:, structure.emitters]]
        ),
        closed=indices(structure.place[closed]),
        piece=piece,
        has_emitter=network.has_emitter,
        low_head=none,
        high_head=none,
        limits_links=False,
        low_velocity=none,
        high_velocity=none,
        high_loss=none,
    )


def _with_limits(case: Case, structure: Structure, bounds: Bounds) -> Case:
    def by_pipe(values: Floats, for_emitters: float) -> Floats:
        return np.append(values, np.full(len(structure.emitters), for_emitters))[structure.layout.link]

    case = case._replace(low_head=bounds.low_head, high_head=bounds.high_head)
    if not bounds.limits_links:
        return case
    return case._replace(
        limits_links=True,
        low_velocity=by_pipe(bounds.low_velocity, -np.inf),
        high_velocity=by_pipe(bounds.high_velocity, np.inf),
        high_loss=by_pipe(bounds.high_loss, np.inf),
    )


def _operation(
    network: Network, structure: Structure, devices: Devices, first: Loading, start: Start
) -> Operation:
    equipment = network.equipment
    periods = network.pattern_periods(first.time, first.duration)
    stepping = Stepping(0.0, 0.0, *equipment.steps)  # only its steps are used
    speed = np.full((len(periods), len(equipment.pumps)), np.nan)
    for number, (link, pump) in enumerate(zip(network.pumps.tolist(), equipment.pumps, strict=True)):
        if len(pump.speeds) and link not in first.opened:
            speed[:, number] = pump.speeds[periods % len(pump.speeds)]
    price = equipment.tariff.at(periods * stepping.pattern_step - stepping.pattern_start)
    if first.energy_price is not None:
        price = np.full_like(price, first.energy_price)
    commands = (*start.commands, *(in_service(network, link) for link in first.opened))
    status, setting = first_statuses(network, structure, commands)
    reserve_head, final_head = _tank_rules(network, first, start.levels)
    return Operation(
        time=first.time,
        end=first.time + first.duration,
        stepping=stepping,
        status=status,
        setting=setting,
        is_held=np.isin(structure.devices, first.opened),
        volume=volumes_at(network, devices.tanks, start.levels),
        speed=speed,
        price=np.ascontiguousarray(price * first.energy_weight),
        flow_tolerance=_PERIOD_FLOW_TOLERANCE if first.duration else np.inf,
        reserve_head=reserve_head,
        final_head=final_head,
    )


def _tank_rules(network: Network, loading: Loading, first_levels: Floats) -> Floats:
    """(2, tanks) the least head that each tank must keep, and must end with; -inf for no rule."""
    _, lowest, highest = network.tank_levels
    levels = np.full((2, len(lowest)), -np.inf)
    if loading.min_tank_fill is not None:
        levels[0] = lowest + loading.min_tank_fill * (highest - lowest)
    if loading.refills:
        levels[1] = first_levels
    return np.asarray(network.elevation[network.tanks] + levels - loading.tank_allowance)
