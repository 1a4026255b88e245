"""An experiment's runs, as the rows of the paper's tables."""

from dataclasses import dataclass
from statistics import fmean

from mainsize.report.record import Record
from mainsize.study.runs import Run
from mainsize.study.statistics import Tally, Trial, run_trial, tally, tally_stages


@dataclass(frozen=True)
class Figures:
    """The runs on one network. A case is named by its title."""

    runs: list[Run]

    @property
    def count(self) -> int:
        """How many runs there are."""
        return len(self.runs)

    @property
    def accepted(self) -> int:
        """How many ended with a design that EPANET accepted."""
        return sum(run.record.feasible for run in self.runs)

    def total(self, case: str) -> Tally:
        """Whole runs, against the best that any case found in the same scenario."""
        return tally([run_trial(record) for record in self._records(case)], self._best(case).cost)

    def stage(self, case: str, name: str) -> Tally:
        """One stage, against its own best."""
        return tally_stages(self._records(case))[name]

    def joined(self, case: str) -> Tally:
        """The subnetworks' designs joined, feasible or not, and the work of their searches."""
        trials = []
        for record in self._records(case):
            parts = [stage for stage in record.stages if stage.kind == "subnetwork"]
            candidates = sum(part.candidates_to_best for part in parts)
            work = sum(part.equivalent_evaluations_to_best for part in parts)
            trials.append(Trial(record.first_stage.cost, candidates, work, 0, 0))
        return tally(trials)

    def weight(self, case: str, name: str) -> float:
        """A subnetwork's mean solve time over the whole network's."""
        return fmean(
            stage.weight for record in self._records(case) for stage in record.stages if stage.name == name
        )

    def partition(self, case: str):
        """The same in every run of a case."""
        return self._records(case)[0].partition

    def differences(self, case: str) -> list[int]:
        """For each run, the pipes whose size after the first stage is not that of the best design found."""
        best = self._best(case).diameters
        firsts = (record.first_stage.diameters for record in self._records(case))
        return [sum(first[pipe] != size for pipe, size in best.items()) for first in firsts]

    def _records(self, case: str) -> list[Record]:
        return [run.record for run in self.runs if run.case.title == case]

    def _best(self, case: str) -> Record:
        scenario = next(run.case.scenario for run in self.runs if run.case.title == case)
        rivals = (run.record for run in self.runs if run.case.scenario == scenario and run.record.feasible)
        return min(rivals, key=lambda record: record.cost)
