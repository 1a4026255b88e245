"""What good practice asks of one problem, given what the model as it stands and its largest pipes can do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from copy import deepcopy
from functools import cached_property

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.epanet.network import Network
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.problem.build_limits import NO_WORSE
from mainsize.problem.choices import Choices
from mainsize.problem.loading import LIMIT_KINDS, ROUNDING, Limits, Loading
from mainsize.problem.practice.conduct import NO_WATER, Conduct, Measure, Observer
from mainsize.problem.practice.rules import RULE_OF_LIMIT, UNREAL_PRESSURE, Rule, loosened, rule_bound
from mainsize.problem.practice.standby import StandbyMain, standby_mains
from mainsize.problem.practice.trial import trial_loading, week_loading
from mainsize.problem.shortfalls import existing_elements
from mainsize.problem.spec import ProblemSpec
from mainsize.problem.trial_figures import TrialFigures
from mainsize.text.units import DAY

_OF_THE_WEEK = ("lowest_level", "min_pressure")
_PLACEHOLDER_PRESSURE = -100.0  # m at the first instant, below which the file's sizes cannot be real

_ROOM = 0.1  # the share by which a design may fall short of what only the largest pipes reach
_LEVEL_ROOM = 0.1  # m

# A review that is not enforced takes less time than reading the network and writing its report.
_FEWEST_TRIALS = 300
_MORE_LINK_TRIALS = 2_500_000
_LINKS_PER_TRIAL = 300  # what an iteration takes besides its links


class Yardstick:
    """The bounds of good practice for one problem. Each reference is solved when it is first needed.

    `source` is the user's network, and `network` the one that `choices` and `loadings` index.
    """

    def __init__(
        self,
        spec: ProblemSpec,
        source: Network,
        network: Network,
        choices: Choices,
        loadings: Sequence[Loading],
        general: Limits,
    ) -> None:
        self.source = source
        self.network = network
        self.trial = trial_loading(network, general, loadings)
        self.week = week_loading(network, self.trial, loadings)
        self.ordinary = [each for each in loadings if each.is_ordinary and not each.is_quiet]
        """The stated loadings that are neither fires nor outages."""
        self._choices = choices
        self._existing = existing_elements(network, choices.pipes)
        self._accepts_shortfalls = spec.limits.existing_shortfalls == NO_WORSE
        self._observer = Observer(network, self.trial, self.week, self.ordinary)
        affordable = _FEWEST_TRIALS + _MORE_LINK_TRIALS // (len(network.link_ids) + _LINKS_PER_TRIAL)
        self.most_trials = None if spec.good_practice else affordable
        """EPANET's iterations after which a trial run is cut short; None if good practice is enforced."""

    @cached_property
    def of_source(self) -> Conduct:
        """The conduct of the user's own file."""
        with closing(SizedNetwork(self.network, self.source)) as sized:
            diameter = sized.by_link(self.source.diameter)
            return self._observer.observe(sized, diameter, most_trials=self.most_trials)

    @cached_property
    def standing(self) -> Conduct | None:
        """The conduct of the model as it stands; None if it does not balance, or has no real sizes."""
        conduct = deepcopy(self.of_source)
        if not self.gets_through_trial(conduct):
            return None
        is_unreal = conduct.first_pressures < _PLACEHOLDER_PRESSURE
        is_old_link, is_old_junction = self._existing
        if is_unreal[is_old_junction].any():
            return None
        # Placeholders in a new district alone leave the rest of the model as it really is.
        for measure, values in conduct.values.items() if is_unreal.any() else ():
            element = LIMIT_KINDS[measure.limit].element
            if element in ("junction", "pipe"):
                values[~(is_old_junction if element == "junction" else is_old_link)] = np.nan
        return conduct

    @cached_property
    def largest(self) -> Conduct | None:
        """The conduct of the design with the largest pipes; None if it does not balance."""
        conduct = self.conduct_of(self._choices, self._choices.widest)
        return conduct if self.gets_through_trial(conduct) else None

    @property
    def can_be_tried(self) -> bool:
        """Whether EPANET balances the trial run of either reference."""
        return bool(self.standing or self.largest)

    @cached_property
    def standby_mains(self) -> list[StandbyMain]:
        """The pipes that serve only a pump or a controlled link, each with the least bore that it needs."""
        pipes = self._choices.pipes
        return standby_mains(self.network, set(pipes.link[pipes.is_twin].tolist()), self.trial, self.standing)

    @cached_property
    def measures(self) -> list[Measure]:
        """Everything that good practice holds in this problem."""
        limits = ["min_pressure", "max_pressure", *(TrialFigures._fields if self.trial.duration else ())]
        names = dict.fromkeys(loading.stated for loading in (self.trial, *self.ordinary))
        of_velocity = [Measure("max_velocity", name) for name in names]
        of_week = [Measure(limit, self.week.stated) for limit in _OF_THE_WEEK] if self.week else []
        return [Measure(limit, self.trial.stated) for limit in limits] + of_velocity + of_week

    def rule_of(self, measure: Measure) -> Rule:
        """Return the rule that a measure belongs to, wherever it concerns a customer."""
        return (
            Rule.WEEK if self.week and measure.loading == self.week.stated else RULE_OF_LIMIT[measure.limit]
        )

    def gets_through_trial(self, conduct: Conduct) -> bool:
        """Return whether EPANET balanced a design for the trial run, if not for the whole week."""
        return conduct.failed_at is None or conduct.failed_at > self.trial.time + self.trial.duration

    @property
    def tries_week(self) -> bool:
        """Whether there is a trial week, and EPANET balances all of it for either reference."""
        if self.week is None:
            return False
        return any(each and each.failed_at is None for each in self._references())

    def conduct_of(self, choices: Choices, design: Designs) -> Conduct:
        """Run one of the designs that some choices of this network offer."""
        # Only now, so that most problems are read and refused without waiting for numba to load.
        from mainsize.problem.design_setter import DesignSetter

        diameter = self.network.diameter.copy()
        diameter[choices.pipes.link] = choices.pipes.diameters(design)
        with closing(SizedNetwork(self.network, self.network)) as sized:
            DesignSetter(sized.simulation, choices).put(design)
            return self.observe(sized, diameter)

    def observe(
        self, sized: SizedNetwork, diameter: Floats, watch: Callable[[Solved], None] | None = None
    ) -> Conduct:
        """Run a design for as long as the model as it stands was run. The arguments are as in `Observer`."""
        until = self.standing.cut_short_at if self.standing else None
        # A design whose pumps switch more often gets more work, so that the comparison is fair.
        most_trials = self.most_trials and 2 * self.most_trials
        return self._observer.observe(sized, diameter, most_trials=most_trials, until=until, watch=watch)

    def ideal(self, measure: Measure) -> Floats:
        """Return the bounds as the rules give them, before any is eased."""
        bound = self._by_rule(measure)
        if measure.limit != "min_pressure" or not (self._accepts_shortfalls and self.standing):
            return bound
        _, is_old = self._existing
        return np.where(is_old, self._eased_to(self.standing, measure, bound), bound)

    def wanted(self, measure: Measure) -> Floats:
        """Return the bounds, with those that neither reference meets eased to what the first of them does."""
        bound = self.ideal(measure)
        if self.standing and not breaks(self.standing, measure, bound).any():
            return bound
        references = [each for each in self._references() if each]
        if not references:
            is_stated = any(measure.loading == loading.stated for loading in self.ordinary)
            return bound if is_stated else np.full_like(bound, -measure.sign * np.inf)
        is_out_of_reach = np.all([breaks(each, measure, bound) for each in references], axis=0)
        return np.where(is_out_of_reach, self._eased_to(references[0], measure, bound), bound)

    def allowed(self, measure: Measure) -> Floats:
        """Return bounds that the largest pipes meet all at once, for when no design meets those wanted."""
        bound = self.wanted(measure)
        if self.largest:
            bound = self._eased_to(self.largest, measure, bound)
        if measure.limit == "min_pressure":
            bound = np.where((bound < 0) & (bound < self._by_rule(measure)), -np.inf, bound)  # dry is dry
        return bound

    def aims(self, measure: Measure) -> Iterator[Floats]:
        """Yield the bounds that a search aims at, from the hardest to the easiest, without repeats."""
        steps = [self.wanted, self.allowed]
        if RULE_OF_LIMIT[measure.limit] is Rule.LASTS and self._must_mend_supply(measure.loading):
            steps.insert(0, self.ideal)
        last = None
        for step in steps:
            bound = step(measure)
            if last is None or (bound != last).any():
                yield bound
            last = bound

    def _must_mend_supply(self, trial: str) -> bool:
        """Return whether a stated day asks for pressures that both references lose in the named trial.

        A design must then do better than either. If the rule were eased, it would get through that one day on
        stored water, and fail on the next.
        """
        measure = Measure("min_pressure", trial)
        is_eased = self.wanted(measure) < self.ideal(measure)
        days = (each for each in self.ordinary if each.duration >= DAY and not each.accepts_shortfalls)
        return any(np.isfinite(day.limits.lowest_heads(self.network)[is_eased]).any() for day in days)

    def _by_rule(self, measure: Measure) -> Floats:
        return rule_bound(measure, self.network, self.trial, self.standing)

    def _references(self) -> Iterator[Conduct | None]:
        """Yield the two in turn, so that the second is not solved unless it is wanted."""
        yield self.standing
        yield self.largest

    def _eased_to(self, reference: Conduct, measure: Measure, bound: Floats) -> Floats:
        """Ease the bounds that a reference breaks. One where it has no water at all is dropped."""
        if measure not in reference.values:
            return bound
        values = reference.values[measure]
        is_largest = reference is not self.standing
        eased = loosened(measure, _with_room(measure, values) if is_largest else values)
        if measure.limit == "min_pressure":
            eased[values <= (0.0 if is_largest else NO_WATER)] = -np.inf
        elif measure.limit == "max_pressure":
            eased[values > UNREAL_PRESSURE] = np.inf
        elif measure.limit == "lowest_level":
            eased[eased <= self.network.tank_levels[1]] = -np.inf
        return np.where(breaks(reference, measure, bound), eased, bound)


def _with_room(measure: Measure, values: Floats) -> Floats:
    """Return the largest pipes' values made a little worse, since no other design could quite match them."""
    if LIMIT_KINDS[measure.limit].element == "tank" and measure.limit != "turnover":
        return values - _LEVEL_ROOM
    return np.asarray(values - measure.sign * _ROOM * np.abs(values))


def margins(conduct: Conduct, measure: Measure, bound: Floats) -> Floats:
    """Return what each element has to spare against a bound, with NaN where it has no value."""
    margin = measure.sign * (conduct.values.get(measure, np.nan) - bound)
    return np.where((margin < 0) & (margin > -ROUNDING), 0.0, margin)


def breaks(conduct: Conduct, measure: Measure, bound: Floats) -> Bools:
    """Return whether each element breaks a bound."""
    return np.asarray(margins(conduct, measure, bound) < 0)
