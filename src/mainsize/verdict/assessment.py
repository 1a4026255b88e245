"""EPANET's verdict on one sized network."""

from dataclasses import dataclass

from mainsize.arrays import Floats, Ints
from mainsize.problem.demand_shares import LoadingDemand
from mainsize.text.notes import Note


@dataclass(frozen=True)
class Margin:
    """How one junction, pipe or tank stands against one limit, in the loading where it does worst. SI."""

    limit: str
    """A key of `LIMIT_KINDS`, such as "min_pressure"."""
    element: str
    """Its id; empty for a limit of the whole network."""
    loading: str
    value: float
    bound: float
    margin: float
    """Negative when the limit is broken."""


@dataclass(frozen=True)
class BrokenRule:
    """One rule of good practice that a design breaks."""

    rule: str
    """Its name, such as "lasts"."""
    elements: tuple[str, ...]
    """The ids of the tanks, junctions, pumps or pipes that break it."""
    text: str
    """What is wrong, where and when, beside the model as it stands."""


@dataclass(frozen=True)
class Contingency:
    """How the network stands in one fire or one outage, at its worst instant. SI; NaN for no value."""

    loading: str
    """The stated loading's name."""
    hydrant: str
    """The junction at which the fire flow is drawn, or ""."""
    outage: str
    """The link that is out, or ""."""
    flow: float
    """The fire flow; in an outage without a fire, the whole demand."""
    available_flow: float
    """What that flow could be, to within 1%, before a lowest pressure or head is broken by it."""
    residual_pressure: float
    """At the hydrant."""
    worst_junction: str
    """The one with the least to spare above its lowest pressure or head."""
    worst_pressure: float
    margin: float
    """What that junction has to spare. Negative if it falls short, and -inf if it is cut off."""
    time: int = 0
    """Seconds from the model's start at which it begins. Of the hours of a period, this is the worst."""
    is_excused: bool = False
    """Whether it falls short of the stated limits, but no more than the model as it stands does."""


@dataclass(frozen=True)
class TankSeries:
    """A tank through a period."""

    tank: str
    lowest: float
    """m above its elevation, as are the other levels."""
    highest: float
    levels: tuple[float, ...]
    """At each of the period's times."""


@dataclass(frozen=True)
class PumpSeries:
    """A pump through a period. Each value holds from one of the period's times until the next."""

    pump: str
    flows: tuple[float, ...]
    kilowatts: tuple[float, ...]


@dataclass(frozen=True)
class PeriodResult:
    """What happens through a loading that has a duration, and neither hydrants nor outages. SI."""

    loading: str
    times: tuple[int, ...]
    """Seconds from the model's start, for each instant that EPANET solved."""
    tanks: tuple[TankSeries, ...]
    pumps: tuple[PumpSeries, ...]
    lowest_pressures: tuple[float, ...]
    """At each time, among the junctions that have a lowest pressure or head."""
    lowest_junctions: tuple[str, ...]
    kilowatt_hours: float
    bill: float
    """What that energy costs, once: at the problem's price, or else at the network's own."""
    kilowatt_hours_before: float | None = None
    """The kWh of the model as it stands; None if EPANET cannot balance that."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """EPANET's verdict on a design. Arrays are in SI, indexed as the problem's network, with NaN for none."""

    capital_cost: float
    energy_cost: float
    """The present worth of pumping; 0 unless the problem prices it."""
    faults: tuple[str, ...]
    """What is wrong besides the limits: a size off the catalogue, hydraulics that did not balance."""
    breaches: tuple[Margin, ...]
    """Every broken limit, grouped by kind of limit, worst first."""
    tightest: tuple[Margin, ...]
    """The smallest margin of each kind of limit that the problem sets, in the order of `LIMIT_KINDS`."""

    notes: tuple[Note, ...]
    """EPANET's warnings, and what else the engineer should know, whether or not the design holds."""
    cut_off: tuple[str, ...]
    """The junctions that are joined to no source at some instant. They have no head there."""
    contingencies: tuple[Contingency, ...]
    """Every fire and outage, worst first."""
    periods: tuple[PeriodResult, ...]

    junction_loading: Ints
    """(junctions,) the loading that governs: that of the smallest margin, or else of the lowest head."""
    head: Floats
    """(junctions,) m, in the governing loading."""
    pressure: Floats
    """(junctions,) m, in the governing loading."""
    demand: Floats
    """(junctions,) m3/s, in the governing loading."""
    junction_margin: Floats
    """(junctions,) m: the smallest over all pressure and head limits; +inf if it has none."""

    link_loading: Ints
    """(links,) the loading with the highest velocity."""
    diameter: Floats
    """(links,) m, as in the assessed file; 0 for a pipe that is not built."""
    flow: Floats
    """(links,) m3/s from start to end, in `link_loading`."""
    velocity: Floats
    """(links,) m/s, in `link_loading`."""
    gradient: Floats
    """(links,) m/m, in `link_loading`."""

    resilience: float | None = None
    """The least over the loadings that are neither fires nor outages; None if no such loading draws water,
    or if the sources lack the power that the junctions need, whatever the pipes."""
    demands: tuple[LoadingDemand, ...] = ()
    """How much water each stated loading draws."""
    review: tuple[BrokenRule, ...] = ()
    """The rules of good practice that are broken. Each one's text is also among the notes."""

    @property
    def note_kinds(self) -> tuple[str, ...]:
        """The kind of each of the notes, such as "rehearsal"."""
        return tuple(note.kind for note in self.notes)

    @property
    def cost(self) -> float:
        """The cost of the pipes, and of pumping if the problem prices it."""
        return self.capital_cost + self.energy_cost

    @property
    def feasible(self) -> bool:
        """Whether the design holds, with no tolerance."""
        return not self.faults and not self.breaches
