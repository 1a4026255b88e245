"""Cues that make a real service wait or fail at an exact point of a job, however quick the machine is.

A cue is a file. A test gives it through `Cues`, and `cued_service.py` obeys it.
"""

import json
import sys
from pathlib import Path

from mainsize.run.settings import Method, Settings, StageSettings
from tests.services.runs import eventually

TWO_STAGES = Settings(
    Method.MULTISTAGE,
    seed=7,
    first_stage=StageSettings(population=16, max_evaluations=320),
    second_stage=StageSettings(population=16, mutation=0.5, max_evaluations=3_200),
)
"""A short job, whose second stage has 200 generations."""


class Cues:
    """The cues for every service that is started with `program`."""

    def __init__(self, folder):
        self._folder = folder
        self.program = (sys.executable, Path(__file__).with_name("cued_service.py"), folder, "serve")

    def hold(self, client, problem, settings=TWO_STAGES, stage="whole network", candidates=800):
        """Submit a job, and return it once a search of this stage has so many candidates.

        Until `release`, that search goes on giving progress and checkpoints, but does not advance.
        """
        self._give("hold", json.dumps({"stage": stage, "candidates": candidates}))
        (self._folder / "held").unlink(missing_ok=True)
        job = client.submit(problem, settings)
        eventually(lambda: client.get(job.id).state.is_final or (self._folder / "held").exists())
        assert not client.get(job.id).state.is_final, "the job never reached that point"
        return job

    def release(self):
        """Let the searches that are held go on."""
        (self._folder / "hold").unlink(missing_ok=True)

    def signal_an_evaluator(self, number):
        """Have the next evaluator that takes a batch send itself a signal, with the batch in hand."""
        self._give("signal", str(int(number)))

    def clear(self):
        """Take back every cue."""
        self.release()
        (self._folder / "signal").unlink(missing_ok=True)

    def _give(self, name, text):
        draft = self._folder / "draft"
        draft.write_text(text)
        draft.replace(self._folder / name)
