"""The functions on records, and the promises of released versions."""

import json

import click
import pytest

import gaslib_cli
from gaslib_cli._cli import cli
from gaslib_cli._rules.registry import RULES

from helpers import (
    NET,
    ROOT,
    SUMMER,
    WINTER,
    edit,
    gaslib,
    read,
    records_of,
)

RELEASED = ROOT / "tests/released"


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


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.jsonl")), ids=lambda path: path.name)
def test_stored_records_open_whole(path):
    stored = [json.loads(line) for line in read(path).splitlines()]
    assert records_of(path) == stored
    assert gaslib("balance-check", path).find(scenario="winter")["status"] == "balanced"


def test_released_names_are_still_there():
    released = json.loads(read(RELEASED / "names.json"))
    assert set(released["python"].split()) <= set(gaslib_cli.__all__)
    assert set(released["rules"].split()) <= RULES.keys()
    for name, flags in released["commands"].items():
        parameters = cli.get_command(click.Context(cli), name).params
        assert set(flags.split()) <= {
            flag for p in parameters for flag in (*p.opts, *p.secondary_opts)
        }
