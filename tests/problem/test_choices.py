"""Which pipes are sized, with which options, and what a subnetwork keeps of them."""

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.problem.build import build_problem
from mainsize.problem.pipe_options import Action
from tests.samples import CATALOG, NETWORK, load, millimetres, with_lines

OPTIONAL = CATALOG + "0,0\n"
MATERIALS = (
    "diameter,cost,roughness,material\n100,10,140,PE\n150,20,140,PE\n150,30,100,iron\n200,40,100,iron\n"
)


def sizes_of(choices, slot):
    return millimetres(choices.pipes.diameter[slot, : choices.option_count[choices.pipes.decision[slot]]])


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("", ("1", "2", "3", "N4", "N5")),
        ("size = [3, 1]", ("1", "3")),
        ('size = ["N*"]', ("N4", "N5")),
        ('size = { tags = ["new"], ids = ["1"] }', ("1", "N4", "N5")),
        ('size = { patterns = ["[12]"] }', ("1", "2")),
        ('size = "list.csv"', ("2", "N5")),
        ('fixed = "list.csv"', ("1", "3", "N4")),
        ('size = ["N*"]\nfixed = ["N5"]', ("N4",)),
    ],
)
def test_pipes_are_picked_by_id_pattern_tag_or_file(tmp_path, line, names):
    assert load(tmp_path, f"[pipes]\n{line}", files={"list.csv": "pipe\nN5\n2\n"}).choices.names == names


def test_only_sized_pipes_are_priced(tmp_path):
    problem = load(tmp_path, '[pipes]\nsize = ["1", "2"]')
    assert problem.choices.cost_of(problem.existing) == 100 * 35 + 200 * 20


def test_a_group_shares_one_size_from_its_own_catalogue(tmp_path):
    body = '[[group]]\nname = "estate"\npipes = ["N*"]\nsame_size = true\ncatalog = "own.csv"'
    choices = load(tmp_path, body, files={"own.csv": "diameter,cost\n80,1\n90,2\n"}).choices
    assert choices.names == ("1", "2", "3", "estate")
    assert (choices.pipes.decision.tolist(), choices.option_count.tolist()) == ([0, 1, 2, 3, 3], [3, 3, 3, 2])
    assert choices.cost[3].tolist() == [900, 1800, 1800]


def test_a_material_brings_its_roughness(tmp_path):
    choices = load(tmp_path, '[[group]]\npipes = ["1"]\nmaterial = "Iron"', catalog=MATERIALS).choices
    assert (sizes_of(choices, 0), choices.pipes.roughness[0, :2].tolist()) == ([150, 200], [100, 100])
    # Of two pipes of one diameter, the smoother carries more.
    assert choices.pipes.labels[1] == ("PE", "iron", "PE", "iron")


def test_a_list_gives_single_pipes_their_smallest_and_largest_sizes(tmp_path):
    files = {"list.csv": "pipe,min diameter,max diameter (in)\n1,150,\n2,,6\n3,,\n"}
    choices = load(tmp_path, '[pipes]\nsize = "list.csv"', catalog=OPTIONAL, files=files).choices
    assert [sizes_of(choices, slot) for slot in range(3)] == [[150, 200], [0, 100, 150], [0, 100, 150, 200]]


def test_an_existing_pipe_is_kept_free_replaced_or_doubled(tmp_path):
    problem = load(tmp_path, '[pipes]\nsize = ["2"]\nactions = ["keep", "replace", "parallel"]')
    choices, network = problem.choices, problem.network
    assert [network.link_ids[link] for link in choices.pipes.link] == ["2", "2_par"]
    assert choices.pipes.beside.tolist() == [-1, network.link_index["2"]]
    # Replacing 150 mm with the same is no option: keeping it is free.
    assert sizes_of(choices, 0) == [100, 150, 150, 150, 200, 150]
    assert sizes_of(choices, 1) == [0, 0, 100, 150, 0, 200]
    assert choices.cost[0].tolist() == [2000, 0, 2000, 4000, 7000, 7000]
    assert choices.pipes.action[:, 2].tolist() == [Action.KEEP, Action.PARALLEL]
    assert choices.pipes.capacity[0, 3] == pytest.approx(0.150 * 2 ** (1 / 2.63), rel=1e-3)
    assert problem.existing.tolist() == [1]


def test_options_that_carry_the_same_are_still_in_strict_order(tmp_path):
    body = (
        '[pipes]\nsize = []\n[[group]]\npipes = ["2", "N4"]\nsame_size = true\nactions = ["keep", "replace"]'
    )
    choices = load(tmp_path, body, catalog="diameter,cost\n100,1\n125,2\n150,3\n").choices
    assert choices.option_count.tolist() == [4]
    assert (np.diff(choices.pipes.capacity[0]) > 0).all()


def test_a_twin_gets_an_id_that_is_free_and_short_enough(tmp_path):
    network = NETWORK.replace(" N4 ", " 2_par ").replace(" N5 ", f" {'é' * 15} ")
    ids = load(tmp_path, '[pipes]\nactions = ["keep", "parallel"]', network=network).network.link_ids
    assert len(set(ids)) == 10
    assert {"2_par2", f"{'é' * 13}_par"} <= set(ids)


GOVERNED = with_lines("[CONTROLS]\nLINK 2 OPEN AT TIME 1", NETWORK.replace("Open", "CV", 1))


def test_a_pipe_with_a_check_valve_or_a_control_is_always_built(tmp_path):
    problem = load(tmp_path, network=GOVERNED, catalog=OPTIONAL)
    assert problem.choices.option_count.tolist() == [3, 3, 4, 4, 4]
    assert '"do not build" is not offered for pipes 1, 2' in problem.warnings[0]


def test_no_twin_bypasses_a_check_valve_or_a_control(tmp_path):
    problem = load(tmp_path, '[pipes]\nactions = ["keep", "parallel"]', network=GOVERNED)
    assert problem.choices.option_count.tolist() == [1, 1, 4, 4, 4]
    assert "beside pipes 1, 2" in problem.warnings[-1]
    with pytest.raises(InputError, match="no pipe can be laid beside it"):
        load(tmp_path, '[pipes]\nactions = ["parallel"]', network=GOVERNED)


def test_a_closed_pipe_is_a_candidate_only_if_it_may_be_left_unbuilt(tmp_path):
    network = with_lines("[STATUS]\nN4 Closed")
    optional, required = (load(tmp_path, network=network, catalog=each) for each in (OPTIONAL, CATALOG))
    assert (optional.network.is_open[3], optional.existing[3]) == (True, 0)
    assert not required.network.is_open[3]
    assert "carrying nothing: pipe N4" in required.warnings[0]


def test_a_model_off_the_catalogue_is_not_a_design(tmp_path):
    assert load(tmp_path, catalog="diameter,cost\n100,1\n150,2\n").existing is None


def test_a_subnetwork_keeps_only_what_lies_inside_it(tmp_path):
    network = with_lines("""
        [DEMANDS]
        C 3
        [STATUS]
        N5 Open
        [CONTROLS]
        LINK 1 OPEN IF NODE B BELOW 5
        LINK 1 OPEN IF NODE C BELOW 5
        [RULES]
        RULE outside
        IF NODE A PRESSURE > 5
        THEN PIPE 3 STATUS IS OPEN
    """)
    body = """
        nodes = "n.csv"
        [[group]]
        name = "streets"
        pipes = ["2", "N4"]
        same_size = true
        actions = ["keep", "parallel"]
        [[loading]]
        name = "fire"
        fire_flow = 10
        hydrants = ["B", "C", "007"]
        closed = ["3", "2"]
    """
    whole = load(tmp_path, body, network=network, files={"n.csv": "node,min_pressure\nB,33\n"})
    part = build_problem(whole.spec, ("B", "R", "A"))
    assert (part.network.node_ids, part.network.link_ids) == (("A", "B", "R"), ("1", "2", "2_par"))
    assert len(part.network.controls) == 1
    assert part.network.coordinates[0].tolist() == [1.5, 2]
    assert part.choices.names == ("1", "streets")
    assert part.choices.pipes.beside.tolist() == [-1, -1, 1]
    assert part.choices.cost[1].tolist() == [0, 2000, 4000, 7000]
    assert [(each.name, len(each.extra_demand), each.closed) for each in part.loadings] == [
        ("fire at B", 1, (1,)),
        ("fire at C", 0, (1,)),
    ]
    assert part.loadings[0].limits.min_pressure.tolist() == [20, 33]


def test_a_subnetwork_may_have_nothing_to_decide(tmp_path):
    part = build_problem(load(tmp_path, '[pipes]\nsize = ["N5"]').spec, ("R", "A"))
    assert (part.choices.count, part.choices.cost_of(part.choices.widest)) == (0, 0)


@pytest.mark.parametrize(
    ("scope", "message"), [(("R", "AA"), 'did you mean "A"'), (("A", "B"), "no reservoir")]
)
def test_a_scope_that_is_no_network_is_refused(tmp_path, scope, message):
    with pytest.raises(InputError, match=message):
        build_problem(load(tmp_path).spec, scope)
