"""The page of a problem with fires, outages, works or a day, in headless Chromium."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

import mainsize
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.report.criteria import loading_table
from mainsize.report.page import render_check, render_result
from mainsize.verdict.assessment import Margin
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from tests.report import utility
from tests.report.reading import details, find, legend, rows
from tests.report.samples import HOSTILE
from tests.report.utility import pressure_at_b, write_problem


@pytest.fixture
def check(show, tmp_path):
    """Open the page of a network as it stands, with any changes to its assessment."""

    def open_page(network, rest, **changes):
        problem = mainsize.load_problem(write_problem(tmp_path, network, rest))
        sized = read_design(problem, problem.spec.network, "network.inp")
        return show(render_check(problem, sized, replace(assess(problem, sized), **changes)))

    return open_page


def layer(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    return legend(page)


def test_hydrants_and_outages_have_a_table_and_a_layer(check):
    page = check(utility.MAINS, utility.FIRES_AND_OUTAGES)
    worst, _ = rows(page, "#hydrants")
    assert (worst["Hydrant"], worst["Status"]) == ("B", "short")
    residual = float(worst["Residual pressure (m)"].replace("\N{MINUS SIGN}", "-"))
    assert residual == pytest.approx(pressure_at_b(20), abs=0.05)
    # B has 20 m when each main carries 19.3 L/s, which leaves 28.6 for a fire at A.
    assert layer(page, "Hydrants").items() >= {"Falls short": 1, "20 to 30": 1}.items()
    find(page, "B")
    assert details(page)["Fire here: status"] == "short"
    assert {row["Outage"] for row in rows(page, "#outages")} == {"north", "south"}
    assert [row["Outage"] for row in rows(page, "#skipped")] == ["spur"]
    assert layer(page, "Outages")["Skipped"] == 1


def test_five_thousand_hydrants_are_one_row_of_loadings(tmp_path):
    junctions = "".join(f"J{index} 0 0.01\n" for index in range(5000))
    pipes = "".join(f"P{index} R J{index} 10 100 130\n" for index in range(5000))
    network = f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}[OPTIONS]\nUNITS LPS\n"
    fire = '[[loading]]\nname = "fire"\nfire_flow = 10\nhydrants = ["J*"]\n'
    problem = mainsize.load_problem(write_problem(tmp_path, network, fire))
    first_fire = replace(problem, loadings=problem.loadings[:1])
    assessment = assess(first_fire, read_design(problem, problem.spec.network, "network.inp"), brief=True)
    ((name, conditions, _, cases, *_),) = loading_table(problem, assessment).rows
    assert (name, cases) == ("fire", 5000)
    assert conditions.endswith("a fire of 10 L/s at 5,000 hydrants in turn")


def test_the_map_opens_on_the_works_and_counts_the_users_pipes(show, tmp_path):
    problem = mainsize.load_problem(write_problem(tmp_path, utility.BRANCHES, utility.WORKS))
    page = show(render_result(mainsize.optimize(problem, method="sde", max_evaluations=300, workers=1)))
    assert legend(page) == dict.fromkeys(("Laid", "Replaced", "Doubled", "Relined", "Left", "Reservoir"), 1)
    assert [row["Pipe"] for row in rows(page, "#work-list")] == ["e", "b", "c", "d"]
    assert page.locator("#works tfoot td").all_text_contents() == ["Total", "5", "5,000.0", "54,000.00"]


def test_a_day_is_plotted_with_capital_against_energy(check):
    page = check(utility.PUMPED, 'junctions = "demand"\n' + utility.DAY + utility.ENERGY)
    titles = page.locator(".period figcaption").all_text_contents()
    assert titles == ["Lowest pressure (m)", "Tank T: level (m)", "Pump P: flow (L/s)"]
    tank, pump = (page.locator(".period path:not(.area)").nth(index).get_attribute("d") for index in (1, 2))
    assert tank.startswith("M0.0 50.0L")  # 5 m is half way from 1 to 9
    assert "L25.0 100.0L" in pump  # it stops at 6:00
    expect(page.locator("#energy")).to_contain_text("Capital 6,000.00")
    expect(page.locator("#verdict")).to_contain_text("The model as it stands pumps")
    expect(page.locator("#verdict .notes")).to_contain_text("the level ends lower")


def test_every_kind_of_limit_is_listed_under_its_own_element(check):
    ids = {"junction": "B", "pipe": "main", "tank": "T", "pump": "P", "network": ""}
    broken = tuple(Margin(limit, ids[kind.element], "day", 1, 2, -1) for limit, kind in LIMIT_KINDS.items())
    page = check(utility.PUMPED, utility.DAY, breaches=broken, tightest=broken)
    assert page.locator("#breaches th:first-child").all_text_contents() == [
        "Junction",
        "Pipe",
        "Tank",
        "Pump",
    ]
    assert page.locator("#breaches td:first-child").all_text_contents() == [
        *"BBBB",
        *["main"] * 5,
        *"TTTTT",
        *"PPP",
    ]
    expect(page.locator(".banner")).to_contain_text("The level ends lower than it began in 1 tank.")
    expect(page.locator(".banner")).to_contain_text("resilience")
    expect(page.locator(".figures")).to_contain_text("in tank T, against")
    page.locator("#breaches td button").last.click()
    assert details(page)[""] == "Pump P"


def test_a_junction_that_is_cut_off_is_marked_on_the_map_with_its_pressure_when_supplied(check):
    page = check(utility.MAINS, '[[loading]]\nname = "open"\n[[loading]]\nname = "shut"\nclosed = ["spur"]\n')
    assert layer(page, "Pressure margin")["Cut off"] == 1
    page.locator("#cut-off td button").click()
    assert details(page)["Status"] == "cut off"
    assert details(page)["Pressure (m)"] == "33.32"


def test_a_warning_from_the_rehearsal_is_in_the_banner(check):
    network = utility.PUMPED.replace("T 40 5 1 9 20", "T 40 5 1 9 8")
    page = check(network, 'junctions = "demand"\n[[loading]]\nname = "first hour"\n')
    expect(page.locator("#verdict h2")).to_have_text("Feasible, with a warning")
    expect(page.locator(".banner")).to_contain_text("run as the file stands")


def test_users_text_stays_text_in_fires_and_periods(check):
    tank, junction = HOSTILE[:2]
    network = utility.PUMPED.replace("\nT 40", f"\n{tank} 40").replace(" T ", f" {tank} ")
    network = network.replace("\nB 0", f"\n{junction} 0").replace(" B ", f" {junction} ")
    fire = f'[[loading]]\nname = "<img src=x>"\nfire_flow = 1\nhydrants = ["{junction}"]\n'
    page = check(network, utility.DAY.replace('"day"', '"<img src=y>"') + fire)
    assert rows(page, "#hydrants")[0]["Hydrant"] == junction
    expect(page.locator(".period")).to_contain_text(f"Tank {tank}: level")
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("script:not([type])")).to_have_count(1)
