"""Price lists that a careless reader gets wrong, with the right costs from enumeration in EPANET 2.2.

`PriceListCases` is run locally and through a server. A subclass supplies `size` and `check`.
"""

import shutil

import pytest

import mainsize
from tests.epanet.stock import heads
from tests.known_cases import CASES, case


def listed(folder, name):
    catalog = CASES / folder / f"{name}.csv"
    return mainsize.load_problem(CASES / folder / "net.inp", catalog=catalog, min_pressure=20)


def with_line(name, line, folder):
    """A case whose problem file has one more line."""
    shutil.copytree(CASES / name, folder / name)
    path = folder / name / "problem.toml"
    path.write_text(f"{path.read_text()}\n{line}\n")
    return mainsize.load_problem(path)


def assumptions(notes):
    return [note for note in notes if note.kind == "assumption"]


def pipe_line(design_inp, pipe):
    (words,) = (line.split() for line in design_inp.decode().splitlines() if line.startswith(f"{pipe} "))
    return words


class PriceListCases:
    @pytest.mark.parametrize(
        ("name", "cost"),
        [
            ("pipes", 195_000),
            ("plain", 195_000),
            ("bar", 195_000),
            ("sub-heading", 195_000),
            ("lettered-heading", 195_000),
            ("mpa", 9_750),
        ],
    )
    def test_a_rating_in_a_description_or_a_heading_is_kept_to(self, size, name, cost):
        problem = listed("rating-in-description", name)
        verdict = size(problem).verdict
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(cost))
        assert assumptions(problem.warnings) == []

    @pytest.mark.parametrize(
        ("folder", "name", "cost", "warning"),
        [
            ("outside-size-as-bore", "pipes", 8_900, "the wall was assumed"),
            ("refused-lists", "desc", 8_900, "the wall was assumed"),
            ("refused-lists", "dxs", 8_900, None),
            ("refused-lists", "rsm", 195_000, None),
            ("refused-lists", "pipes", 195_000, "was taken as the bore"),
            ("refused-lists", "rm", 195_000, "was taken as the bore"),
            ("refused-lists", "mtr", 195_000, "was taken as the bore"),
            ("refused-lists", "mmdia", 195_000, "was taken as the bore"),
        ],
    )
    def test_a_merchants_list_is_read_and_an_assumed_bore_is_a_warning(
        self, size, folder, name, cost, warning
    ):
        problem = listed(folder, name)
        verdict, notes, _ = size(problem)
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(cost))
        assumed = assumptions(problem.warnings)
        assert [warning in note for note in assumed] == ([True] if warning else [])
        assert set(assumed) <= set(notes)

    def test_a_lining_that_leaves_too_small_a_bore_is_not_chosen(self, size):
        verdict = size(case("liner-thickness")).verdict
        assert (verdict.feasible, verdict.cost) == (True, 300_000)

    def test_a_relined_pipe_is_narrower_in_the_design_and_is_recognised(self, size, check, tmp_path):
        problem = with_line("liner-thickness", '[[loading]]\nname = "base"\nmin_pressure = 15', tmp_path)
        verdict, _, design_inp = size(problem)
        assert pipe_line(design_inp, "P1")[4:6] == ["138", "140"]
        assert heads(design_inp, "2.2")[0] - 100 == pytest.approx(16.1, abs=0.05)
        (tmp_path / "design.inp").write_bytes(design_inp)
        checked = check(problem, tmp_path / "design.inp")
        assert (verdict.cost, checked.cost, checked.feasible) == (120_000, 120_000, True)

    def test_new_pipe_with_an_old_pipes_roughness_is_a_warning(self, size):
        problem = case("old-roughness")
        (warning,) = assumptions(problem.warnings)
        assert "pipes P1, P2 (55)" in warning
        verdict, notes, _ = size(problem)
        assert (verdict.cost, warning in notes) == (170_000, True)

    def test_new_pipe_has_the_stated_roughness(self, size, tmp_path):
        problem = with_line("old-roughness", "roughness = 130", tmp_path)
        verdict = size(problem).verdict
        assert (verdict.feasible, verdict.cost, problem.warnings) == (True, 90_000, ())

    def test_a_parallel_pipe_has_the_minor_loss_of_its_pipe(self, size, tmp_path):
        # With K = 30 in both, a second 100 mm leaves 19.6 m, so the 2 m of pipe must be 150 mm at 45.
        assert size(case("twin-minor-loss")).verdict.cost == 90
        only_doubled = '[[group]]\npipes = ["METER"]\nactions = ["keep", "parallel"]'
        verdict, _, design_inp = size(with_line("twin-minor-loss", only_doubled, tmp_path))
        assert (verdict.feasible, verdict.cost) == (True, 90)
        assert pipe_line(design_inp, "METER_par")[4:7] == ["150", "130", "30"]
        assert heads(design_inp, "2.2")[1] - 12 >= 20

    def test_a_check_says_why_a_parallel_pipe_with_no_minor_loss_is_refused(self, check, tmp_path):
        problem = case("twin-minor-loss")
        released = problem.spec.network.replace(b"P2 M", b"METER_par R M 2 80 130 0 Open\nP2 M")
        (tmp_path / "design.inp").write_bytes(released)
        (fault,) = check(problem, tmp_path / "design.inp").faults
        assert "no minor loss in parallel pipe METER_par" in fault
        assert "give each the minor loss of its pipe" in fault
