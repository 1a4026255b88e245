import subprocess
import sys

import pytest
import wntr

import mainsize
from tests.commands import example, result_in

OPTIMUM = 239_034.4


@pytest.fixture
def problem_file(tmp_path):
    return example("two-reservoir", tmp_path / "in")


def lowest_pressure(model):
    return wntr.sim.WNTRSimulator(model).run_sim().node["pressure"][model.junction_name_list].min().min()


def test_a_problem_is_loaded_sized_written_and_checked(problem_file, tmp_path):
    problem = mainsize.load_problem(str(problem_file))
    seen = []
    result = mainsize.optimize(problem, method="multistage", seed=2, workers=1, progress=seen.append)
    assert result.feasible
    assert result.cost == pytest.approx(OPTIMUM)
    assert isinstance(seen[0], mainsize.Progress)
    mainsize.write_results(result, tmp_path / "out")
    assert result_in(tmp_path / "out")["diameters"] == result.diameters
    assert mainsize.check(problem, tmp_path / "out" / "design.inp").cost == pytest.approx(OPTIMUM)
    assert mainsize.check(problem).cost == pytest.approx(3900 * 426.69)


def test_a_wntr_model_goes_in_and_a_sized_one_comes_out(problem_file):
    model = wntr.network.WaterNetworkModel(str(problem_file.parent / "network.inp"))
    problem = mainsize.load_problem(model, catalog=problem_file.parent / "catalog.csv", min_pressure=20)
    result = mainsize.optimize(problem, method="multistage")
    sized = mainsize.to_wntr(result)
    assert result.cost == pytest.approx(OPTIMUM)
    assert {name: 1000 * pipe.diameter for name, pipe in sized.pipes()} == pytest.approx(result.diameters)
    assert 20 <= lowest_pressure(sized) < 20.2
    assert sized.get_node("R1").coordinates == model.get_node("R1").coordinates
    assert model.get_link("1").diameter == 1.0
    assert b"Created" not in problem.spec.network
    assert mainsize.check(problem, sized).feasible
    sized.get_link("6").diameter = 0.3
    assert not mainsize.check(problem, sized).feasible


def test_a_model_built_in_python_is_in_wntrs_default_us_units():
    model = wntr.network.WaterNetworkModel()
    model.add_reservoir("R", base_head=50)
    model.add_junction("J", base_demand=0.05, elevation=10)
    model.add_pipe("P", "R", "J", length=304.8, diameter=0.5, roughness=130)
    problem = mainsize.load_problem(model, catalog={4: 10, 6: 15, 8: 22}, min_pressure="20 m")
    result = mainsize.optimize(problem)
    # Hazen-Williams loses 106 m in the 4 inch pipe, and 15 m in the 6 inch one.
    assert result.diameters == {"P": 6}
    assert result.cost == pytest.approx(15 * 1000)


def test_a_file_saved_by_epanet_2_3_in_utf_16_becomes_a_wntr_model(problem_file):
    network = problem_file.parent / "network.inp"
    newer = "[LEAKAGE]\n;;Pipe  Area\n\n[OPTIONS]\n BACKFLOW ALLOWED YES"
    network.write_text(network.read_text().replace("[OPTIONS]", newer).replace("R1", "Rí"), encoding="utf-16")
    result = mainsize.optimize(mainsize.load_problem(problem_file), max_evaluations=100)
    assert mainsize.to_wntr(result).reservoir_name_list == ["Rí", "R2"]


def test_settings_reach_each_stage(problem_file):
    result = mainsize.optimize(
        mainsize.load_problem(problem_file),
        method="multistage",
        cut_set=["2", "5"],
        first_stage=mainsize.StageSettings(population=10, max_evaluations=50),
        second_stage=mainsize.StageSettings(population=10, max_evaluations=70),
        subnetworks={"R1": mainsize.StageSettings(max_evaluations=30)},
    )
    assert result.partition.cut_set == ("2", "5")
    assert [stage.candidates for stage in result.stages if stage.candidates] == [30, 50, 70]


def test_stop_ends_a_run_with_a_design(problem_file):
    result = mainsize.optimize(mainsize.load_problem(problem_file), stop=lambda: True)
    assert (result.ending, result.feasible, result.candidates) == ("interrupted", True, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ga"},
        {"cut_set": "23"},
        {"seed": -1},
        {"workers": 0},
        {"max_evaluations": 10.5},
        {"seed": 0.5},
    ],
)
def test_bad_settings_raise_input_error(problem_file, options):
    with pytest.raises(mainsize.InputError, match=next(iter(options))):
        mainsize.optimize(mainsize.load_problem(problem_file), **options)


def test_a_budget_may_be_written_as_a_float(problem_file):
    result = mainsize.optimize(mainsize.load_problem(problem_file), method="sde", max_evaluations=1e2)
    assert result.candidates == 100


def test_a_path_in_place_of_a_problem_says_what_to_do(problem_file):
    with pytest.raises(TypeError, match="load_problem"):
        mainsize.optimize(problem_file)


def test_every_public_name_exists_and_importing_the_package_loads_none():
    assert all(getattr(mainsize, name).__name__ == name for name in mainsize.__all__)
    subprocess.run(
        [sys.executable, "-c", "import sys, mainsize; sys.exit('numpy' in sys.modules)"], check=True
    )
