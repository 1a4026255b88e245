"""What a search needs of whatever solves its designs."""

from typing import Protocol

from mainsize.arrays import Designs, Floats
from mainsize.search.plan import Stop
from mainsize_services.runtime.problems import CachedProblem


class BatchFailed(Exception):
    """Some designs can never be solved, so their search must fail."""


class Pool(Protocol):
    """Threads may share it."""

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, designs: Designs) -> Floats:
        """The designs' violations, however long that takes. After a stop, NaN for those not solved."""

    def obstacle(self, job_id: str) -> str:
        """Why the job's designs are not being solved; empty if they are."""
