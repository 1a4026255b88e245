"""The designs that the hybrid method carries from round to round."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.methods.hybrid import tuning
from mainsize.search.plan import SearchPlan, SearchReport, Strategy
from mainsize.search.record import Scored, best_designs

_REFINEMENTS = (Strategy.REFINEMENT, Strategy.SENSITIVITY_REFINEMENT)


@dataclass
class _Entry:
    """A design on the shortlist, and how many refinements have begun from it."""

    scored: Scored
    refinements: int = 0

    @property
    def key(self) -> bytes:
        """What identifies the design."""
        return self.scored.design.tobytes()

    @property
    def priority(self) -> tuple[float, float]:
        """The design's rank, made worse by each refinement that failed on it. The lowest goes next."""
        staleness = 1 + tuning.STALENESS * self.refinements**tuning.STALENESS_POWER
        return self.scored.violation * staleness, self.scored.cost * staleness


class Shortlist:
    """The best distinct designs of the whole network, and the best pattern of flows.

    It begins with the run's best designs, best first, and with the union of the subnetworks if there is one.
    """

    def __init__(self, best: list[Scored], union: Designs | None) -> None:
        self._entries = {entry.key: entry for entry in map(_Entry, best)}
        self._retired: set[bytes] = set()
        """The designs that have been refined to better ones. They never come back."""
        self.best_pattern = best[0].design if union is None else union
        """A design with the cheapest pattern of flows that a descent has found."""
        self._pattern_cost = np.inf
        """The cost of that pattern, with pipes split between sizes."""
        self._rounds_since_new_pattern = 0
        self.near_miss: Designs | None = None
        """A design of the last round that is cheaper than the best, and only just breaks the limits."""
        self.has_subnetworks = union is not None
        """Whether the shortlist began with a union of subnetworks."""
        self.unrepaired_union = union
        """A union of subnetworks that the next round should repair."""

    @property
    def has_new_pattern(self) -> bool:
        """Whether a clearly cheaper pattern of flows has been found lately."""
        return self._rounds_since_new_pattern < tuning.NEW_PATTERN_ROUNDS

    @property
    def best(self) -> Scored:
        """The best design so far."""
        return self._ranked()[0].scored

    def elite(self, count: int) -> Designs:
        """Return up to so many of the best designs, best first, without any that is far from the best."""
        leaders = [entry.scored for entry in self._ranked()[:count]]
        most_violation = tuning.ELITE_MARGIN * leaders[0].violation
        most_cost = tuning.ELITE_MARGIN * leaders[0].cost
        close = [each for each in leaders if each.violation <= most_violation and each.cost <= most_cost]
        return np.array([each.design for each in close])

    def take_for_refinement(self, count: int) -> list[Designs]:
        """Choose the starts of so many refinements, and count those refinements against them.

        It prefers the best designs, but less so those that earlier refinements have failed to improve.
        """
        starts = []
        for _ in range(count):
            entry = min(self._entries.values(), key=lambda each: each.priority)
            entry.refinements += 1
            starts.append(entry.scored.design)
        return starts

    def update(self, plans: list[SearchPlan], reports: list[SearchReport]) -> None:
        """Take in the best design of each search of a round. Reports of other plans are ignored."""
        self._rounds_since_new_pattern += 1
        self.unrepaired_union = None
        plan_of = {plan.name: plan for plan in plans}
        results = []
        for report in reports:
            if report.name not in plan_of or not len(report.designs):
                continue
            plan = plan_of[report.name]
            found = best_designs(report)[0]
            results.append((plan, found))
            self._add(found)
            self._note_pattern(found.design, report.estimate)
            if plan.strategy in _REFINEMENTS:
                self._retire_if_beaten(plan.starts[0], found)
        self._entries = {entry.key: entry for entry in self._ranked()[: tuning.SHORTLIST_SIZE]}
        misses = [found for plan, found in results if self._is_near_miss(plan, found)]
        self.near_miss = min(misses, key=lambda miss: miss.rank).design if misses else None

    def _add(self, found: Scored) -> None:
        entry = _Entry(found)
        if entry.key not in self._retired:
            self._entries.setdefault(entry.key, entry)

    def _note_pattern(self, design: Designs, split_cost: float) -> None:
        """Keep a design as the best pattern of flows, if its descent reached the lowest cost so far."""
        if split_cost < self._pattern_cost:
            if split_cost < (1 - tuning.NEW_PATTERN_GAIN) * self._pattern_cost:
                self._rounds_since_new_pattern = 0
            self.best_pattern = design
            self._pattern_cost = split_cost

    def _retire_if_beaten(self, start: Designs, found: Scored) -> None:
        """Remove the design from which a refinement began, if the refinement found a better one."""
        entry = self._entries.get(start.tobytes())
        if entry is not None and found.rank < entry.scored.rank:
            self._retired.add(entry.key)
            del self._entries[entry.key]

    def _is_near_miss(self, plan: SearchPlan, found: Scored) -> bool:
        """Return whether a search's result is worth another repair. It is not if the search never moved."""
        only_just_fails = 0 < found.violation < tuning.NEAR_MISS
        if not (only_just_fails and found.cost < self.best.cost):
            return False
        return not (plan.starts == found.design).all(axis=1).any()

    def _ranked(self) -> list[_Entry]:
        return sorted(self._entries.values(), key=lambda entry: entry.scored.rank)
