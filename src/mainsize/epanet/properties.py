"""The values that say how a model is operated, in a form that compares however each file was written."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from mainsize.arrays import Floats
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind
from mainsize.epanet.toolkit import Count, Project

_LAST_DECIMAL = 6e-5
"""EPANET saves most numbers to four decimals."""
_CONVERSION = 5e-4
"""The share by which programs' factors between units differ."""


@dataclass(frozen=True)
class Amount:
    """A number in SI, and how far saving the file again may move it."""

    value: float
    slack: float

    @classmethod
    def of(cls, number: float, factor: float = 1.0, rounding: float = _LAST_DECIMAL) -> Self:
        """A number of the file, in a unit worth `factor`."""
        return cls(number * factor, (rounding + _CONVERSION * abs(number)) * factor)

    @classmethod
    def of_seconds(cls, seconds: float) -> Self:
        """A time. It is saved in rounded hours, and cut to whole seconds when read."""
        return cls(seconds, 1 + 5e-6 * seconds)


@dataclass(frozen=True, eq=False)
class Pattern:
    """A pattern's multipliers."""

    multipliers: Floats

    @cached_property
    def _comparisons(self) -> dict["Pattern", bool]:
        return {}

    def is_like(self, other: "Pattern") -> bool:
        """Whether the multipliers agree but for rounding. It is cached, since junctions share patterns."""
        if other not in self._comparisons:
            mine, theirs = self.multipliers, other.multipliers
            is_comparable = len(mine) == len(theirs) or 1 in (len(mine), len(theirs))
            self._comparisons[other] = is_comparable and bool((abs(mine - theirs) <= _LAST_DECIMAL).all())
        return self._comparisons[other]


Value = Amount | Pattern | str | int | tuple["Value", ...]

Properties = dict[tuple[str, str, str], Value]
"""By the property's name, the kind of element and its id. The last two are "" for the whole model."""


def is_same(one: Value, other: Value) -> bool:
    """Whether two values differ by no more than saving a file again explains."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, Amount) and isinstance(other, Amount):
        return abs(one.value - other.value) <= max(one.slack, other.slack)
    if isinstance(one, Pattern) and isinstance(other, Pattern):
        return one.is_like(other)
    return one == other


class OpenModel:
    """A model that is open in the toolkit, with its patterns, curves and settings as values."""

    def __init__(self, project: Project, model: Model) -> None:
        self.project, self.file, self.network = project, model.file, model.network
        self.units = model.network.units
        distinct: dict[bytes, Pattern] = {}
        patterns = map(project.pattern, range(project.integer("getcount", Count.PATTERNS) + 1))
        self.patterns = [distinct.setdefault(each.tobytes(), Pattern(each)) for each in patterns]
        """By EPANET's index."""

    def curve(self, index: float, x_factor: float, y_factor: float) -> Value:
        """The points of the curve with this index; none for 0."""
        points = self.project.curve(round(index)).tolist()
        return tuple((Amount.of(x, x_factor), Amount.of(y, y_factor)) for x, y in points)

    def setting(self, link: int, number: float) -> Amount:
        """A valve's setting or a pump's speed. `link` counts from 0."""
        kind = self.network.link_kind[link]
        if kind in (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV):
            return Amount.of(number, self.units.pressure.factor)
        return Amount.of(number, self.units.flow.factor if kind == LinkKind.FCV else 1.0)
