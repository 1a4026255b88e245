"""A design cannot pass by changing how the network is operated, and saving it again changes nothing."""

import pytest

import mainsize
from mainsize.epanet import wntr_models
from mainsize.verdict.read_design import read_design
from tests.data import ROOT
from tests.epanet.stock import saved_again
from tests.samples import load, with_lines

OPERATED = with_lines("""
    [TANKS]
    T 50 2 0.5 4 6 0 volume NO
    [PIPES]
    6 T C 100 100 120
    [PUMPS]
    U R A HEAD lift PATTERN speed
    [VALVES]
    V A B 100 PRV 33.33333
    G B C 100 GPV loss
    [EMITTERS]
    C 0.123456789
    [DEMANDS]
    B 3 day
    B 2 speed
    [PATTERNS]
    day 0.3333333 1.5 0.9 1.2
    speed 1 0.9
    tariff 1 2
    [CURVES]
    lift 10 50
    lift 20 40
    loss 0 0
    loss 10 3
    volume 0 0
    volume 5 150
    efficiency 15 70
    [CONTROLS]
    LINK 3 CLOSED AT TIME 1:20
    LINK 3 OPEN AT CLOCKTIME 6:10 PM
    LINK V 25 IF NODE T BELOW 1.1
    LINK U OPEN IF NODE C ABOVE 44
    [RULES]
    RULE night
    IF SYSTEM CLOCKTIME >= 10:00 PM
    AND TANK T LEVEL > 3.5
    OR PIPE 1 FLOW < 2.5
    THEN PUMP U STATUS IS CLOSED
    ELSE VALVE V SETTING IS 31
    PRIORITY 2
    [ENERGY]
    GLOBAL PRICE 0.12
    GLOBAL PATTERN tariff
    PUMP U EFFIC efficiency
    DEMAND CHARGE 7
    [TIMES]
    DURATION 24
    HYDRAULIC TIMESTEP 1:00
    PATTERN TIMESTEP 2:00
    PATTERN START 0:00
    START CLOCKTIME 3 AM
    [OPTIONS]
    EMITTER EXPONENT 0.6
    TRIALS 50
""")


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return load(tmp_path_factory.mktemp("operated"), network=OPERATED)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("1.5 0.9 1.2", "1.4 1.1 1.1", "demand"),
        ("B 2 speed", "B 2 day", "demand"),
        ("C 0.123456789", "C 0.12", "emitter"),
        ("[EMITTERS]", "[LEAKAGE]\n1 0 0.1\n[EMITTERS]", "leakage"),
        ("lift 10 50\nlift 20 40", "lift 10 55\nlift 20 35", "setting or curve"),
        (" PATTERN speed", "", "setting or curve"),
        ("loss 10 3", "loss 10 2", "setting or curve"),
        ("PRV 33.33333", "PRV 34", "setting or curve"),
        ("[EMITTERS]", "[STATUS]\nV OPEN\n[EMITTERS]", "setting or curve"),
        ("volume 5 150", "volume 1 100\nvolume 5 150", "level, volume"),
        ("volume NO", "volume YES", "level, volume"),
        *(
            (old, new, "a control or rule")
            for old, new in [
                ("TIME 1:20", "TIME 1:21"),
                ("AT TIME", "AT CLOCKTIME"),
                ("6:10 PM", "6:10 AM"),
                ("3 CLOSED", "3 OPEN"),
                ("U OPEN", "U CLOSED"),
                ("V 25", "V 26"),
                ("BELOW 1.1", "ABOVE 1.1"),
                ("ABOVE 44", "ABOVE 45"),
                ("ABOVE 44", "ABOVE 44 DISABLED"),
                (">= 10:00 PM", ">= 11:00 PM"),
                ("AND TANK", "OR TANK"),
                ("LEVEL > 3.5", "HEAD > 3.5"),
                ("FLOW < 2.5", "FLOW > 2.5"),
                ("PIPE 1 FLOW", "PIPE 2 FLOW"),
                ("IS CLOSED", "IS OPEN"),
                ("ELSE", "AND"),
                ("IS 31", "IS 32"),
                ("PRIORITY 2", "PRIORITY 3"),
            ]
        ),
        ("PRICE 0.12", "PRICE 0.11", "energy"),
        ("tariff 1 2", "tariff 2 1", "energy"),
        ("efficiency 15 70", "efficiency 15 80", "energy"),
        ("CHARGE 7", "CHARGE 0", "energy"),
        ("DURATION 24", "DURATION 12", "DURATION"),
        ("TIMESTEP 2:00", "TIMESTEP 3:00", "PATTERN TIMESTEP"),
        ("START 0:00", "START 2:00", "PATTERN START"),
        ("3 AM", "4 AM", "START CLOCKTIME"),
        ("[TIMES]", "[TIMES]\nRULE TIMESTEP 0:30", "RULE TIMESTEP"),
        ("EXPONENT 0.6", "EXPONENT 0.5", "the option EMITTER EXPONENT"),
        ("TRIALS 50", "TRIALS 5", "the option TRIALS"),
        ("TRIALS 50", "TRIALS 50\nHTOL 9", "the option HTOL"),
        ("TRIALS 50", "TRIALS 50\nSPECIFIC GRAVITY 2", "the option SPECIFIC GRAVITY"),
        ("TRIALS 50", "TRIALS 50\nBACKFLOW ALLOWED NO", "the option BACKFLOW"),
        ("TRIALS 50", "TRIALS 50\nDEMAND MODEL PDA", "the demand model"),
    ],
)
def test_a_change_to_the_question_is_a_fault(problem, old, new, fault):
    (only,) = read_design(problem, OPERATED.replace(old, new, 1).encode(), "design.inp").faults
    assert only.startswith(fault)


def test_deleted_leakage_is_a_fault():
    case = ROOT / "tests/cases/leakage-deleted"
    problem = mainsize.load_problem(case / "problem.toml")
    assert read_design(problem, (case / "design.inp").read_bytes(), "design.inp").faults == (
        "leakage differs from the problem's: link P1",
    )
    assert not mainsize.check(problem, case / "design.inp").feasible


def test_names_and_what_nothing_uses_are_no_part_of_the_question(problem):
    renamed = OPERATED.replace("day", "weekday").replace("lift", "duty").replace("night", "late")
    assert read_design(problem, with_lines("[PATTERNS]\nspare 9", renamed).encode(), "d.inp").faults == ()


@pytest.mark.parametrize("version", ["2.2", "2.3"])
def test_a_file_saved_again_by_epanet_has_no_fault(problem, version):
    assert read_design(problem, saved_again(OPERATED.encode(), version), "design.inp").faults == ()


@pytest.mark.parametrize("units", ["LPS", "CMH", "GPM"])
def test_a_file_saved_again_by_wntr_has_no_fault(tmp_path, units):
    # wntr converts an emitter's coefficient between units as if the exponent were 0.5.
    network = OPERATED.replace("EXPONENT 0.6", "EXPONENT 0.5")
    model = wntr_models.read_model(network.encode(), "")
    model.options.hydraulic.inpfile_units = units
    assert read_design(load(tmp_path, network=network), wntr_models.write_model(model), "d.inp").faults == ()
