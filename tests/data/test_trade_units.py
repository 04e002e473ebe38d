"""Units as the gas trade writes them, and conversion in bulk."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaslib_cli
from gaslib_cli._data.units.unit import UNITS
from gaslib_cli._data.units.values import conversion

from helpers import THOUSANDS, WINTER, edit, flow, gaslib, records_of, scenario

AMBIGUOUS = "Mm3/d km3/h Tm3/h Gm3/a nm3/d mm3/d Sm3/h MSm3/d MNm3/d Mm^3/d km**3/h mcm/d".split()


@pytest.mark.parametrize("unit", AMBIGUOUS)
def test_an_ambiguous_unit_is_refused_as_a_target_and_in_a_file(unit):
    hint = "Sm3/h@15C" if unit == "Sm3/h" else "1e6m3/d"
    assert hint in gaslib("convert-units", "--flow", unit, WINTER, code=2).err
    path = scenario(entries={"a": flow(1, unit)})
    assert "ambiguous" in gaslib("balance-check", path, code=2).err


@pytest.mark.parametrize("unit", ["kWh/nm3", "kWh/Sm3", "GJ/km3"])
def test_so_too_in_a_denominator(unit):
    refused = gaslib("convert-units", "--unit", f"calorificValue={unit}", "demo", code=2)
    assert "ambiguous" in refused.err


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        ("1e6m3/d", 11.52),
        ("Nm3/h", 480_000),
        ("1000Nm3/h", 480),
        ("1e9m3/a", 4.20768),
        ("bcm/a", 4.20768),
    ],
)
def test_clear_spellings(unit, value):
    converted = gaslib("convert-units", "--flow", unit, WINTER)
    assert converted.find(id="terminal")["flow"][0]["value"] == pytest.approx(value, rel=1e-14)
    back = gaslib("convert-units", "--flow", THOUSANDS, stdin=converted.data)
    assert back.find(id="terminal")["flow"][0]["value"] == 480


def test_stored_records_keep_the_meaning_that_they_were_written_with():
    records = records_of(WINTER)
    terminal = next(record for record in records if record.get("id") == "terminal")
    terminal["flow"][0] |= {"value": 1.152e-11, "unit": "Mm3/d"}
    result = gaslib("balance-check", stdin=records)
    assert result.records[0]["status"] == "balanced"
    assert "warning" in result.err
    assert "ambiguous-unit" in [f["code"] for f in gaslib("validate", stdin=records).records]


def test_seconds_may_be_spelt_out():
    edit(WINTER, THOUSANDS, "m_cube_per_second")
    assert 'unit="m_cube_per_s"' in gaslib("convert-units", "--format", "xml", WINTER).out


@given(
    st.lists(st.floats(-1e9, 1e9) | st.decimals(-9999, 9999, places=3).map(float), min_size=1),
    st.sampled_from(
        [
            (THOUSANDS, "m_cube_per_s", Fraction(1000, 3600), 0),
            ("m_cube_per_s", "m_cube_per_hour", 3600, 0),
            ("barg", "Pa", 100_000, 101_325),
            ("K", "Fahrenheit", Fraction(9, 5), Fraction("-459.67")),
        ]
    ),
)
def test_bulk_conversion_is_that_of_single_values_and_of_fractions(values, case):
    source, target, factor, offset = case
    convert = conversion(UNITS[source], UNITS[target])
    results, digits = convert.all_reversibly(values)
    for index, (value, result) in enumerate(zip(values, results, strict=True)):
        assert (result, digits.get(index)) == convert.reversibly(value)
        exact = Fraction(repr(value)) * factor + offset
        assert result == pytest.approx(
            float(exact), rel=0, abs=5e-16 * (abs(value * factor) + abs(offset)) + 1e-300
        )


@pytest.mark.parametrize("unit", "MBtu/h mt/h ton/h slm ft^3/d scf/d MMscfd".split())
def test_what_pint_reads_otherwise_than_the_trade_is_refused(unit):
    assert "is ambiguous" in gaslib("convert-units", "--flow", unit, WINTER, code=2).err


@pytest.mark.parametrize(
    ("unit", "other", "size"),
    [
        ("MMBtu/d", "MJ/d", 1055.056),
        ("Dth/d", "MJ/d", 1055.056),
        ("Sm3/h@15C", "m3/h", 273.15 / 288.15),
        ("MMscfd@60F", "m3/d", 28316.85 * 273.15 / 288.706),
    ],
)
def test_trade_units_with_a_clear_meaning(unit, other, size):
    assert gaslib_cli.value_in({"value": 1, "unit": unit}, other) == pytest.approx(size, rel=1e-5)
