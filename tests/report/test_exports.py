"""design.xlsx, as openpyxl reads it, and the GeoJSON files."""

import io
import json

import openpyxl
import pytest

import mainsize
from mainsize.report.geojson import render_geojson
from mainsize.report.workbook import render_workbook
from tests.networks import problem_from
from tests.report.samples import HOSTILE, STAR, hostile_result


def workbook(result, **options):
    return openpyxl.load_workbook(io.BytesIO(render_workbook(result)), **options)


def column(sheet, header):
    return next(cells[1:] for cells in sheet.iter_cols(values_only=True) if cells[0] == header)


def sized(text=STAR, **fields):
    return mainsize.optimize(problem_from(text, **fields), method="sde", max_evaluations=200, workers=1)


def test_the_workbook_holds_the_design_as_numbers(balerma):
    book = workbook(balerma, data_only=True)
    pipes = book["Pipes"]
    assert dict(zip(column(pipes, "pipe"), column(pipes, "diameter (mm)"), strict=True)) == balerma.diameters
    assert len(column(book["Junctions"], "node")) == 443
    *costs, total = column(book["Bill of quantities"], "cost (EUR)")
    assert sum(costs) == pytest.approx(balerma.cost) == total
    assert book["Summary"]["B2"].value.startswith("Feasible")
    assert "Broken limits" not in book


def test_an_infeasible_workbook_opens_on_its_verdict():
    book = workbook(sized(min_pressure=49.9999, sizes=(80, 100)))
    assert book.active["B2"].value.startswith("NOT FEASIBLE")
    assert column(book["Broken limits"], "element") == ("B", "A")


@pytest.mark.parametrize("most_in_memory", [0, 100])
def test_users_text_stays_text_in_the_workbook(most_in_memory, monkeypatch):
    monkeypatch.setattr("mainsize.report.workbook._MOST_PIPES_IN_MEMORY", most_in_memory)
    book = workbook(hostile_result())
    assert column(book["Pipes"], "pipe") == column(book["Junctions"], "node") == HOSTILE
    assert column(book["Loadings"], "loading") == ("<img src=x>", "=2+2")
    formulas = [cell.value for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert [formula[:5] for formula in formulas] == ["=SUM("] * 3


def test_geojson_keeps_the_coordinates_and_names_their_system():
    result = sized(crs="EPSG:27700")
    pipes, junctions = (
        json.loads(render_geojson(result)[f"{name}.geojson"]) for name in ("pipes", "junctions")
    )
    assert pipes["crs"] == {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    bent = pipes["features"][1]
    assert bent["geometry"] == {
        "type": "LineString",
        "coordinates": [[400000, 300000], [399950, 300100], [400000, 300250.5]],
    }
    assert bent["properties"]["diameter (mm)"] == result.diameters["2"]
    assert junctions["features"][0]["geometry"] == {"type": "Point", "coordinates": [400100, 300000]}


def test_longitude_and_latitude_need_no_crs_member_and_an_unplaced_node_has_no_geometry():
    text = (
        STAR[: STAR.index("[COORDINATES]")]
        + "[COORDINATES]\nR -2.9 36.7\nA -2.8 36.7\n[OPTIONS]\nUNITS LPS\n"
    )
    pipes = json.loads(render_geojson(sized(text, crs="EPSG:4326"))["pipes.geojson"])
    assert "crs" not in pipes
    assert [feature["geometry"] is None for feature in pipes["features"]] == [False, True]


def test_there_is_no_geojson_without_a_stated_system():
    assert render_geojson(sized()) == {}
