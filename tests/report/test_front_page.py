"""front.html in headless Chromium."""

from collections import Counter
from functools import cache

import pytest

import mainsize
from mainsize.report.page.front import render_front
from tests.networks import problem_from
from tests.report.reading import details, find, legend, rows
from tests.report.samples import HOSTILE, hostile_result
from tests.samples import NETWORK


@cache
def small_front():
    return mainsize.front(problem_from(NETWORK, sizes=(100, 150, 200), currency="EUR"))


def figures(page):
    return page.locator("#verdict strong").all_text_contents()


def test_a_chosen_point_shows_its_figures_bill_map_and_differences_from_the_existing_network(show):
    result = small_front()
    page, point, existing = show(render_front(result)), result.points[3], result.existing
    page.get_by_role("spinbutton", name="Point").fill("4")
    growth = f"{round(1000 * point.demand_growth) // 10}%"
    assert figures(page) == [
        f"{point.cost:,.0f}",
        f"{point.resilience:.3f}",
        growth,
        str(point.outages_withstood),
    ]
    sizes = Counter(f"{size:g}" for size in point.diameters.values())
    assert {row["Size"]: int(row["Pipes"]) for row in rows(page, "#bill") if row["Pipes"] != "0"} == {
        f"{size} mm": count for size, count in sizes.items()
    }
    assert legend(page) == {**sizes, "Reservoir": 1}
    assert rows(page, "#margins")[0]["To spare"] == f"+{point.tightest[0].margin:.3f} m"
    differing = {pipe for pipe, size in point.diameters.items() if size != existing.diameters[pipe]}
    assert {row["Pipe"] for row in rows(page, "#differences")} == differing != set()
    page.get_by_role("button", name="Difference").click()
    assert legend(page).get("The same", 0) == 5 - len(differing)
    assert "--point 4 " in page.locator("#verdict code").text_content()
    assert page.url.endswith("#point=4")


def test_a_click_on_the_curve_chooses_and_a_shift_click_compares(show):
    result = small_front()
    page = show(render_front(result))
    assert page.locator("#curve .plot").get_by_text("Existing network").count() == 1
    box = page.locator("#curve .plot > rect").bounding_box()
    page.mouse.click(box["x"] + box["width"] - 5, box["y"] + 5)
    assert page.locator("#verdict h2").text_content() == f"Point {len(result.points)} of {len(result.points)}"
    page.keyboard.down("Shift")
    page.mouse.click(box["x"] + 5, box["y"] + box["height"] - 5)
    more = result.points[-1].cost - result.points[0].cost
    assert page.locator("#verdict small").first.text_content().startswith(f"+{more:,.0f} ")
    page.get_by_role("spinbutton", name="Point").fill("1")
    assert list(rows(page, "#bill")[0]) == ["Size", "Pipes", "Length (m)", "Cost (EUR)"]
    page.get_by_role("combobox").select_option("demand growth")
    assert page.locator("#curve figcaption").text_content().startswith("Demand growth against cost (EUR)")


@pytest.mark.parametrize("width", [1200, 360])
def test_a_users_text_stays_text_and_the_page_fits(show, width):
    page = show(render_front(mainsize.front(hostile_result().problem)), width)
    page.get_by_role("slider").press("End")
    assert {row["Pipe"] for row in rows(page, "#differences")} == set(HOSTILE)
    find(page, HOSTILE[1])
    assert details(page) == {"": f"Pipe {HOSTILE[1]}", "This design": "150 mm", "The other": "100 mm"}
    assert page.locator("img, main b:text('EUR')").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
