"""The page in Chromium, as an engineer uses it."""

import base64
import io
import json
import re
import signal
import tomllib
import zipfile

import pytest
from playwright.sync_api import expect

from mainsize.examples.library import example_files
from tests.commands import mainsize
from tests.web.servers import http, wait_until_running

TWO, PUMPED = example_files("two-reservoir"), example_files("pumped-town")
MARKUP = "<img src=x onerror=alert(1)>"
DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) {
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name));
    }
    const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector(".screen").dispatchEvent(drop);
}"""


def drop(page, files):
    page.locator(".welcome, .workspace").wait_for()
    page.evaluate(DROP, [[name, base64.b64encode(data).decode()] for name, data in files.items()])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, path):
    return page.locator(f'[data-path="{path}"]')


def fill(page, values):
    """Type into fields by their paths, unfolding those that are hidden."""
    for path, value in values.items():
        if not field(page, path).is_visible():
            page.locator("details", has=field(page, path)).locator("summary").click()
        field(page, path).locator("input").fill(str(value))


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_bytes()


def legend(page):
    entries = page.locator(".legend li:has(small)")
    return dict(zip(*(entries.locator(tag).all_text_contents() for tag in ("span", "small")), strict=True))


def shown_cost(page):
    return float(page.locator(".cost strong").text_content().replace(",", ""))


def submit(api, files=TWO, **fields):
    return api.post("/jobs", files=[("files", file) for file in files.items()], data=fields).json()["id"]


def test_two_dropped_files_and_a_fire_give_the_command_lines_design(visit, desktop, tmp_path):
    files = {"Örnek town.inp": PUMPED["network.inp"], "prices.csv": PUMPED["catalog.csv"]}
    page = visit.open(desktop)
    drop(page, files)
    expect(field(page, "network")).to_contain_text("1 tank, 1 pump")
    page.get_by_text("10 sizes").click()
    expect(page.get_by_role("row", name="PE 160")).to_contain_text("141 mm")
    expect(page.locator(".standing")).to_contain_text("Lowest pressure")

    field(page, "pipes.size").get_by_role("button", name="Tag: new").click()
    assert legend(page)["To size"] == "12"
    field(page, "pipes.size").get_by_role("button", name="All").click()
    page.get_by_label("They exist").check()
    press(page, "+ Fire flow")
    fire = page.get_by_role("group", name="Fire flow: fire")
    expect(fire.locator(".count").first).to_have_text("3 junctions")
    fire.get_by_label("Fire flow").fill("8 parsecs")
    expect(fire.get_by_role("alert")).to_contain_text("is not a unit of flow")
    expect(fire.get_by_label("Fire flow")).to_have_attribute("aria-invalid", "true")
    fire.get_by_label("Fire flow").fill("8")
    fill(page, {"run.seed": 5, "run.max_evaluations": 400})
    expect(page.locator(".standing")).to_contain_text("of 3 fires")

    saved = downloaded(page, page.get_by_role("button", name="Save"))
    stated = tomllib.loads(saved.decode())
    assert stated["pipes"] == {"actions": ["keep", "replace", "parallel"]}
    assert [loading["name"] for loading in stated["loading"]] == ["base", "peak", "fire"]
    assert stated["loading"][2] == {
        "name": "fire",
        "time": "peak",
        "fire_flow": 8,
        "min_pressure": 14,
        "hydrants": {"tags": ["hydrant"]},
    }
    press(page, "Find the cheapest design")
    design = downloaded(page, page.get_by_role("link", name="design.inp"))

    for name, data in (files | {"problem.toml": saved}).items():
        (tmp_path / name).write_bytes(data)
    flags = page.locator("#repeat code").text_content().split()[5:]
    assert flags == ["--method", "hybrid", "--seed", "5", "--max-evaluations", "400"]
    assert mainsize("optimize", tmp_path / "problem.toml", "--out", tmp_path / "out", *flags).status == 0
    assert design == (tmp_path / "out" / "design.inp").read_bytes()
    assert shown_cost(page) == round(json.loads((tmp_path / "out" / "result.json").read_bytes())["cost"])

    with visit.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator(".legend")).to_contain_text("Reservoir")


def test_a_saved_problem_loads_whole_and_outlasts_a_closed_tab(visit, desktop):
    page = visit.open(desktop)
    drop(page, PUMPED)
    expect(page.locator(".status")).to_contain_text("Ready")
    fill(page, {"limits.max_velocity": "2,4"})
    expect(page.locator(".status")).to_contain_text("Ready")
    page.close()
    page = visit.open(desktop)
    expected = tomllib.loads(PUMPED["problem.toml"].decode())
    expected["limits"]["max_velocity"] = 2.4
    assert tomllib.loads(downloaded(page, page.get_by_role("button", name="Save")).decode()) == expected


def test_each_mistake_is_shown_beside_the_field_that_holds_it(visit, desktop):
    page = visit.open(desktop)
    drop(page, PUMPED)
    for path, wrong, message in (
        ("limits.min_pressure", "high", '"high" is not a number'),
        ("pipes.material", "gold", 'no size of material "gold"'),
        ("group.0.min_diameter", "9000", "no size between smallest diameter and largest diameter"),
        ("group.1.pipes", "P99", 'no pipe "P99"'),
        ("energy.discount_rate", "4", "It is a share"),
    ):
        right = field(page, path).locator("input").input_value()
        fill(page, {path: wrong})
        expect(field(page, path).get_by_role("alert")).to_contain_text(message)
        fill(page, {path: right})
    field(page, "group.1.actions").get_by_label("Reline").check()
    expect(field(page, "group.1.relining").get_by_role("alert")).to_have_text('"reline" needs its prices')


def test_a_bad_price_list_is_explained_beside_it_and_can_be_replaced(visit, desktop):
    page = visit.open(desktop)
    drop(page, {"town.inp": TWO["network.inp"], "prices.csv": f"diameter,cost\n150,{MARKUP}\n".encode()})
    expect(page.locator(".status")).to_contain_text("One thing to put right")
    expect(field(page, "catalog").get_by_role("alert")).to_contain_text(
        f'prices.csv, line 2: cost "{MARKUP}"'
    )
    assert legend(page)["To size"] == "6"
    press(page, "Find the cheapest design")
    expect(field(page, "catalog").locator("select")).to_be_focused()
    drop(page, {"better.csv": TWO["catalog.csv"]})
    expect(page.locator(".status")).to_have_text("Ready: 6 pipes to size, in 1 case")


def test_pipes_are_picked_on_the_map_by_box_click_and_keyboard(visit, desktop):
    page = visit.open(desktop)
    drop(page, TWO)
    size = field(page, "pipes.size")
    size.get_by_role("button", name="On the map").press("Enter")
    expect(page.locator(".overlay")).to_be_focused()
    box = page.locator(".overlay").bounding_box()
    page.mouse.move(box["x"] + 2, box["y"] + 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] - 2, box["y"] + box["height"] - 2, steps=2)
    page.mouse.up()
    expect(size.locator("input")).to_have_value("1, 2, 3, 4, 5, 6")
    press(page, "Zoom in")
    for pipe, pick in (
        ("4", page.locator(".overlay").click),
        ("2", lambda: page.locator(".overlay").press("Enter")),
    ):
        page.get_by_role("searchbox").fill(pipe)
        page.keyboard.press("Enter")
        pick()
    expect(size.locator("input")).to_have_value("1, 3, 5, 6")
    page.keyboard.press("Escape")
    expect(size.get_by_role("button", name="On the map")).to_be_focused()
    assert (legend(page)["To size"], legend(page)["Left as it is"]) == ("4", "2")


def test_an_impossible_problem_is_warned_of_and_ends_as_not_feasible(visit, desktop):
    page = visit.open(desktop)
    page.get_by_role("button", name="Two reservoirs").click()
    expect(page.locator(".status")).to_contain_text("Ready")
    fill(page, {"limits.min_pressure": 500, "run.max_evaluations": 200})
    expect(page.locator(".standing")).to_contain_text("Lowest pressure is broken at 4 junctions")
    expect(page.locator("#warnings")).to_contain_text("above every source")
    press(page, "Find the cheapest design")
    expect(page.locator(".verdict")).to_contain_text("Not feasible")
    expect(page.locator("#notes").get_by_text("above every source").first).to_be_visible()
    assert legend(page)["Limit broken"] == "4"
    press(page, "Ease the limits that cannot be met")
    press(page, "Replace")
    expect(field(page, "limits.nodes").locator("option:checked")).to_have_text("exceptions.csv")
    press(page, "Find the cheapest design")
    expect(page.locator(".verdict")).to_contain_text("✓ Feasible")


def test_a_job_is_watched_through_a_reload_and_a_restart_and_stopped_with_its_best(visit, desktop):
    with http(desktop.url) as api:
        job = submit(api, time_limit=3_600, name=MARKUP)
    page = visit.open(desktop, f"#/jobs/{job}")
    expect(page.locator(".curve")).to_be_attached()
    page.reload()
    expect(page.locator(".curve")).to_be_attached()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert visit.surprises == []

    assert desktop.stop(signal.SIGINT) == 0
    expect(page.locator("#offline")).to_be_visible()
    desktop.start()
    desktop.wait_until_ready()
    expect(page.locator("#offline")).to_be_hidden()
    # Chromium itself notes each call that finds no server.
    visit.surprises[:] = [text for text in visit.surprises if "net::ERR_CONNECTION_" not in text]

    expect(page.locator(".badge")).to_have_text("Running")
    press(page, "Stop and keep the best")
    expect(page.locator(".verdict")).to_contain_text("Feasible")
    expect(page.get_by_text("The search was stopped")).to_be_visible()
    assert (desktop.home / "mainsize" / "jobs.db").is_file()


def test_a_result_is_changed_by_hand_run_again_and_compared(visit, desktop):
    with http(desktop.url) as api:
        job = submit(api, method="multistage", max_evaluations=6000, name="first")
    page = visit.open(desktop, f"#/jobs/{job}")
    cost = shown_cost(page)
    page.get_by_label("The pipe to change").fill("1")
    page.keyboard.press("Enter")
    page.get_by_label("Pipe 1").select_option(index=0)
    expect(page.locator(".verdict")).to_contain_text("Not feasible")
    page.reload()
    expect(page.locator(".changes")).to_contain_text("Pipe 1: Lay 150 mm")
    assert shown_cost(page) < cost
    press(page, "Undo the change to pipe 1")
    expect(page.locator(".verdict")).to_contain_text("✓ Feasible")

    press(page, "Run again with a change")
    expect(page.locator(".status")).to_contain_text("Ready")
    fill(page, {"limits.min_pressure": 10, "run.name": "second"})
    press(page, "Find the cheapest design")
    assert shown_cost(page) < cost
    press(page, "Compare…")
    page.get_by_label("Compare first").check()
    press(page, "Compare")
    expect(page.locator(".side h2 a")).to_have_text(["second", "first"])
    expect(page.locator(".differences h2")).to_have_text(re.compile(r"differ in \d pipes?"))

    page.get_by_role("link", name="Jobs").click()
    press(page, "Delete first")
    press(page, "Delete")
    expect(page.get_by_role("link", name="second")).to_be_visible()
    expect(page.get_by_role("link", name="first")).to_have_count(0)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_design_chosen_from_a_front_is_the_one_that_the_command_line_picks(visit, desktop, tmp_path):
    page = visit.open(desktop)
    drop(page, TWO)
    page.get_by_label("The trade-off between cost and resilience").check()
    fill(page, {"run.max_evaluations": "1,500"})
    press(page, "Trace the trade-off")
    cheapest = shown_cost(page)
    page.get_by_label("Choose a design").press("ArrowRight")
    expect(page.locator("#repeat")).to_contain_text("--point 2 ")
    page.locator(".front .point").last.click(force=True)
    count = page.locator(".front .point").count()
    expect(page.locator("#repeat")).to_contain_text(f"--point {count} ")
    page.reload()
    dearest, design = shown_cost(page), downloaded(page, page.get_by_role("link", name="design.inp"))

    page.get_by_text("All files").click()
    archive = zipfile.ZipFile(io.BytesIO(downloaded(page, page.get_by_role("link", name="Everything"))))
    archive.extractall(tmp_path)
    points = json.loads(archive.read("design/front.json"))["points"]
    assert (cheapest, dearest, count) == (round(points[0]["cost"]), round(points[-1]["cost"]), len(points))
    choice = ("--front", tmp_path / "design", "--point", count)
    assert mainsize("pick", tmp_path / "problem.toml", *choice, "--out", tmp_path / "out").status == 0
    assert (
        design == (tmp_path / "out" / "design.inp").read_bytes() == archive.read(f"point-{count}/design.inp")
    )
    with visit.context.expect_page() as opened:
        page.get_by_role("link", name="Report on the trade-off").click()
    expect(opened.value.locator(".legend").first).to_contain_text("Reservoir")


@pytest.fixture
def queued(team):
    """South's job, behind one of north's that does not end."""
    with team.http("north") as north, team.http("south") as south:
        running = submit(north, time_limit=3_600, name="of north")
        wait_until_running(north, running)
        yield submit(south, max_evaluations=100, name="of south")
        north.post(f"/jobs/{running}/cancel")


def test_a_user_signs_in_sees_only_their_own_jobs_and_their_place_in_the_queue(visit, team, queued):
    page = visit.open(team, "#/jobs")
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.locator("form").get_by_role("alert")).to_contain_text("wrong")
    page.get_by_label("Token").fill(team.tokens["south"])
    page.keyboard.press("Enter")
    expect(page.get_by_role("row", name="of south")).to_contain_text("Queued, place 1")
    expect(page.get_by_text("of north")).to_have_count(0)
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("link", name="of south").click()
    expect(page.locator(".notice")).to_contain_text("It is next")
    press(page, "Sign out")
    expect(page.get_by_label("Token")).to_be_visible()
    page.reload()
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_result_with_no_report_still_offers_its_design(visit, desktop):
    with http(desktop.url) as api:
        job = submit(api, max_evaluations=200)

    def without_report(route):
        record = route.fetch().json()
        record["files"].remove("report.html")
        record |= {"notes": ["report.html could not be made"], "note_kinds": ["omission"]}
        route.fulfill(json=record)

    visit.context.route("**/files/result.json*", without_report)
    page = visit.open(desktop, f"#/jobs/{job}")
    expect(page.get_by_text("Feasible, with a warning")).to_be_visible()
    expect(page.get_by_text("report.html could not be made")).to_be_visible()
    assert page.get_by_text("Open the report").count() == 0
    assert b"[PIPES]" in downloaded(page, page.get_by_role("link", name="design.inp"))
