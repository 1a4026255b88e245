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
    """The best distinct designs of the whole network, and the best pattern of flows."""

    def __init__(self, standings: list[Scored], joined: Designs | None) -> None:
        self._members = {scored.design.tobytes(): _Member(scored) for scored in standings}
        self._retired: set[bytes] = set()
        self._estimate, self._rounds_without_lead = np.inf, 0
        self.lead = standings[0].design if joined is None else joined
        """A design in the cheapest pattern of flows that exploration has found."""
        self.has_parts = joined is not None
        self.unsettled = joined
        """A union of subnetworks that is still to be repaired."""

    @property
    def is_lead_fresh(self) -> bool:
        """Whether exploration has paid lately."""
        return self._rounds_without_lead < 2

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

    def to_refine(self, count: int) -> list[Designs]:
        """Starts for so many refinements: the cheapest designs, less so those that have resisted."""
        starts = []
        for _ in range(count):
            member = min(self._members.values(), key=lambda member: member.promise)
            member.tries += 1
            starts.append(member.scored.design)
        return starts

    def learn(self, plans: list[SearchPlan], reports: list[SearchReport]) -> None:
        """Take in a round's results. A design that was refined to a better one gives way to it."""
        self._rounds_without_lead, self.unsettled = self._rounds_without_lead + 1, None
        plan_of = {plan.name: plan for plan in plans if not plan.problem.scope}
        for report in reports:
            if report.name not in plan_of or not len(report.designs):
                continue
            plan, found = plan_of[report.name], best_designs(report)[0]
            if found.design.tobytes() not in self._retired:
                self._members.setdefault(found.design.tobytes(), _Member(found))
            if report.estimate < self._estimate:
                if report.estimate < (1 - _STALENESS) * self._estimate:
                    self._rounds_without_lead = 0
                self.lead, self._estimate = found.design, report.estimate
            parent = (
                self._members.get(plan.starts[0].tobytes()) if plan.strategy is Strategy.REFINEMENT else None
            )
            if parent is not None and found.rank < parent.scored.rank:
                self._retired.add(parent.scored.design.tobytes())
                del self._members[parent.scored.design.tobytes()]
        self._members = {member.scored.design.tobytes(): member for member in self._ranked()[:_MEMBERS]}

    def _ranked(self) -> list[_Member]:
        return sorted(self._members.values(), key=lambda member: member.scored.rank)
