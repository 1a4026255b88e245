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
from mainsize.report.slots import slots_of
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests.epanet.stock import RefusalError
from tests.networks import random_designs
from tests.verdict.drawn_systems import draw_system, problem_files
from tests.verdict.plain_run import HOUR, case_run, whole_run

SYSTEMS = int(os.environ.get("MAINSIZE_TEST_SYSTEMS", "60"))
BATCH = 20
ROUNDING = 0.01
"""In m and m/s: the two versions of EPANET stop at slightly different flows."""
EXCUSES = ("already below zero", "no pressure is given", "no open path")
"""For a vacuum where nobody draws water."""
FORCED = 1000
"""m of pressure either way, at which EPANET is forcing water through a closed link."""
SINGULAR = "error 110"
"""EPANET may be unable to solve a part that has no source at all."""
METRES_IN_A_BAR = 10.2


def names(notes, phrase, element):
    """Whether a note gives this reason for this very element."""
    return any(phrase in note and re.search(rf"\b{element}\b", note) for note in notes)


def is_warned_of_history(notes, case):
    """Whether a warning says that controls or rules may have left the links otherwise before this case."""
    cases = {f'loading "{name}" follows only' for name in (case.name, case.during)}
    return any(note.kind == "assumption" and phrase in note for note in notes for phrase in cases)


def failures(system, case, run, notes):
    """What is wrong in the steps of one case, that no note accounts for."""
    for step in run:
        if not step.is_balanced:
            yield f"unbalanced at {step.time} s"
        for name in system.junctions:
            is_customer = system.is_customer(name) or name in case.hydrants
            pressure = step.pressure[name]
            is_excused = case.outages or any(names(notes, reason, name) for reason in EXCUSES)
            if pressure < (case.min_pressure if is_customer else 0) - ROUNDING and (
                is_customer or not is_excused
            ):
                yield f"{name} has {pressure:.2f} m at {step.time} s"
        for name in system.pipes if system.max_velocity else ():
            if step.velocity[name] > system.max_velocity + ROUNDING:
                yield f"{name} runs at {step.velocity[name]:.2f} m/s at {step.time} s"
    is_whole = run[-1].time == (case.hour + case.hours) * HOUR
    if case.refills and is_whole and run[-1].pressure["T"] < run[0].pressure["T"] - ROUNDING:
        yield "the tank does not refill"


def excesses(system, result):
    """Where two days of the file, with its emitters open and then closed, break a maximum or a rating."""
    network = result.problem.network
    ratings = {
        (network.link_ids[slot.link], network.node_ids[end]): METRES_IN_A_BAR * int(slot.label.split("/")[1])
        for slot in slots_of(result.problem, result.design)
        for end in (network.start[slot.link], network.end[slot.link])
        if "/" in slot.label
    }
    maxima = {
        ("the maximum", name): system.max_pressure for name in system.junctions if system.is_customer(name)
    }
    limits = ratings | (maxima if system.max_pressure else {})
    for closed in {(), tuple(system.emitters)} if limits else ():
        for step in whole_run(result.design_inp, 48, closed):
            if not step.is_balanced or max(map(abs, step.pressure.values())) > FORCED:
                break
            for (limit, node), most in limits.items():
                if step.pressure[node] > most + ROUNDING:
                    yield f"{node} has {step.pressure[node]:.2f} m at {step.time} s, over {limit}"


def cuts_off_a_customer(system, case, design_inp):
    """Whether some customer gets no water, or only what is forced through the closed link."""
    try:
        step = case_run(design_inp, system, case)[0]
    except RefusalError as error:
        return SINGULAR in str(error)
    return any(
        abs(step.pressure[name]) > FORCED
        or (name in system.emitters and step.pressure[name] < case.min_pressure)
        for name in system.junctions
        if system.is_customer(name) or name in case.hydrants
    )


def judge(system, result, counts):
    """What EPANET 2.2 finds wrong with a design that was called feasible."""
    twins = {
        name.removesuffix("_par"): name for name, size in result.diameters.items() if size and "_par" in name
    }
    tried = {(each.loading, each.hydrant, each.outage) for each in result.assessment.contingencies}
    for stated in system.cases:
        for case in stated.expanded(system, twins):
            is_warned = is_warned_of_history(result.notes, case)
            if case.outages and (case.name, "".join(case.hydrants), case.outages[0]) not in tried:
                counts.update(skipped=1)
                link = case.outages[0].removesuffix("_par")
                is_closed = link in stated.closed or system.pipes.get(link, [None] * 4)[3] == "Closed"
                if not (is_closed or cuts_off_a_customer(system, case, result.design_inp)):
                    yield f"{case}: skipped, though it cuts off no customer"
            elif not is_warned:
                counts.update(
                    cases=1, periods=case.hours > 0, during=bool(case.during), outages=len(case.outages)
                )
                run = case_run(result.design_inp, system, case)
                yield from (f"{case}: {each}" for each in failures(system, case, run, result.notes))
    counts.update(rated=system.is_rated, maxima=bool(system.max_pressure), ruled=bool(system.rules))
    yield from excesses(system, result)


def examine(seed, folder, counts):
    """Size one system, and yield whatever is wrong."""
    system = draw_system(seed)
    for name, text in problem_files(system).items():
        (folder / name).write_text(text)
    try:
        problem = mainsize.load_problem(folder / "problem.toml")
    except mainsize.InputError as error:
        assert "is rated above" in str(error) or "no pipe can be laid" in str(error)
        return
    result = mainsize.optimize(
        problem, method="sde" if seed % 40 else "hybrid", max_evaluations=60, workers=1
    )
    counts.update(systems=1, feasible=result.feasible)
    try:
        yield from judge(system, result, counts) if result.feasible else ()
    except RefusalError as error:
        if not any("in EPANET 2.2, it fails" in note for note in result.notes):
            yield str(error)
    yield from disagreements(problem, np.array([result.design, *random_designs(problem, 2, seed)]), counts)


def disagreements(problem, designs, counts):
    """Between scores and verdicts, and between scores that follow different histories."""
    # A file shows only bores, so of classes that share one it may be read as another.
    models = [read_design(problem, write_design(problem, design), "design.inp") for design in designs]
    designs = np.array([model.design for model in models])
    with closing(open_solver(problem)) as solver:
        scores = solver.score(designs).violation
        if solver.score(designs[::-1].copy()).violation[::-1].tolist() != scores.tolist():
            yield "a score depends on what was solved before"
    for design, model, score in zip(designs, models, scores, strict=True):
        verdict = assess(problem, model, brief=True)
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


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(154, id="the twin of a closed pipe feeds what an outage would cut off"),
        pytest.param(336, id="an emitter is left at the inlet of a pump"),
        pytest.param(591, id="an unbuilt pipe parts the loop of a pump"),
    ],
)
def test_a_rare_system_holds_too(seed, tmp_path):
    assert list(examine(seed, tmp_path, Counter())) == []
