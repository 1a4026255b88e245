"""Tapers, relining and pressure ratings, on pipes in series, where the answer can be worked by hand."""

import pytest

import mainsize
from tests.networks import ONE_PIPE, hazen_williams
from tests.samples import load, verdict_on

SERIES = (
    "[JUNCTIONS]\nA 0 0\nB 0 30\n[RESERVOIRS]\nR 50\n"
    "[PIPES]\n1 R A 100 100 120\n2 A B 2000 200 120\n[OPTIONS]\nUNITS LPS\n"
)
RELINING = '[pipes]\nactions = ["keep", "reline", "replace"]\nrelining = "lining.csv"'
CLASSES = "diameter,cost,PN\n100,10,4\n200,35,4\n190,50,10\n"


def sized(folder, body="", **parts):
    return mainsize.optimize(load(folder, body, **parts), workers=1)


@pytest.mark.parametrize(("taper", "first"), [("false", 100), ("true", 200)])
def test_a_taper_forbids_the_cheap_narrow_pipe_ahead_of_a_wide_one(tmp_path, taper, first):
    assert (
        0.1 * hazen_williams(0.03, 0.1) + 2 * hazen_williams(0.03, 0.2) < 30 < 2 * hazen_williams(0.03, 0.15)
    )
    result = sized(tmp_path, f"[pipes]\ntaper = {taper}", network=SERIES)
    assert (result.feasible, result.diameters) == (True, {"1": first, "2": 200})


def test_a_check_names_the_pipe_that_is_wider_than_its_feed(tmp_path):
    (breach,) = verdict_on(load(tmp_path, "[pipes]\ntaper = true", network=SERIES)).breaches
    assert (breach.limit, breach.element, breach.margin) == ("taper", "2", pytest.approx(-0.1))


def test_a_relined_pipe_keeps_its_diameter_and_is_priced_by_it(tmp_path):
    parts = {
        "network": ONE_PIPE.replace("200 120", "200 70"),
        "catalog": "diameter,cost,roughness\n200,35,130\n",
        "limits": "[limits]\nmin_pressure = 14",
        "files": {"lining.csv": "diameter,cost,roughness\n150,9,120\n200,12,120\n"},
    }
    result = sized(tmp_path, RELINING, **parts)
    assert (result.feasible, result.cost, result.diameters) == (True, 12_000, {"P": 200})
    assert result.assessment.pressure[0] == pytest.approx(30 - hazen_williams(0.05), abs=0.01)


def test_a_pipe_must_bear_its_pressure_at_rest_though_it_has_less_in_use(tmp_path):
    # 45 m at rest is over PN 4, and 45 less the loss is not.
    network = ONE_PIPE.replace("R 40", "R 55")
    assert 45 - hazen_williams(0.05) < 40
    result = sized(tmp_path, network=network, catalog=CLASSES)
    assert (result.feasible, result.diameters) == (True, {"P": 190})
    assert not verdict_on(result.problem).feasible


def test_a_pressure_that_no_size_bears_is_an_error(tmp_path):
    with pytest.raises(mainsize.InputError, match=r'"P" carries up to 190 m, but no size .* rated above'):
        load(tmp_path, network=ONE_PIPE.replace("R 40", "R 200"), catalog=CLASSES)
