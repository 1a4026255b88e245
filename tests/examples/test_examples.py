import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize import check, load_problem, optimize
from mainsize.examples.library import example_names
from mainsize.examples.town import generate_town, three_reservoir_town
from mainsize.problem.build import build_problem
from tests.commands import contents, example, mainsize
from tests.data import benchmark
from tests.wntr_verdict import wntr_verdict


def graph_of(network):
    return nx.MultiGraph(list(zip(network.start.tolist(), network.end.tolist(), strict=True)))


@given(sources=st.integers(1, 6), spare_pipes=st.integers(0, 400), seed=st.integers(0, 10**6))
def test_a_town_has_the_pipes_asked_for_and_is_feasible_at_the_largest_size(sources, spare_pipes, seed):
    pipes = 4 * sources + spare_pipes
    problem = build_problem(generate_town(pipes, seed=seed, sources=sources))
    network = problem.network
    assert problem.choices.count == len(network.link_ids) == pipes
    assert len(network.node_ids) - network.junction_count == sources
    assert nx.is_connected(graph_of(network))
    assert np.isfinite(network.coordinates).all()
    assert check(problem).feasible


def test_a_large_town_has_loops_and_dead_ends_and_is_feasible(tmp_path):
    problem_file = example("town", tmp_path, "--pipes", 15_000, "--seed", 4)
    graph = graph_of(load_problem(problem_file).network)
    assert graph.number_of_edges() == 15_000
    assert graph.number_of_edges() - graph.number_of_nodes() > 3000
    assert sum(degree == 1 for _, degree in graph.degree) > 500
    assert wntr_verdict(problem_file, tmp_path / "network.inp").feasible


def test_one_seed_gives_one_town():
    assert generate_town(50, seed=1) == generate_town(50, seed=1) != generate_town(50, seed=2)


def test_a_towns_pressure_limit_binds():
    result = optimize(build_problem(generate_town(40, seed=1)), method="sde", max_evaluations=100_000)
    assert result.feasible
    assert result.assessment.tightest[0].margin < 1  # of 9 m or more at the largest size
    assert len(set(result.diameters.values())) >= 6


def test_the_three_reservoir_town_has_the_papers_shape_and_says_it_is_synthetic():
    spec = three_reservoir_town()
    problem = build_problem(spec)
    network = problem.network
    assert (network.junction_count, len(network.link_ids)) == (199, 287)
    assert network.elevation[199:] == pytest.approx([44, 45, 47])
    assert b"Synthetic" in spec.network
    assert check(problem).feasible


@pytest.mark.parametrize("name", ["two-reservoir", "balerma"])
def test_a_published_example_is_the_benchmark_with_no_design_in_it(name, tmp_path):
    ours, theirs = load_problem(example(name, tmp_path)), load_problem(benchmark(name))
    assert ours.choices.names == theirs.choices.names
    assert ours.choices.cost == pytest.approx(theirs.choices.cost)
    assert len(set(ours.network.diameter)) == 1
    design = optimize(theirs, method="sde", max_evaluations=2000).design_inp
    (tmp_path / "design.inp").write_bytes(design)
    assert check(ours, tmp_path / "design.inp").faults == ()


@pytest.mark.parametrize("name", example_names())
def test_each_example_is_in_the_help_and_loads_without_a_warning(name, tmp_path):
    assert f"  {name}  " in mainsize("example", "--help").out
    assert load_problem(example(name, tmp_path)).warnings == ()


def test_an_example_never_overwrites_an_edited_file(tmp_path):
    example("town", tmp_path)
    example("town", tmp_path).write_text("# mine")
    before = contents(tmp_path)
    assert mainsize("example", "town", tmp_path).status == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("balrma", '"balerma"'),
        ("town --pipes 3", "from 8"),
        ("town --sources 0", "source"),
        ("balerma --seed 2", "town"),
    ],
)
def test_a_bad_request_exits_2(tmp_path, arguments, word):
    outcome = mainsize("example", *arguments.split(), tmp_path / "new")
    assert outcome.status == 2
    assert word in outcome.err
    assert not (tmp_path / "new").exists()


def test_balerma_without_epyt_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr("mainsize.examples.library.find_spec", lambda _: None)
    assert "pip install 'epyt" in mainsize("example", "balerma", tmp_path).err
