"""What a search needs of whatever solves its designs."""

from dataclasses import dataclass
from typing import Protocol

from mainsize.arrays import Designs
from mainsize.hydraulics.sweep import Findings, Scores, Sweep
from mainsize.search.plan import Stop
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.wire.batches import Work


class BatchFailed(Exception):
    """Some designs can never be solved, so their search must fail."""


class Pool(Protocol):
    """Threads may share it."""

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, work: Work) -> Findings:
        """The answer, however long that takes. After a stop, the violations of what is not solved are NaN."""

    def obstacle(self, job_id: str) -> str:
        """Why the job's designs are not being solved; empty if they are."""


@dataclass(frozen=True)
class PoolEvaluator:
    """Implements `Evaluator`, for one search of one job."""

    pool: Pool
    job_id: str
    entry: CachedProblem
    stop: Stop

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        return self.pool.evaluate(self.job_id, self.entry, self.stop, designs).scores

    def sweep(self, sweep: Sweep) -> Findings:
        """See `Evaluator`."""
        return self.pool.evaluate(self.job_id, self.entry, self.stop, sweep)
