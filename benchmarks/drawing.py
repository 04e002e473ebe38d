"""Measures the HTML page in Chromium. Prints a table of docs/benchmarks.md."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from measuring import GASLIB, corpus, measure, parts, pin, print_heading, print_row, sampled

ROUNDS = 5


def seconds_to_draw(browser: Browser, file: Path) -> float:
    page = browser.new_page(viewport={"width": 1300, "height": 800})
    start = time.perf_counter()
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")
    seconds = time.perf_counter() - start
    page.close()
    return seconds


def page_with_a_state(number: int, scratch: Path) -> tuple[Path, float]:
    """The page of the first feasible nomination of the sample, and the time to write it."""
    state = scratch / "state.jsonl"
    page = scratch / f"{number}.html"
    for nomination in sampled(number, 30, scratch):
        files = [*parts(number), nomination]
        measure([GASLIB, "solve", "--states", *files, "-o", state], most_code=1)
        if '"kind":"state"' in state.read_text():
            return page, measure([GASLIB, "plot", *files, state, "-o", page]).seconds
    raise SystemExit("no nomination of the sample is feasible")


def a_year(scratch: Path) -> None:
    """The example's day, held for a year, with a state every 15 minutes."""
    demo = Path(__file__).parents[1] / "examples/demo"
    run = scratch / "year.jsonl"
    schedule = ["--scenario", "winter", "--schedule", str(demo / "day.csv"), "--until", "365d"]
    measure([GASLIB, "transient", demo, *schedule, "--step", "15min", "-o", run], most_code=1)
    size = f"{run.stat().st_size / 1e6:.0f} MB"
    print_heading(f"A year of the example, {size}", "Seconds", "Peak MB", "Target, MB")
    for name, options, target in (
        ("curves", ["--id", "city"], 150),
        ("page", ["--format", "html"], 400),
    ):
        usage = measure([GASLIB, "plot", demo, run, *options])
        print_row(name, f"{usage.seconds:.0f}", f"{usage.megabytes:.0f}", target)


def main() -> None:
    pin(cores=2)
    with tempfile.TemporaryDirectory() as directory:
        a_year(Path(directory))
    print_heading("Net with one state", "MB", "Writing, s", "Drawing, s", "Ratio to GasLib-11")
    with tempfile.TemporaryDirectory() as directory, sync_playwright() as playwright:
        scratch = Path(directory)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        small = scratch / "small.html"
        measure([GASLIB, "plot", corpus() / "current/GasLib-11", "-o", small])
        for number in (582, 4197):
            page, writing = page_with_a_state(number, scratch)
            pairs = [[seconds_to_draw(browser, p) for p in (page, small)] for _ in range(ROUNDS)]
            drawing = statistics.median(ours for ours, _ in pairs)
            ratio = statistics.median(ours / peer for ours, peer in pairs)
            size = f"{page.stat().st_size / 1e6:.1f}"
            print_row(f"GasLib-{number}", size, f"{writing:.1f}", f"{drawing:.1f}", f"{ratio:.2f}")
        browser.close()


if __name__ == "__main__":
    main()
