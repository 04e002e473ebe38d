"""States that an operator would accept, and the operating points of their machines."""

import pytest

import oracle
from helpers import CDF, CS, NET, SUMMER, WINTER, edit, gaslib, read, scenario, write
from nets import arc, line, net, node

pytestmark = pytest.mark.usefixtures("official")


def flows(*arguments):
    records = gaslib("solve", "--states", *arguments).records
    return {
        r["id"]: r["flow"]["value"] for r in records if r["kind"] == "state" and "pressure" not in r
    }


def ring(**more):
    arcs = [arc("shortPipe", "ab", "a", "b"), arc("valve", "bm", "b", "m")]
    nodes = [node("source", "a"), node("sink", "b"), node("innode", "m")]
    net(nodes, [*arcs, arc("shortPipe", "ma", "m", "a", **more)])
    scenario("small/s.scn", entries={"a": 80}, exits={"b": 80})


def test_no_gas_circles():
    ring()
    found = flows("small")
    assert found["ab"] >= 0 >= found["bm"] == found["ma"] >= -80


def test_gas_circles_only_as_far_as_a_bound_forces_it():
    ring(flowMin=25)
    assert flows("small") == pytest.approx({"ab": 105, "bm": 25, "ma": 25})


def test_a_station_that_can_stay_off_does():
    result = gaslib("solve", "--states", NET, CS, CDF, SUMMER)
    assert result.find(id="booster")["mode"] == "closed"
    assert "machine" not in {record["kind"] for record in result.records}


def station(tail, head, nominated):
    line("compressorStation", nominated, (tail, tail), (head, head), bypass=False)
    text = read(CS).replace('"booster"', '"it"')
    start, end = text.index('<configuration confId="serial"'), text.index("</configurations>")
    write("small/small.cs", text[:start] + text[end:])


def test_the_operating_point_of_a_turbo_compressor():
    station(40, 55, 450)
    point = gaslib("solve", "--states", "--compressors", "diagram", "small").find(kind="machine")
    volume, head = oracle.METHANE.volume(450, 40), oracle.METHANE.head(40, 55)
    speed, efficiency = point["speed"]["value"], point["efficiency"]
    power = oracle.METHANE.kilograms(450) * head / efficiency
    assert point["volumeFlow"] == {"value": pytest.approx(volume), "unit": "m_cube_per_s"}
    assert point["head"] == {"value": pytest.approx(head), "unit": "kJ_per_kg"}
    # These are the coefficients of the example's cs file.
    assert 1.4e-6 * speed**2 + 8e-4 * volume * speed - 2.5 * volume**2 == pytest.approx(head)
    assert point["power"] == {"value": pytest.approx(power), "unit": "kW"}
    assert point["fuel"]["value"] == pytest.approx(4000 + 2.6 * power)
    assert (point["station"], point["id"], point["withinDiagram"]) == ("it", "turbo_1", True)
    assert (point["ratio"], 0.7 < efficiency < 0.85) == (pytest.approx(55 / 40), True)


def test_a_state_outside_a_diagram_says_so():
    station(40, 56, 700)
    result = gaslib("solve", "--states", "small")
    verdict = result.records[0]
    assert (verdict["outsideDiagram"], result.find(kind="machine")["withinDiagram"]) == (
        ["it/turbo_1"],
        False,
    )
    assert "--compressors diagram" in verdict["reason"]
    assert "--compressors diagram" in result.err
    assert (
        gaslib("solve", "--compressors", "diagram", "small", code=1).records[0]["status"]
        == "infeasible"
    )


def test_the_ambient_temperature_is_named_and_limits_the_drive():
    station(40, 55, 450)
    assert "15 Celsius is assumed" in " ".join(gaslib("solve", "small").records[0]["notes"])
    edit("small/small.cs", '<power_fun_coeff_4 value="-40"/>', '<power_fun_coeff_4 value="-150"/>')
    exact = ["solve", "--compressors", "diagram", "small", "--ambient-temperature"]
    verdict = gaslib(*exact, "0").records[0]
    assert verdict["model"]["ambientTemperature"] == {"value": 0, "unit": "Celsius"}
    gaslib(*exact, "45", code=1)


def test_a_terminal_gets_a_short_table():
    text = gaslib("solve", "--states", "--format", "text", NET, CS, CDF, WINTER).out
    assert all(word in text for word in ("station", "booster", "regulator", "city_gate"))
    assert len(text.splitlines()) < 25
