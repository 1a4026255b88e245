"""A catalogue against its network: warnings, wrong units, linings, roughness and nominal sizes."""

from dataclasses import replace

import pytest

import mainsize
from mainsize.errors import InputError
from mainsize.problem.build import build_problem
from mainsize.problem.pipe_options import Action
from mainsize.report.works import list_works
from tests.known_cases import LISTS
from tests.samples import NETWORK, load, millimetres, with_lines

ONE_PIPE = """\
[JUNCTIONS]
A 0 {demand}
[RESERVOIRS]
R 200
[PIPES]
1 R A 1000 {diameter} 130
{more}
[OPTIONS]
UNITS {units}
"""
RELINE = '[pipes]\nsize = ["2"]\nactions = ["keep", "reline"]\nrelining = "lining.csv"'


def one_pipe(diameter, units, demand=5, more=""):
    return ONE_PIPE.format(diameter=diameter, units=units, demand=demand, more=more)


def sizes(numbers, heading="diameter"):
    return f"{heading},cost\n" + "".join(f"{number},{number}\n" for number in numbers)


def assumptions(problem):
    return [note for note in problem.warnings if note.kind == "assumption"]


@pytest.mark.parametrize(
    ("network", "numbers", "unit"),
    [
        (one_pipe(12, "GPM", more="2 R A 99 99 130"), (100, 150, 200, 300), "mm"),
        (one_pipe(12, "GPM"), (63, 75, 90, 110), "mm"),
        (one_pipe(12, "GPM"), (44.1, 55.6, 66.2, 79.4), "mm"),
        (one_pipe(8, "GPM"), (20, 25, 32, 40, 50), "mm"),
        (one_pipe(0.0001, "GPM"), (100, 150), "mm"),
        (one_pipe(200, "LPS"), (4, 6, 8, 12), "in"),
        (one_pipe(100, "LPS", demand=0.1), (2, 4, 12, 36), "in"),
        (one_pipe(200, "LPS"), (4.23, 6.09, 7.98), "in"),
        (one_pipe(0.0001, "LPS", demand=5000), (12, 16, 20, 24, 30, 40), "in"),
    ],
)
def test_sizes_that_must_be_in_another_unit_are_refused(tmp_path, network, numbers, unit):
    with pytest.raises(InputError, match=rf'pipes\.csv: .* write "diameter \({unit}\)" in the header'):
        load(tmp_path, network=network, catalog=sizes(numbers))
    assert load(tmp_path, network=network, catalog=sizes(numbers, f"diameter ({unit})")).warnings == ()


@pytest.mark.parametrize(
    ("network", "numbers", "warnings"),
    [
        (one_pipe(180, "CFS"), range(36, 205, 12), 0),
        (one_pipe(12, "GPM"), (24, 30, 36, 42, 48, 54, 64), 0),
        (one_pipe(12, "GPM"), range(36, 205, 12), 1),
        (one_pipe(20, "LPS", demand=0.1), (4, 6, 12, 16, 20), 0),
        (one_pipe(25, "LPS", demand=0.5), (13.2, 16, 20.4, 26.2), 0),
        (one_pipe(300, "LPS", demand=0.2), (12, 16, 20), 1),
    ],
)
def test_tunnels_and_small_bores_are_read(tmp_path, network, numbers, warnings):
    assert len(assumptions(load(tmp_path, network=network, catalog=sizes(numbers)))) == warnings


@pytest.mark.parametrize(
    ("catalog", "warning"),
    [
        ("diameter,cost\n63,1\n110,2", None),
        ("Internal diameter (mm),Price per m,Code\n100,1,A", None),
        ("OD,SDR,Price\n110,11,1", None),
        ("name,diameter,cost\nPE 110,90,1\nDI 150,150,2", None),
        ("name,diameter,cost\nDI 150 Class 52,150,1", None),
        ("DN,Price\n100,1", "was taken as the bore"),
        ("material,diameter,cost\nHDPE,63,1\nHDPE,200,2", "line 2: 63 mm was taken as the bore"),
        ("name,diameter,cost\nPE 200,200,1", "line 2: 200 mm was taken as the bore"),
        ("Diameter,PN,Price\n63,10,1\n75,10,2", "line 2: 63 mm was taken as the bore"),
        ("name,diameter,cost\nuPVC 110 Class C,101,1", '"Class C" names no pressure'),
        ("OD,SDR,Price\n110,17,1\n110,11,2", "are classes of one size"),
        ("Bore,PN,Price\n100,10,1\n150,,2", "any pressure is allowed"),
        ("Bore,Length (m),Price\n100,6,60", "was divided by"),
    ],
)
def test_only_what_is_assumed_is_a_warning(tmp_path, catalog, warning):
    found = assumptions(load(tmp_path, catalog=catalog))
    assert [warning in note for note in found] == ([True] if warning else [])


def test_no_warning_is_lost_among_many_notes(tmp_path):
    falling = "".join(f"{100 + size},{100 - size}\n" for size in range(50))
    problem = load(tmp_path, '[pipes]\nactions = ["replace"]', catalog=f"diameter,cost\n{falling}")
    assert "roughness" in assumptions(problem)[0]
    assert problem.warnings[-1] == "and 19 more warnings"


@pytest.mark.parametrize(
    ("body", "roughness", "catalog", "warned"),
    [
        ("", 120, "diameter,cost\n100,1", False),
        ("", 70, "diameter,cost\n100,1", True),
        ("[pipes]\nroughness = 130", 70, "diameter,cost\n100,1", False),
        ('[pipes]\nactions = ["keep", "parallel"]', 120, "diameter,cost\n100,1", True),
        ('[pipes]\nactions = ["replace"]', 70, "diameter,cost,roughness\n100,1,130", False),
        ('[pipes]\nactions = ["replace"]', 70, "diameter,cost,roughness\n100,1,130\n150,2,", True),
        ('[pipes]\nactions = ["keep"]', 70, "diameter,cost\n100,1", False),
    ],
)
def test_new_pipe_that_takes_an_old_roughness_is_a_warning(tmp_path, body, roughness, catalog, warned):
    problem = load(tmp_path, body, network=NETWORK.replace(" 120 ", f" {roughness} "), catalog=catalog)
    assert [f"({roughness})" in note for note in assumptions(problem)] == [True] * warned


def test_the_catalogues_roughness_comes_before_the_groups_and_that_before_the_problems(tmp_path):
    body = '[pipes]\nroughness = 130\n[[group]]\npipes = ["2"]\nroughness = 145'
    pipes = load(tmp_path, body, catalog="diameter,cost,roughness\n100,1,\n200,2,110").choices.pipes
    assert pipes.roughness[:2].tolist() == [[130, 110], [145, 110]]


def test_a_stated_roughness_must_suit_the_head_loss_law(tmp_path):
    darcy = with_lines("[OPTIONS]\nHEADLOSS D-W").replace(" 120 ", " 0.1 ")
    problem = load(tmp_path, '[pipes]\nroughness = "0.05 mm"', network=darcy)
    assert problem.choices.pipes.roughness == pytest.approx(5e-5)
    assert "Hazen-Williams" in assumptions(load(tmp_path, "[pipes]\nroughness = 130", network=darcy))[0]
    with pytest.raises(InputError, match=r"p\.toml: a roughness with a unit"):
        load(tmp_path, '[pipes]\nroughness = "0.05 mm"')
    with pytest.raises(InputError, match="roughness must be above 0"):
        load(tmp_path, "[pipes]\nroughness = 0")


@pytest.mark.parametrize(
    ("columns", "cells", "bore", "warnings"),
    [
        ("DN", "150", 150, 0),
        ("DN,wall thickness (mm)", "150,6", 138, 0),
        ("Host pipe size (in),Liner thickness (mm)", "6,6", 138, 0),
        ("diameter,lining thickness", "150,-", 150, 0),
        ("diameter,DR", "150,25", 138, 0),
        ("diameter,Bore after lining", "150,138", 138, 0),
        ("Size", "150 x 6 mm", 138, 0),
        ("DN,OD,SDR", "150,132,11", 108, 0),
        ("DN,OD,Wall", "150,162,6", 150, 0),
        ("DN,Internal diameter", "150,138", 138, 1),
        ("OD,Wall", "150,6", 138, 1),
        ("diameter,name", "150,cement mortar", 150, 1),
    ],
)
def test_a_lining_narrows_the_bore(tmp_path, columns, cells, bore, warnings):
    problem = load(tmp_path, RELINE, files={"lining.csv": f"{columns},cost,roughness\n{cells},5,140"})
    pipes = problem.choices.pipes
    (option,) = (pipes.action[0] == Action.RELINE).nonzero()[0]
    assert millimetres([pipes.diameter[0, option], pipes.nominal[0, option]]) == [bore, 150]
    assert len(assumptions(problem)) == warnings
    design = problem.choices.widest
    design[0] = option
    (work,) = list_works(problem, design)
    assert (work.work, work.existing_diameter, work.new_diameter) == (
        "relined",
        150,
        bore if bore < 150 else None,
    )


@pytest.mark.parametrize("columns", ["lining thickness\n150,5,140,70", "lined diameter\n150,5,140,160"])
def test_an_impossible_lining_is_refused(tmp_path, columns):
    with pytest.raises(InputError, match=r"lining\.csv, line 2: the lining would leave a bore"):
        load(tmp_path, RELINE, files={"lining.csv": f"diameter,cost,roughness,{columns}"})


@pytest.mark.parametrize(
    ("catalog", "nominal"),
    [
        ("name,diameter,cost\nPE 90 PN16,73.6,2\nPE100 90x5.4 PN10,79.2,1", [90, 90]),
        ("name,diameter,cost\nPE 100 SDR 11 d110,90,2\nPE110/PN10,96.8,1", [110, 110]),
        ("OD,SDR,Price\n90,11,2\n90,17,1", [90, 90]),
        ("DN,Mean ID,Price\n90,73.6,2\n90,79.2,1", [90, 90]),
        ("Name,OD,Wall,Price\nheavy,90,8.2,2\nlight,90,5.4,1", [90, 90]),
        ("Name,Size,Bore,Price\nheavy,90,73.6,2\nlight,90,79.2,1", [90, 90]),
        ("DN,OD,Wall,Price\n100,118,6,2\n100,118,4.5,1", [100, 100]),
        ('name,bore (in),cost\n8" DR14,7.68,2\n8 DR18,7.98,1', [203.2, 203.2]),
        ("name,diameter,cost\nClass 100,96,1\nitem 123,120,2", [96, 120]),
    ],
)
def test_the_classes_of_one_size_have_one_nominal_size(tmp_path, catalog, nominal):
    pipes = load(tmp_path, "[pipes]\ntaper = true", catalog=catalog).choices.pipes
    assert millimetres(pipes.nominal[0]) == nominal


def test_a_kept_pipe_has_its_own_nominal_size_and_an_absent_twin_has_none(tmp_path):
    body = '[pipes]\nsize = ["2"]\nactions = ["keep", "parallel"]'
    pipes = load(tmp_path, body, catalog="name,diameter,cost\nPE 90,79.2,1").choices.pipes
    assert millimetres(pipes.nominal) == [[150, 150], [0, 90]]


RELEASED_DIGESTS = {
    "fractions": "2049f908d0bcd9b1",
    "mean-bore": "63025076d29b90eb",
    "nominal-and-wall": "1f6f6d1e1507a34e",
    "outside-and-wall": "eeb441b16c9c295e",
    "plain": "81d6905a4239d8aa",
    "pressure-classes": "f78061379590fb47",
    "six-metre-lengths": "63984816026d5646",
}
"""The start of the digest that release 0.1 gave to each list. Stored results are matched by it."""


@pytest.mark.parametrize(("name", "digest"), RELEASED_DIGESTS.items())
def test_a_list_that_was_read_rightly_keeps_its_digest(name, digest):
    problem = mainsize.load_problem(LISTS / "net.inp", catalog=LISTS / f"{name}.csv", min_pressure=20)
    assert problem.digest.startswith(digest)


def test_a_stored_note_of_an_assumption_is_a_warning(tmp_path):
    spec = load(tmp_path).spec
    notes = (
        'pipes.csv: read "DN" as diameter',
        'pipes.csv: "DN" was taken as the bore, as nothing else gives it',
    )
    rules = replace(spec.rules, catalog=replace(spec.rules.catalog, notes=notes))
    assert assumptions(build_problem(replace(spec, rules=rules))) == [notes[1]]
