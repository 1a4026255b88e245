"""The `mainsize` program, but it obeys the cues in the folder that its first argument names. See `cues.py`.

An evaluator also crashes on a problem whose currency is "poison", as it would on a fault in a solver.
"""

import gc
import json
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from mainsize.cli import main


def hold_searches_on_cue(folder):
    from mainsize_services.optimizer import search_run

    open_search = search_run.open_search

    def is_held(plan, search):
        try:
            cue = json.loads((folder / "hold").read_text())
        except FileNotFoundError:
            return False
        return plan.stage == cue["stage"] and search.report().candidates >= cue["candidates"]

    def open_cued_search(plan, *arguments):
        search = open_search(plan, *arguments)
        step = search.step

        def step_unless_held(evaluator, stop):
            if is_held(plan, search):
                (folder / "held").touch()
                time.sleep(0.05)
            else:
                step(evaluator, stop)

        search.step = step_unless_held
        return search

    search_run.open_search = open_cued_search


def fail_on_cue(folder):
    from mainsize.hydraulics import shared
    from mainsize_services.evaluator import service

    open_solver = shared.open_solver
    decode_work = service.decode_work

    def open_unless_poisoned(problem):
        if problem.spec.currency == "poison":
            os._exit(9)
        return open_solver(problem)

    def decode_after_any_signal(batch):
        with suppress(FileNotFoundError):
            number = int((folder / "signal").read_text())
            (folder / "signal").unlink()  # only one evaluator can succeed in this
            signal.raise_signal(number)
        return decode_work(batch)

    shared.open_solver = open_unless_poisoned
    service.decode_work = decode_after_any_signal


if __name__ == "__main__":
    cues = Path(sys.argv.pop(1))
    role = sys.argv[-1]
    gc.disable()  # `main` makes collections rare before it imports the engine, but these imports come first
    if role in ("optimizer", "all"):
        hold_searches_on_cue(cues)
    elif role == "evaluator":
        fail_on_cue(cues)
    gc.enable()
    main()
