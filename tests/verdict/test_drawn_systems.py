"""A design that is called feasible holds in EPANET 2.2, on systems drawn at random.

MAINSIZE_TEST_SYSTEMS sets how many are drawn.
"""

import os
import re
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

import mainsize
from mainsize.hydraulics.solver import open_solver
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests.epanet.stock import RefusalError, steps
from tests.networks import random_designs
from tests.verdict.drawn_systems import HOUR, case_file, draw_system, problem_files

SYSTEMS = int(os.environ.get("MAINSIZE_TEST_SYSTEMS", "60"))
BATCH = 20
ROUNDING = 0.01
"""In m and m/s: the two versions of EPANET stop at slightly different flows."""
EXCUSES = ("already below zero", "no pressure is given", "no open path")
"""For a vacuum where nobody draws water."""


def names(notes, phrase, element):
    """Whether a note gives this reason for this very element."""
    return any(phrase in note and re.search(rf"\b{element}\b", note) for note in notes)


def failures(system, case, diameters, notes):
    """What EPANET 2.2 finds wrong in one case, that no note accounts for."""
    try:
        run = steps(case_file(system, case, diameters).encode())
    except RefusalError as error:
        if not any("in EPANET 2.2, it fails" in note for note in notes):
            yield str(error)
        return
    run = [step for step in run if step.time <= case.hours * HOUR]
    for step in run:
        if not step.is_balanced:
            yield f"unbalanced at {step.time} s"
        for name, (_, demand, _) in system.junctions.items():
            is_customer, pressure = demand > 0 or name in case.hydrants, step.pressure[name]
            if pressure < (case.min_pressure if is_customer else 0) - ROUNDING and (
                is_customer or not any(names(notes, reason, name) for reason in EXCUSES)
            ):
                yield f"{name} has {pressure:.2f} m at {step.time} s"
        for name in system.pipes if system.max_velocity else ():
            if step.velocity[name] > system.max_velocity + ROUNDING:
                yield f"{name} runs at {step.velocity[name]:.2f} m/s at {step.time} s"
    if (
        case.refills
        and run[-1].time == case.hours * HOUR
        and run[-1].pressure["T"] < system.tanks["T"][1] - ROUNDING
    ):
        yield "the tank does not refill"


def examine(seed, folder, counts):
    """Size one system, and yield whatever is wrong."""
    system = draw_system(seed)
    for name, text in problem_files(system).items():
        (folder / name).write_text(text)
    problem = mainsize.load_problem(folder / "problem.toml")
    result = mainsize.optimize(
        problem, method="sde" if seed % 40 else "hybrid", max_evaluations=60, workers=1
    )
    counts.update(systems=1, feasible=result.feasible)
    skipped = {(each.stated, problem.network.link_ids[each.link]) for each in problem.skipped_outages}
    tried = {loading.name for loading in problem.loadings}
    for stated in system.cases if result.feasible else ():
        for case in stated.expanded():
            if case.name in tried or not (case.outages and (stated.name, case.outages[0]) in skipped):
                counts.update(cases=1, periods=case.hours > 0)
                yield from (
                    f"{case.name}: {each}" for each in failures(system, case, result.diameters, result.notes)
                )
    yield from disagreements(problem, np.array([result.design, *random_designs(problem, 2, seed)]), counts)


def disagreements(problem, designs, counts):
    """Between scores and verdicts, and between scores that follow different histories."""
    with closing(open_solver(problem)) as solver:
        scores = solver.score(designs).violation
        if solver.score(designs[::-1].copy()).violation[::-1].tolist() != scores.tolist():
            yield "a score depends on what was solved before"
    for design, score in zip(designs, scores, strict=True):
        verdict = assess(
            problem, read_design(problem, write_design(problem, design), "design.inp"), brief=True
        )
        counts.update(scores=1)
        # The search passes over a demand that no design can reach, though the verdict does not.
        is_hopeless = any(names(problem.warnings, "no open path", name) for name in verdict.cut_off)
        faults = [each for each in verdict.faults if not (is_hopeless and "no water reaches" in each)]
        if (score == 0) != verdict.feasible and (score or faults or verdict.breaches):
            yield f"design {design} scores {score}, with {verdict.faults} and {verdict.breaches[:2]}"


@pytest.mark.parametrize("first", range(0, SYSTEMS, BATCH))
def test_what_is_called_feasible_holds_in_epanet_and_scores_agree_with_verdicts(first, tmp_path):
    counts = Counter()
    seeds = range(first, first + BATCH)
    assert [(seed, wrong) for seed in seeds for wrong in examine(seed, tmp_path, counts)] == []
    assert counts["feasible"]
