"""The review: what an experienced engineer would check in a design, though nobody stated it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.epanet.sized_network import SizedNetwork
from mainsize.problem.build import yardstick_of
from mainsize.problem.loading import LIMIT_KINDS, ROUNDING, element_ids
from mainsize.problem.model import Problem
from mainsize.problem.options import LEAST_SAME_SIZE
from mainsize.problem.pipe_options import Action
from mainsize.problem.practice.conduct import Measure
from mainsize.problem.practice.rules import RULE_OF_LIMIT, Rule, serves_nobody
from mainsize.problem.practice.standby import STILL_VELOCITY, StandbyMain
from mainsize.problem.practice.yardstick import breaks, margins
from mainsize.text.clock import as_clock
from mainsize.text.notes import Note, NoteKind
from mainsize.verdict.assessment import Assessment, BrokenRule, Margin
from mainsize.verdict.periods import PeriodRecorder
from mainsize.verdict.review_wording import Wording


def with_review(
    problem: Problem, design: Designs, sized: SizedNetwork, assessment: Assessment, *, is_source: bool = False
) -> Assessment:
    """Return an assessment with the review of its design, which must be open in `sized`.

    Under good practice the rules are limits, so they also add to its margins and may fail it. `is_source`
    says that the design is the user's own file, which need not be run a second time.
    """
    review = _Review(problem, design, sized, assessment.diameter, is_source)
    broken = tuple(review.broken_rules())
    notes = (*(Note(NoteKind.REVIEW, each.text) for each in broken), *review.notes())
    reviewed = replace(assessment, review=broken, notes=(*notes, *assessment.notes))
    return review.enforced(reviewed) if problem.spec.good_practice else reviewed


class _Review:
    """Runs one design, and holds it against the problem's yardstick."""

    def __init__(
        self, problem: Problem, design: Designs, sized: SizedNetwork, diameter: Floats, is_source: bool
    ) -> None:
        self._problem = problem
        self._design = design
        self._diameter = diameter
        self._yardstick = yardstick = yardstick_of(problem)
        self._serves_nobody = serves_nobody(problem.network, yardstick.trial)
        self._recorder = None
        last = problem.loadings[-1]
        if last.trial_bounds is not None and last.stated == (yardstick.week or yardstick.trial).stated:
            self._recorder = PeriodRecorder(problem, len(problem.loadings) - 1, sized)
        if is_source and not self._recorder:
            self._conduct = yardstick.of_source
        else:
            self._conduct = yardstick.observe(sized, diameter, self._recorder.add if self._recorder else None)
        self._measures = [
            measure
            for measure in yardstick.measures
            if measure in self._conduct.values
            and (yardstick.rule_of(measure) is not Rule.WEEK or yardstick.tries_week)
        ]
        self._wording = Wording(yardstick, self._conduct, is_enforced=problem.spec.good_practice)

    def broken_rules(self) -> Iterator[BrokenRule]:
        """Yield each rule that the design breaks, with its elements worst first."""
        elements: dict[Rule, list[str]] = defaultdict(list)
        clauses: dict[Rule, list[str]] = defaultdict(list)
        if self._has_failed:
            is_late = self._yardstick.gets_through_trial(self._conduct)
            clauses[Rule.WEEK if is_late else Rule.LASTS].append(self._wording.unbalanced())
        for rule, measure, broken in self._missed_measures(are_eased=False):
            ids = element_ids(self._problem.network, measure.limit)
            elements[rule] += [ids[element] for element in broken]
            clauses[rule].append(self._wording.clause(rule, measure, broken))
        if narrowed := self._narrowed_pipes():
            elements[Rule.NARROWED] = [self._problem.network.link_ids[link] for link in narrowed]
            clauses[Rule.NARROWED] = [self._wording.narrowed(narrowed, self._diameter)]
        if choked := self._choked_mains():
            elements[Rule.STANDBY] = [self._problem.network.link_ids[main.link] for main in choked]
            clauses[Rule.STANDBY] = [self._wording.choked(choked, self._diameter)]
        for rule in Rule:
            if rule in clauses:
                text = self._wording.sentence(rule, clauses[rule])
                yield BrokenRule(rule.value, tuple(dict.fromkeys(elements[rule])), text)

    def notes(self) -> Iterator[Note]:
        """Yield a note for each rule that the design meets only as eased, and for what was not reviewed."""
        conduct = self._conduct
        clauses: dict[Rule, list[str]] = defaultdict(list)
        for rule, measure, eased in self._missed_measures(are_eased=True):
            clauses[rule].append(self._wording.clause(rule, measure, eased))
        for rule, own in clauses.items() if self._yardstick.can_be_tried else ():
            yield Note(NoteKind.ASSUMPTION, self._wording.easing(rule, own))
        if conduct.cut_short_at is not None:
            yield Note(
                NoteKind.OMISSION,
                f"the review's trial run was cut short at {as_clock(conduct.cut_short_at)} to save time, so "
                "it says nothing of the days after that; with good_practice = true it is run whole",
            )
        may_be_untried = conduct.failed_at is not None or self._problem.spec.good_practice
        if may_be_untried and not self._yardstick.can_be_tried:
            yield Note(
                NoteKind.OMISSION,
                "the review's trial run was not judged, because EPANET balances it neither for the model as "
                "it stands nor with the largest pipes",
            )

    def enforced(self, assessment: Assessment) -> Assessment:
        """Return the assessment with the margins of good practice among its own, and with the trial run."""
        found = [margin for measure in self._measures for margin in self._margins(measure)]
        order = list(LIMIT_KINDS)

        def by_kind(margin: Margin) -> tuple[int, float]:
            return order.index(margin.limit), margin.margin

        breaches: dict[tuple[str, str], Margin] = {}
        for margin in sorted([*assessment.breaches, *found], key=by_kind):
            if margin.margin < 0:
                breaches.setdefault((margin.limit, margin.element), margin)
        tightest: dict[str, Margin] = {}
        for margin in sorted([*assessment.tightest, *found], key=by_kind):
            tightest.setdefault(margin.limit, margin)
        faults = [f"in the trial run, {self._wording.unbalanced()}"] if self._has_failed else []
        periods = []
        if self._recorder and self._conduct.failed_at is None:
            standing = self._yardstick.standing
            periods.append(self._recorder.result(standing.kilowatt_hours if standing else None))
        return replace(
            assessment,
            faults=(*assessment.faults, *faults),
            breaches=tuple(breaches.values()),
            tightest=tuple(tightest.values()),
            periods=(*assessment.periods, *periods),
        )

    @property
    def _has_failed(self) -> bool:
        """Whether EPANET could not balance the trial run, though it can for one of the references."""
        yardstick = self._yardstick
        if self._conduct.failed_at is None:
            return False
        return yardstick.tries_week if yardstick.gets_through_trial(self._conduct) else yardstick.can_be_tried

    def _missed_measures(self, *, are_eased: bool) -> Iterator[tuple[Rule, Measure, list[int]]]:
        """Yield each measure that misses a rule, with the indices of its elements, worst first.

        The elements are either those that the easing of the rule excuses, or the others.
        """
        conduct = self._conduct
        order = list(RULE_OF_LIMIT)
        for measure in sorted(self._measures, key=lambda each: order.index(each.limit)):
            margin = margins(conduct, measure, self._yardstick.ideal(measure))
            # Easing may take another trial run, which a sound design does not need.
            if not (margin < 0).any():
                continue
            is_excused = ~breaks(conduct, measure, self._yardstick.wanted(measure))
            margin[is_excused != are_eased] = 0.0
            own_rule = self._yardstick.rule_of(measure)
            if own_rule is Rule.WEEK:
                margin[self._is_told_already(measure, are_eased=are_eased)] = 0.0
            broken = np.argsort(margin, kind="stable")[: np.count_nonzero(margin < 0)]
            is_vacuum = self._is_unserved(measure)[broken]
            for rule, own in ((own_rule, ~is_vacuum), (Rule.VACUUM, is_vacuum)):
                if own.any():
                    yield rule, measure, broken[own].tolist()

    def _is_told_already(self, of_week: Measure, *, are_eased: bool) -> Bools:
        """Return whether each element is already named for missing the same limit in the first three days."""
        measure = of_week._replace(loading=self._yardstick.trial.stated)
        bound = self._yardstick.ideal(measure) if are_eased else self._yardstick.wanted(measure)
        return breaks(self._conduct, measure, bound)

    def _is_unserved(self, measure: Measure) -> Bools:
        """Return whether each element of a measure is a junction that serves nobody."""
        if measure.limit == "min_pressure":
            return self._serves_nobody
        return np.zeros(len(self._conduct.values[measure]), bool)

    def _margins(self, measure: Measure) -> Iterator[Margin]:
        """Yield a measure's broken margins, and its tightest.

        An element that misses what is wanted still passes if it does as well as the largest pipes. The review
        names it, but good practice never makes a problem impossible.
        """
        conduct = self._conduct
        bound = self._yardstick.wanted(measure)
        if (is_missed := breaks(conduct, measure, bound)).any():
            allowed = self._yardstick.allowed(measure)
            bound = np.where(is_missed & ~breaks(conduct, measure, allowed), allowed, bound)
        margin = margins(conduct, measure, bound)
        margin[np.isnan(margin) | (self._is_unserved(measure) & (margin >= 0))] = np.inf
        ids = element_ids(self._problem.network, measure.limit)
        for element in np.argsort(margin, kind="stable")[: max(np.count_nonzero(margin < 0), 1)].tolist():
            if np.isfinite(margin[element]):
                numbers = (conduct.values[measure][element], bound[element], margin[element])
                yield Margin(measure.limit, ids[element], measure.loading, *map(float, numbers))

    def _choked_mains(self) -> list[StandbyMain]:
        """Return the idle standby mains that are too narrow, though wider sizes are on offer.

        One that is in use is left to the rules on duty and velocity.
        """
        pipes = self._problem.choices.pipes
        widest = dict(zip(pipes.link.tolist(), pipes.diameter.max(axis=1).tolist(), strict=True))
        velocity = self._conduct.values.get(Measure("max_velocity", self._yardstick.trial.stated))
        return [
            main
            for main in self._yardstick.standby_mains
            if 0 < self._diameter[main.link] < min(main.least_bore, widest.get(main.link, 0.0)) - ROUNDING
            and not (velocity is not None and velocity[main.link] > STILL_VELOCITY)
        ]

    def _narrowed_pipes(self) -> list[int]:
        """Return the existing pipes that are replaced by narrower ones, though wider ones are on offer."""
        pipes = self._problem.choices.pipes
        is_replaced = (pipes.action == Action.REPLACE).any(axis=1) | (pipes.action == Action.KEEP).any(axis=1)
        is_replaced &= pipes.taken(pipes.action, self._design) != Action.RELINE
        wanted = np.minimum(self._problem.network.diameter[pipes.link], pipes.diameter.max(axis=1))
        share = self._diameter[pipes.link] / np.where(is_replaced, wanted, np.nan)
        slots = np.argsort(share, kind="stable")[: np.count_nonzero(share < LEAST_SAME_SIZE)]
        return [int(link) for link in pipes.link[slots]]
