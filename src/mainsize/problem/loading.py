"""A state of demand that a design must serve, with the limits that hold in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.start import Conditions
from mainsize.problem.trial_figures import TrialFigures

ROUNDING = 1e-6
"""A limit that is missed by less than this, in SI, is met. The difference is only rounding."""

_USUAL_STEP_SECONDS = 1800  # an hourly step, and about as many again at which a pump or a tank switches


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds in SI. An absent minimum is -inf, and an absent maximum +inf. Closed pipes are exempt."""

    min_pressure: Floats
    """(junctions,) m of head above the junction."""
    max_pressure: Floats
    min_head: Floats
    """(junctions,) m."""
    max_head: Floats
    min_velocity: Floats
    """(links,) m/s; absent on all but pipes."""
    max_velocity: Floats
    max_gradient: Floats
    """(links,) head loss over length, m/m; absent on all but pipes."""

    def lowest_heads(self, network: Network) -> Floats:
        """(junctions,) m: the least head that these limits allow; -inf where there is none."""
        return np.maximum(self.min_head, network.elevation[: network.junction_count] + self.min_pressure)

    def highest_heads(self, network: Network) -> Floats:
        """(junctions,) m: the greatest head that these limits allow; inf where there is none."""
        return np.minimum(self.max_head, network.elevation[: network.junction_count] + self.max_pressure)

    def minima_only(self) -> "Limits":
        """The minimum pressures and heads, with no other limit."""
        no_maximum = np.full_like(self.max_head, np.inf)
        return replace(
            self.maxima_only(),
            min_pressure=self.min_pressure,
            min_head=self.min_head,
            max_pressure=no_maximum,
            max_head=no_maximum,
        )

    def maxima_only(self) -> "Limits":
        """The maximum pressures and heads, with no other limit."""
        no_minimum = np.full_like(self.min_head, -np.inf)
        no_limit = np.full_like(self.max_velocity, np.inf)
        return replace(
            self,
            min_pressure=no_minimum,
            min_head=no_minimum,
            min_velocity=-no_limit,
            max_velocity=no_limit,
            max_gradient=no_limit,
        )


LIMIT_NAMES = tuple(field.name for field in fields(Limits))


class LimitKind(NamedTuple):
    """The kind of element and the quantity that a limit applies to."""

    element: str
    """One of "junction", "pipe", "tank", "pump" and "network"."""
    quantity: str
    """A field of `Units`; empty for a pure number."""
    is_minimum: bool
    title: str


LIMIT_KINDS = {
    "min_pressure": LimitKind("junction", "pressure", True, "minimum pressure"),
    "max_pressure": LimitKind("junction", "pressure", False, "maximum pressure"),
    "min_head": LimitKind("junction", "length", True, "minimum head"),
    "max_head": LimitKind("junction", "length", False, "maximum head"),
    "min_velocity": LimitKind("pipe", "velocity", True, "minimum velocity"),
    "max_velocity": LimitKind("pipe", "velocity", False, "maximum velocity"),
    "max_gradient": LimitKind("pipe", "gradient", False, "maximum gradient"),
    "rating": LimitKind("pipe", "pressure", False, "pressure rating"),
    "taper": LimitKind("pipe", "diameter", False, "taper"),
    "min_tank_fill": LimitKind("tank", "length", True, "lowest tank level"),
    "refill": LimitKind("tank", "length", True, "final tank level"),
    "min_resilience": LimitKind("network", "", True, "minimum resilience"),
    "lowest_level": LimitKind("tank", "length", True, "lowest level"),
    "mean_level": LimitKind("tank", "length", True, "mean level on the last day"),
    "turnover": LimitKind("tank", "length", True, "daily turnover"),
    "pump_flow": LimitKind("pump", "flow", True, "mean pump flow"),
    "pump_lift": LimitKind("pump", "length", False, "mean pump lift"),
    "pump_starts": LimitKind("pump", "", False, "number of starts a day"),
}
"""Every limit that a verdict can name. Those from "lowest_level" on are of good practice's trial run."""


def element_ids(network: Network, limit: str) -> Sequence[str]:
    """Return the ids of the junctions, links, tanks or pumps that a limit applies to, in their order."""
    match LIMIT_KINDS[limit].element:
        case "junction":
            return network.node_ids[: network.junction_count]
        case "pipe":
            return network.link_ids
        case "tank":
            return [network.node_ids[tank] for tank in network.tanks]
        case "pump":
            return [network.link_ids[pump] for pump in network.pumps]
    return ("",)


def is_on_pipes(limit: str) -> bool:
    """Whether a limit, such as "max_velocity", holds on pipes."""
    return LIMIT_KINDS[limit].element == "pipe"


@dataclass(frozen=True, eq=False, kw_only=True)
class Loading(Conditions):
    """One hydraulic case. The cases of one stated loading share their arrays, where these are the same."""

    name: str
    stated: str
    """The name of the loading that the user stated."""
    limits: Limits
    """Held at every step of a period. A junction that no design can reach has none."""
    floor: Floats
    """(junctions,) m: the pressure that holds whatever the limits say. 0, unless there is a vacuum anyway."""
    hydrant: int = -1
    """The junction at which the fire flow is drawn, if any."""
    fire_flow: float = 0.0
    """m3/s, which `extra_demand` includes."""
    outage: int = -1
    """The link among `closed` that is out in its turn, if any."""
    refills: bool = False
    """Whether each tank must end the period at least as full as it began."""
    min_tank_fill: float | None = None
    """The share of its range of levels that each tank must keep."""
    energy_price: float | None = None
    """The price of a kWh; None for the network's own tariff."""
    energy_weight: float = 0.0
    """The present worth of paying 1 for this period's energy, through all the years; 0 if not priced."""
    min_resilience: float | None = None
    """Set only where the loading `has_resilience`."""
    during: "Loading | None" = None
    is_other_hour: bool = False
    """Whether it is one of the hours of `during` other than that of greatest demand. Few of these bind."""
    unreached: tuple[int, ...] = ()
    """The junctions that its outage cuts off. None is a customer, and none has a limit here."""
    needs_pipe: int = -1
    """The link of a parallel pipe, if the case exists only in designs that lay that pipe."""
    is_quiet: bool = False
    """Whether it was added to find the highest pressures, and has no other limit."""
    accepts_shortfalls: bool = False
    """Whether a limit that the model as it stands breaks is held to what it has today."""
    stated_limits: Limits | None = None
    """The limits as the user stated them, if any limit was eased for that reason."""
    tank_allowance: Floats | float = 0.0
    """(2, tanks) m by which each tank may miss its reserve, and refilling, for that reason."""
    is_trial: bool = False
    """Whether it is good practice's trial run or trial week. The verdict leaves those to the review."""
    trial_bounds: TrialFigures | None = None
    """What good practice asks of the tanks and the pumps, in a trial run that has a duration."""
    sound_velocity: Floats | None = None
    """(links,) m/s: the most that good practice allows, if it is enforced. The review judges that too."""

    @property
    def case(self) -> tuple[str, int, int]:
        """The stated name, the hydrant and the outage, which all the starting hours of one case share."""
        return self.stated, self.hydrant, self.outage

    @property
    def highest_velocities(self) -> Floats:
        """(links,) m/s: the most that the stated limits and good practice both allow."""
        stated = self.limits.max_velocity
        return stated if self.sound_velocity is None else np.minimum(stated, self.sound_velocity)

    @property
    def is_contingency(self) -> bool:
        """Whether it is a fire at one hydrant, or an outage of one link."""
        return self.hydrant >= 0 or self.outage >= 0

    @property
    def is_ordinary(self) -> bool:
        """Whether the network is whole, and nothing is drawn but its own demands."""
        return not (self.extra_demand or self.closed)

    @property
    def has_resilience(self) -> bool:
        """Whether it counts toward a design's resilience: it is stated, ordinary, and draws water."""
        return self.is_ordinary and self.demand_multiplier > 0 and not (self.is_quiet or self.is_trial)

    def lowest_heads(self, network: Network) -> Floats:
        """(junctions,) m: the least head that each may have; -inf where there is none."""
        return np.maximum(
            self.limits.lowest_heads(network), network.elevation[: network.junction_count] + self.floor
        )


@dataclass(frozen=True)
class SkippedOutage:
    """A listed outage that is not tried."""

    stated: str
    """The name of its loading."""
    link: int
    reason: str


def expected_instants(loadings: Sequence[Loading]) -> float:
    """About how many instants must be solved to take one design through them all."""
    return sum(1 + loading.duration / _USUAL_STEP_SECONDS for loading in loadings)


def by_statement(loadings: Sequence[Loading]) -> list[list[int]]:
    """The indices of the loadings, grouped by the stated loading that they come from."""
    groups: dict[str, list[int]] = {}
    for index, loading in enumerate(loadings):
        groups.setdefault(loading.stated, []).append(index)
    return list(groups.values())


def unused_name(name: str, loadings: Sequence[Loading]) -> str:
    """Return the name for a loading that Mainsize adds, with stars after it if the user has taken it."""
    taken = {loading.stated for loading in loadings} | {loading.name for loading in loadings}
    while name in taken:
        name += "*"
    return name
