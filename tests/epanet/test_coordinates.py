"""Maps that cannot be in their stated coordinate system."""

import pytest

from mainsize.epanet.coordinates import crs_warning
from mainsize.epanet.model import read_network
from mainsize.report.geojson import render_geojson
from tests.data import ROOT
from tests.report.test_exports import sized
from tests.samples import NETWORK

BRITISH = (ROOT / "tests/cases/formula-without-value/net.inp").read_bytes()


@pytest.mark.parametrize(
    ("network", "crs", "warning"),
    [
        (BRITISH, "EPSG:4326", "(531000, 181000) is not a longitude and latitude"),
        (BRITISH.replace(b" 181000", b" 5181000"), "epsg:27700", "is not a place in epsg:27700"),
        (NETWORK.encode(), "EPSG:32630", "too small for the metres"),
    ],
    ids=["degrees", "grid", "metres"],
)
def test_an_impossible_map_is_explained(network, crs, warning):
    assert warning in crs_warning(crs, read_network(network, "net.inp"))


@pytest.mark.parametrize("crs", ["EPSG:27700", "EPSG:32630", "a local grid", ""])
def test_a_possible_map_passes(crs):
    assert crs_warning(crs, read_network(BRITISH, "net.inp")) == ""


def test_no_geojson_is_written_from_an_impossible_map():
    assert render_geojson(sized(crs="EPSG:4326")) == {}
