"""The designs that the hybrid method carries from round to round."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.methods.hybrid import tuning
from mainsize.search.plan import SearchPlan, SearchReport, Strategy
from mainsize.search.record import Scored, best_designs

_REFINEMENTS = (Strategy.REFINEMENT, Strategy.SENSITIVITY_REFINEMENT)


@dataclass
class _Member:
    scored: Scored
    tries: int = 0

    @property
    def priority(self) -> tuple[float, float]:
        stale = 1 + tuning.STALENESS * self.tries**1.5
        return self.scored.violation * stale, self.scored.cost * stale


class Archive:
    """The best distinct designs of the whole network, and the best pattern of flows."""

    def __init__(self, best: list[Scored], joined: Designs | None) -> None:
        self._members = {scored.design.tobytes(): _Member(scored) for scored in best}
        self._retired: set[bytes] = set()
        self._estimate, self._rounds_since_new_pattern = np.inf, 0
        self.best_pattern = best[0].design if joined is None else joined
        """A design in the cheapest pattern of flows that exploration has found."""
        self.near_miss: Designs | None = None
        """A design of the last round that is cheaper than the best, and only just fails."""
        self.has_subnetworks = joined is not None
        self.unrepaired_union = joined
        """A union of subnetworks that is still to be repaired."""

    @property
    def has_new_pattern(self) -> bool:
        """Whether exploration has found a cheaper pattern of flows in the last two rounds."""
        return self._rounds_since_new_pattern < 2

    @property
    def best(self) -> Scored:
        """The best design so far."""
        return self._ranked()[0].scored

    def elite(self, count: int) -> Designs:
        """The best few, as far as they are close to the best."""
        few = [member.scored for member in self._ranked()[:count]]
        violation, cost = few[0].rank
        return np.array(
            [
                s.design
                for s in few
                if s.violation <= tuning.ELITE_MARGIN * violation and s.cost <= tuning.ELITE_MARGIN * cost
            ]
        )

    def to_refine(self, count: int) -> list[Designs]:
        """Starts for so many refinements: the cheapest designs, less so those that have resisted."""
        starts = []
        for _ in range(count):
            member = min(self._members.values(), key=lambda member: member.priority)
            member.tries += 1
            starts.append(member.scored.design)
        return starts

    def update(self, plans: list[SearchPlan], reports: list[SearchReport]) -> None:
        """Take in a round's results. A design that was refined to a better one gives way to it."""
        self._rounds_since_new_pattern, self.unrepaired_union = self._rounds_since_new_pattern + 1, None
        plan_of = {plan.name: plan for plan in plans}
        for report in reports:
            if report.name not in plan_of or not len(report.designs):
                continue
            plan, found = plan_of[report.name], best_designs(report)[0]
            if found.design.tobytes() not in self._retired:
                self._members.setdefault(found.design.tobytes(), _Member(found))
            if report.estimate < self._estimate:
                if report.estimate < (1 - tuning.STALENESS) * self._estimate:
                    self._rounds_since_new_pattern = 0
                self.best_pattern, self._estimate = found.design, report.estimate
            parent = self._members.get(plan.starts[0].tobytes()) if plan.strategy in _REFINEMENTS else None
            if parent is not None and found.rank < parent.scored.rank:
                self._retired.add(parent.scored.design.tobytes())
                del self._members[parent.scored.design.tobytes()]
        self._members = {
            member.scored.design.tobytes(): member for member in self._ranked()[: tuning.ARCHIVE_SIZE]
        }
        self.near_miss = self._find_near_miss(plan_of, reports)

    def _find_near_miss(self, plans: dict[str, SearchPlan], reports: list[SearchReport]) -> Designs | None:
        """One that a search could not move from its start is not tried again."""
        misses = [
            found
            for report in reports
            if report.name in plans
            for found in best_designs(report)[:1]
            if 0 < found.violation < tuning.NEAR_MISS
            and found.cost < self.best.cost
            and not (plans[report.name].starts == found.design).all(axis=1).any()
        ]
        return min(misses, key=lambda miss: miss.rank).design if misses else None

    def _ranked(self) -> list[_Member]:
        return sorted(self._members.values(), key=lambda member: member.scored.rank)
