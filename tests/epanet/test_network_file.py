"""Reading .inp files: as people save them, with EPANET's traps, and whatever is wrong with them."""

import codecs
import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mainsize
from mainsize.epanet.model import read_network
from mainsize.epanet.network import Control, LinkKind
from mainsize.errors import InputError
from tests.data import ROOT, missing
from tests.samples import NETWORK, load, millimetres, with_lines, write_problem

ACCENTED = NETWORK.replace(" B ", " Bé ")
SAVED = {
    "UTF-8": ACCENTED.encode(),
    "UTF-8 with a mark": ACCENTED.encode("utf-8-sig"),
    "a mark before the junctions": ACCENTED[ACCENTED.index("[JUNC") :].encode("utf-8-sig"),
    "UTF-16": ACCENTED.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
    "UTF-16 with no mark": ACCENTED.encode("utf-16-le"),
    "Windows-1252 with CRLF": ACCENTED.replace("\n", "\r\n").encode("cp1252"),
    "CR": ACCENTED.replace("\n", "\r").encode(),
    "NUL padding": ACCENTED.replace("[END]\n", "").encode() + bytes(5000),
    "Ctrl-Z": ACCENTED.replace("[END]\n", "\x1a").encode(),
    "tabs": ACCENTED.replace("  ", "\t").encode(),
    "a very long comment": ACCENTED.replace("high street", "x " * 2000).encode(),
}


def read(text):
    return read_network(text.encode(), "town.inp")


@pytest.mark.parametrize("form", SAVED)
def test_a_network_reads_the_same_however_it_was_saved(form):
    network = read_network(SAVED[form], "town.inp")
    assert network.node_ids == ("A", "Bé", "C", "007", "R")
    assert network.length.tolist() == [100, 200, 300, 400, 500]
    assert millimetres(network.diameter) == [200, 150, 150, 100, 100]
    assert network.has_demand.tolist() == [True, True, True, False]
    assert network.coordinates[0].tolist() == [1.5, 2]
    assert network.vertices[1] == ((3, 4),)


def test_a_code_page_is_taken_from_the_problem_file_and_a_guess_is_owned_up_to(tmp_path):
    network = NETWORK.replace(" B ", " Łódź ").encode("cp1250")
    assert 'encoding = "cp1250"' in load(tmp_path, network=network).warnings[0]
    stated = load(tmp_path, network=network, top='encoding = "cp1250"')
    assert (stated.network.node_ids[1], stated.warnings) == ("Łódź", ())


def test_quoted_ids_may_hold_blanks():
    network = read(NETWORK.replace(" B ", ' "Old Mill" ').replace(" N4 ", ' "N4" '))
    assert (network.node_ids[1], network.link_ids[3]) == ("Old Mill", "N4")
    assert network.length[3] == 400


def test_with_no_units_line_a_file_is_in_gallons_and_feet(tmp_path):
    problem = load(tmp_path, network=NETWORK.replace("UNITS LPS", ""), catalog="diameter,cost\n4,1\n")
    assert problem.network.length[0] == pytest.approx(30.48)
    assert problem.loadings[0].limits.min_pressure[0] == pytest.approx(20 * 0.7031, rel=1e-3)
    assert "no UNITS" in problem.warnings[-1]


@pytest.mark.parametrize(
    ("options", "metres"),
    [
        ("PRESSURE METERS", 20),
        ("PRESSURE PSI", 14.06),
        ("PRESSURE KPA", 2.039),
        ("PRESSURE BAR", 203.9),
        ("PRESSURE FEET", 6.096),
        ("PRESSURE PSI\nSPECIFIC GRAVITY 2", 7.03),
        ("SPECIFIC GRAVITY 2", 20),
    ],
)
def test_a_bare_pressure_is_in_the_pressure_unit_whatever_the_flow_unit(tmp_path, options, metres):
    problem = load(tmp_path, network=with_lines(f"[OPTIONS]\n{options}"))
    assert problem.loadings[0].limits.min_pressure[0] == pytest.approx(metres, rel=1e-3)


def test_a_pattern_named_1_applies_by_default(tmp_path):
    problem = load(tmp_path, network=with_lines("[PATTERNS]\n1 1.5 0.5"))
    assert mainsize.check(problem).demand * 1000 == pytest.approx([7.5, 12, 9, 0], rel=1e-4)


def test_the_demands_section_replaces_a_junctions_demand(tmp_path):
    problem = load(tmp_path, network=with_lines("[DEMANDS]\nA 0\nB 1\nB 2\n007 4"))
    assert problem.network.has_demand.tolist() == [False, True, True, True]
    assert mainsize.check(problem).demand * 1000 == pytest.approx([0, 3, 6, 4], rel=1e-4)


def test_a_request_for_pressure_driven_analysis_is_reported(tmp_path):
    problem = load(tmp_path, network=with_lines("[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 200"))
    assert "demand-driven" in problem.warnings[0]
    assert mainsize.check(problem).demand * 1000 == pytest.approx([5, 8, 6, 0], rel=1e-4)


def test_controls_and_rules_give_the_elements_that_they_mention():
    network = read(
        with_lines("""
            [CONTROLS]
            LINK 2 CLOSED IF NODE C BELOW 5
            LINK 3 OPEN AT CLOCKTIME 6 AM
            [RULES]
            RULE night
            IF SYSTEM CLOCKTIME >= 6 PM
            AND JUNCTION A PRESSURE > 5
            OR PIPE 1 FLOW > 3
            THEN PIPE N4 STATUS IS CLOSED
            ELSE PIPE N5 STATUS IS OPEN
        """)
    )
    assert network.controls == (Control((2,), (1,)), Control((), (2,)), Control((0,), (0, 3, 4)))


@pytest.mark.parametrize(
    ("units", "demand", "pump"),
    [("LPS", 20, "POWER 10"), ("CMH", 72, "SPEED 1 POWER 10"), ("si", 20, "10"), ("GPM", 317, "POWER 13.41")],
)
def test_ten_kilowatts_lift_twenty_litres_a_second_as_physics_says(tmp_path, units, demand, pump):
    network = f"[JUNCTIONS]\nA 0 0\nB 0 {demand}\n[RESERVOIRS]\nR 0\n[PIPES]\n1 A B 1 100 130\n"
    problem = load(tmp_path, network=f"{network}[PUMPS]\nU R A {pump}\n[OPTIONS]\nUNITS {units}")
    assert mainsize.check(problem).head[0] == pytest.approx(10_000 / (9810 * 0.020), rel=2e-3)


def test_a_pump_in_the_epanet_1_form_has_constant_power(tmp_path):
    problem = load(tmp_path, network=with_lines("[PUMPS]\nU R A 4.5"))
    assert problem.network.link_kind[-1] == LinkKind.PUMP
    assert "POWER" in problem.warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        "[OPTIONS]\nHYDRAULICS SAVE {}",
        "[OPTIONS]\nHYDRAULICS USE {}",
        "[options]x\n\thydrofoil saved {}",
        '"[OPTIONS]" \n"HYDR" "SAVE" "{}" ',
        "[OPTIONS]\nMAP {}",
        "[REPORT]\nFILE {}\nNODES ALL",
        "[OPTIONS]\n;" + " " * 1030 + "HYDRAULICS SAVE {}",
        "[OPTIONS]\nTRIALS 40\rHYDRAULICS SAVE {}",
    ],
)
def test_a_file_that_a_network_names_is_never_touched(tmp_path, lines):
    named = tmp_path / "named"
    problem = load(tmp_path, network=with_lines(lines.format(named)))
    assert b"named" not in problem.network.text
    assert mainsize.check(problem).feasible
    assert not named.exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3   A  C ", "3   A  CC", r'line 14: undefined node CC .*203.*did you mean "C"'),
        ("N5  C", "N4  C", r"line 16: duplicate ID.*215"),
        (" C   14    6\n", " C   14    6\n C   14    6\n", r"line 8: duplicate ID"),
        ("300  150", "0  150", r"line 14: illegal numeric value 0 in \[PIPES\]"),
        ("300  150", "300,5  150", r'line 14: "300,5" .* decimal point'),
        ("300  150", "nan  150", r'line 14: "nan" in \[PIPES\] is not a number'),
        ("C   14", "C   \N{MINUS SIGN}14", r"line 7: .* is not a number"),
        (" R   60", " R   60\n[JUNCTIONS]\nLONELY 3", r"line 12: .*LONELY"),
        ("[TAGS]", "[TAG]", r'line 17: EPANET has no section "\[TAG\]"; did you mean "\[TAGS\]"'),
        ("UNITS LPS", "UNITS GALLONS", r"line 23: invalid option value GALLONS"),
        (" R   60\n", "", "no reservoir or tank"),
        ("[END]", "[PIPES]\n9 A", r"line 29: .* needs at least an id and two nodes"),
        ("[END]", "[PUMPS]\nU R A SPEED 1", r"line 29: no head curve or power"),
        ("[END]", "[RULES]\nRULE 1\nIF NODE Z LEVEL > 3", r"line 30: .*undefined node"),
        # Each of the rest would make EPANET read or write outside its memory.
        ("A  C ", f"A {'x' * 400} ", r"line 14: .* too long"),
        ("[END]", "[TIMES]\nDURATION 1:2:3:4", r"line 29: .* not a time"),
        ("[END]", "[TIMES]\nPATTERN START -5", r"line 29: .* not a time"),
        ("[END]", "[RULES]\nIF NODE A LEVEL > 3", r"line 29: a rule must begin with RULE"),
        ("[END]", "[RULES]\nRULE 1\nPRIORITY", r"line 30: PRIORITY needs a number"),
        ("[END]", "[CURVES]\nV 1\n[TANKS]\nT 5 1 0 2 3 0 V", r"line 29: .* two numbers"),
        ("[END]", "[TIMES]\nHYDRAULIC TIMESTEP 5 SEC\n[RULES]\nRULE 1", "rule time step"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(old, new, message):
    with pytest.raises(InputError, match=rf"(?s)^town\.inp.*{message}"):
        read(NETWORK.replace(old, new, 1))


@pytest.mark.parametrize("data", [b"", b"diameter,cost\n1,2\n", bytes(range(256)), b"\xff\xfe[\x00J"])
def test_what_is_no_network_is_refused(data):
    with pytest.raises(InputError, match=r"^town\.inp"):
        read_network(data, "town.inp")


PUMPED = (ROOT / "src/mainsize/examples/data/pumped-town/network.inp").read_bytes().splitlines()
WORDS = sorted({word for line in PUMPED for word in line.split()})
ODD_WORDS = [b"", b"-1", b"1e300", b"inf", b'"', b'"a b"', b"::::", b"[RULES]", b"RULE", b"\xe9", b"%n" * 99]


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(PUMPED) - 1),
            st.integers(0, 7),
            st.sampled_from(WORDS) | st.sampled_from(ODD_WORDS),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_damaged_file_is_read_or_refused(damage):
    lines = [line.split() for line in PUMPED]
    for line, position, word in damage:
        lines[line][position : position + 1] = [word]
    try:
        network = read_network(b"\n".join(map(b" ".join, lines)), "town.inp")
    except InputError as error:
        assert str(error).startswith("town.inp")
    else:
        assert (network.length[network.is_pipe] > 0).all()
        assert (abs(network.elevation) < 1e16).all()


def test_numbers_survive_a_decimal_comma_locale(tmp_path):
    if not shutil.which("localedef"):
        missing("localedef is not installed")
    # A locale of our own, since few machines have German installed.
    characters = "".join(f"<U{code:04X}> /x{code:02x}\n" for code in range(128))
    (tmp_path / "map").write_text(
        f"<code_set_name> ASCII\n<escape_char> /\nCHARMAP\n{characters}END CHARMAP\n"
    )
    numeric = 'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3;3\nEND LC_NUMERIC\n'
    (tmp_path / "source").write_text(numeric)
    command = ["localedef", "-c", "-f", tmp_path / "map", "-i", tmp_path / "source", tmp_path / "comma"]
    subprocess.run(command, capture_output=True, check=False)
    network = NETWORK.replace("R  A    100  200", "R  A    100.5  200")
    problem = write_problem(tmp_path, network=network, catalog="diameter,cost\n100.5,1.5\n")
    script = """if True:
        import locale, sys
        from mainsize.problem.build import build_problem
        from mainsize.reading.problem_file import read_spec
        from mainsize.verdict.write_design import write_design
        locale.setlocale(locale.LC_NUMERIC, "")
        problem = build_problem(read_spec(sys.argv[1]))
        design = write_design(problem, problem.choices.widest)
        print(problem.network.length[0], design.count(b" 100.5 "), locale.localeconv()["decimal_point"])
    """
    environment = os.environ | {"LOCPATH": str(tmp_path), "LC_NUMERIC": "comma", "LC_ALL": "", "LANG": "C"}
    done = subprocess.run([sys.executable, "-c", script, problem], env=environment, capture_output=True)
    assert done.stdout.split() == [b"100.5", b"6", b","], done.stderr


@pytest.mark.parametrize("gravity", [1, 0.5])
def test_an_absurd_emitter_exponent_does_not_harm_a_network_without_emitters(gravity):
    text = (
        "[JUNCTIONS]\nA 0 1\n[RESERVOIRS]\nR 100\n[PIPES]\nP R A 100 8 100\n"
        f"[OPTIONS]\nUNITS GPM\nEMITTER EXPONENT 5000\nSPECIFIC GRAVITY {gravity}\n"
    )
    assert not read_network(text.encode(), "town.inp").has_emitters
