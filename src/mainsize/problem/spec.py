"""A problem as the user stated it: every file read, nothing yet checked against the network.

It names no file that is still to be read, so it can be stored, hashed and sent to a server. Each `place` is
only text for messages, such as "pipes.csv, line 7".
"""

from dataclasses import dataclass, field

from mainsize.text.units import Quantity


@dataclass(frozen=True)
class Size:
    """One row of a catalogue."""

    diameter: Quantity
    """0 means "do not build"."""
    cost: float
    """For each `Catalog.length_unit`."""
    roughness: Quantity | None = None
    name: str = ""
    material: str = ""
    place: str = ""
    rating: Quantity | None = None
    """The highest pressure that it may carry."""
    nominal: Quantity | None = None
    """The size by which it is sold, which tapers compare. None takes it from the name, or else the bore."""
    lining_thickness: Quantity | None = None
    """In a relining table, the thickness of the lining. The bore loses twice this."""
    lined_diameter: Quantity | None = None
    """In a relining table, the bore that the lining leaves."""


@dataclass(frozen=True)
class Catalog:
    """A price list."""

    sizes: tuple[Size, ...]
    length_unit: str = ""
    place: str = ""
    notes: tuple[str, ...] = ()
    """What the user should know of how the list was read."""


@dataclass(frozen=True)
class HeadBounds:
    """Limits on a junction. None inherits."""

    min_pressure: Quantity | None = None
    max_pressure: Quantity | None = None
    min_head: Quantity | None = None
    max_head: Quantity | None = None


@dataclass(frozen=True)
class NodeLimit:
    """One row of a node table."""

    node: str
    bounds: HeadBounds
    place: str = ""


@dataclass(frozen=True)
class LimitSpec:
    """The limits of the whole problem, or what one loading changes of them. None and "" inherit."""

    bounds: HeadBounds = field(default_factory=HeadBounds)
    nodes: tuple[NodeLimit, ...] = ()
    min_velocity: Quantity | None = None
    max_velocity: Quantity | None = None
    max_gradient: Quantity | None = None
    junctions: str = ""
    """Where `bounds` hold: "all" (the default) or "demand"."""
    pipes: str = ""
    """Where velocity and gradient limits hold: "all" (the default) or "sized"."""
    min_resilience: float | None = None
    """It holds in the loadings that are neither fires nor outages."""
    existing_shortfalls: str = ""
    """What becomes of a limit that the model as it stands breaks: "mend" (the default) or "no worse"."""
    surge: Quantity | None = None
    """A pressure that each pipe's rating must withstand on top of its highest steady pressure."""


@dataclass(frozen=True)
class Selection:
    """The elements that match any of these ids, shell-style patterns or EPANET tags."""

    ids: tuple[str, ...] = ()
    patterns: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    place: str = ""


@dataclass(frozen=True)
class PipeRules:
    """What may be done to some pipes. None, "" and () inherit."""

    catalog: Catalog | None = None
    material: str = ""
    """Use only the catalogue's rows of this material."""
    min_diameter: Quantity | None = None
    max_diameter: Quantity | None = None
    actions: tuple[str, ...] = ()
    """For existing pipes, any of "keep", "replace", "reline" and "parallel". With none, the pipes are new."""
    relining: Catalog | None = None
    """The cost of relining a pipe of each diameter, and its roughness afterwards."""
    taper: bool | None = None
    """Whether a pipe that is laid may be no wider than the widest that feeds it."""
    roughness: Quantity | None = None
    """The roughness of new pipe, where the catalogue gives none."""


@dataclass(frozen=True)
class PipeGroup:
    """Pipes to size under rules of their own."""

    name: str
    pipes: Selection
    rules: PipeRules = field(default_factory=PipeRules)
    same_size: bool = False
    place: str = ""


@dataclass(frozen=True)
class LoadingSpec:
    """One loading, or one for each of its hydrants or outages."""

    name: str
    limits: LimitSpec = field(default_factory=LimitSpec)
    demand_multiplier: float = 1.0
    time: int = 0
    """Seconds after the model's start."""
    duration: int = 0
    """Seconds of extended-period simulation; 0 for a single instant."""
    extra_demand: tuple[tuple[str, Quantity], ...] = ()
    closed: Selection | None = None
    hydrants: Selection | None = None
    fire_flow: Quantity | None = None
    place: str = ""
    outages: Selection | None = None
    """Links that are closed in turn."""
    tanks: str = ""
    """With "refill", each tank must end the period at least as full as it began."""
    min_tank_fill: float | None = None
    """The share of its range of levels that each tank must keep."""
    at_peak: bool = False
    """Whether it begins at the pattern step of greatest total demand, in place of `time`."""
    tank_fill: float | None = None
    """The share of its range of levels at which each tank begins."""
    open: Selection | None = None
    """Links that are in service throughout."""
    during: str = ""
    """The name of a period, at each hour of which this loading begins."""


@dataclass(frozen=True)
class EnergySpec:
    """How pumping is priced."""

    loading: str
    """The period that stands for every day of the year."""
    years: float
    discount_rate: float = 0.0
    price: float | None = None
    """The price of a kWh. None takes the network's own prices and their patterns."""
    place: str = ""


@dataclass(frozen=True)
class ProblemSpec:
    """Everything that the user stated."""

    network: bytes
    """The .inp file, byte for byte."""
    network_name: str
    rules: PipeRules
    """The main catalogue, and the defaults of every group."""
    limits: LimitSpec
    size: Selection | None = None
    fixed: Selection | None = None
    groups: tuple[PipeGroup, ...] = ()
    loadings: tuple[LoadingSpec, ...] = ()
    currency: str = ""
    crs: str = ""
    """The coordinate system of the network's map, such as "EPSG:27700"."""
    encoding: str = ""
    """The network file's code page, where it cannot be told from the file."""
    place: str = ""
    """The problem file's name."""
    energy: EnergySpec | None = None
    good_practice: bool = False
    """Whether the rules of the review are limits."""
    out_of_reach: tuple[str, ...] = ()
    """Limits of good practice that a run has found no design for. Each mention eases one by a step."""
