import os
import stat

import pytest

from gaslib_cli._data.units.foreign import defined_by_pint
from gaslib_cli._data.units.unit import UNITS

from helpers import CS, NET, SUMMER, THOUSANDS, WINTER, edit, gaslib, read, records_of, shell, write


@pytest.mark.parametrize("unit", UNITS.values(), ids=UNITS)
def test_tabled_units_are_what_pint_says(unit):
    by_pint = defined_by_pint(unit.definition, unit.dimension)
    assert by_pint.times * unit.over == unit.times * by_pint.over
    assert by_pint.plus * unit.over == unit.plus * by_pint.over


def converted(field, value, unit, *options, kind="source"):
    record = {"kind": kind, "doc": "net", "id": "a", field: {"value": value, "unit": unit}}
    record |= {} if kind == "source" else {"from": "a", "to": "b"}
    quantity = gaslib("convert-units", *options, stdin=[record]).records[0][field]
    return quantity["value"], quantity["unit"]


@pytest.mark.parametrize(
    ("field", "value", "unit", "options", "expected"),
    [
        ("pressureMin", 1.01325, "bar", "--system si", (101325, "Pa")),
        ("pressureMin", 1.01325, "bar", "--pressure barg", (0, "barg")),
        ("pressureMin", 70.1, "barg", "--system gaslib", (71.11325, "bar")),
        ("pressureMin", 70, "bar", "--pressure MPa", (7, "MPa")),
        ("pressureMin", 2, "barg", "--pressure kPag", (200, "kPag")),
        ("pressureMin", 1, "psi", "--pressure Pa", (pytest.approx(6894.757293168), "Pa")),
        ("pressureMin", 0, "psig", "--pressure psia", (pytest.approx(14.6959488), "psia")),
        ("pressureMin", 0, "psig", "--pressure bar", (1.01325, "bar")),
        ("gasTemperature", 15, "Celsius", "--system si", (288.15, "K")),
        ("gasTemperature", 15, "Celsius", "--temperature Fahrenheit", (59, "Fahrenheit")),
        ("gasTemperature", -40, "Fahrenheit", "--temperature degC", (-40, "Celsius")),
        ("gasTemperature", 100, "K", "--temperature degR", (180, "degR")),
        ("height", 1609.344, "m", "--length mile", (1, "mile")),
        ("height", 0.07, "km", "--length km --unit height=cm", (7000, "cm")),
        ("flowMax", 360, THOUSANDS, "--system si", (100, "m_cube_per_s")),
        ("flowMax", 1, THOUSANDS, "--flow m^3/day", (24000, "m^3/day")),
        ("flowMax", 36, THOUSANDS, "--flow kg/s --norm-density 0.785", (7.85, "kg/s")),
        ("flowMax", 36, THOUSANDS, "--flow MW --calorific-value 36.5", (365, "MW")),
        ("flowMax", 8, "kg/s", "--flow MW --calorific-value 40 --norm-density 0.8", (400, "MW")),
        ("calorificValue", 36, "MJ_per_m_cube", "--unit calorificValue=kWh/m^3", (10, "kWh/m^3")),
    ],
)
def test_conversions(field, value, unit, options, expected):
    assert converted(field, value, unit, *options.split()) == expected


@pytest.mark.parametrize(
    ("target", "expected"), [("barg", (2, "bar")), ("Pa", (200000, "Pa")), ("kPag", (200, "kPa"))]
)
def test_a_pressure_difference_takes_no_offset(target, expected):
    assert converted("pressureLoss", 2, "bar", "--pressure", target, kind="resistor") == expected


@pytest.mark.parametrize(
    "options",
    [
        "--length bar",
        "--length 9**9**9",
        "--temperature delta_degC",
        "--unit speedMin=rad/s",
        "--unit lenght=m",
    ],
)
def test_targets_that_make_no_sense_are_refused(options):
    result = gaslib("convert-units", *options.split(), NET, code=2)
    assert result.err.startswith(f"gaslib: {options.split()[0]}")
    assert [record["kind"] for record in result.records] == ["error"]


def test_operating_volumes_and_coefficients_are_not_touched_by_gas_data():
    assert gaslib(
        "convert-units", "--flow", "kg/s", "--norm-density", "1", CS
    ).records == records_of(CS)
    station = gaslib("convert-units", "--flow", "m_cube_per_hour", "--power", "MW", CS).find(
        id="booster"
    )
    (turbo,), (turbine,) = (
        station["compressors"]["turboCompressor"],
        station["drives"]["gasTurbine"],
    )
    assert turbo["surgelineMeasurements"]["measurement"][0]["volumetricFlowrate"]["value"] == 3996
    assert (turbo["surgeline_coeff_2"], turbine["power_fun_coeff_1"]) == (
        {"value": 42},
        {"value": 2000},
    )


def test_the_nets_gas_is_used_and_its_assumptions_are_stated():
    result = gaslib("convert-units", "--flow", "kg/s", SUMMER, NET)
    flows = {r["id"]: r["flow"][0]["value"] for r in result.records if r["kind"] == "node"}
    assert (flows["terminal"], flows["field"]) == (80, 20.75)
    assert flows["storage"] == pytest.approx(50 * 100.75 / 125)
    assert result.find(kind="sink", id="storage")["flowMax"]["value"] == pytest.approx(
        200 / 3.6 * 0.815
    )
    assert "perfect mix" in result.err
    assert "plain mean" in result.err
    assert "--norm-density" in gaslib("convert-units", "--flow", "kg/s", SUMMER, code=2).err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_xml_keeps_every_other_byte(encoding):
    text = read(NET).replace("\n", "\r\n").replace("UTF-8", encoding).replace("Two", "\u00dc &amp;")
    odd = "<!-- <length value='1' unit='m'/> --><length\tnote='a>b' value = '15500' ></length>"
    text = text.replace('<length value="15500" unit="m"/>', odd)
    write(NET, text.encode(encoding))
    expected = text.replace("value = '15500' ", "value = '15.5' unit='km' ")
    assert gaslib(
        "convert-units", "--unit", "length=km", "--format", "xml", NET
    ).data == expected.encode(encoding)


def test_in_place_corrects_spellings_writes_default_units_in_and_keeps_the_mode():
    clean = read(SUMMER)
    write(SUMMER, clean.replace(f' unit="{THOUSANDS}"', "").replace("m_cube_per_s", "m3/s"))
    os.chmod(SUMMER, 0o640)
    untouched = os.stat(NET).st_ino
    gaslib("convert-units", "--in-place", "--default-unit", f"flow={THOUSANDS}", "demo")
    assert read(SUMMER) == clean
    assert (stat.S_IMODE(os.stat(SUMMER).st_mode), os.stat(NET).st_ino) == (0o640, untouched)


def test_in_place_keeps_json_lines_as_they_are_and_refuses_archives():
    gaslib("to-json", NET, "-o", "x.jsonl")
    gaslib("convert-units", "--in-place", "--length", "m", "x.jsonl")
    assert gaslib("to-json", "x.jsonl").find(id="coast")["length"]["value"] == 26500
    shell("tar cf x.tar demo")
    assert "plain file" in gaslib("convert-units", "--in-place", "x.tar", code=2).err


@pytest.mark.parametrize("options", ["--pressure psi", "--flow kg/s", "--flow MW"])
def test_xml_refuses_a_unit_that_gaslib_lacks(options):
    result = gaslib("convert-units", *options.split(), NET, "-o", "out.net", code=2)
    assert f"GasLib XML has no unit '{options.split()[1]}'" in result.err
    assert not os.path.exists("out.net")


def test_a_flow_in_megawatts_is_written_as_a_power():
    edit(SUMMER, 'unit="m_cube_per_s"/>', 'unit="m_cube_per_s"></flow>')
    gaslib("convert-units", "--flow", "MW", NET, SUMMER, "-o", "power.scn")
    assert '<power bound="both" value="4120" unit="MW"></power>' in read("power.scn")
    assert gaslib("validate", "--strict", NET, "power.scn").records == []


def test_the_output_format_follows_the_destination():
    gaslib("convert-units", NET, "-o", "a.NET")
    gaslib("convert-units", NET, "-o", "a.txt")
    gaslib("convert-units", "demo", "--out-dir", "out")
    assert [read(path)[0] for path in ("a.NET", "a.txt", "out/winter.scn")] == ["<", "{", "<"]
    assert "--out-dir" in gaslib("convert-units", "--format", "xml", "demo", code=2).err
    assert "is a scn file" in gaslib("convert-units", WINTER, "-o", "a.net", code=2).err
