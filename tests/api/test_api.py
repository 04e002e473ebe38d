"""The functions on records."""

import pytest

import gaslib_cli

from helpers import NET, SUMMER, WINTER, edit, gaslib, records_of


def test_the_functions_give_what_the_commands_do():
    edit(WINTER, '"480"', '"700"')
    records = list(gaslib_cli.read("demo"))
    assert records == records_of("demo")
    for function, command in (
        ("validate", "validate"),
        ("balance", "balance-check"),
        ("stats", "stats"),
    ):
        assert (
            getattr(gaslib_cli, function)(records)
            == gaslib(command, "demo", code=None).records
            != []
        )
    changes = gaslib_cli.diff(gaslib_cli.read(SUMMER), gaslib_cli.read(WINTER))
    assert changes == gaslib("diff", SUMMER, WINTER, code=1).records


def test_errors_and_warnings():
    edit(NET, 'unit="m"', 'unit="meter"')
    with pytest.warns(gaslib_cli.GaslibWarning, match="meter"):
        list(gaslib_cli.read(NET))
    line = edit(WINTER, '"480"', '"much"')
    with pytest.raises(gaslib_cli.GaslibError) as caught:
        list(gaslib_cli.read(WINTER))
    assert (caught.value.file, caught.value.line) == (WINTER, line)


def test_value_in():
    pressure = {"value": 2, "unit": "bar"}
    assert gaslib_cli.value_in(pressure, "barg") == 0.98675
    assert gaslib_cli.value_in(pressure, "barg", difference=True) == 2
    assert gaslib_cli.value_in({"value": 3, "unit": "MW"}, "kW") == 3000
    with pytest.raises(gaslib_cli.GaslibError, match="cannot convert"):
        gaslib_cli.value_in(pressure, "km")
