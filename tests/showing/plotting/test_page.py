"""The HTML page, in a real browser. Any console error or network request fails a test."""

import random
import re
import shutil
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers import (
    NET,
    WINTER,
    edit,
    gaslib,
    needs,
    part_of,
    read,
    records_of,
    scenario,
    with_compression,
    without_arc,
    write,
)
from nets import arc, line, net, node

pytestmark = [pytest.mark.slow, needs("chromium")]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=300_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser):
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 800}), []
    page.set_default_timeout(300_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda r: r.url.endswith("/page.html") or trouble.append(r.url))

    def opened(*arguments, **options):
        gaslib("plot", *arguments, "-o", "page.html", **options)
        page.goto(Path("page.html").resolve().as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield opened
    page.close()
    assert trouble == []


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def layer(page, name, column):
    script = """([name, column]) =>
        Bokeh.documents.map((each) => each.get_model_by_name(name)).find(Boolean).data[column]"""
    return page.evaluate(script, [name, column])


def labels(page):
    return layer(page, "first-labels", "text") + layer(page, "labels", "text")


def view(page):
    return page.evaluate(
        """() => {
        const { x_range: x, y_range: y } = Bokeh.documents[0].get_model_by_name('map');
        return [x.start, x.end, y.start, y.end];
        }"""
    )


def test_search_click_and_switch(show):
    solved = gaslib("solve", "--states", with_compression())
    page = show("demo", "-", stdin=solved.data)
    page.select_option("#scenario", index=2)
    expect(page.locator("#title")).to_contain_text("winter")
    search(page, "hub")
    details = page.locator("#details")
    line_number = read(NET).partition('id="hub"')[0].count("\n") + 1
    pressure = solved.find(id="hub", scenario="winter")["pressure"]["value"]
    for text in ("innode hub", f"demo.net:{line_number}", f"{int(pressure)}.", "80 bar"):
        expect(details).to_contain_text(text)
    page.click("#map", position={"x": 3, "y": 3})
    expect(details).to_contain_text("Drag to move")
    page.click("#map")  # the search has put the node in the middle
    expect(details).to_contain_text("innode hub")
    search(page, "booster")
    expect(page.locator("#machines")).to_contain_text("turbo_1")
    expect(page.locator("#diagram canvas").first).to_be_visible()
    page.select_option("#scenario", index=1)
    expect(page.locator("#machine")).to_be_hidden()
    expect(page.locator("#legend")).to_contain_text("pressure")


def test_findings_and_changes_are_listed_and_a_click_goes_there(show):
    write("old.net", read(NET))
    edit(NET, '"26.5" unit="km"', '"2.5" unit="km"')
    for report in (gaslib("validate", "demo"), gaslib("diff", "old.net", NET, code=1)):
        page = show(NET, "-", stdin=report.data)
        page.click("#marks button")
        expect(page.locator("#details h2").first).to_have_text("pipe coast")


def test_the_cause_and_limits_of_an_infeasible_verdict(show):
    line("pipe", 300, (1, 50), (45, 100), length=90)
    page = show("small", "-", stdin=gaslib("solve", "small", code=1).data)
    expect(page.locator("#reason")).to_contain_text("needs at least")
    expect(page.locator("#marks")).to_contain_text("pressureM")
    expect(page.locator("#legend")).to_contain_text("cause")


def test_text_from_the_files_stays_text(show):
    nasty = "</script><img src=x onerror=alert(1)>\"'<!--$data"
    records = records_of(line("pipe"))
    for record in records:
        for field, plain in (("title", "Small"), ("id", "it")):
            if record.get(field) == plain:
                record[field] = nasty
    page = show("-", stdin=records)
    expect(page.locator("#title")).to_contain_text(nasty)
    search(page, "onerror")
    expect(page.locator("#details h2").first).to_have_text(f"pipe {nasty}")
    assert page.locator("img").count() == 0


def test_labels_appear_as_there_is_room_in_the_largest_net(show, corpus):
    page = show(next((corpus / "current/GasLib-4197").glob("*.net")))
    assert Path("page.html").stat().st_size < 6e6
    assert not any(text.startswith("pipe_") for text in labels(page))
    search(page, "pipe_2817")
    page.wait_for_function(
        "() => Bokeh.documents[0].get_model_by_name('first-labels').data.text.length"
    )
    assert sum(text.startswith("pipe_") for text in labels(page)) > 1


def test_the_picture_of_the_readme(show, whole_example):
    page = show("demo", "-", stdin=gaslib("solve", "--states", "demo").data)
    expect(page.locator("#title")).to_contain_text("peak")
    assert layer(page, "first-labels", "text") == ["booster"]
    page.click("#running button")
    expect(page.locator("#machines")).to_contain_text("turbo_1")
    assert layer(page, "speeds", "text")[::5] == ["4500", "7500"]


@pytest.mark.parametrize("size", [(640, 720), (360, 560), (900, 300)])
def test_the_map_has_room_in_any_window(show, size):
    page = show(NET)
    for width, height in (size, (1, 1), size, (1300, 800)):
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_timeout(200)
        if width == 1:
            continue
        page.wait_for_function(
            "() => Bokeh.documents[0].get_model_by_name('symbols').data.x.length == 18"
        )
        map_box, panel = (page.locator(name).bounding_box() for name in ("#map", "#panel"))
        assert min(map_box["width"], map_box["height"]) > 150
        assert (panel["y"] > map_box["y"]) == (width < 860)
        assert page.locator("#zoom-in").bounding_box()["height"] >= 44 or width == 1300


def test_the_selector_and_the_map_agree_after_back(show):
    page = show("demo", "-", stdin=gaslib("solve", "--states", "demo").data)
    page.select_option("#scenario", index=2)
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("body[data-drawn]")
    name = page.locator("#scenario option:checked").inner_text().partition(".")[0]
    expect(page.locator("#title")).to_contain_text(name)


def test_errors_come_first_and_every_mark_can_be_read(show):
    common = {"kind": "finding", "file": NET, "line": 1, "code": "odd", "severity": "warning"}
    findings = [common | {"id": "hub", "message": f"number {n}"} for n in range(700)]
    findings += [common | {"id": "spur", "message": "late"}]
    findings += [common | {"id": "works", "message": "grave", "severity": "error"}]
    page = show(NET, "-", stdin=findings)
    expect(page.locator("#marks button").first).to_contain_text("error: [odd] grave")
    expect(page.locator("#marks .error")).to_have_count(1)
    assert len(set(layer(page, "outlines", "marker"))) == 2
    for _ in range(2):
        page.click("#marks .more")
    page.locator("#marks button").last.click()
    expect(page.locator("#details h2").first).to_be_in_viewport()
    expect(page.locator("#details")).to_contain_text("late")


def test_an_arc_shows_its_ends_in_plain_units(show):
    solved = gaslib("solve", "--states", "--scenario", "winter", "demo")
    records = solved.records
    next(each for each in records if each.get("id") == "tap")["flow"]["value"] = 4.97e-14
    page = show("demo", "-", stdin=records)
    search(page, "tap")
    expect(page.locator("#details tr", has_text="flow").first).to_contain_text("flow0 ")
    search(page, "spur")
    pressure = solved.find(id="gate")["pressure"]["value"]
    for text in (f"gate at {pressure:.6g} bar", "W/(m\N{SUPERSCRIPT TWO} K)"):
        expect(page.locator("#details")).to_contain_text(text)
    page.click("#details .link >> text=gate")
    expect(page.locator("#details h2").first).to_have_text("innode gate")


def test_a_deleted_pipe_is_a_ghost_and_a_change_stays_with_its_scenario(show):
    gaslib("from-json", "demo", "--out-dir", "old")
    without_arc("works")
    edit(WINTER, '"360.1"', '"361"')
    page = show("demo", "-", stdin=gaslib("diff", "old", "demo", code=1).data)
    for name, count in (("summer.scn", 1), ("winter.scn", 2)):
        page.select_option(
            "#scenario", page.locator("option", has_text=name).get_attribute("value")
        )
        expect(page.locator("#marks button")).to_have_count(count)
        assert len(layer(page, "ghosts", "xs")) == 1


def test_bounds_are_listed_by_side_and_nodes_at_one_place_in_turn(show):
    nodes = [node("source", "a", 1, 60), node("sink", "b", 40), node("sink", "idle", 40)]
    places = ['x="0" y="0"', 'x="9" y="0"', 'x="9" y="0"']
    nodes = [
        markup.replace(" id=", f" {place} id=") for markup, place in zip(nodes, places, strict=True)
    ]
    net(nodes, [arc("pipe", "main", "a", "b"), arc("shortPipe", "twig", "b", "idle")])
    state = [{"id": n, "pressure": p} for n, p in (("a", 60), ("b", 40), ("idle", 40))]
    state += [{"id": "main", "flow": 9}, {"id": "twig", "flow": 0}]
    page = show("small", "-", stdin=[each | {"kind": "state"} for each in state])
    expect(page.locator("#upper button")).to_have_text(["a60 bar"])
    expect(page.locator("#lower button")).to_have_text(["b40 bar"])
    search(page, "idle")
    seen = set()
    for _ in range(3):
        page.click("#map")
        seen.add(page.locator("#details h2").first.inner_text())
    assert seen == {"sink b", "sink idle", "shortPipe twig"}


def test_the_keyboard_is_enough(show):
    page = show(NET)
    left, right, bottom, _ = view(page)
    for key in ("ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    assert (view(page)[0] > left, view(page)[2] > bottom) == (True, True)
    for key, share in (("+", 0.5), ("-", 1)):
        page.keyboard.press(key)
        assert view(page)[1] - view(page)[0] == pytest.approx(share * (right - left))
    page.keyboard.type("/gate")
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#details h2").first).to_have_text("controlValve city_gate")


def test_a_machine_outside_its_diagram_is_marked(show):
    settings = "terminal=65bar", "bypass=closed", "booster=1.05", "city_gate=14bar"
    options = ["--scenario", "winter", *(f"--set={each}" for each in settings)]
    page = show("demo", "-", stdin=gaslib("simulate", "demo", *options, code=1).data)
    page.click("#marks button >> text=machine outside its diagram")
    expect(page.locator("#machines")).to_contain_text("outside")


def test_the_colour_can_mean_a_share(show):
    solved = gaslib("solve", "--states", "--physics", "detailed", "--scenario", "winter", "demo")
    page = show("demo", "-", "--color", "speed", stdin=solved.data)
    expect(page.locator("#legend")).to_contain_text("m/s")
    page.select_option("#colouring", "origin.field")
    # Pure gas of either source, their mixture, and grey for what carries none.
    assert len(set(layer(page, "lines", "line_color")) - {"#b3b3b3"}) == 3
    search(page, "plant")
    expect(page.locator("#details")).to_contain_text(f"share of field{100 * 160.5 / 640.5:.4f} %")


def test_a_run_has_a_slider_and_charts(show, corpus):
    greek = next((corpus / "current/GasLib-134").glob("*.net"))
    day = part_of(corpus, "../transient/trr154/2011-11-01-sinus-InputData.json.xz")
    result = gaslib("transient", greek, "--schedule", day, code=1)
    page = show(greek, "-", stdin=result.data)
    assert Path("page.html").stat().st_size < 6e6
    search(page, "node_ld30")
    page.fill("#time", "24")
    expect(page.locator("#now")).to_have_text("6:00")
    pressure = result.find(kind="state", id="node_ld30", time=21600)["pressure"]["value"]
    expect(page.locator("#details")).to_contain_text(f"{pressure:.6g} bar")
    assert len(page.locator("#details polyline").first.get_attribute("points").split()) == 97


def test_the_number_of_scenarios_is_limited():
    many = gaslib("sample", "--count", "7", "demo").data
    assert "first 20 of its 21" in gaslib("plot", "--format", "html", stdin=many).err


def day(*options):
    schedule = "--scenario", "winter", "--schedule", "demo/day.csv"
    return gaslib("transient", "demo", *schedule, *options, code=None)


def test_the_numbers_of_a_run_are_those_of_its_records(show, whole_example):
    result = day()
    page = show("demo", "-", stdin=result.data)
    page.fill("#time", "32")
    for record in (r for r in result.records if r["kind"] == "state" and r["time"] == 8 * 3600):
        search(page, record["id"])
        text = page.locator("#details table").first.inner_text()
        for field in ("pressure", "flow", "flowOut", "speed"):
            if field in record:
                assert f"{round(abs(record[field]['value']), 8):.6g} " in text, (record, field)
        assert record["of"] != "innode" or not {"enters", "leaves"} & set(text.split())
    page.click("#whole")
    page.fill("#time", "33")  # which draws the symbols at once
    assert layer(page, "symbols", "marker").count("triangle") == 2
    search(page, "plant")
    assert page.locator("#details svg").first.locator(".tick").count() == 5


def test_a_finding_is_marked_while_its_limit_is_broken(show, whole_example):
    page = show("demo", "-", stdin=day("--limit", "plant:flow<=260 1000m3/h").data)
    for step, is_marked in ((0, False), (48, True), (96, False)):
        page.fill("#time", str(step))
        assert ("circle_x" in layer(page, "outlines", "marker")) == is_marked


def test_an_idle_station_says_where_it_runs_and_a_machine_is_found(show, whole_example):
    page = show("demo", "-", stdin=gaslib("solve", "--states", "demo").data)
    page.select_option("#scenario", label="summer.scn (feasible)")
    search(page, "turbo_1")
    page.click("#details .link >> text=peak")
    expect(page.locator("#machines")).to_contain_text("turbo_1")
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_contain_text("Drag to move")
    page.keyboard.type("/hub")
    expect(page.locator("#search")).to_have_value("hub")


def test_a_deleted_pipe_can_be_found_and_hides_no_other(show):
    nodes = [node("source", "a"), node("sink", "b")]
    net(nodes, [arc("pipe", name, "a", "b") for name in ("stays", "gone")], "old.net")
    new = net(nodes, [arc("pipe", "stays", "a", "b")])
    page = show(new, "-", stdin=gaslib("diff", "old.net", new, code=1).data)
    assert len(layer(page, "ghosts", "xs")[0]) == 3
    search(page, "gone")
    expect(page.locator("#details")).to_contain_text("pipe gonenot in the net")


def test_a_broken_net_is_drawn_as_far_as_it_can_be(show):
    edit(NET, 'id="spur"', 'id="trunk"')
    edit(NET, 'from="fork" to="plant"', 'from="fork"')
    write(NET, read(NET).replace(' x="', ' x="abc', 1))
    page = show(NET, "-", stdin=gaslib("validate", NET, code=1).data)
    expect(page.locator("#marks")).to_contain_text("pipe works: it has no to, so it is not drawn")
    assert "coast" in labels(page)


#: Selects each element through the search field, and gives what the panel then shows.
_READ_ALL = """(names) => Object.fromEntries(names.map((name) => {
    const field = document.getElementById("search");
    field.value = name;
    field.dispatchEvent(new Event("input"));
    field.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
    const cells = (row) => [...row.cells].map((cell) => cell.textContent);
    const rows = [...document.querySelectorAll("#details > table tr")].map(cells).reverse();
    const heading = document.querySelector("#details h2").textContent;
    return [name, { heading, ...Object.fromEntries(rows) }];
}))"""


def net_in_parts(seed):
    """Three lines without coordinates, whose elements are shuffled and all differ."""
    rng = random.Random(seed)
    nodes, arcs, flows = [], [], {}
    for part in range(3):
        names = [f"n{part}{n}" for n in range(4)]
        for kind, name in zip(("source", "innode", "sink", "sink"), names, strict=True):
            nodes.append(node(kind, name, rng.uniform(1, 9), rng.uniform(60, 90)))
        arcs += [
            arc("pipe", f"{a}_{b}", a, b, length=rng.randint(5, 60)) for a, b in pairwise(names)
        ]
        flows |= dict(zip(names[2:], rng.sample(range(10, 60), 2), strict=True))
    net(rng.sample(nodes, len(nodes)), rng.sample(arcs, len(arcs)))
    entries = {f"n{part}0": flows[f"n{part}2"] + flows[f"n{part}3"] for part in range(3)}
    scenario("small/s.scn", entries=entries, exits=flows)
    return "small"


def numbers_in(text):
    return [float(each) for each in re.findall(r"(?<![\w.])-?[\d.]+(?:e-?\d+)?", text)]


def assert_shows_its_records(page, folder, states):
    elements = {r["id"]: r for r in records_of(folder) if r["doc"] == "net" and "id" in r}
    shown = page.evaluate(_READ_ALL, list(elements))
    near = partial(pytest.approx, rel=1e-5, abs=1e-6)
    for name, record in elements.items():
        assert shown[name]["heading"] == f"{record['kind']} {name}"
        for field, quantity in record.items():
            if isinstance(quantity, dict) and "value" in quantity:
                assert numbers_in(shown[name][field])[0] == near(quantity["value"]), (name, field)
        if "from" in record:
            assert [shown[name][end].split()[0] for end in ("from", "to")] == [
                record["from"],
                record["to"],
            ]
    for bounds in gaslib("bounds", folder).records:
        expected = [bounds[end]["value"] for end in ("pressureMin", "pressureMax")]
        assert numbers_in(shown[bounds["id"]]["effective bounds"])[:2] == near(expected)
    for state in (each for each in states if each["kind"] == "state"):
        rows = shown[state["id"]]
        flow = rows.get("flow") or rows.get("enters") or rows.get("leaves")
        for field, text in (("pressure", rows.get("pressure")), ("speed", rows.get("speed"))):
            if field in state:
                assert numbers_in(text)[0] == near(state[field]["value"]), (state, field)
        if "flow" in state:
            assert numbers_in(flow)[0] == near(state["flow"]["value"]), state


@pytest.mark.parametrize("seed", range(3))
def test_every_value_of_every_element_is_that_of_its_record(show, seed):
    solved = gaslib("solve", "--states", net_in_parts(seed))
    assert_shows_its_records(show("small", "-", stdin=solved.data), "small", solved.records)


def test_every_value_of_a_published_net_is_that_of_its_record(show, corpus):
    folder = corpus / "current/GasLib-135"
    solved = gaslib("solve", "--states", "--physics", "official", folder)
    page = show(folder, "-", "--pressure", "bar", stdin=solved.data)
    assert_shows_its_records(page, folder, solved.records)


def test_a_missing_node_leaves_the_map_and_the_numbers_as_they_are(show):
    edit(NET, 'from="fork" to="plant"', 'from="fork" to="nowhere"')
    page = show(NET, "-", stdin=gaslib("validate", NET, code=1).data)
    shown = page.evaluate(_READ_ALL, ["storage", "nowhere"])
    assert shown["storage"]["effective bounds"].startswith("20 to 200 bar")
    expect(page.locator("#details")).to_contain_text("not in the net")


def test_the_scenario_with_the_worst_marks_comes_first(show):
    edit(WINTER, 'id="plant"', 'id="plan"')
    page = show("demo", "-", stdin=gaslib("validate", "demo", code=1).data)
    assert re.match(r"winter.scn.*error", page.locator("#scenario option:checked").inner_text())


def test_the_time_stays_when_the_run_changes(show, whole_example):
    for name, every in (("a", "15min"), ("b", "1h")):
        write(f"{name}.jsonl", day("--every", every).data)
    page = show("demo", "a.jsonl", "b.jsonl")
    page.fill("#time", "20")
    page.select_option("#scenario", index=1)
    expect(page.locator("#now")).to_have_text("5:00")


def test_a_limit_that_is_broken_between_two_states_is_marked_at_the_nearest(show, whole_example):
    run = day("--limit", "plant:flow<=260 1000m3/h", "--every", "24h")
    page = show("demo", "-", stdin=run.data)
    marked = []
    for step in "01":
        page.fill("#time", step)
        marked.append("circle_x" in layer(page, "outlines", "marker"))
    assert sum(marked) == 1


def test_after_a_search_the_map_has_the_keyboard(show):
    page = show(NET)
    search(page, "hub")
    left, right, *_ = view(page)
    page.keyboard.press("+")
    assert view(page)[1] - view(page)[0] < right - left
