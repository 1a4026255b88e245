"""report.html in headless Chromium."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import mainsize
from mainsize.examples.town import generate_town
from mainsize.partition.cut import partition_network
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec
from mainsize.report.page import render_check, render_partition, render_result
from mainsize.text.units import Quantity
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests.networks import example_problem, problem_from
from tests.report.reading import details, find, legend
from tests.report.samples import HOSTILE, STAR, hostile_result


def centre(page):
    box = page.locator(".overlay").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def view(page, part=".overlay"):
    return [float(number) for number in page.locator(part).get_attribute("viewBox").split()]


def drawn(page):
    return sum(
        path.count("M")
        for path in page.eval_on_selector_all(
            ".picture path", "all => all.map(path => path.getAttribute('d'))"
        )
    )


def checked(problem, design):
    sized = read_design(problem, write_design(problem, design), "sized.inp")
    return render_check(problem, sized, assess(problem, sized))


def test_the_report_gives_the_verdict_the_bill_and_the_hashes(show, balerma):
    page = show(render_result(balerma))
    expect(page.locator("#verdict h2")).to_have_text("Feasible, with a warning")
    expect(page.locator(".banner")).to_contain_text("water runs too fast")
    expect(page.locator("#verdict")).to_contain_text(f"{balerma.cost:,.0f} EUR")
    expect(page.locator("#verdict")).to_contain_text(f"at junction {balerma.assessment.tightest[0].element},")
    totals = page.locator("#quantities tfoot td").all_text_contents()
    assert totals == ["Total", "454", "100,262.6", "", f"{balerma.cost:,.2f}"]
    expect(page.locator("#record")).to_contain_text(hashlib.sha256(balerma.design_inp).hexdigest())
    expect(page.locator("#record")).to_contain_text("--method multistage --seed 1 --max-evaluations 30000")
    expect(page.locator("#search .multiples figure")).to_have_count(4)


def test_each_layer_colours_the_whole_network(show, balerma):
    page = show(render_result(balerma))
    marks = {"Reservoir": 4}
    sizes, counts = np.unique(list(balerma.diameters.values()), return_counts=True)
    assert legend(page) == {f"{size:g}": count for size, count in zip(sizes, counts, strict=True)} | marks
    for layer, listed, shapes in (
        ("Pressure margin", 443, 454 + 443),
        ("Velocity", 454, 454),
        ("Subnetwork", 449 + 5, 454),
    ):
        page.get_by_role("button", name=layer).click()
        expect(page.locator("[aria-pressed=true]")).to_have_text(layer)
        assert sum(legend(page).values()) == listed + sum(marks.values())
        assert drawn(page) == shapes
        assert page.locator(".overlay .cut:visible").count() == 5 * (layer == "Subnetwork")


def test_pointing_at_a_pipe_gives_its_details(show, balerma):
    network = balerma.problem.network
    pipe = int(network.length.argmax())
    name = network.link_ids[pipe]
    page = show(render_result(balerma))
    find(page, name)
    page.locator(".overlay").press("Escape")
    expect(page.locator(".details")).to_be_hidden()
    page.mouse.move(*centre(page))
    expect(page.locator(".details")).to_be_visible()
    shown = details(page)
    assert shown[""] == f"Pipe {name}"
    assert shown["From"] == network.node_ids[network.start[pipe]]
    assert shown["Diameter (mm)"] == f"{balerma.diameters[name]:.1f}"
    assert shown["Velocity (m/s)"] == f"{balerma.assessment.velocity[pipe]:.2f}"


def test_the_map_zooms_pans_and_fits(show, balerma):
    page = show(render_result(balerma))
    whole, (x, y) = view(page), centre(page)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    expect(page.locator(".overlay.zoomed")).to_be_visible()
    zoomed = view(page)
    assert zoomed[2] < whole[2] / 2
    page.mouse.down()
    page.mouse.move(x + 100, y)
    page.mouse.up()
    width = page.locator(".overlay").bounding_box()["width"]
    assert view(page, ".picture")[0] == pytest.approx(zoomed[0] - 100 * zoomed[2] / width, rel=0.01)
    page.get_by_role("button", name="Show the whole network").click()
    assert view(page) == whole


def test_a_long_table_opens_and_leads_to_the_map(show, balerma):
    page = show(render_result(balerma))
    changed = [pipe for pipe, size in balerma.diameters.items() if size != 581.8]
    page.locator("#changes").get_by_role("button", name="Show more").click()
    expect(page.locator("#changes tbody tr")).to_have_count(len(changed))
    page.locator("#changes td button").last.click()
    assert details(page)[""] == f"Pipe {changed[-1]}"
    expect(page.locator(".details")).to_be_in_viewport()


def test_it_fits_a_phone_and_answers_a_tap(show, balerma):
    page = show(render_result(balerma), width=360, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator(".overlay .source").first.tap(force=True)
    assert details(page)[""].startswith("Reservoir")


def test_print_has_signatures_and_no_controls(show, balerma):
    page = show(render_result(balerma))
    expect(page.locator("#signatures")).to_be_hidden()
    page.emulate_media(media="print")
    expect(page.locator("#signatures")).to_be_visible()
    expect(page.locator(".toolbar")).to_be_hidden()
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_an_infeasible_result_says_where_and_in_which_loading(show):
    loadings = (LoadingSpec("calm"), LoadingSpec("fire", extra_demand=(("B", Quantity(900)),)))
    problem = problem_from(STAR, sizes=(100, 150), loadings=loadings)
    page = show(render_result(mainsize.optimize(problem, method="sde", max_evaluations=200, workers=1)))
    expect(page.locator("#verdict.failed h2")).to_have_text("Not feasible")
    expect(page.locator("#verdict")).to_contain_text("minimum pressure is not met at 1 junction.")
    assert page.locator("#breaches tbody td").all_text_contents()[:3] == ["B", "minimum pressure", "fire"]
    expect(page.locator("#loadings")).to_contain_text("900 L/s more at B")
    assert legend(page)["Limit broken"] == 1
    expect(page.locator(".failures path")).to_have_count(1)


def test_users_text_stays_text(show):
    page = show(render_result(hostile_result()))
    for name in HOSTILE:
        find(page, name)
        assert details(page)[""] == f"Pipe {name}"
        page.keyboard.press("Enter")
        assert details(page)[""] == f"Junction {name}"
    assert set(page.locator("#governing td button").all_text_contents()) == set(HOSTILE)
    assert page.title().startswith("</title><img src=x>")
    expect(page.locator("img, b:text-is('EUR')")).to_have_count(0)
    expect(page.locator("script:not([type])")).to_have_count(1)


def test_the_partition_of_a_network_with_no_map_is_drawn(show):
    spec = example_problem("two-reservoir").spec
    problem = build_problem(replace(spec, network=re.sub(rb"\[COORDINATES\][^[]*", b"", spec.network)))
    page = show(render_partition(problem, partition_network(problem)))
    expect(page.locator("#map")).to_contain_text("schematic")
    assert page.locator("#cut-set td button").all_text_contents() == ["2", "3"]
    page.locator("#cut-set td button").first.click()
    assert details(page)["Subnetworks"] in ("R1 and R2", "R2 and R1")


def test_a_check_of_fifteen_thousand_pipes_stays_usable(show):
    problem = build_problem(generate_town(15_000, seed=1))
    page = show(checked(problem, problem.choices.widest))
    assert drawn(page) == 15_000
    assert page.locator("*").count() < 2_000
    page.get_by_role("button", name="Velocity").click()
    name = problem.network.link_ids[-1]
    find(page, name)
    assert details(page)[""] == f"Pipe {name}"
    expect(page.locator(".picture")).to_have_attribute(
        "viewBox", page.locator(".overlay").get_attribute("viewBox")
    )


def test_a_run_that_did_no_work_still_has_a_page(show, balerma):
    page = show(render_result(replace(balerma, stages=(), partition=None)))
    expect(page.locator(".plot")).to_have_count(0)
    assert "Cut-set" not in legend(page)


def test_a_check_says_in_its_verdict_that_a_size_is_not_in_the_catalogue(show):
    problem = problem_from(STAR, sizes=(125, 150))
    sized = read_design(problem, STAR.encode(), "as built.inp")
    page = show(render_check(problem, sized, assess(problem, sized)))
    expect(page.locator("#verdict.failed .banner")).to_contain_text("not in the catalogue")
    expect(page.locator("#quantities")).to_contain_text("the nearest")
