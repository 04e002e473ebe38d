"""A value means the same wherever it is typed."""

import re

import pytest

import gaslib_cli
from gaslib_cli._data.typed.numbers import read_amount, read_seconds

from helpers import CS, NET, SUMMER, gaslib


@pytest.mark.parametrize(
    ("text", "number", "unit"),
    [
        ("41.000,00", 41000, ""),
        ("300,000.00", 300000, ""),
        ("300'000", 300000, ""),
        ("41\u202f000 m", 41000, "m"),
        ("1.234.567", 1234567, ""),
        ("0,785", 0.785, ""),
        ("\u22121,5e3Pa", -1500, "Pa"),
        ("41.000", 41, ""),
        ("100 1000m3/h", 100, "1000m3/h"),
        ("1 200 1000 m3/h", 1200, "1000 m3/h"),
        ("12 1e6m3/d", 12, "1e6m3/d"),
        ("20%", 20, "%"),
    ],
)
def test_numbers(text, number, unit):
    assert read_amount(text) == (number, unit)


@pytest.mark.parametrize(
    "text", ["41,000", "1,23,4", "1.2.3", "12 34", "1e999", "5 100m3/h", "3-4"]
)
def test_what_is_no_clear_number(text):
    with pytest.raises(ValueError, match=re.escape(text)):
        read_amount(text)


@pytest.mark.parametrize(
    ("text", "unit", "seconds"),
    [
        ("1,5h", "", 5400),
        ("1h 30min", "", 5400),
        ("PT1H30M", "", 5400),
        ("12:30 AM", "", 1800),
        ("6 pm", "", 64800),
        ("1 day, 2:00:00", "", 93600),
        ("10:00", "mm:ss", 600),
        ("10:00", "h", 36000),
        ("90", "min", 5400),
    ],
)
def test_times(text, unit, seconds):
    assert read_seconds(text, unit) == seconds


@pytest.mark.parametrize(
    ("text", "unit"), [("13:00 AM", ""), ("10:00", "min"), ("5", ""), ("-1h", "")]
)
def test_what_is_no_clear_time(text, unit):
    with pytest.raises(ValueError, match=text):
        read_seconds(text, unit)


def test_options_and_keywords_take_the_same_texts():
    options = ["--margin", "0bar", "--ambient-temperature", "77degF", "--speed-limit", "72 km/h"]
    model = gaslib("solve", *options, "--time-limit", "0,5min", NET, CS, SUMMER).records[0]["model"]
    assert (model["ambientTemperature"]["value"], model["speedLimit"]["value"]) == (25, 20)
    solution = gaslib_cli.solve(
        gaslib_cli.load(NET, CS, SUMMER),
        margin="0bar",
        ambient_temperature="77degF",
        speed_limit="72 km/h",
    )
    assert solution.verdict["model"] == model


def test_a_default_unit_holds_for_settings():
    given = ["simulate", NET, SUMMER, "--set", "terminal=60bar", "--compressors", "ideal"]
    bare = gaslib(*given, "--set", "plant=50", "--default-unit", "flow=m3/s", code=None)
    assert bare.find(kind="state", id="works")["flow"]["value"] == pytest.approx(180)
    assert "ratio" in gaslib(*given, "--set", "plant=50", code=2).err
