"""Takes the README's picture of an HTML page. The arguments are the page and the PNG file."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def main(page_file: str, picture: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 640})
        page.goto(Path(page_file).resolve().as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.fill("#search", "booster")
        page.press("#search", "Enter")
        page.click("#whole")
        page.wait_for_timeout(1000)
        page.screenshot(path=picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
