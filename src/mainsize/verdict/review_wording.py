"""The review's findings in plain words: what is wrong, where and when, beside the model as it stands."""

import math
from collections.abc import Sequence

from mainsize.arrays import Floats
from mainsize.problem.loading import LIMIT_KINDS, element_ids
from mainsize.problem.practice.conduct import NO_WATER, Conduct, Measure
from mainsize.problem.practice.rules import Rule, duty_points
from mainsize.problem.practice.standby import StandbyMain
from mainsize.problem.practice.yardstick import Yardstick
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, quoted
from mainsize.text.units import DAY, Unit

_NAMED = 3  # elements that a clause describes before it counts the rest
_OPENINGS = {
    Rule.LASTS: "the supply does not last",
    Rule.TURNOVER: "water grows stale",
    Rule.PUMP_DUTY: "pumps run far from their duty",
    Rule.STARTS: "pumps start too often",
    Rule.VELOCITY: "water runs too fast",
    Rule.NARROWED: "mains are narrowed",
    Rule.WEEK: "the supply does not last for a week of the model's own demands",
    Rule.HIGH_PRESSURE: "pumps put too much pressure on customers",
    Rule.VACUUM: "mains are drawn into a vacuum",
    Rule.STANDBY: "mains that stand idle are too narrow for when they are needed",
}
_PHRASES = {
    "lowest_level": "the water runs out in",
    "min_pressure": "the pressure falls too low at",
    "max_pressure": "the pressure rises too high at",
    "mean_level": "the last day's mean level is too low in",
    "turnover": "the last day's level moves too little in",
    "pump_flow": "the mean flow is too low in",
    "pump_lift": "the mean lift is too high in",
    "pump_starts": "there are too many starts in",
}
_OF_THE_TRIAL = (Rule.LASTS, Rule.TURNOVER, Rule.PUMP_DUTY, Rule.STARTS, Rule.HIGH_PRESSURE)
_REMEDY = "To prevent this, turn on good practice (good_practice = true)"


class Wording:
    """Puts into words what one design's conduct shows."""

    def __init__(self, yardstick: Yardstick, conduct: Conduct, *, is_enforced: bool) -> None:
        self._yardstick = yardstick
        self._network = yardstick.network
        self._conduct = conduct
        self._is_enforced = is_enforced

    def sentence(self, rule: Rule, clauses: Sequence[str]) -> str:
        """Return the whole text of a broken rule, from its clauses."""
        text = self._finding(rule, clauses)
        return text if self._is_enforced else f"{text}. {_REMEDY}"

    def easing(self, rule: Rule, clauses: Sequence[str]) -> str:
        """Return the whole text of a rule that is met only because it was eased."""
        return (
            f"{self._finding(rule, clauses)}. Neither the model as it stands nor its largest pipes avoid "
            f"that, so the rule {quoted(rule)} is eased there"
        )

    def clause(self, rule: Rule, measure: Measure, elements: Sequence[int]) -> str:
        """Return what is wrong with some elements, given worst first by their indices."""
        ids = element_ids(self._network, measure.limit)
        names = [ids[element] for element in elements]
        for place, element in enumerate(elements[:_NAMED]):
            names[place] += f" ({self._found(measure, element)}{self._compared(measure, element)})"
        where = listing(LIMIT_KINDS[measure.limit].element, names, most=_NAMED)
        if rule is not Rule.VELOCITY:
            return f"{_PHRASES[measure.limit]} {where}"
        is_trial = measure.loading == self._yardstick.trial.stated
        setting = self._in_the_trial() if is_trial else f"in loading {quoted(measure.loading)}"
        return f"{setting}, in {where}"

    def narrowed(self, links: Sequence[int], diameter: Floats) -> str:
        """Return the clause on some pipes that are narrowed. `diameter` has the design's bores."""
        network = self._network
        unit = network.units.diameter
        names = [
            f"{network.link_ids[link]} ({_amount(network.diameter[link], unit)} as it stands, replaced by "
            f"{_amount(diameter[link], unit)})"
            for link in links
        ]
        return listing("pipe", names, most=_NAMED)

    def choked(self, mains: Sequence[StandbyMain], diameter: Floats) -> str:
        """Return the clause on some standby mains that are too narrow. `diameter` has the design's bores."""
        network = self._network
        unit = network.units.diameter
        names = [
            f"{network.link_ids[main.link]} ({_amount(diameter[main.link], unit)}, where "
            f"{network.link_name(main.serves)} needs {_amount(main.least_bore, unit)})"
            for main in mains
        ]
        return listing("pipe", names, most=_NAMED)

    def unbalanced(self) -> str:
        """Return the clause on a trial run that EPANET could not finish."""
        return f"EPANET cannot balance the network at {as_clock(self._conduct.failed_at or 0)}"

    def _finding(self, rule: Rule, clauses: Sequence[str]) -> str:
        setting = f" {self._in_the_trial()}" if rule in _OF_THE_TRIAL else ""
        return f"{_OPENINGS[rule]}{setting}: {'; '.join(clauses)}"

    def _in_the_trial(self) -> str:
        duration = self._yardstick.trial.duration
        if duration > DAY:
            return "in three days of the model's own demands"
        return "under the model's own demands"

    def _found(self, measure: Measure, element: int) -> str:
        """Return an element's value in the design, and when it has it."""
        conduct = self._conduct
        value = self._value(measure, element, float(conduct.values[measure][element]))
        loadings = filter(None, (self._yardstick.trial, self._yardstick.week, *self._yardstick.ordinary))
        is_timed = any(each.duration or each.time for each in loadings if each.stated == measure.loading)
        if is_timed and measure in conduct.times:
            return f"{value} at {as_clock(int(conduct.times[measure][element]))}"
        return value

    def _compared(self, measure: Measure, element: int) -> str:
        """Return the same element's value in the model as it stands, or else on its curve, if it has one."""
        standing = self._yardstick.standing
        today = (
            float(standing.values[measure][element]) if standing and measure in standing.values else math.nan
        )
        if not math.isnan(today):
            return f", against {self._value(measure, element, today)} as it stands"
        if measure.limit in ("pump_flow", "pump_lift"):
            middle = duty_points(self._network)[int(measure.limit == "pump_lift"), element]
            return f", against {self._value(measure, element, middle)} at the middle of its curve"
        return ""

    def _value(self, measure: Measure, element: int, value: float) -> str:
        kind = LIMIT_KINDS[measure.limit]
        if kind.element == "tank":
            _, lowest, highest = self._network.tank_levels[:, element]
            depth = max(highest - lowest, 1e-9)
            if measure.limit == "turnover":
                return f"{value / depth:.0%} of its range"
            return f"{max(value - lowest, 0.0) / depth:.0%} full"
        if measure.limit == "pump_starts":
            return f"{value:.0f} a day"
        if measure.limit == "min_pressure" and value <= NO_WATER:
            return "cut off"
        return _amount(value, getattr(self._network.units, kind.quantity))


def _amount(value: float, unit: Unit) -> str:
    """Return an SI value in a unit, with three significant digits, or more before the decimal point."""
    number = value / unit.factor
    return f"{number:,.0f} {unit.label}" if abs(number) >= 100 else f"{number:.3g} {unit.label}"
