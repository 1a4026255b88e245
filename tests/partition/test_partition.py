"""The cut-set, against the paper and in the cases that it leaves open."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.errors import InputError
from mainsize.hydraulics.solver import open_solver
from mainsize.partition.cut import partition_network
from mainsize.partition.slopes import supply_of
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec
from tests.networks import example_problem, hanoi, problem_from, published, random_network, solve


def line(left=60, right=60, lengths=(100, 100, 100), more=""):
    """L - A - B - R"""
    pipes = "\n".join(
        f"{n} {ends} {length} 200 130"
        for n, ends, length in zip("123", ("L A", "A B", "B R"), lengths, strict=True)
    )
    nodes = f"[JUNCTIONS]\nA 0 1\nB 0 1\n[RESERVOIRS]\nL {left}\nR {right}\n"
    return f"{nodes}[PIPES]\n{pipes}\n{more}\n[OPTIONS]\nUNITS LPS\n"


def owners(text, **fields):
    return {
        part.source: part.junctions for part in partition_network(problem_from(text, **fields)).subnetworks
    }


def test_two_reservoir_slopes_are_those_of_table_3():
    assert supply_of(example_problem("two-reservoir")).merit.max(axis=0) == pytest.approx(
        [7 / 800, 7 / 400, 5 / 1650, 3 / 1100]
    )


@pytest.mark.parametrize(
    ("source", "name", "cut_set"),
    [
        (example_problem, "two-reservoir", ("2", "3")),
        (published, "double-reservoir", ("5", "15", "22", "32")),
    ],
)
def test_cut_sets_are_the_papers(source, name, cut_set):
    assert partition_network(source(name)).cut_set == cut_set


def test_balerma_falls_into_the_papers_four_subnetworks():
    partition = partition_network(example_problem("balerma"))
    assert (len(partition.cut_set), partition.reason) == (5, "")
    sizes = {(len(part.junctions), len(part.pipes)) for part in partition.subnetworks}
    network = example_problem("balerma").network
    length = sum(network.length[network.link_index[pipe]] for pipe in partition.cut_set)
    assert 7.22 * length == pytest.approx(19_674, abs=1)  # the cut-set's cost, under table 14
    assert sizes == {(45, 45), (130, 132), (41, 41), (227, 231)}


def test_one_source_means_one_subnetwork():
    partition = partition_network(hanoi())
    assert (partition.cut_set, [len(part.pipes) for part in partition.subnetworks]) == ((), [34])


@given(st.integers(0, 2**32))
def test_subnetworks_are_connected_and_cover_the_network_once(seed):
    problem = problem_from(random_network(seed, demand=8), min_pressure=40)
    network, partition = problem.network, partition_network(problem)
    assert sorted(node for part in partition.subnetworks for node in part.nodes) == sorted(network.node_ids)
    assert sorted([*partition.cut_set, *(p for part in partition.subnetworks for p in part.pipes)]) == sorted(
        network.link_ids
    )
    for part in partition.subnetworks:
        graph = nx.empty_graph([network.node_index[node] for node in part.nodes])
        links = [network.link_index[pipe] for pipe in part.pipes]
        graph.add_edges_from(
            (network.start[link], network.end[link]) for link in links if network.is_open[link]
        )
        assert len(graph) == len(part.nodes)
        assert nx.is_connected(graph)


def test_a_tie_goes_to_the_first_source():
    assert owners(line(lengths=(100, 100, 200))) == {"L": ("A", "B"), "R": ()}


@pytest.mark.parametrize(("right", "owner"), [(51.0, "R"), (49.0, "L")])
def test_a_near_tie_goes_to_the_nearer_source(right, owner):
    # From L, B has a slope of 64 / 200; from R, 3% or 9% less.
    assert "B" in owners(line(left=84, right=right))[owner]


def test_a_source_below_the_required_head_wins_no_junction():
    assert owners(line(left=15, lengths=(1, 1, 5000))) == {"L": (), "R": ("A", "B")}


def test_of_sources_that_are_all_too_low_the_highest_wins_not_the_farthest():
    assert owners(line(left=19, right=18, lengths=(10, 10, 5000))) == {"L": ("A", "B"), "R": ()}


def test_of_parallel_pipes_the_shorter_counts_and_both_are_cut():
    text = line(lengths=(900, 100, 100), more="4 L A 50 200 130\n5 A B 100 200 130")
    assert partition_network(problem_from(text)).cut_set == ("2", "5")


def test_a_path_may_not_pass_through_another_source():
    text = line(left=500, right=30, more="4 R C 100 200 130\n[JUNCTIONS]\nC 0 1")
    text = "[JUNCTIONS]\nC 0 1\n" + text.replace("[JUNCTIONS]\nC 0 1", "")
    assert owners(text) == {"L": ("A", "B"), "R": ("C",)}


def test_a_source_cannot_reach_against_a_check_valve():
    assert owners(line().replace("B R 100 200 130", "B R 100 200 130 0 CV")) == {"L": ("A", "B"), "R": ()}


def test_a_pumped_supply_and_a_tank_are_sources():
    text = (
        line(left=0, lengths=(100, 400, 100))
        .replace("1 L A 100 200 130\n", "")
        .replace("R 60\n", "[TANKS]\nR 55 3 0 6 10 0\n")
    )
    text += "[PUMPS]\nU L A HEAD C\n[CURVES]\nC 5 60\n"
    assert owners(text) == {"L": ("A",), "R": ("B",)}


@pytest.mark.parametrize(
    ("text", "fields", "words"),
    [
        (line(more="[CONTROLS]\nLINK 1 CLOSED IF NODE B ABOVE 90"), {}, "control"),
        (line(), {"loadings": (LoadingSpec("day", duration=7200),)}, "day"),
        (line(more="[PUMPS]\nU L R POWER 1").replace("L 60", "L 50"), {}, '"U"'),
        (line(left=20.4, lengths=(1, 50, 100)).replace("A 0 1", "A 0 60"), {"sizes": [100]}, "alone"),
    ],
)
def test_an_unsound_partition_gives_its_reason_and_the_whole_network_is_searched(text, fields, words):
    result = solve(problem_from(text, **fields), max_evaluations=100)
    assert words in result.partition.reason
    assert any(result.partition.reason in note for note in result.notes)
    assert [stage.kind for stage in result.stages] == ["partition", "whole"]


def test_a_users_cut_set_is_followed():
    partition = partition_network(example_problem("two-reservoir"), ("2", "5"))
    assert [part.junctions for part in partition.subnetworks] == [("1", "3"), ("2", "4")]


@pytest.mark.parametrize(
    ("cut_set", "words"),
    [
        (("2", "33"), 'no pipe "33"; did you mean "3"'),
        (("2",), "still joined"),
        (("2", "3", "5"), 'junction "3" with no source'),
        (("1", "3"), 'pipe "3" has both ends'),
    ],
)
def test_a_bad_cut_set_is_refused_with_its_fault(cut_set, words):
    with pytest.raises(InputError, match=words):
        partition_network(example_problem("two-reservoir"), cut_set)


TWO_ZONES = """[JUNCTIONS]
S 0 0
A 10 8
B 12 6
C 11 7
[RESERVOIRS]
R 0
[TANKS]
T 45 2 0 6 10 0
[PIPES]
P1 S A 300 200 120
P2 A B 3000 150 120
P3 B C 200 150 120
P4 T C 200 150 120
[PUMPS]
U R S HEAD K
[CURVES]
K {flow} 60
[STATUS]
U CLOSED
[CONTROLS]
LINK U OPEN IF NODE {control}
[OPTIONS]
UNITS LPS
"""


def test_a_control_on_another_subnetworks_tank_is_only_a_status():
    problem = problem_from(TWO_ZONES.format(flow=20, control="T BELOW 3"), limits={"junctions": "demand"})
    partition = partition_network(problem)
    pumped = partition.subnetworks[0]
    assert (partition.reason, partition.cut_set, pumped.junctions) == ("", ("P2",), ("S", "A"))
    alone = build_problem(problem.spec, pumped.nodes)
    assert open_solver(alone).state(alone.choices.widest, 0).flow[-1] == pytest.approx(0.008, rel=1e-3)


def test_a_control_on_another_subnetworks_pressure_ties_the_two():
    problem = problem_from(TWO_ZONES.format(flow=20, control="C BELOW 60"), limits={"junctions": "demand"})
    assert "ties the subnetwork" in partition_network(problem).reason


def test_a_small_subnetwork_that_cannot_stand_alone_is_left_to_the_whole_network():
    text = (
        TWO_ZONES.format(flow=4.2, control="T BELOW 3")
        .replace("C 11 7", "C 11 7\nD 9 1")
        .replace("[PUMPS]", "P5 C D 90 100 120\n[PUMPS]")
    )
    result = solve(problem_from(text, limits={"junctions": "demand"}), "hybrid", max_evaluations=500)
    assert [bool(each.reason) for each in result.partition.subnetworks] == [True, False]
    assert [stage.name for stage in result.stages if stage.kind == "subnetwork"] == ["subnetwork T"]
    assert result.feasible
