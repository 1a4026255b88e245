"""The designs that the hybrid method carries from round to round."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.search.plan import SearchPlan, SearchReport, Strategy
from mainsize.search.tally import Scored, best_designs

_MEMBERS = 30
_CLOSE = 1.01
_STALENESS = 1e-4  # each fruitless refinement makes a design look this much dearer


@dataclass
class _Member:
    scored: Scored
    tries: int = 0

    @property
    def promise(self) -> tuple[float, float]:
        stale = 1 + _STALENESS * self.tries**1.5
        return self.scored.violation * stale, self.scored.cost * stale


class Pool:
    """The best distinct designs, and the best pattern of flows. It must be given a design before it is asked."""

    def __init__(self) -> None:
        self._members: dict[bytes, _Member] = {}
        self._retired: set[bytes] = set()
        self._lead: Designs | None = None
        self._estimate = np.inf
        self.rounds_without_lead = 0

    @property
    def best(self) -> Scored:
        """The best design so far."""
        return self._ranked()[0].scored

    def elite(self, count: int) -> Designs:
        """The best few, as far as they are close to the best."""
        few = [member.scored for member in self._ranked()[:count]]
        violation, cost = few[0].rank
        return np.array(
            [s.design for s in few if s.violation <= _CLOSE * violation and s.cost <= _CLOSE * cost]
        )

    def lead(self, otherwise: Designs | None) -> Designs | None:
        """A design in the cheapest pattern of flows that exploration has found."""
        return otherwise if self._lead is None else self._lead

    def to_refine(self, count: int) -> list[Designs]:
        """Starts for so many refinements: the cheapest designs, less so those that have resisted."""
        starts = []
        for _ in range(count):
            member = min(self._members.values(), key=lambda member: member.promise)
            member.tries += 1
            starts.append(member.scored.design[None])
        return starts

    def add(self, scored: Scored) -> None:
        """Take in a design."""
        key = scored.design.tobytes()
        if key not in self._retired:
            self._members.setdefault(key, _Member(scored))

    def learn(self, plans: list[SearchPlan], reports: list[SearchReport]) -> None:
        """Take in a round's results. A design that was refined to a better one gives way to it."""
        self.rounds_without_lead += 1
        plan_of = {plan.name: plan for plan in plans}
        for report in reports:
            if not len(report.designs):
                continue
            plan, found = plan_of[report.name], best_designs(report)[0]
            self.add(found)
            if report.estimate < self._estimate:
                if report.estimate < (1 - _STALENESS) * self._estimate:
                    self.rounds_without_lead = 0
                self._lead, self._estimate = found.design, report.estimate
            parent = (
                self._members.get(plan.starts[0].tobytes()) if plan.strategy is Strategy.REFINEMENT else None
            )
            if parent is not None and found.rank < parent.scored.rank:
                self._retired.add(parent.scored.design.tobytes())
                del self._members[parent.scored.design.tobytes()]
        self._members = {member.scored.design.tobytes(): member for member in self._ranked()[:_MEMBERS]}

    def _ranked(self) -> list[_Member]:
        return sorted(self._members.values(), key=lambda member: member.scored.rank)
