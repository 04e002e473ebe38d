"""Slips of the hand that leave a file valid."""

import pytest

from helpers import CS, NET, SUMMER, WINTER, edit, gaslib, read, records_of, scenario, write
from nets import arc, net, node

HYDROGEN = {
    "calorificValue": (12.75, "MJ_per_m_cube"),
    "normDensity": (0.0899, "kg_per_m_cube"),
    "molarMass": (2.016, "kg_per_kmol"),
    "pseudocriticalPressure": (13, "bar"),
    "pseudocriticalTemperature": (33.2, "K"),
}


def findings(*inputs, **options):
    return gaslib("validate", *inputs, code=None, **options).records


def gas(calorific, density, mass, critical):
    values = calorific, density, mass, 40, critical
    return {
        name: (value, unit)
        for (name, (_, unit)), value in zip(HYDROGEN.items(), values, strict=True)
    }


@pytest.mark.parametrize(
    ("gas_data", "cause"),
    [
        (HYDROGEN, None),
        (gas(10.8, 0.09, 2.016, 33.2), None),  # by its lower calorific value
        (gas(26.3, 0.40, 9.03, 112), None),  # half hydrogen
        (gas(23.9, 1.22, 27.2, 236), None),  # raw biogas
        (gas(101, 2.01, 44.1, 370), None),  # propane
        (HYDROGEN | {"normDensity": (0.785, "kg_per_m_cube")}, "normDensity is 0.785"),
        (gas(3.54, 0.09, 2.016, 33.2), "is it in kWh/m3?"),
        (gas(11.1, 0.72, 16.04, 190.6), "is it in kWh/m3?"),
        (gas(39.8, 0.09, 2.016, 33.2), "calorificValue is 39.8"),
        (gas(12.75, 0.09, 2.016, 190), "pseudocriticalTemperature of 190"),
    ],
)
def test_gas_data_against_each_other(gas_data, cause):
    path = net([node("source", "a", **gas_data), node("sink", "b")], [arc("pipe", "p", "a", "b")])
    assert [cause in each["message"] for each in findings(path)] == [True] * bool(cause)


def test_swapped_coordinates_are_blamed_on_their_node():
    line = edit(NET, 'Long="8.149" geoWGS84Lat="52.36"', 'Long="52.36" geoWGS84Lat="8.149"')
    (finding,) = findings(NET)
    assert (finding["id"], finding["line"]) == ("metering", line)
    assert "swapped" in finding["message"]


def test_a_pipe_to_the_wrong_node():
    edit(NET, 'id="works" from="fork"', 'id="works" from="field"')
    assert [(f["code"], f["id"]) for f in findings(NET)] == [("shorter-than-distance", "works")]


@pytest.mark.parametrize(("value", "count"), [("50", 1), ("0", 0), ("101325", 0)])
def test_a_pressure_of_a_few_pascals(value, count):
    edit(NET, '"50" unit="bar"', f'"{value}" unit="Pa"')
    assert ["did you mean bar" in each["message"] for each in findings(NET)] == [True] * count


def test_fits_that_were_left_at_zero():
    header, station = records_of(CS)
    for part in (station["compressors"]["turboCompressor"][0], station["drives"]["gasTurbine"][0]):
        for key in list(part):
            if "Measurements" in key:
                del part[key]
            elif "coeff" in key:
                part[key]["value"] = 0
    found = findings("--net", NET, "-", stdin=[header, station])
    assert [(f["code"], f["id"]) for f in found] == [
        ("no-operating-range", n) for n in ("turbo_1", "turbine")
    ]


def test_an_empty_scenario_names_all_that_it_leaves_out():
    scenario("empty.scn")
    names = "terminal, field, city, plant, storage, village"
    assert names in findings(NET, "empty.scn")[0]["message"]
    result = gaslib("balance-check", NET, "empty.scn")
    assert ", ".join(result.records[0]["leftOutNodes"]) == names
    assert "leaves out terminal" in result.err
    assert findings(NET, scenario("empty.scn", 'defaultPowerAndFlowZero="1"')) == []


def test_an_id_that_a_whole_set_shares_is_no_finding():
    write("demo/copy.scn", read(SUMMER))
    assert [f["file"] for f in findings("demo")] == [SUMMER]
    for number in range(5):
        write(f"demo/{number}.scn", read(SUMMER))
    write("demo/elsewhere/winter.scn", read(WINTER))
    assert findings("demo") == []


def test_a_warning_on_a_source_hides_no_other_finding():
    edit(NET, '"17.9" unit="kg_per_kmol"/>', '"2.016" unit="kg_per_kmol"/><share value="1"/>')
    found = gaslib("validate", NET, code=None).records
    assert {each["code"] for each in found} >= {"unknown-element", "inconsistent-gas"}
