"""Where the stages' work is done: in this process, or in the services."""

from collections.abc import Callable, Sequence
from typing import Protocol

from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, SearchReport, Stop

Watch = Callable[[SearchReport], None]


class Workers(Protocol):
    """All that a method needs from its surroundings."""

    def partition(self, problem: Problem, cut_set: tuple[str, ...] | None) -> Partition:
        """Partition the network, at the given cut-set if there is one."""

    def search_all(self, plans: Sequence[SearchPlan], watch: Watch, stop: Stop) -> list[SearchReport]:
        """Run the searches concurrently, and return their last reports in the order of the plans.

        `watch` is given reports along the way, from any thread. When `stop` turns true the call returns
        promptly with the latest reports, leaving out searches that have none.
        """
