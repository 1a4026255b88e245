"""A state of demand that a design must serve, with the limits that hold in it."""

from dataclasses import dataclass, fields

from mainsize.arrays import Floats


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


LIMIT_NAMES = tuple(field.name for field in fields(Limits))


def is_on_pipes(limit: str) -> bool:
    """Whether a limit, such as "max_velocity", holds on pipes and not on junctions."""
    return limit.endswith(("velocity", "gradient"))


@dataclass(frozen=True, eq=False)
class Loading:
    """One hydraulic case. A fire flow at n hydrants is n loadings that share one `Limits`."""

    name: str
    limits: Limits
    demand_multiplier: float = 1.0
    """Applied on top of the file's own multiplier and patterns, and not to `extra_demand`."""
    time: int = 0
    """Seconds from the model's start at which patterns and the clock are read. Tanks keep initial levels."""
    duration: int = 0
    """Seconds simulated from `time`, with the limits held at every step; 0 for a single instant."""
    extra_demand: tuple[tuple[int, float], ...] = ()
    """(junction index, m3/s), constant in time."""
    closed: tuple[int, ...] = ()
    """Indices of links that start closed. None has a check valve."""
