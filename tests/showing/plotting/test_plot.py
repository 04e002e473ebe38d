import math
import re
import sys
from pathlib import Path

import pytest
from lxml import etree

import gaslib_cli

from helpers import CS, NET, WINTER, gaslib, read, shell, with_compression, write
from nets import arc, net, node

SVG = "{http://www.w3.org/2000/svg}"


def drawn(*arguments):
    """The shape under each hover text, and all visible text."""
    root = etree.fromstring(gaslib("plot", *arguments).data)
    shapes = {title.text: title.getparent()[-1] for title in root.iter(f"{SVG}title")}
    return shapes, " ".join(text.text for text in root.iter(f"{SVG}text"))


def points(shape):
    numbers = list(map(float, re.findall(r"-?[\d.]+", shape.get("d"))))
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def named(shapes, start):
    return next(shape for title, shape in shapes.items() if title.startswith(start))


def test_arcs_have_the_papers_colours_and_everything_a_name():
    shapes, text = drawn(NET)
    colours = {
        "pipe trunk": "#000000",
        "shortPipe tap": "#000000",
        "compressorStation booster": "#ff0000",
    }
    colours |= {
        "valve bypass": "#008000",
        "resistor filter": "#00ffff",
        "controlValve city_gate": "#ffa500",
    }
    for name, colour in colours.items():
        assert f"stroke: {colour}" in named(shapes, name).get("style")
    assert len(shapes) == 26
    assert all(label in text for label in ("entry", "exit", "compressor station", "village"))


@pytest.mark.parametrize("system", ["schematic", "geographic"])
def test_north_is_up_and_the_aspect_is_right(system):
    shapes, _ = drawn(NET, "--coordinates", system)
    (_, south), (_, north) = points(named(shapes, "pipe gathering"))
    (west, _), (east, _) = points(named(shapes, "pipe works"))
    assert (south - north) / (east - west) == pytest.approx(30 / 28, rel=0.03)


def test_a_layout_is_computed_where_there_are_no_coordinates():
    write(NET, re.sub(r' (x|y|geo\w+)="[^"]*"', "", read(NET)))
    shapes, text = drawn(NET)
    lengths = [
        math.dist(*points(shape)) for title, shape in shapes.items() if title.startswith("pipe")
    ]
    assert max(lengths) < 1.5 * min(lengths)
    assert "computed layout" in text
    assert (
        "no geographic coordinates"
        in gaslib("plot", NET, "--coordinates", "geographic", code=2).err
    )


def test_the_title_names_the_files_if_the_ids_say_little():
    assert "Demo, scenario winter " in drawn(NET, WINTER)[1]
    write("day.scn", read(WINTER).replace('id="winter"', 'id="s0"'))
    assert (
        "Demo (north.net), scenario s0 (day.scn)"
        in drawn(write("north.net", read(NET)), "day.scn")[1]
    )


def test_the_cause_of_a_verdict_is_marked_for_the_scenario_that_is_given():
    gaslib("scale", "--factor", "1.2", "--new-id", "heavy", "demo/summer.scn", "-o", "heavy.scn")
    write("results.jsonl", gaslib("solve", "--states", NET, WINTER, "heavy.scn", code=1).data)
    shapes, text = drawn(NET, "heavy.scn", "results.jsonl")
    assert "heavy: infeasible, no state" in text
    assert "cause of the verdict" in text
    assert any(title.startswith("limit") and "injection" in title for title in shapes)
    assert "winter: feasible" in drawn(NET, WINTER, "results.jsonl")[1]


def test_findings_are_marked():
    write("odd.net", read(NET).replace('"26.5" unit="km"', '"2.5" unit="km"'))
    shapes, _ = drawn("odd.net", write("found.jsonl", gaslib("validate", "odd.net").data))
    assert any(title.startswith("finding") and "coast" in title for title in shapes)


def test_the_diagram_has_the_operating_point_of_a_state():
    solved = gaslib("solve", "--states", with_compression())
    shapes, _ = drawn(CS, write("s.jsonl", solved.data), "--compressor", "booster/turbo_1")
    volume = solved.find(kind="machine")["volumeFlow"]["value"]
    assert any(f"in winter: {volume:.4g} m3/s" in title for title in shapes)


def test_a_scenario_sizes_the_exits():
    shapes, _ = drawn(NET, WINTER)
    marks = [
        points(named(shapes, f"sink {name}")) for name in ("storage", "village", "plant", "city")
    ]
    widths = [max(x for x, _ in mark) - min(x for x, _ in mark) for mark in marks]
    assert widths == sorted(set(widths))


def test_text_stays_text():
    write(NET, read(NET).replace('"hub"', '"$\\x$&lt;script>"'))
    shapes, text = drawn(NET)
    assert "innode $\\x$<script>" in shapes
    assert "$\\x$<script>" in text


def test_the_diagram_has_its_lines_measurements_and_axes():
    shapes, text = drawn(CS, "--compressor", "booster/turbo_1")
    assert len(shapes) == 7
    assert all(
        part in text for part in ("surge line", "choke line", "4500", "7500", "0.85", "[kJ/kg]")
    )


def test_the_surge_end_of_an_isoline_meets_the_measurement_there():
    turbo = gaslib_cli.load("demo").stations["booster"].machines["turbo_1"]
    # At 6000 per minute: 8.5 q^2 + 37.2 q - 75.4 = 0 and 4.5 q^2 - 3.8 q - 50.4 = 0.
    assert turbo.flow_range(6000 / 60) == pytest.approx((1.5076, 3.7954), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("booster/turbo1", "did you mean"), ("booster/piston_1", "is a pistonCompressor")],
)
def test_a_machine_without_a_diagram(name, cause):
    assert cause in gaslib("plot", CS, "--compressor", name, code=2).err


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_png_and_pdf(name, magic):
    gaslib("plot", NET, "-o", name)
    assert Path(name).read_bytes().startswith(magic)


def test_the_extra_is_named_when_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "gaslib-cli[plot]" in gaslib("plot", NET, code=2).err


def test_coordinates_that_overflow_get_a_clear_error():
    write(
        NET,
        re.sub(r' x="[^"]*"', ' x="-1.7e308"', read(NET), count=1).replace(
            ' x="', ' x="1.7e308" old="', 2
        ),
    )
    assert "too large to draw" in gaslib("plot", "--coordinates", "schematic", NET, code=2).err


def test_a_cs_file_alone_names_the_option_for_it():
    assert "--compressor" in gaslib("plot", CS, code=2).err


def test_a_picture_for_a_paper():
    state = gaslib(
        "solve", "--states", "--physics", "detailed", "--scenario", "winter", "demo"
    ).data
    options = "--size", "144x216pt", "--title", "$1 <Mine>", "--color", "share:field"
    picture = gaslib("plot", "demo", "-", *options, stdin=state).out
    for text in ('width="144pt" height="216pt"', "$1 &lt;Mine&gt;", "share of field [%]"):
        assert text in picture
    official = gaslib("solve", "--states", "--physics=official", "--scenario=winter", "demo").data
    assert "official physics" in gaslib("plot", "demo", "-", *options, stdin=official, code=2).err


def run_of(name, *options):
    schedule = (
        "--scenario",
        "winter",
        "--schedule",
        "demo/day.csv",
        "--every",
        "1h",
        "--step",
        "15min",
    )
    gaslib("transient", "demo", *schedule, *options, "-o", name, code=None)
    return name


def test_a_map_of_a_run_shows_what_its_records_say(whole_example):
    run = run_of("day.jsonl", "--limit", "plant:flow<=260 1000m3/h")
    shapes, text = drawn("demo", run, "--time", "8:00")
    assert any(title.startswith("sink plant: 240 \N{MULTIPLICATION SIGN}") for title in shapes)
    assert not any(" 1000 m" in title for title in shapes if title.startswith("innode"))
    assert ("error" in text, "running station" in text, "idle station" in text) == (
        False,
        False,
        True,
    )
    assert "error: plant" in drawn("demo", run, "--time", "12:00")[1]


def test_curves_compare_two_runs_and_follow_the_gas(whole_example):
    runs = run_of("one.jsonl"), run_of("other.jsonl", "--physics", "detailed")
    _, text = drawn("demo", *runs, "--id", "plant")
    assert all(words in text for words in ("one.jsonl", "other.jsonl", "share of field [%]"))
    assert "one state" in gaslib("plot", "demo", *runs, "--time", "1h", code=2).err


@pytest.mark.parametrize("ends", ["0.5..0.9m", "500..900", "50cm..900mm"])
def test_any_field_can_be_the_colour_within_a_range(ends):
    nodes = [node("source", "a"), node("sink", "b")]
    sizes = {"thin": 200, "least": 500, "middle": 700, "most": (0.9, "m")}
    net(nodes, [arc("pipe", name, "a", "b", diameter=size) for name, size in sizes.items()])
    shapes, text = drawn("small", "--color", "diameter", "--color-range", ends)
    colours = [re.search("#\\w+", named(shapes, f"pipe {n}").get("style"))[0] for n in sizes]
    assert (colours[0] == colours[1], len(set(colours))) == (True, 3)
    assert "diameter [mm]" in text and "no diameter" in text
    assert "pipe most: a to b, diameter 900 mm" in shapes


@pytest.mark.parametrize("ends", ["5", "9..3", "1..2kg", "0..5%", "a..b"])
def test_a_wrong_colour_range(ends):
    assert (
        "--color-range" in gaslib("plot", NET, "--color=length", "--color-range", ends, code=2).err
    )


def test_a_title_is_plain_text_and_missing_letters_are_named():
    assert "Cost $5 or 10% of $6" in drawn(NET, "--title", "Cost $5 or 10% of $6")[1]
    assert "font" in gaslib("plot", NET, "--title", "\U00013000\U0010fffd", "-o", "a.png").err


def test_the_backend_of_a_notebook_does_not_matter():
    shell(f"MPLBACKEND=module://matplotlib_inline.backend_inline gaslib plot {NET} -o a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
