"""Writing a design into the user's file, and reading one back."""

import time

import numpy as np
import pytest

from mainsize.cli.app import execute
from mainsize.epanet.model import read_network
from mainsize.problem.build import build_problem
from mainsize.reading.problem_file import read_spec
from mainsize.verdict.read_design import read_design
from mainsize.verdict.write_design import write_design
from tests.data import ROOT
from tests.samples import CATALOG, NETWORK, design_with, load, with_lines

OPTIONAL = CATALOG + "0,0\n"
EXAMPLE = ROOT / "src/mainsize/examples/data/pumped-town/problem.toml"


@pytest.mark.parametrize(("end", "new_end"), [("\n", "\n"), ("\r\n", "\r\n"), ("\r", "\n")])
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_only_the_designed_fields_and_what_epanet_cannot_read_change(tmp_path, codec, end, new_end):
    new_codec = codec if codec == "cp1252" else "utf-8"
    before = NETWORK.replace("high street", "côté; 150 €").replace(" 3   A", " Né3 A") + "\0\0 after the end"
    after = (
        before.replace("200  150  120  0  Open", "200  200  120  0  Open")
        .replace("400  100  120  0  Open", "400  100  120  0  Closed")
        .replace(" N4  B", " Né3_par A  C    300  100  120  0  Open\n N4  B")
    )
    body = '[[group]]\npipes = ["Né3"]\nactions = ["keep", "parallel"]'
    problem = load(tmp_path, body, network=before.replace("\n", end).encode(codec), catalog=OPTIONAL)
    assert write_design(problem, problem.existing) == before.replace("\n", new_end).encode(new_codec)
    design = design_with(problem, Né3=1, N4=0, N5=1)
    assert write_design(problem, design) == after.replace("\n", new_end).encode(new_codec)


@pytest.mark.parametrize(
    ("line", "closed"),
    [
        ("N4 B C 400 100 120 ; x", "N4 B C 400 100 120 0 Closed ; x"),
        ("N4 B C 400 100 120 2.5", "N4 B C 400 100 120 2.5 Closed"),
        ("N4 B C 400 100 120 open", "N4 B C 400 100 120 Closed"),
        ("N4 B C", "N4 B C 100 254 130 0 Closed"),
        ('"N4" B C 4e2 100.00 120;x', "N4 B C 4e2 100.00 120 0 Closed;x"),
    ],
)
def test_a_short_line_gains_the_fields_that_it_needs(tmp_path, line, closed):
    network = "[OPTIONS]\nUNITS LPS\n" + NETWORK.replace("N4  B  C    400  100  120  0  Open", line)
    problem = load(tmp_path, '[pipes]\nsize = ["N4"]', network=network, catalog=OPTIONAL)
    expected = network.replace(line, closed)
    assert write_design(problem, design_with(problem, N4=0)).decode() == expected


@pytest.mark.parametrize(
    "status", ["N4 Open\nN5 Closed", "N0 N9 Open", "N0 N9 Closed", "N0 N9 Closed\nN4 Open"]
)
def test_the_status_section_does_not_undo_a_design(tmp_path, status):
    problem = load(tmp_path, network=with_lines(f"[STATUS]\n{status}"), catalog=OPTIONAL)
    written = write_design(problem, design_with(problem, N4=0))
    assert read_network(written, "design.inp").is_open.tolist() == [True, True, True, False, True]


def test_a_twin_can_follow_the_last_line_of_a_file(tmp_path):
    network = "[JUNCTIONS]\r\nA 0 1\r\n[RESERVOIRS]\r\nR 50\r\n[PIPES]\r\n1 R A 9 100 99 4"
    problem = load(tmp_path, '[pipes]\nactions = ["parallel"]', network=network)
    assert write_design(problem, problem.choices.widest).decode() == f"{network}\r\n1_par R A 9 200 99 4 Open"


def assert_round_trips(problem):
    random = np.random.default_rng(1)
    for design in random.integers(
        problem.choices.option_count, size=(5, problem.choices.count), dtype=np.uint8
    ):
        sized = read_design(problem, write_design(problem, design), "design.inp")
        assert (sized.design.tolist(), sized.faults) == (design.tolist(), ())
        assert sized.cost == problem.choices.cost_of(design)


@pytest.mark.parametrize("name", ["two-reservoir", "balerma"])
def test_an_examples_designs_read_back_exactly(tmp_path, name):
    assert execute(["example", name, str(tmp_path)], time.monotonic()) == 0
    assert_round_trips(build_problem(read_spec(tmp_path / "problem.toml")))


def test_a_stray_byte_in_a_marked_file_leaves_its_ids_as_they_were(tmp_path):
    network = NETWORK.replace(" B ", " Bé ").encode("utf-8-sig").replace(b"school", b"\xe9cole")
    assert_round_trips(load(tmp_path, network=network))


def test_groups_materials_and_twins_read_back_exactly():
    problem = build_problem(read_spec(EXAMPLE))
    assert_round_trips(problem)
    assert_round_trips(build_problem(problem.spec, ("TOWER", "T8", "T9", "T6", "N1")))


def test_millimetres_written_as_inches_read_back_exactly(tmp_path):
    catalog = "diameter (mm),cost,roughness (mm)\n0,0,\n100,1,0.1\n100,2,0.01\n100.01,3,0.1\n333,4,0.26\n"
    network = with_lines("[OPTIONS]\nUNITS GPM\nHEADLOSS D-W")
    problem = load(tmp_path, network=network, catalog=catalog)
    assert_round_trips(problem)
    sized = read_design(problem, write_design(problem, problem.choices.widest), "design.inp")
    assert sized.network.diameter.tolist() == problem.choices.pipes.diameter[:, -1].tolist()


def test_a_diameter_of_almost_nothing_is_an_unbuilt_pipe(tmp_path):
    network = NETWORK.replace("400  100", "400  0.0001")
    problem = load(tmp_path, '[pipes]\nsize = ["N4"]', network=network, catalog=OPTIONAL)
    sized = read_design(problem, problem.spec.network, "network.inp")
    assert (sized.cost, sized.faults, problem.existing.any()) == (0, (), False)


def test_a_size_off_the_catalogue_is_a_fault_and_priced_at_the_nearest(tmp_path):
    sized = read_design(load(tmp_path), NETWORK.replace("200  150", "200  190").encode(), "design.inp")
    assert sized.cost == 300 * 35 + 300 * 20 + 900 * 10
    (fault,) = sized.faults
    assert "not in the catalogue" in fault
    assert "pipe 2 (190 mm)" in fault


def test_a_group_of_mixed_sizes_is_a_fault(tmp_path):
    problem = load(tmp_path, '[[group]]\npipes = ["1", "2", "3"]\nsame_size = true')
    assert read_design(problem, NETWORK.encode(), "d.inp").faults == (
        "not the one catalogue size of its group: pipe 1 (200 mm)",
    )


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (b" T9         41 ", b" T9         31 ", "elevation differs from the problem's: node T9"),
        (b"41         2.5", b"41         1.5", "demand differs from the problem's: node T9"),
        (b"1.60 1.70", b"1.60 1.10", "demand differs"),
        (b"Units     LPS", b"Units LPS\nDemand Multiplier 0.5", "demand differs"),
        (b"N1         450", b"N1         45", "length differs from the problem's: link FEED1"),
        (b"T2         300        200", b"T2         300        300", "a fixed diameter differs"),
        (b"198.2        140", b"198.2 150", "roughness not that of the size"),
        (b" P8         T4", b" P8         T5", "an end node differs from the problem's: link P8"),
        (b" P8         T4", b";", "missing: link P8"),
        (b"[PUMPS]", b"SHORTCUT T1 N8 10 300 130\n[PUMPS]", "not in the problem: link SHORTCUT"),
        (b"[TAGS]", b"[STATUS]\nD1 Closed\n[TAGS]", "status differs from the problem's: link D1"),
        (b"74         3 ", b"74         5 ", "level, volume or head pattern differs"),
        (b"55         63", b"55         69", "setting or curve differs from the problem's: link PUMP"),
        (b"LINK PUMP OPEN", b";", "a control or rule differs from the problem's: link PUMP"),
        (b"H-W", b"C-M", "the head-loss law is Chezy-Manning"),
    ],
)
def test_any_other_change_to_the_model_is_a_fault(old, new, fault):
    problem = build_problem(read_spec(EXAMPLE))
    written = write_design(problem, problem.choices.widest)
    (only,) = read_design(problem, written.replace(old, new, 1), "design.inp").faults
    assert fault in only
