import math
import statistics

import pytest

from helpers import (
    CDF,
    CS,
    NET,
    SUMMER,
    THOUSANDS,
    WINTER,
    edit,
    gaslib,
    read,
    scenario,
    without_arc,
)

KILOMETRES = [26.5, 31, 15.5, 19, 18.2, 28]


def test_info_counts_elements_nested_ones_too():
    result = gaslib("info", "demo")
    net = result.find(doc="net")
    assert (net["title"], net["date"]) == ("Demo", "2026-12-20")
    assert net["coordinates"] == {"schematic": 13, "wgs84": 13, "gaussKrueger": 0}
    assert net["units"]["length"] == ["km", "m", "mm"]
    for path in (NET, CS, CDF, WINTER):
        for name, count in result.find(file=path)["counts"].items():
            text = read(path)
            assert count == text.count(f"<{name} ") + text.count(f"<{name}>")
    assert {"gasTurbine", "pistonCompressor", "configuration"} < result.find(doc="cs")[
        "counts"
    ].keys()


def test_the_example_has_every_kind_of_node_and_arc():
    from gaslib_cli._data.format.table import ARCS, NODES

    assert gaslib("info", NET).records[0]["counts"].keys() >= {*NODES, *ARCS}


def test_info_text_sums_scenarios_up():
    for number in range(50):
        scenario(
            f"many/{number}.scn", entries={"a": 1}, exits=dict.fromkeys("xyz"[: number % 3 + 1], 1)
        )
    lines = [
        " ".join(line.split())
        for line in gaslib("info", "--format", "text", "many").out.splitlines()
    ]
    assert lines[0] == "many/ 50 scenarios"
    assert "exits 1 to 3" in lines
    assert len(lines) < 7


def test_units_are_converted_before_values_are_combined():
    stat = gaslib("stats", NET).find(of="pipe", field="length")
    assert (stat["unit"], stat["count"], stat["min"], stat["max"]) == ("km", 6, 15.5, 31)
    assert (stat["sum"], stat["median"]) == (138.2, 22.75)
    assert stat["mean"] == pytest.approx(statistics.mean(KILOMETRES))
    assert stat["stdev"] == pytest.approx(statistics.pstdev(KILOMETRES))
    assert sum(stat["histogram"]) == 6


def test_gauge_and_absolute_pressures_are_combined_rightly():
    edit(NET, '"50" unit="bar"', '"50" unit="barg"')
    assert gaslib("stats", NET).find(of="source", field="pressureMin")["sum"] == 96.01325


def test_topology():
    report = gaslib("stats", NET).find(kind="topology")
    assert [report[key] for key in ("nodes", "arcs", "components", "cycles", "tree")] == [
        13,
        13,
        1,
        1,
        False,
    ]
    assert report["degrees"] == {"1": 6, "2": 3, "3": 3, "5": 1}
    pipes = zip([*KILOMETRES, 21], [0.9, 0.5, 1, 0.9, 0.6, 0.5, 0.4], strict=True)
    volume = sum(km * 1000 * math.pi * (diameter / 2) ** 2 for km, diameter in pipes)
    assert (report["pipeLength"]["value"], report["pipeVolume"]["value"]) == (
        159.2,
        pytest.approx(volume),
    )
    without_arc("bypass")
    assert gaslib("stats", NET).find(kind="topology")["tree"]


def test_a_thinned_stream_has_the_nodes_that_its_arcs_name():
    report = gaslib("stats", stdin=gaslib("to-json", "--kind", "pipe", NET).data).find(
        kind="topology"
    )
    assert [report[key] for key in ("nodes", "undeclaredNodes", "arcs", "components")] == [
        8,
        8,
        6,
        2,
    ]


def test_the_spread_over_scenarios():
    result = gaslib("stats", "--by", "id", WINTER, SUMMER)
    supply, terminal = result.find(field="supply"), result.find(id="terminal", field="flow")
    assert (supply["min"], supply["max"], supply["unit"]) == (450, 640.5, THOUSANDS)
    assert (terminal["min"], terminal["max"]) == (360, 480)
    assert result.find(id="city", field="flow")["count"] == 2
