"""The HTML page, in a real browser. Any console error or network request fails a test."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers import NET, edit, gaslib, needs, read, records_of, with_compression, write
from nets import line

pytestmark = [pytest.mark.slow, needs("chromium")]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=300_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        own = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield own
        own.close()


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


def labels(page):
    return page.evaluate("() => Bokeh.documents[0].get_model_by_name('labels').data.text")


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
        "() => Bokeh.documents[0].get_model_by_name('labels').data.text.includes('pipe_2817')"
    )
    assert sum(text.startswith("pipe_") for text in labels(page)) > 1


def test_the_number_of_scenarios_is_limited():
    many = gaslib("sample", "--count", "7", "demo").data
    assert "first 20 of its 21" in gaslib("plot", "--format", "html", stdin=many).err
