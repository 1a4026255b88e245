"""A stored front gives the designs that it lists, whatever options this release builds."""

import json
from dataclasses import replace

import pytest

from mainsize import InputError, load_problem
from mainsize.report.front_record import read_front_record
from mainsize.report.record import as_json_data
from mainsize.verdict.survey import diameters_of
from tests.commands import mainsize, result_in
from tests.compatibility.differences import losses
from tests.compatibility.samples import FRONT, RELEASES, releases_with


@pytest.fixture(params=releases_with("front/front.json"))
def released(request):
    return RELEASES[request.param]


@pytest.fixture
def stored(released):
    return (released / "front" / "front.json").read_bytes()


def built_from(released, tmp_path, old, new):
    """What a release that read the price list otherwise would build, under the same digest of the spec."""
    original = released / FRONT[1]
    for path in original.parent.iterdir():
        (tmp_path / path.name).write_text(path.read_text().replace(old, new))
    return replace(load_problem(tmp_path / "problem.toml"), digest=load_problem(original).digest)


def test_a_front_is_read_with_nothing_lost(stored):
    assert losses(json.loads(stored), as_json_data(read_front_record(stored))) == []


def test_a_point_is_picked_with_its_diameters_cost_and_resilience(stored, copy):
    point = json.loads(stored)["points"][2]
    outcome = mainsize("pick", FRONT[1], "--front", "front", "--point", 3, "--out", "picked")
    assert outcome.status == 0, outcome.err
    picked = result_in(copy / "picked")
    assert picked["diameters"] == point["diameters"]
    assert picked["cost"] == pytest.approx(point["cost"])
    assert picked["resilience"] == pytest.approx(point["resilience"], abs=1e-5)


def test_each_point_keeps_its_diameters_when_the_options_are_numbered_otherwise(released, stored, tmp_path):
    problem = built_from(released, tmp_path, "150,24.53", "100,15\n150,24.53")
    record = read_front_record(stored)
    for index, point in enumerate(json.loads(stored)["points"]):
        design = record.design(problem, index)
        assert design.tobytes().hex() != point["options"]
        assert diameters_of(problem, design) == point["diameters"]


@pytest.mark.parametrize("row", ["160,24.53", "150,25"], ids=["another size", "another price"])
def test_a_point_that_is_no_longer_on_offer_is_refused(released, stored, tmp_path, row):
    assert 150 in json.loads(stored)["points"][0]["diameters"].values()
    with pytest.raises(
        InputError, match="point 1: this release finds no design with its diameters and its cost"
    ):
        read_front_record(stored).design(built_from(released, tmp_path, "150,24.53", row), 0)
